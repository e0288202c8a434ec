use umf::gps::Reader;

use super::*;

pub fn read(mut bytes: &[u8]) -> Vec<Fix> {
    let mut reader = Reader::new();
    let mut fixes: Vec<_> = std::iter::from_fn(|| reader.next_fix(&mut bytes)).collect();
    fixes.extend(reader.finish());
    fixes
}

/// The time and position fields of the UMF message for each fix that the sentences give.
fn sent(bodies: &[&str]) -> Vec<String> {
    let sentence = |body: &&str| format!("${body}*{:02x}\r\n", body.bytes().fold(0, |a, b| a ^ b));
    let fields = |fix| {
        let line = extended(&keyless(), Bearer::Wifi, &Report::new(0, fix));
        String::from_utf8(line).unwrap().split('#').skip(6).take(3).collect::<Vec<_>>().join(" ")
    };
    read(bodies.iter().map(sentence).collect::<String>().as_bytes())
        .into_iter()
        .map(fields)
        .collect()
}

#[test]
fn hemispheres_and_rounding() {
    for (nmea, umf) in [
        ("5400.3375,N,00247.0954,W", "54@00.3375\"N 002@47.0954\"W"),
        ("3747.0873,S,17518.8938,E", "37@47.0873\"S 175@18.8938\"E"),
        ("0000.0001,S,00000.0001,W", "00@00.0001\"S 000@00.0001\"W"),
        ("2759.2,N,08655.52504,E", "27@59.2000\"N 086@55.5250\"E"),
        ("5359.99999,N,00259.99999,W", "54@00.0000\"N 003@00.0000\"W"),
        ("8959.99999,S,17959.99999,E", "90@00.0000\"S 180@00.0000\"E"),
    ] {
        let body = format!("GPRMC,123015.567,A,{nmea},0.1,,300308,1.0,");
        assert_eq!(sent(&[&body]), [format!("12:30:15:567 30/03/08 {umf}")]);
    }
}

#[test]
fn gga_takes_its_date_across_midnight() {
    let gga = |time| format!("GPGGA,{time},5400.0,N,00200.0,W,1,05,1.9,136.4,M,,M,,");
    let times =
        |bodies: &[&str]| sent(bodies).iter().map(|s| s[..21].to_owned()).collect::<Vec<_>>();
    let expected = ["23:59:59:000 31/12/23", "00:00:00:000 01/01/24"];
    assert_eq!(times(&["GPZDA,235959,31,12,2023,,", &gga("235959"), &gga("000000")]), expected);
    let rmc = "GPRMC,000000,A,5400.0,N,00200.0,W,,,010124,,";
    assert_eq!(times(&[&gga("235959"), rmc, &gga("000000")]), expected);
}

#[test]
fn no_void_or_doubtful_position_is_a_fix() {
    let (date, gga) =
        ("GPZDA,120000,01,06,2024,,", "GPGGA,120000,5400.0,N,00200.0,W,1,05,,,M,,M,,");
    let void = "GPRMC,120000,V,5400.0,N,00200.0,W,,,010624,,";
    assert_eq!(sent(&[date, gga]).len(), 1);
    for bodies in [
        &[gga][..],
        &[date, gga, void],
        &[date, void, gga],
        &[date, &gga.replace("W,1", "W,0")],
        &[date, &gga.replace("W,1", "W,6")],
        &["GPRMC,120000,A,5400.0,N,00200.0,W,,,010624,,,N"],
        &["GPRMC,120000,A,5475.0,N,00200.0,W,,,010624,,"],
        &["GPRMC,120000,A,5400.0,N,0247.0954,W,,,010624,,"],
        &["GPRMC,120000,A,54nan,N,00200.0,W,,,010624,,"],
        &["GPRMC,120000,A,,,,,,,010624,,"],
    ] {
        assert_eq!(sent(bodies), [""; 0], "{bodies:?}");
    }
    assert_eq!(read(b"$GPRMC,120000,A,5400.0,N,00200.0,W,,,010624,,*00\n"), []);
}

fn log(bodies: &[&str]) -> Vec<u8> {
    let sentence = |body: &&str| format!("${body}*{:02X}\r\n", body.bytes().fold(0, |a, b| a ^ b));
    bodies.iter().map(sentence).collect::<String>().into_bytes()
}

#[test]
fn gll_gns_and_gga_each_give_fixes_alone() {
    for (valid, void) in [
        (
            "GPGLL,5427.0000,N,00312.6000,W,115959.00,A,A",
            "GPGLL,5427.0000,N,00312.6000,W,120001.00,V,N",
        ),
        (
            "GNGNS,115959.00,5427.0000,N,00312.6000,W,NAN,13,0.9,900,50,,",
            "GNGNS,120001,5427.0,N,00312.6,W,NEN,0,,,,,",
        ),
        (
            "GPGGA,115959,5427.0000,N,00312.6000,W,1,08,1.0,900,M,50,M,,",
            "GPGGA,120001,,,,,0,00,,,M,,M,,",
        ),
    ] {
        let mut reader = Reader::new();
        reader.assume_time(time(11 * 3600));
        let position = Position::from_degrees(54.45, -3.21).unwrap();
        assert_eq!(
            reader.next_fix(&mut &log(&[valid, void])[..]),
            Some(Fix { time: time(-1), position })
        );
        assert_eq!((reader.finish(), reader.stats().assumed), (None, 1));
    }
}

#[test]
fn a_fix_has_its_own_instants_quality_in_either_order_of_sentences() {
    for rmc_first in [false, true] {
        let mut reader = Reader::new();
        for (second, hdop, tenths) in [(0, "1", None), (1, "0.95", Some(9)), (2, "50.0", Some(500))]
        {
            let rmc = format!("GPRMC,12000{second},A,5400.0,N,00200.0,W,,,010624,,");
            let gga = format!("GPGGA,12000{second},5400.0,N,00200.0,W,1,05,{hdop},-12.6,M,,M,,");
            let bytes = if rmc_first { log(&[&rmc, &gga]) } else { log(&[&gga, &rmc]) };
            let mut rest = &bytes[..];
            assert_eq!(reader.next_fix(&mut rest).unwrap().time, time(second));
            if tenths.is_some() {
                assert_eq!(
                    (reader.quality().hdop_tenths(), reader.quality().altitude_m()),
                    (tenths, Some(-13))
                );
            }
            assert_eq!(reader.next_fix(&mut rest), None);
        }
    }
}

#[test]
fn the_reader_says_why_there_is_no_fix() {
    use umf::GpsState::*;
    let gga = |time| format!("GPGGA,{time},5400.0,N,00200.0,W,1,05,,,M,,M,,");
    for (bytes, state) in [
        (vec![], Silent),
        (vec![0xf0; 99], Garbled),
        (log(&["GPGSV,1,1,00"]), NoPositions),
        (log(&["GPRMC,,V,,,,,,,,,,N"]), Searching),
        (log(&[&gga(120000), &gga(120001)]), Undated),
        (log(&["GPRMC,235960,A,5400.0,N,00200.0,W,,,311216,,"]), Fix),
    ] {
        let mut reader = Reader::new();
        reader.next_fix(&mut &bytes[..]);
        assert_eq!(reader.stats().state_since(&Default::default()), state);
    }
}
