//! Texts at headquarters.

use umf::hq::Database;

use super::*;

/// An SMS-DELIVER in UCS-2 from +447700900123, with a header.
pub fn pdu(header: &str, text: &str) -> Vec<u8> {
    let body: String = text.chars().map(|letter| format!("{:04X}", u32::from(letter))).collect();
    let (flags, len) =
        (if header.is_empty() { "04" } else { "44" }, (header.len() + body.len()) / 2);
    format!("00{flags}0C91447700091032000842601021000000{len:02X}{header}{body}").into_bytes()
}

#[test]
fn parts_and_strangers_texts_are_kept_through_restarts_until_they_can_be_read() {
    let folder = tempfile::tempdir().unwrap();
    let stranger = Device::new("102".parse().unwrap(), device().code, None);
    let open = || headquarters(stranger.clone(), Database::open(&folder.path().join("t")).unwrap());
    let (head, tail) = FIGURE_3.split_at(62);
    for pdu in [
        pdu("06080412340202", tail),
        pdu("06080412350201", "another text's half"),
        b"FFFF".to_vec(),
        pdu("06080412340201", head),
        pdu("06080412340201", head),
        pdu("", "Top up now"),
    ] {
        open().handle_pdu(time(0), &pdu).unwrap();
    }
    let mut hq = open();
    let kept = |hq: &Receiver<Database>| {
        hq.kept_texts()
            .unwrap()
            .into_iter()
            .map(|text| (text.content, text.parts_missing))
            .collect::<Vec<_>>()
    };
    let others = [("another text's half".into(), 1), (String::new(), 0), ("Top up now".into(), 0)];
    assert_eq!(kept(&hq), [&[(FIGURE_3.into(), 0)], &others[..]].concat());
    assert!(hq.retry_texts().unwrap().is_empty());
    hq.set_roster([Member::new(keyless(), "Ann")]).unwrap();
    assert_eq!(
        hq.retry_texts().unwrap()[0].0.sender.as_ref().unwrap().to_string(),
        "+447700900123"
    );
    assert_eq!((hq.stats().stored, kept(&hq)), (1, others.to_vec()));
}
