use dtn_sync::importance::Policy;
use dtn_sync::life::{Amendment, Change, ChangeError, Lives, Status, UrgentTypes};
use dtn_sync::map::CrisisMap;
use dtn_sync::*;
use rand::seq::SliceRandom;

use crate::line::*;
use crate::support::*;

pub fn change(
    node: &mut Node,
    report: MessageId,
    change: Change,
) -> Result<MessageId, ChangeError> {
    let (header, Ok(lives)) =
        (node.store.header(report).unwrap().unwrap(), Lives::read(&mut node.store));
    let draft = lives.draft(&header, &change, node.identity.id(), &Policy::default(), NOW_MS)?;
    Ok(node.add(draft.metadata, draft.content.as_bytes()))
}

pub fn amendment(edit: impl FnOnce(&mut Amendment)) -> Change {
    let mut amendment = Amendment::default();
    edit(&mut amendment);
    Change::Amend(amendment)
}

fn status(node: &mut Node, report: MessageId) -> Status {
    Lives::read(&mut node.store).unwrap().status(report)
}

pub fn map(node: &mut Node) -> CrisisMap {
    CrisisMap::read(&mut node.store, |bytes| String::from_utf8(bytes.to_vec()).ok()).unwrap()
}

pub fn set_urgent(node: &mut Node, kinds: &[&str]) {
    let kinds: Vec<_> = kinds.iter().map(|kind| Label::new(kind).unwrap()).collect();
    let draft = UrgentTypes::read(&mut node.store).unwrap().draft(&kinds, NOW_MS).unwrap();
    node.add(draft.metadata, draft.content.as_bytes());
}

#[test]
fn anyone_resolves_by_name_and_reopens_but_only_the_author_amends_and_retracts() {
    let [mut author, mut medic] = [1, 2].map(Node::new);
    let id = author.add(about("trapped"), b"two");
    meet(&mut author, &mut medic);
    for step in [Change::Retract, amendment(|_| ())] {
        assert_eq!(change(&mut medic, id, step), Err(ChangeError::NotAuthor(author.identity.id())));
    }
    assert_eq!(
        change(&mut medic, id, Change::Resolve(Some("a\nb".into()))),
        Err(ChangeError::Name)
    );
    change(&mut medic, id, Change::Resolve(Some("Team 4".into()))).unwrap();
    meet(&mut author, &mut medic);
    let resolved = map(&mut author);
    let decision = resolved.resolved()[0].life.decision.clone().unwrap();
    assert_eq!(
        (resolved.reports().len(), decision.node, decision.by),
        (0, medic.identity.id(), Some("Team 4".into()))
    );

    change(&mut author, id, Change::Reopen(None)).unwrap();
    let place = Location::new(1.0, 2.0).unwrap();
    change(&mut author, id, amendment(|new| new.text = Some("three\n\ntype: x".into()))).unwrap();
    change(&mut author, id, amendment(|new| new.location = Some(place))).unwrap();
    meet(&mut author, &mut medic);
    let report = map(&mut medic).reports()[0].clone();
    assert_eq!(
        (report.text.as_deref(), report.location, report.kind.as_str()),
        (Some("three\n\ntype: x"), place, "trapped")
    );

    change(&mut author, id, Change::Retract).unwrap();
    (0..3).for_each(|_| _ = change(&mut medic, id, Change::Reopen(None)).unwrap());
    meet(&mut author, &mut medic);
    assert_eq!((status(&mut medic, id), map(&mut medic).reports().len()), (Status::Retracted, 0));
}

#[test]
fn a_retraction_that_another_node_signs_is_ignored() {
    let [mut author, mut other] = [1, 2].map(Node::new);
    let id = author.add(about("trapped"), b"two");
    for verb in ["retract", "amend"] {
        other.add(with(about("trapped"), |m| m.set_name(&format!("{verb}/{id}/9"))), b"\n\nnone");
    }
    meet(&mut author, &mut other);
    assert_eq!(map(&mut other).reports()[0].text.as_deref(), Some("two"));
}

#[test]
fn steps_that_did_not_see_each_other_give_one_result_in_any_order() {
    let [mut author, mut a, mut b] = [1, 2, 3].map(Node::new);
    let id = author.add(about("trapped"), b"two");
    meet(&mut author, &mut a);
    change(&mut a, id, Change::Resolve(None)).unwrap();
    meet(&mut a, &mut b);
    change(&mut a, id, Change::Reopen(Some("A".into()))).unwrap();
    change(&mut b, id, Change::Resolve(Some("B".into()))).unwrap();
    for text in ["three", "four"] {
        change(&mut author, id, amendment(|new| new.text = Some(text.into()))).unwrap();
    }
    meet(&mut author, &mut a);
    meet(&mut a, &mut b);
    let (mut ids, expected) = (b.holdings(), Lives::read(&mut b.store).unwrap());
    let life = expected.of(id).unwrap();
    assert_eq!(
        (life.status, life.amendment.clone().unwrap().text),
        (Status::Open, Some("four".into()))
    );
    for seed in 0..20 {
        ids.shuffle(&mut rng(seed));
        let mut store = MemoryStore::new(u64::MAX, NOW_MS);
        for &(id, _) in &ids {
            let header = b.store.header(id).unwrap().unwrap();
            let entry = Entry::new(&header, None);
            assert!(store.insert(&header, &entry).unwrap());
            assert!(store.append_chunk(&entry, &b.store.content(id).unwrap()).unwrap());
        }
        assert_eq!(Lives::read(&mut store).unwrap(), expected);
    }
}

#[test]
fn an_update_travels_as_urgently_as_its_report_even_if_it_makes_that_ordinary() {
    let [mut author, mut shelter] = [1, 2].map(Node::new);
    let id = author.add(about("trapped"), b"two");
    meet(&mut author, &mut shelter);
    (0..20).for_each(|seed| _ = author.add(about(&format!("rare {seed}")), b"x"));
    let update =
        change(&mut author, id, amendment(|new| new.kind = Label::new("food").ok())).unwrap();
    let mut link = Link::new(&author, &shelter, 1);
    link.run(&mut author, &mut shelter, usize::MAX);
    assert_eq!(link.headers[0], update);
    assert!(map(&mut shelter).reports().iter().all(|report| !report.is_urgent));
}

#[test]
fn the_urgent_types_spread_and_rank_and_colour_what_every_node_holds() {
    let [mut office, mut other, mut phone, mut shelter] = [1, 2, 3, 4].map(Node::new);
    let [_, flood] =
        [("fire", 1), ("flood", 900)].map(|(kind, len)| phone.add(about(kind), &vec![b'x'; len]));
    set_urgent(&mut office, &["landslide"]);
    set_urgent(&mut office, &["Flood"]);
    sync(&mut office, &mut phone);
    let mut link = Link::new(&phone, &shelter, 1);
    link.run(&mut phone, &mut shelter, usize::MAX);
    assert!(link.headers[..3].contains(&flood));
    let map = map(&mut shelter);
    let shown: Vec<_> =
        map.urgent_first().map(|report| (report.kind.as_str(), report.colour)).collect();
    assert_eq!(shown, [("flood", "#d00000"), ("fire", "#0072b2")]);

    set_urgent(&mut other, &["cholera"]);
    set_urgent(&mut other, &["cholera", "flood"]);
    sync(&mut other, &mut shelter);
    let types = UrgentTypes::read(&mut shelter.store).unwrap();
    assert_eq!(
        types.kinds().iter().map(Label::as_str).collect::<Vec<_>>(),
        ["cholera", "flood", "sos"]
    );
}

#[test]
fn a_report_that_is_amended_to_urgent_overtakes_a_backlog_at_every_hop() {
    for is_amended_in_contact in [false, true] {
        let [mut author, mut mule, mut shelter] = [1, 2, 3].map(Node::new);
        let id = author.add(about("water"), &noise(900, 0));
        for seed in 0..200 {
            author.add(about(&format!("rare {seed}")), &noise(300, seed));
        }
        let mut line = Line::new(&author, &mule, 1200, 0);
        line.run(&mut author, &mut mule, 5000 * u64::from(is_amended_in_contact), |_, _| false);
        change(&mut author, id, amendment(|new| new.kind = Label::new("sos").ok())).unwrap();
        line.run(&mut author, &mut mule, 4000, |_, _| false);
        assert_eq!(mule.progress(id), Progress::Complete);
        line.settle(&mut author, &mut mule);
        sync_briefly(&mut mule, &mut shelter, 1200, 3000);
        let map = map(&mut shelter);
        assert_eq!(map.urgent_first().next().map(|report| report.entry.id), Some(id));
    }
}

#[test]
fn an_amendment_that_the_resolver_had_not_seen_is_marked_until_somebody_has() {
    for (is_seen, amendments) in [(true, 1), (false, 1), (false, 2)] {
        let [mut author, mut medic] = [1, 2].map(Node::new);
        let id = author.add(about("trapped"), b"two");
        meet(&mut author, &mut medic);
        for _ in 0..amendments {
            change(&mut author, id, amendment(|new| new.text = Some("three more".into()))).unwrap();
        }
        if is_seen {
            meet(&mut author, &mut medic);
        }
        for is_marked in [!is_seen, false] {
            change(&mut medic, id, Change::Resolve(None)).unwrap();
            meet(&mut author, &mut medic);
            assert_eq!(map(&mut author).resolved()[0].life.is_amended_unseen, is_marked);
        }
    }
}

#[test]
fn an_amendment_from_a_restored_backup_outdoes_the_longer_chain_that_it_lost() {
    let mut author = Node::new(1);
    let id = author.add(about("trapped"), b"two");
    let mut backup = author.clone();
    for text in ["three", "four"] {
        change(&mut author, id, amendment(|new| new.text = Some(text.into()))).unwrap();
    }
    let later = with(about("trapped"), |metadata| {
        metadata.created_ms = Some(NOW_MS + 1000);
        metadata.set_name(&format!("amend/{id}/1"));
    });
    backup.add(later, b"Update\n\nfive");
    meet(&mut author, &mut backup);
    assert_eq!(map(&mut author).reports()[0].text.as_deref(), Some("five"));
}

#[test]
fn a_photo_does_not_bring_back_a_closed_report_that_is_no_longer_held() {
    for (step, open) in
        [(Change::Reopen(None), 1), (Change::Resolve(None), 0), (Change::Retract, 0)]
    {
        let [mut author, mut relay] = [1, 1].map(Node::new);
        let id = author.add(about("trapped"), b"two");
        let update = change(&mut author, id, step).unwrap();
        let header = author.store.header(update).unwrap().unwrap();
        relay.add(header.metadata().clone(), &author.store.content(update).unwrap());
        relay.add(with(about("trapped"), |metadata| metadata.attach_to(id, 0)), b"GIF89a");
        assert_eq!(map(&mut relay).reports().len(), open);
    }
}

#[test]
fn the_later_amendment_of_one_chain_stands_although_the_clock_was_put_back() {
    let mut author = Node::new(1);
    let id = author.add(about("trapped"), b"two");
    change(&mut author, id, amendment(|new| new.text = Some("three".into()))).unwrap();
    let next = with(about("trapped"), |metadata| {
        metadata.created_ms = Some(NOW_MS - HOUR_MS);
        metadata.set_name(&format!("amend/{id}/2"));
    });
    author.add(next, b"Update\n\nfour");
    assert_eq!(map(&mut author).reports()[0].text.as_deref(), Some("four"));
    assert_eq!(status(&mut author, id).to_string(), "open");
}

#[test]
fn only_its_author_attaches_a_photo_and_only_to_a_report() {
    let [mut author, mut other] = [1, 2].map(Node::new);
    let id = author.add(about("trapped"), b"two");
    let update = change(&mut author, id, Change::Reopen(None)).unwrap();
    let attach = |node: &mut Node, to| {
        node.add(with(about("trapped"), |photo| photo.attach_to(to, 0)), b"photo")
    };
    let photos = [attach(&mut author, id), attach(&mut other, id), attach(&mut author, update)];
    meet(&mut author, &mut other);
    let lives = Lives::read(&mut author.store).unwrap();
    assert_eq!(photos.map(|photo| lives.owner(photo)), [Some(id), None, None]);
}

#[test]
fn lists_of_urgent_types_that_did_not_see_each_other_are_joined_and_each_has_limits() {
    let [mut one, mut other] = [1, 2].map(Node::new);
    set_urgent(&mut one, &["flood"]);
    set_urgent(&mut other, &["gas"]);
    meet(&mut one, &mut other);
    let types = UrgentTypes::read(&mut one.store).unwrap();
    assert_eq!(Vec::from_iter(types.kinds().iter().map(Label::as_str)), ["flood", "gas", "sos"]);

    // With the line breaks, twenty types of 49 bytes take 999.
    let fits = |count: usize, len: usize, last_len: usize| {
        let mut kinds = vec![Label::new(&"a".repeat(len)).unwrap(); count - 1];
        kinds.push(Label::new(&"a".repeat(last_len)).unwrap());
        types.draft(&kinds, NOW_MS).is_ok()
    };
    assert_eq!(
        [fits(32, 1, 1), fits(33, 1, 1), fits(20, 49, 50), fits(20, 49, 51)],
        [true, false, true, false]
    );
}
