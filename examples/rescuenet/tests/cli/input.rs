//! The reader, through the commands that use it.

use std::io::{Cursor, Write};

use flate2::Compression;
use flate2::write::GzEncoder;
use serde_json::json;
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use crate::support::Site;

const HEADER: &str = "time_s,node,rssi_dbm\n";

/// Each reading as `time node level`, and the messages. A node's first estimate is its reading.
fn replay(file: impl AsRef<[u8]>, flags: &str) -> (String, String) {
    let [csv, messages] = Site::new()
        .write("log", file)
        .streams(&format!("link replay log --method mean {flags}"), true);
    let reading = |row: &str| row.rsplit_once(',').unwrap().0.replace(',', " ").replace(".00", "");
    (csv.lines().skip(1).map(reading).collect::<Vec<_>>().join("; "), messages)
}

#[track_caller]
fn assert_read(file: impl AsRef<[u8]>, flags: &str, readings: &str, told: &str) {
    let (read, messages) = replay(file, flags);
    assert_eq!(read, readings);
    assert!(messages.contains(told) && messages.is_empty() == told.is_empty(), "{messages}");
}

#[test]
fn messy_tables_read_as_the_clean_one_and_what_is_assumed_is_told() {
    for (file, flags, told) in [
        ("time_s,node,rssi_dbm\n1.5,a b,-71\n", "", ""),
        (
            "sep=;\nWalk 3, east wing\n\nTime (s);Node; RSSI dBm;note\n;;;\n1,5;a\u{a0}b\0;\u{2212}71 dBm;x\n",
            "",
            "ignored the column `note`",
        ),
        (
            "node\trssi_dbm\ttime_s\n# a remark\n a b \t-71\t1970-01-01T00:00:01.5Z\nnode\trssi_dbm\ttime_s",
            "",
            "",
        ),
        ("timestamp,mac,rssi\n1.5,a b,-71\n", "", "`timestamp` is read as time_s, in seconds"),
        ("Time [ms],node,rssi_dbm\n1500,a b,-71\n", "", "is read as time_s, in milliseconds"),
        ("time_s,node,rssi_dbm\n1500 ms,a b,-71\n", "", ""),
        ("time_s,node,rssi_dbm\n1500,a b,-71\n", "--unit time_s=ms", ""),
        (
            "Zeit (ms),Ort,rssi_dbm\n1500,a b,-71\n",
            "--column 'time_s=Zeit (ms)' --column node=ort",
            "",
        ),
        (
            "time_s,node,rssi_dbm\n1.5,a b,-71\n",
            "--column nod=x",
            "--column nod=x applied to no table",
        ),
        ("# time (s)  node  rssi_dbm\n  1.5   \"a b\"\t-71 \n", "", ""),
        ("time_s,node,rssi_dbm\n# east wing, \"upper\n1.5,a b,-71\n", "", ""),
        ("node,time_s,rssi_dbm\n#hall,1,-60\na b,1.5,-71\n", "", "line 2: skipped as a remark"),
        ("1,z,-60\ntime_s,node,rssi_dbm\n1.5,a b,-71\n", "", "line 1: this looks like a row"),
        ("time_s,node,rssi_dbm,\n1.5,a b,-71,x\n", "", "no. 4 (no heading)"),
        ("note,time_s,node,rssi_dbm\n\"one\ntwo\",1.5,a b,-71\n", "", "runs on"),
        ("time_s,node,rssi_dbm,seq\n1.5,a b,-71\n", "", "line 2: fewer cells"),
        (
            "time_s,node,rssi_dbm,note\n1.5,a b,-71,\"one,\ntwo\"\n",
            "",
            "line 2: a quoted cell runs on",
        ),
    ] {
        assert_read(file, flags, "1.5 a b -71", told);
    }
    assert_read("node,time_s,rssi_dbm\n\"#1\",1,-60\n", "", "1 #1 -60", "");
    assert_read("node,time_s,rssi_dbm\n#1,1,-60\n", "", "1 #1 -60", "read as a row");
    assert_read(format!("{HEADER}#1,a,-60\n2,b,-60\n"), "", "2 b -60", "skipped as a remark");
    assert_read(
        "time_s,node,rssi_dbm,note\n1,a,-60,\"a, b, c,\nd, e\"\n",
        "",
        "1 a -60",
        "runs on",
    );
    let days = "date,time,node,rssi\n1970-01-01,10:00:00,a,-60\n1970-01-02,10:00:01,b,-60\n";
    assert_read(days, "", "36000 a -60; 122401 b -60", "is read as time_s");
    let told = "line 3: `Hall` differs from `hall` (line 2) only in case";
    assert_read(format!("{HEADER}1,hall,-60\n2,Hall,-70\n"), "", "1 hall -60; 2 Hall -70", told);
}

#[test]
fn what_cannot_be_known_is_refused_with_its_line_and_cause() {
    for (file, cause) in [
        (
            "title\ntime_s,node,rssi_dbm\n\n\n1,a,weak\n",
            "log, line 5: rssi_dbm `weak` is not a number",
        ),
        ("time_s,node,rssi_dbm\n1,5,a,-71\n", "log, line 2: 4 cells under 3 headings"),
        ("time_s node rssi_dbm seq\n1 a 7\n", "log, line 2: 3 cells under 4 headings"),
        ("time_s,node,rssi_dbm\n1,\"a,-71\n2,a,-70\n", "log, line 2: a quote is opened"),
        ("time_s,rssi_dbm,node\n1,-71,a\n2,-71,\"a\n3,-70,a\n", "log, line 3: a quote is opened"),
        ("time_s,rssi_dbm,node\n1,-71,\"a\n2,-70,\"b\"\n", "log, line 2: a quote is opened"),
        ("time_s,node,rssi_dbm,note\n1,a,-71,\"\n2,a,-70,\"\n", "log, line 2: a quote is opened"),
        ("time_s,node,rssi_dbm,note\n1,a,-71,\"\nx\ny\"\n2,a,?,\n", "log, line 5: rssi_dbm `?`"),
        (
            "time_s,node,rssi_dbm\n01/02/2024,a,-71\n",
            "log, line 2: time_s `01/02/2024` could be read in several orders; give --date-order",
        ),
        (
            "time_s,node,rssi_dbm\n1706781600000,a,-71\n1706781601,a,-71\n1706781602000,a,-71\n",
            "line 3: time_s `1706781601` does not fit",
        ),
        (
            "time_s;node;rssi_dbm\n900;a;-71\n1.250;a;-71\n",
            "line 3: time_s `1.250` could be a decimal or thousands",
        ),
        (
            "time_s,node,rssi_dbm\n1,a,-60\n#VALUE!,a,-71\n",
            "line 3: time_s `#VALUE!` is a spreadsheet's error",
        ),
        (
            "time_s,node,rssi_dbm\n22:00:00,a,-6\n01:00:00,a,-6\n22:00:00,b,-6\n",
            "line 4: time_s `22:00:00` does not fit",
        ),
        (
            "date,time,node,rssi\n1/2/24,10:00:00,a,-6\n2/2/24,10:00:00,a,-6\n",
            "line 2: date `1/2/24`",
        ),
        ("time_s,node\n1,a\n", "log: no column `rssi_dbm`"),
        ("time_weeks,node,rssi_dbm\n1,a,-71\n", "give --column time_s=NAME"),
        ("time_s,node,Node,rssi_dbm\n", "log: two columns are named `node`"),
        ("time_s,mac,device,rssi_dbm\n", "`mac` and `device` could both be node"),
    ] {
        Site::new().write("log", file).assert_refused("link replay log", cause);
    }
}

#[test]
fn only_measurements_show_the_decimal_mark() {
    let german = |rows: &str| format!("time_s;node;rssi_dbm\n{rows}");
    assert_read(german("80,125;1.1;-71\n"), "", "80.125 1.1 -71", "`80,125` is read as 80.125");
    assert_read(german("80,125;1.1;-71,5\n"), "", "80.125 1.1 -71.50", "");
    assert_read(german("1.250;a;-71\n"), "--decimal comma", "1250 a -71", "");
    assert_read(german("1.250;a;-71.125\n"), "", "1.25 a -71.13", "");
    assert_read("time_s\tnode\trssi_dbm\n1.250\ta\t-71\n", "", "1.25 a -71", "not as thousands");
}

#[test]
fn time_goes_on_past_midnight_and_its_unit_is_found_or_doubted() {
    let log = |times: &str| {
        let rows = times.split(' ').zip('a'..).map(|(time, node)| format!("{time},{node},-60\n"));
        HEADER.to_owned() + &rows.collect::<String>()
    };
    for (times, read, told) in [
        ("23:59:59 00:00:01", "86399 a -60; 86401 b -60", "passes midnight at line 3"),
        ("00:00:01 23:59:59", "86399 b -60; 86401 a -60", "passes midnight at line 3"),
        ("23:59:59 00:00:01 23:59:58", "86398 c -60; 86399 a -60; 86401 b -60", "passes midnight"),
        ("01:00:00 20:00:00", "3600 a -60; 72000 b -60", ""),
        ("06:00:00 20:00:00", "21600 a -60; 72000 b -60", ""),
        ("20:00:00 06:00:00", "21600 b -60; 72000 a -60", "line 3: the clock goes back"),
        ("25:00:00 0:00:01", "1 b -60; 90000 a -60", ""),
        ("1706781600500", "1706781600.5 a -60", "in milliseconds"),
        ("1706781600500000", "1706781600.5 a -60", "in microseconds"),
        ("52000 52250", "52000 a -60; 52250 b -60", "look like milliseconds"),
        ("45323.5 45323.50001", "45323.5 a -60; 45323.50001 b -60", "spreadsheet's days"),
        (
            "1706781600 1706781660 3",
            "3 c -60; 1706781600 a -60; 1706781660 b -60",
            "line 4: some times",
        ),
    ] {
        assert_read(log(times), "", read, told);
    }
}

#[test]
fn a_clock_that_was_put_back_is_told_of_and_other_orders_are_not() {
    let told = |rows: &str| {
        let rows: String = rows.split(' ').map(|row| format!("{row},-60\n")).collect();
        replay(HEADER.to_owned() + &rows, "").1
    };
    let restarted = "1,a 1,b 2,a 2,b 3,a 4,a 5,a 0,a 0,b 1,a 1,b 2,a 2,b 3,a 3,b";
    assert!(told(restarted).contains("line 9: time goes back"));
    let summer_ends = ["59:57", "59:58", "59:59", "00:00", "00:01", "00:02"];
    let summer_ends = summer_ends.map(|time| format!("2026-10-25T01:{time},a")).join(" ");
    assert!(told(&summer_ends).contains("line 5: time goes back"));
    for harmless in [
        "1,a 2,a 3,a 4,a 1,b 2,b 3,b 4,b",
        "6,a 5,a 4,a 3,a 2,a 1,a",
        "1,a 2,a 4,a 3,a 5,a 6,a 7,a",
        "7,a 2,a 5,a 1,a 6,a 3,a 4,a",
    ] {
        assert_eq!(told(harmless), "", "{harmless}");
    }
}

#[test]
fn a_log_that_a_power_cut_ended_is_told_of() {
    let rows: String = (1..6).map(|time| format!("{time},a,-60\r\n")).collect();
    let told = |ending: &str| replay(format!("{HEADER}{rows}{ending}"), "").1;
    let zeros = "\0".repeat(500);
    for (ending, cause) in [
        ("6,a,-6", "line 7: the file may be cut short"),
        ("6,a,", "line 7: the file may be cut short"),
        (&zeros, "line 7: zero bytes"),
        (&format!("{zeros}9,a,-60\n"), "line 7: zero bytes"),
    ] {
        assert!(told(ending).contains(cause), "{ending}");
    }
    assert_eq!(told("6,a,-61") + &told("6,a,-6\n"), "");
}

/// Each would take many minutes if the work grew with its square.
#[test]
fn many_remarks_and_many_empty_columns_are_read() {
    assert_read(format!("{HEADER}{}1,a,-60\n", "# a remark\n".repeat(1 << 20)), "", "1 a -60", "");
    let padded = |row: &str| format!("{row}{}\n", ",".repeat(4093));
    let wide = padded(HEADER.trim()) + &padded("1,a,-60").repeat(2000);
    assert_read(wide, "", &["1 a -60"; 2000].join("; "), "");
}

#[test]
fn gzip_and_code_pages_are_read_and_damage_is_not() {
    let mut packer = GzEncoder::new(Vec::new(), Compression::fast());
    packer.write_all(format!("{HEADER}1,a,-60\n").as_bytes()).unwrap();
    let packed = packer.finish().unwrap();
    assert_read(&packed, "", "1 a -60", "");
    Site::new().write("log", &packed[..packed.len() - 5]).assert_refused("link replay log", "gzip");

    let cyrillic = [HEADER.as_bytes(), b"1,\xc4\xee\xec,-60\n"].concat();
    assert_read(&cyrillic, "--encoding cp1251", "1 Дом -60", "");
    assert_read(&cyrillic, "", "1 Äîì -60", "line 2: not UTF-8");
    let site = Site::new();
    site.write("log", cyrillic)
        .assert_refused("link replay log --encoding utf-8", "line 2 is not valid");
}

/// Rows of cells parted by `|`. A cell that starts with `@` is a number shown as a time.
/// A number that ends in 50 is stored as text.
fn workbook(sheets: &[(&str, &[&str], &str)]) -> Vec<u8> {
    const RELATIONS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    let mut part = |name: &str, xml: &str| {
        zip.start_file(name, SimpleFileOptions::default()).unwrap();
        zip.write_all(xml.as_bytes()).unwrap();
    };
    let (mut list, mut relations) = (String::new(), String::new());
    for (id, (name, rows, after)) in sheets.iter().enumerate() {
        list += &format!(r#"<sheet name="{name}" sheetId="{id}" r:id="r{id}"/>"#);
        relations += &format!(
            r#"<Relationship Id="r{id}" Type="{RELATIONS}/worksheet" Target="worksheets/{id}.xml"/>"#
        );
        let mut xml = String::new();
        for (row, cells) in (1..).zip(*rows) {
            xml += &format!(r#"<row r="{row}">"#);
            for (column, cell) in ('A'..).zip(cells.split('|')).filter(|(_, cell)| !cell.is_empty())
            {
                xml += &match (cell.strip_prefix('@'), cell.parse::<f64>()) {
                    _ if cell == "=" => format!(r#"<c r="{column}{row}"><f>A1</f><v></v></c>"#),
                    _ if cell == "=\"\"" => {
                        format!(r#"<c r="{column}{row}" t="str"><f>A1</f><v></v></c>"#)
                    }
                    (Some(days), _) => format!(r#"<c r="{column}{row}" s="1"><v>{days}</v></c>"#),
                    (_, Ok(_)) if !cell.ends_with("50") => {
                        format!(r#"<c r="{column}{row}"><v>{cell}</v></c>"#)
                    }
                    _ => {
                        format!(r#"<c r="{column}{row}" t="inlineStr"><is><t>{cell}</t></is></c>"#)
                    }
                };
            }
            xml += "</row>";
        }
        part(
            &format!("xl/worksheets/{id}.xml"),
            &format!("<worksheet><sheetData>{xml}</sheetData>{after}</worksheet>"),
        );
    }
    let root = format!(
        r#"<Relationship Id="r" Type="{RELATIONS}/officeDocument" Target="xl/workbook.xml"/>"#
    );
    part("_rels/.rels", &format!("<Relationships>{root}</Relationships>"));
    part(
        "xl/workbook.xml",
        &format!(r#"<workbook xmlns:r="{RELATIONS}"><sheets>{list}</sheets></workbook>"#),
    );
    part("xl/_rels/workbook.xml.rels", &format!("<Relationships>{relations}</Relationships>"));
    part(
        "xl/styles.xml",
        r#"<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="22"/></cellXfs></styleSheet>"#,
    );
    zip.finish().unwrap().into_inner()
}

#[test]
fn a_workbook_gives_the_one_sheet_that_fits() {
    let header = "time_s|node|rssi_dbm";
    let merged = r#"<mergeCells><mergeCell ref="B4:B5"/></mergeCells>"#;
    let walk = ("Walk", &["Title", "", header, "1.125|a|-60", "@45323.5||-60"][..], merged);
    let both = "1.125 a -60; 1706788800 a -60";
    assert_read(workbook(&[("Notes", &["x"], ""), walk]), "", both, "other sheets, `Notes`");
    let formula = |cell: &str| workbook(&[("Walk", &[header, &format!("1|a|{cell}")], "")]);
    Site::new()
        .write("log", formula("="))
        .assert_refused("link replay log", "formula with no saved value");
    assert_read(formula("=\"\""), "", "1 a ", "");
    let typed = workbook(&[("Walk", &[header, "1.125|a|-60", "3,125|b|-60"], "")]);
    assert_read(typed, "--decimal comma", "1.125 a -60; 3.125 b -60", "");
    let two = workbook(&[
        walk,
        ("Night", &[header, "@0.75|b|-70"], ""),
        ("Bad", &[header, "", "1|b|x"], ""),
    ]);
    assert_read(&two, "--sheet Night", "64800 b -70", "");
    let site = Site::new();
    site.write("log", two).assert_refused("link replay log", "choose one with --sheet");
    site.assert_refused("link replay log --sheet Bad", "log, sheet `Bad`, line 3: rssi_dbm `x`");
}

#[test]
fn a_workbooks_texts_are_read_as_a_text_files_are() {
    let sheet =
        |rows: &[&str]| workbook(&[("Walk", &[&["time_s|node|rssi_dbm"], rows].concat(), "")]);
    let german = sheet(&["1.125|a|-60", "1.250|b|-60", "12,5|c|-60"]);
    let cause = "line 3: time_s `1.250` could be a decimal or thousands";
    Site::new().write("log", &german).assert_refused("link replay log", cause);
    assert_read(german, "--decimal comma", "1.125 a -60; 12.5 c -60; 1250 b -60", "");
    assert_read(sheet(&["1.250|b|-60"]), "", "1.25 b -60", "is read as 1.25, not as thousands");
}

#[test]
fn a_strength_of_0_is_no_reading_in_every_command() {
    let told = "a strength of 0 is taken as no reading";
    let [zero, empty] = ["0", ""].map(|cell| replay(format!("{HEADER}1,a,-90\n2,a,{cell}\n"), ""));
    assert!(zero.0 == empty.0 && zero.1.contains(told), "{zero:?}");
    let site = Site::new();
    site.write("links", "src,dst,rssi_dbm\nb,r,0\nr,b,0\nb,c,-60\nc,b,-60\n");
    assert_eq!(
        site.json("relays select links --base b --responders r --json")["unreachable"],
        json!(["r"])
    );
    let [_, messages] =
        site.streams("crumbs mesh links --base b --responders r --duration 1", true);
    assert!(messages.contains("taken as not heard: 2"), "{messages}");
    site.write("anchors", "node,x_m,y_m\na,0,0\nb,30,0\nc,0,30\n");
    let locate = |last: &str| {
        site.write("log", format!("{HEADER}0,a,-60\n0,b,-80\n0,c,-80\n{last}1,a,-60\n"));
        site.streams("locate log --anchors anchors", true)
    };
    let ([with_zero, messages], [without, _]) = (locate("0.5,b,0\n"), locate(""));
    assert!(with_zero == without && messages.contains(told), "{messages}");
}

#[test]
fn a_link_with_no_strength_was_not_heard_and_is_not_filled_in() {
    let site = Site::new();
    let select = "relays select t --base b --responders r --symmetric --json";
    site.write("t", "src,dst,rssi_dbm,pdr\nb,r,-60,1\nr,b,,0\n");
    assert_eq!(site.json(select)["unreachable"], json!(["r"]));
    site.write("t", "src,dst,rssi_dbm\nb,r,-60\nb,r,\nb,r,0\nb,r,\n");
    let found =
        site.json(&format!("{select} --reliability 0.9"))["reliability"]["r"].as_f64().unwrap();
    assert!((found - 0.25).abs() < 0.01, "{found}");
    site.write("t", "src,dst,rssi_dbm,pdr\nb,r,-60,\n");
    assert!(site.streams(select, true)[1].contains("taken as perfect: 1"));
    site.write("t", "src,dst,rssi_dbm,pdr\nb,r,,0.9\n");
    site.assert_refused(select, "line 2: rssi_dbm is empty, though the link delivered");
}

#[test]
fn dates_and_hemispheres_give_the_clean_tables_reports() {
    let site = Site::new();
    site.run("dtn init --store box --key-file key");
    let import = |table: &str, flags: &str| {
        site.write("t", table).outcome(&format!("dtn import t --store box {flags}"), "")
    };
    import("type,lat,lon,time\nsos,-18.5,-72.3,2026-02-01T14:03\n", "").unwrap();
    for (table, flags) in [
        ("type,lat,lon,date,time\nsos,18.5 S,72.3°W,2026-02-01,14:03:00\n", ""),
        ("type;lat;lon;date;time\nsos;S 18,5;w72,3;1.2.2026;14:03\n", "--date-order dmy"),
        ("type,lat,lon,time\nsos,-18.5,-72.3,2/1/26 2:03 PM\n", "--date-order month-first"),
        ("type,lat,lon,time\nsos,-18.5,-72.3,2026/02/01 14:03\n", ""),
    ] {
        assert_eq!(import(table, flags), Ok("0 added, 1 already here\n".to_owned()), "{table}");
    }
    for lat in ["18.5 W", "-18.5 S", "N 18.5 S"] {
        let refusal = import(&format!("type,lat,lon\nsos,{lat},0\n"), "").unwrap_err();
        assert!(refusal.contains("is not a number"), "{refusal}");
    }
}

#[test]
fn links_are_read_as_surveys_list_them() {
    let site = Site::new();
    let select = |table: &str, flags: &str| {
        let line =
            format!("relays select t --base engine --responders '\"Team 1, lead\"' --json {flags}");
        let [answer, messages] =
            site.write("t", table.replace('L', "\"Team 1, lead\"")).streams(&line, true);
        (answer.contains("\"unreachable\": []"), messages)
    };
    let repeated = "src,dst,rssi_dbm\nengine,L,-80\nL,engine,-60\nengine,L,-90\n";
    assert!(select(repeated, "--threshold -85").0 && !select(repeated, "--threshold -84.9").0);
    assert!(select(repeated, "").1.contains("averaged: 1"));
    for (heading, cell) in
        [("pdr", "0.05"), ("PDR (%)", "5"), ("delivery_pct", "5%"), ("PDR (%)", "0.05 ratio")]
    {
        let table = format!("from,to,rssi,{heading}\nengine,L,-60,{cell}\nL,engine,-60,{cell}\n");
        assert!(
            select(&table, "--min-delivery 0.05").0 && !select(&table, "--min-delivery 0.06").0
        );
    }
    site.write("t", "src,dst,rssi_dbm,delivery (%)\na,b,-60,1\nb,a,-60,0.9\n");
    site.assert_refused(
        "relays select t --base a --responders b",
        "could be a percentage or a ratio",
    );
    let one_way = "src,dst,rssi_dbm\nengine,L,-60\n";
    let (connected, messages) = select(one_way, "");
    assert!(!connected && messages.contains("--symmetric") && select(one_way, "--symmetric").0);
    site.assert_refused(
        "crumbs mesh t --base engine --responders 'Team 1, lead'",
        "did you mean '\"Team 1, lead\"'",
    );
}

#[test]
fn a_placeholder_is_an_empty_cell_and_lengths_come_in_any_unit() {
    let site = Site::new();
    site.write(
        "t",
        "node,x_cm,y (ft),role\nengine,0,0,base\nhall,5000,0,-\nlead,100 m,10,responder\n",
    );
    assert_eq!(site.json("relays select t --range 95 --json")["active"], json!(["hall"]));
    let plan = |topology: &str| {
        let rows = format!(
            "engine,base,0,0,{topology}\nlead,responder,0,150,{topology}\nsecond,responder,180,0,early\n"
        );
        site.write("t", format!("node,role,x_m,y_m,topology\n{rows}"))
            .json("relays plan t --range 100 --method tsa --json")
    };
    assert_eq!(plan("N/A"), plan(""));
    site.write("roster", "node,name,code,key\n101,Na,1234,N/A\n");
    let hq =
        site.start("hq serve --data data --roster roster --listen 127.0.0.1:0 --http 127.0.0.1:0");
    let rescuer = &hq.page().get("/api/state")["rescuers"][0];
    assert_eq!((&rescuer["name"], &rescuer["keyed"]), (&json!("Na"), &json!(false)));
}

#[test]
fn degrees_and_unknown_units_are_not_taken_for_metres() {
    let site = Site::new();
    site.write("xy", "node,role,X,Y\nb,base,7,51\nr,responder,7,51.006\n");
    site.assert_refused("relays select xy --range 100", "look like degrees");
    site.write("both", "node,role,X,Y,lat,lon\nb,base,7,51,51,7\nr,responder,7,51.006,51.006,7\n");
    for table in ["both", "xy --column lon=X --column lat=Y"] {
        assert_eq!(
            site.json(&format!("relays select {table} --range 100 --json"))["unreachable"],
            json!(["r"])
        );
    }
    site.write("yards", "node,role,x_m,north (yd)\nb,base,0,0\nr,responder,0,105\n");
    site.assert_refused(
        "relays select yards --range 100 --column 'y_m=north (yd)'",
        "unit that is not known",
    );
    site.write("anchors", "node,x_m,y_m\na,0,0\n")
        .write("log", "time_s,node,rssi_dbm,distance\n1,a,-60,9\n");
    assert!(
        site.streams("locate log --anchors anchors", true)[1]
            .contains("ignored the column `distance`")
    );
}

#[test]
fn completions_know_the_commands_and_flags() {
    for shell in ["bash", "zsh", "fish"] {
        let script = Site::new().run(&format!("completions {shell}"));
        assert!(script.contains("replay") && script.contains("responders"), "{shell}");
    }
}
