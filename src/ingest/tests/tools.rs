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
        "dts_time=0.0|size=1200\ndts_time=0.04|size=90\ndts_time=0.08|size=150\n".into(),
        "dts_time=0.0\nsize=1200\ndts_time=0.04\nsize=90\ndts_time=0.08\nsize=150\nsize=2000\n".into(),
        "size=1200\nduration_time=0.04\nsize=90\nduration_time=0.04\nsize=150\nduration_time=0.04\nsize=2000\n".into(),
        "packet|dts_time=0 s|size=1.171875 Kibyte\npacket|dts_time=40.000000 ms|size=90 byte\n\
            packet|dts_time=0:00:00.080000|size=150\n".into(),
        "[packets.packet.0]\ndts_time=0\\:00\\:00.0\nsize=1200\n[packets.packet.0.side_data_list.side_data.0]\nsize=1\n\
            [packets.packet.1]\ndts_time=0.04\nsize=90\n[packets.packet.2]\ndts_time=0.08\nsize=150\n[format]\nsize=2000\n".into(),
        "frame,1,0.000000,1200\nframe,0,0.040000,90\nframe,1,0.080000,150\n".into(),
        "packet,N/A,0.040000,1200,K_\npacket,N/A,0.040000,90,__\npacket,N/A,0.040000,150,__\n".into(),
        "ffprobe version 6.1\n  Duration: 00:00:00.12, start: 0.0\npacket,0.000000,1200\n[h264 @ 0x1] no PPS, 0\n\
            packet,0.040000,90\npacket,0.080000,150\n".into(),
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

#[test]
fn ffprobe_warns_of_decoded_frames_mixed_audio_and_joined_files() {
    let packets = |times: &[&str]| {
        times.iter().map(|time| format!("packet|dts_time={time}|size=1\n")).collect::<String>()
    };
    assert_warns(&parse("frame,0.000000,1200\nframe,0.040000,90\n", "").unwrap(), "decoded frames");
    assert_warns(
        &parse(packets(&["N/A", "0", "0", "0.023", "0.04", "0.046", "0.069", "0.08"]), "").unwrap(),
        "audio",
    );
    let joined = assert_frames(packets(&["1.4", "1.44", "1.48", "1.4", "1.44", "1.48"]), "", &[8.0; 6], 0.04);
    assert!(joined.warnings.len() == 1 && joined.warnings[0].contains("start again"));
}

fn prometheus(labels: &str, values: &[u32]) -> String {
    let points: Vec<_> = (0..).zip(values).map(|(step, value)| (60 * step, value.to_string())).collect();
    format!(
        r#"{{"warnings": ["cut"], "data": {{"result": [{{"metric": {{{labels}}}, "values": {}}}]}}}}"#,
        serde_json::json!(points)
    )
}

#[test]
fn prometheus_asks_or_warns_where_a_reply_does_not_settle_what_it_holds() {
    let rising = [10, 20, 35, 40, 50, 65, 70, 80];
    let named = assert_frames(
        prometheus(r#""__name__": "ifHCInOctets""#, &rising[..3]),
        "unit=bit",
        &[10.0, 15.0],
        60.0,
    );
    assert_warns(&named, "Prometheus warns: \"cut\"");
    assert_refused(prometheus("", &rising), "unit=byte", "set values to counter");
    assert_warns(&assert_frames(prometheus("", &[4, 1]), "unit=bit", &[240.0, 60.0], 60.0), "increase()");
    assert_refused(
        prometheus(r#""device": "eth10""#, &[4, 1]),
        "unit=bit&series=device=eth1",
        "no series is",
    );
    assert_refused(
        r#"{"data": {"resultType": "matrix", "result": [{"histograms": []}]}}"#,
        "unit=bit",
        "histograms",
    );
}

#[test]
fn iperf_has_two_directions_a_stream_and_losses() {
    let sum =
        |start: u8, bytes: u32| format!(r#"{{"start": {start}, "end": {}, "bytes": {bytes}}}"#, start + 1);
    for reverse in ["sum_bidir_reverse", "sum"] {
        let interval = |start, there, back| {
            format!(r#"{{"sum": {}, "{reverse}": {}}}"#, sum(start, there), sum(start, back))
        };
        let intervals = [interval(0, 1, 10), interval(1, 2, 20)];
        let stream =
            intervals.clone().map(|data| format!(r#"{{"event": "interval", "data": {data}}}"#)).join("\n");
        for file in [format!(r#"{{"intervals": [{}]}}"#, intervals.join(",")), stream] {
            assert_warns(&assert_frames(&file, "", &[8.0, 16.0], 1.0), "reverse direction was left out");
            assert_frames(&file, "series=reverse", &[80.0, 160.0], 1.0);
            assert_frames(&file, "series=sum", &[88.0, 176.0], 1.0);
        }
    }
    let received =
        r#"{"intervals": [{"sum": {"start": 0, "end": 1, "bytes": 600, "packets": 10, "lost_packets": 4}}]}"#;
    assert_warns(&assert_frames(received, "", &[8000.0], 1.0), "headers add 28.0%");
}
