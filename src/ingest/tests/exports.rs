//! Tables in JSON and in workbooks.

use std::io::{Cursor, Write};

use super::*;

/// 4, 1 and 3 bit/s.
const BITS: [f64; 3] = [240.0, 60.0, 180.0];

#[test]
fn json_of_records_pairs_and_arrays() {
    let files = [
        r#"[[1700000040, 4], [1700000100, "1"], [1700000160, 3.0]]"#,
        r#"[{"target": "a", "datapoints": [[4, 1700000040], [1, 1700000100], [3, 1700000160], [null, 1700000220]]}]"#,
        r#"{"result": [{"itemid": "7", "clock": "1700000040", "value": "4"}, {"itemid": "7", "clock": "1700000100",
            "value": "1"}, {"value": "3", "itemid": "7", "clock": "1700000160"}], "id": 1}"#,
        "{\"t\": 1700000040000, \"v\": 4}\n{\"t\": 1700000100000, \"v\": 1}\n{\"t\": 1700000160000, \"v\": 3}\n",
        r#"{"MetricDataResults": [{"Id": "m1", "Timestamps": ["2024-03-05T10:02:00Z", "2024-03-05T10:01:00Z",
            "2024-03-05T10:00:00Z"], "Values": [3, 1, 4]}], "Messages": []}"#,
        r#"{"Datapoints": [{"Timestamp": "2024-03-05T10:01:00Z", "Average": 1, "Unit": "Bits/Second"},
            {"Timestamp": "2024-03-05T10:02:00Z", "Average": 3, "Unit": "Bits/Second"},
            {"Timestamp": "2024-03-05T10:00:00Z", "Average": 4, "Unit": "Bits/Second"}]}"#,
        r#"{"data": {"values": [[1700000040000, 1700000100000, 1700000160000], [4, 1, 3]]}}"#,
        r#"{"meta": {"start": 1700000040, "step": 60, "legend": ["In"]}, "data": [[4], [1], [3]]}"#,
        r#"{"results": [{"series": [{"name": "net", "columns": ["time", "rx"], "values": [["2024-03-05T10:00:00Z", 4],
            ["2024-03-05T10:01:00Z", 1], ["2024-03-05T10:02:00Z", 3]]}]}]}"#,
        r#"{"metric": {"job": "a"}, "values": [4, 1], "timestamps": [1700000040000, 1700000100000]}
            {"metric": {"job": "a"}, "values": [3], "timestamps": [1700000160000]}"#,
    ];
    for file in files {
        assert_frames(file, "unit=bit/s", &BITS, 60.0);
    }
    let two = r#"{"metric": {"__name__": "sent_bytes_total", "if": "a"}, "values": [0, 5, 7], "timestamps": [1700000040000, 1700000100000, 1700000160000]}
        {"metric": {"__name__": "sent_bytes_total", "if": "b"}, "values": [9, 10, 13], "timestamps": [1700000040000, 1700000100000, 1700000160000]}"#;
    assert_refused(two, "", "2 series");
    assert_frames(two, "series=b", &[8.0, 24.0], 60.0);
    assert_frames(two, "series=sum", &[48.0, 40.0], 60.0);
}

#[test]
fn a_fault_in_json_is_told_in_plain_words() {
    let faults = [
        (r#"[[1700000040, 4], [1700000100, "#, "cut short"),
        (r#"{"packets": [{"size": {}}]}"#, "starts as ffprobe's output, but is laid out otherwise"),
        (r#"{"error": {"code": -32602, "data": "Not authorised."}}"#, "Not authorised"),
        (r#"{"version": 3}"#, "holds no table"),
        (r#"[{"t": 1, "v": 4}, {"t": 2, "v": "x"}, {"t": 3, "v": 5}, {"t": 4, "v": 6}]"#, "record 2"),
    ];
    for (file, phrase) in faults {
        assert_refused(file, "unit=bit", phrase);
    }
    assert_refused(format!("{}1{}", "[".repeat(999), "]".repeat(999)), "unit=bit", "damaged");
}

fn zipped(parts: &[(String, Vec<u8>)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in parts {
        archive
            .start_file(name, zip::write::SimpleFileOptions::default().compression_level(Some(1)))
            .unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// Each sheet is its name and its rows. A cell that starts with `@` is a date's serial number.
fn parts(sheets: &[(&str, Vec<Vec<String>>)]) -> Vec<(String, Vec<u8>)> {
    let each = |part: &dyn Fn(usize, &str) -> String| -> String {
        (1..).zip(sheets).map(|(number, sheet)| part(number, sheet.0)).collect()
    };
    let relation = |number, kind, target: &str| {
        format!(
            r#"<Relationship Id="r{number}" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/{kind}" Target="{target}"/>"#
        )
    };
    let listed =
        each(&|number, name| format!(r#"<sheet name="{name}" sheetId="{number}" r:id="r{number}"/>"#));
    let related = each(&|number, _| relation(number, "worksheet", &format!("worksheets/sheet{number}.xml")));
    let mut parts = vec![
        ("[Content_Types].xml".into(), "<Types/>".into()),
        (
            "_rels/.rels".into(),
            format!("<Relationships>{}</Relationships>", relation(0, "officeDocument", "xl/workbook.xml")),
        ),
        (
            "xl/workbook.xml".into(),
            format!(
                r#"<workbook xmlns:r="http://schemas.openxmlformats.org/officeDocument/2006/relationships"><sheets>{listed}</sheets></workbook>"#
            ),
        ),
        ("xl/_rels/workbook.xml.rels".into(), format!("<Relationships>{related}</Relationships>")),
        (
            "xl/styles.xml".into(),
            r#"<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="22"/></cellXfs></styleSheet>"#.into(),
        ),
    ];
    let cell = |text: &String| match text.strip_prefix('@') {
        Some(serial) => format!(r#"<c s="1"><v>{serial}</v></c>"#),
        None if text.starts_with('#') => format!(r#"<c t="e"><v>{text}</v></c>"#),
        None if text.parse::<f64>().is_ok() => format!("<c><v>{text}</v></c>"),
        None => format!(r#"<c t="inlineStr"><is><t>{text}</t></is></c>"#),
    };
    for (number, (_, rows)) in (1..).zip(sheets) {
        let rows: String = rows
            .iter()
            .map(|row| format!("<row>{}</row>", row.iter().map(cell).collect::<String>()))
            .collect();
        parts.push((
            format!("xl/worksheets/sheet{number}.xml"),
            format!("<worksheet><sheetData>{rows}</sheetData></worksheet>"),
        ));
    }
    parts.into_iter().map(|(name, text): (String, String)| (name, text.into_bytes())).collect()
}

fn rows(text: &str) -> Vec<Vec<String>> {
    text.lines().map(|line| line.split(',').map(String::from).collect()).collect()
}

pub fn workbook(csv: &str) -> Vec<u8> {
    zipped(&parts(&[("Data", rows(csv))]))
}

#[test]
fn a_workbook_gives_its_first_sheet_with_numbers() {
    let minute = |minute: f64| format!("@{}", 45_356.0 + minute / 1440.0);
    let data = format!(
        "Uplink 7\nTime,Rate (bit/s)\n{},4\n{},1\n{},3\nTotal,8",
        minute(0.0),
        minute(1.0),
        minute(2.0)
    );
    let sheets =
        [("Notes", rows("Made by a test")), ("Data", rows(&data)), ("Bad", rows("size\n5\n#DIV/0!\n6"))];
    let file = zipped(&parts(&sheets));
    assert_warns(&assert_frames(&file, "", &BITS, 60.0), "set sheet");
    assert_eq!(assert_frames(&file, "sheet=2", &BITS, 60.0).read_as.sheet.unwrap(), "Data");
    assert_refused(&file, "sheet=bad&unit=bit&slot=1s", "row 3");
    assert_refused(&file, "sheet=4", "\"Notes\", \"Data\"");
    assert_refused(&file[..file.len() / 2], "", "damaged or cut short");
    assert_refused(zipped(&[("a.csv".into(), b"1\n".into())]), "", "unpack it");
}

#[test]
fn a_workbook_that_unpacks_to_too_much_is_refused_also_if_it_lies() {
    const SIZE: u32 = 33 << 20;
    let mut parts = parts(&[("Data", rows("1\n2"))]);
    parts.push(("xl/sharedStrings.xml".into(), vec![b' '; SIZE as usize]));
    let mut file = zipped(&parts);
    assert_refused(&file, "", "32 MiB of other parts");
    while let Some(at) = file.windows(4).position(|bytes| bytes == SIZE.to_le_bytes()) {
        file[at..at + 4].copy_from_slice(&100u32.to_le_bytes());
    }
    assert_refused(&file, "", "damaged");
}
