//! What ffprobe, Prometheus and iperf3 write.

use super::*;

#[test]
fn ffprobe_in_each_of_its_forms() {
    let text = |kind: &str, time: &str, size: u32| {
        format!(
            "[PACKET]\ncodec_type={kind}\npts_time={time}\nsize={size}\n[SIDE_DATA]\nsize=10\n[/SIDE_DATA]\n\
                [/PACKET]\n"
        )
    };
    let files = [
        "packet,0.000000,N/A,1200,K_,\n\npacket,0.080000,0.000000,90,__\n\
            packet,0.040000,0.040000,150,__\n"
            .into(),
        "frame,0.000000,1200,I,side_data,\nside_data,x\nframe,N/A,90,B\nframe,0.080000,150,P\n".into(),
        "0.000000,1200,K__\n0.040000,90,___\n0.080000,150,___\n".into(),
        "packet,video,0,0,0.000000,0,0.000000,512,0.040000,1200,48,K_\n\
            packet,audio,1,0,0.000000,0,0.000000,1024,0.021333,300,1248,K_\n\
         packet,video,0,512,0.040000,512,0.040000,512,0.040000,90,1548,__\n\
         packet,video,0,1024,0.080000,1024,0.080000,512,0.040000,150,1638,__\n"
            .into(),
        "pts_time=0.0\nsize=1200\npts_time=0.04\nsize=90\npts_time=0.08\nsize=150\n".into(),
        "packet|dts_time=0.0|size=1200\npacket|dts_time=0.04|size=90\npacket|dts_time=0.08|size=150\n".into(),
        [
            text("video", "0.0", 1200),
            text("audio", "0.0", 300),
            text("video", "N/A", 90),
            text("video", "0.08", 150),
        ]
        .concat(),
        r#"{"frames": [{"media_type": "video", "pkt_pts_time": "0.000000", "pkt_size": "1200",
            "side_data_list": [{"size": 1}]},
            {"media_type": "audio", "pkt_size": "300"}, {"media_type": "video", "pkt_pts_time": "0.040000",
            "pkt_size": "90"},
            {"media_type": "video", "pkt_pts_time": "0.080000", "pkt_size": 150}]}"#
            .into(),
        r#"{"packets": [{"size": "1200", "duration_time": "0.040000"}, {"size": "90"},
            {"size": "150"}]}"#
            .into(),
    ];
    for file in &files {
        assert_frames(file, "", &[9600.0, 720.0, 1200.0], 0.04);
    }
    assert_refused(&files[0], "unit=bit", "always counts bytes");
    let unnamed = r#"{"packets": [{"stream_index": 0, "size": "5"}, {"stream_index": 1, "size": "7"}]}"#;
    assert!(assert_frames(unnamed, "slot=1s", &[56.0], 1.0).warnings[0].contains("set stream"));
    assert_frames(unnamed, "slot=1s&stream=0", &[40.0], 1.0);
}

#[test]
fn prometheus_series_are_chosen_summed_or_differenced() {
    let reply = r#"{"status": "success", "data": {"resultType": "matrix", "result": [
        {"metric": {"device": "eth0"}, "values": [[1700000000.5, "10"], [1700000015.5, "NaN"],
        [1700000030.5, "30"], [1700000060.5, "20"]]},
        {"metric": {"device": "eth01"}, "values": [[1700000000.5, "1"], [1700000015.5, "2"],
        [1700000030.5, "3"]]}]}}"#;
    assert_refused(reply, "unit=bit", "device=eth01");
    assert_refused(reply, "series=1", "set unit");
    assert_frames(reply, "unit=bit&series=eth0", &[150.0, 450.0, 450.0, 450.0, 300.0], 15.0);
    assert_frames(reply, "unit=byte/s&series=2", &[120.0, 240.0, 360.0], 15.0);
    assert_frames(reply, "unit=bit&series=sum&missing=skip", &[165.0, 495.0], 15.0);
    let counter = r#"{"data": {"result": [{"metric": {"__name__": "sent_bytes_total"}, "values": [[0,
        "100"], [5, "110"], [10, "3"], [15, "7"]]}]}}"#;
    assert_frames(counter, "unit=byte", &[80.0, 80.0, 32.0], 5.0);
    assert_refused(r#"{"status": "error", "error": "bad query"}"#, "unit=bit", "bad query");
}

#[test]
fn iperf_leaves_out_its_omitted_intervals() {
    let sum = |(start, end, bytes, omitted): (f64, f64, u32, bool)| serde_json::json!({"sum": {"start": start, "end": end, "bytes": bytes, "omitted": omitted}});
    let intervals = [
        (0.0, 1.0002, 5, true),
        (1.0002, 2.0, 6, true),
        (0.0001, 1.0004, 100, false),
        (1.0004, 2.0001, 300, false),
        (2.0001, 3.0, 200, false),
        (3.0, 3.001, 9, false),
    ];
    let file = serde_json::json!({"start": {}, "intervals": intervals.map(sum), "end": {}}).to_string();
    assert_eq!(assert_frames(file, "", &[800.0, 2400.0, 1600.0], 1.0).warnings.len(), 2);
}
