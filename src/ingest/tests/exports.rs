//! Tables in JSON and in workbooks.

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
