//! Checks on the public traces. An estimate may be 2.5 half-widths off: a false-alarm rate of 1e-6 each.

use serde_json::{Value, json};

use crate::support::server::Server;
use crate::support::shared::{number, scenarios, trace, with};

#[track_caller]
fn assert_close(answer: &Value, relative_error: f64, truth: f64, doubt: f64) {
    let half_width = 0.5 * (number(&answer["interval"]["high"]) - number(&answer["interval"]["low"]));
    assert!(half_width <= 1.000_001 * relative_error * number(&answer["estimate"]), "too wide: {answer}");
    assert!(
        (number(&answer["estimate"]) - truth).abs() <= 2.5 * half_width.hypot(doubt * truth),
        "expected {truth:e}: {answer}"
    );
}

#[test]
#[ignore = "needs the public traces"]
fn every_file_gives_its_length_and_total() {
    let files: [(&str, &str, &str, u64, u64); 29] = [
        ("video/Terse_Jurassic.dat", "unit=byte&frame_rate=25", "frames", 89_998, 2_758_617_016),
        ("video/Terse_silence.dat", "unit=byte&frame_rate=25", "frames", 89_998, 2_070_924_400),
        ("video/starWars4_terse", "unit=bit&frame_rate=30", "frames", 53_997, 2_930_488_656),
        ("video/starWars4_verbose", "unit=bit", "frames", 53_997, 2_930_488_656),
        ("video/terminator2_verbose", "", "frames", 17_998, 17_164_678_688),
        ("video/AsianCup_China_Uzbekistan_frame_trace_3", "unit=bit", "frames", 74_623, 5_528_696_656),
        ("video/mc_30mbps_60fps.csv", "", "frames", 31_234, 8 * 1_917_213_426),
        ("video/st_highway_cif.st", "", "frames", 2000, 8 * 573_234),
        ("video/highway_frames.csv", "", "frames", 2000, 8 * 547_962),
        ("video/highway_packets.csv", "", "frames", 2000, 8 * 547_962),
        ("video/highway_packets.json", "", "frames", 2000, 8 * 547_962),
        ("video/keyframes_frames.json", "", "frames", 5, 8 * 185_170),
        ("video/keyframes_packets.txt", "", "frames", 5, 8 * 185_170),
        ("packets/BC-pAug89-small.TL", "unit=byte", "packets", 100_001, 8 * 46_417_808),
        ("captures/libtrace_100_packets.pcap", "", "packets", 100, 8 * 30_960),
        ("captures/libtrace_100_packetsns.pcap", "", "packets", 100, 8 * 30_960),
        ("captures/libtrace_100_packets.pcapng", "", "packets", 100, 8 * 30_960),
        ("captures/libtrace_ip-in-mpls.pcap.gz", "", "packets", 10_507, 8 * 10_665_906),
        ("captures/pcpp_nanosecs_big_endian.pcap", "", "packets", 10, 8 * 2198),
        ("captures/pcpp_sll2.pcap", "", "packets", 3, 8 * 211),
        ("captures/rusticata_test001-be.pcapng", "", "packets", 4, 8 * 1312),
        ("captures/tau_wilson.pcap", "", "packets", 407, 8 * 321_701),
        ("captures/pcpp_null_loopback.pcap", "", "packets", 3, 8 * 924),
        ("media/bbb_prog_10s.mp4", "", "frames", 238, 8 * 286_706),
        ("media/car-detection.mp4", "", "frames", 377, 8 * 2_318_299),
        ("media/book.mkv", "", "frames", 109, 8 * 263_393),
        ("media/caption.ts", "", "frames", 35, 8 * 176_027),
        ("media/prog_index.m3u8", "", "frames", 101, 8 * 11_947_087),
        ("media/dashByterange.mpd", "", "frames", 40, 8 * 13_123_625),
    ];
    let server = Server::new(&[]);
    let client = &mut server.client();
    for (index, (file, options, kind, length, bits)) in files.into_iter().enumerate() {
        let read = client.send("PUT", &format!("/traces/t{index}?{options}"), &trace(file)).json(201);
        assert_eq!(
            json!([read["kind"], read["length"], read["total_bits"]]),
            json!([kind, length, bits]),
            "{file}"
        );
        let exported = client.get(&format!("/traces/t{index}/export")).text;
        client.put(&format!("/traces/t{index}"), exported).json(200);
    }
    // This capture spans 20 months.
    client.get("/traces/t22/series").json(200);
    let question = |slot: Value| {
        json!({"sources": [{"trace": "t22", "count": 3, "slot": slot}],
        "capacity": 1, "buffer": 100})
    };
    client.post("/estimate", &question(Value::Null)).json(200);
    assert_eq!(
        client.post("/estimate", &question(json!("10 ms"))).problem(422),
        "invalid_request sources[0].slot"
    );
    let films = json!({"sources": [{"trace": "t0", "count": 50}, {"trace": "t1", "count": 50}],
        "capacity": "85 Mbit/s", "buffer": "9 Mbit"});
    assert_close(
        &client.post("/estimate", &with(&films, json!({"deadline": 120}))).json(200),
        0.1,
        1.965e-6,
        0.004,
    );
}

#[test]
#[ignore = "needs the public traces"]
fn the_scenarios_give_their_answers_and_plans_lie_within_one_percent() {
    let server = Server::new(&["--cache", "1GB"]);
    let client = &mut server.client();
    for scenario in scenarios() {
        scenario.upload(client);
        let mut ask = |route: &str, more: Value| {
            client.post(route, &with(&scenario.request(more), json!({"deadline": 120}))).json(200)
        };
        assert_close(&ask("/estimate", json!({"relative_error": 0.02})), 0.02, scenario.overflow, 0.004);
        // With the known answer as the target, the scenario's own values are the boundary.
        for (axis, boundary) in [
            ("capacity", scenario.capacity),
            ("buffer", scenario.buffer),
            ("count", scenario.sources[0].1.into()),
        ] {
            // On the frame traces, 1% of the buffer moves the risk by no more than the known answer's own error.
            if axis == "buffer" && scenario.sources.len() == 2 {
                continue;
            }
            let value =
                number(&ask("/plan", json!({"target": scenario.overflow, "solve_for": axis}))["value"]);
            let allowed =
                if axis == "count" { boundary - 1.0..=boundary } else { 0.998 * boundary..=1.01 * boundary };
            assert!(allowed.contains(&value), "{} {axis}: {value}", scenario.name);
        }
    }
}

#[test]
#[ignore = "needs the public traces"]
fn load_selection_agrees_with_the_mixture_on_films() {
    let server = Server::new(&[]);
    let client = &mut server.client();
    scenarios()[1].upload(client);
    let sources = json!([{"trace": "movie-01", "count": 4}, {"trace": "movie-02", "count": 4}]);
    let peak: f64 = ["01", "02"]
        .iter()
        .map(|movie| 4.0 * number(&client.get(&format!("/traces/movie-{movie}")).json(200)["peak_rate"]))
        .sum();
    let request = json!({"sources": sources, "capacity": 0.6 * peak, "buffer": 0.01 * peak,
        "metric": "loss", "deadline": 120});
    let mixture = client.post("/estimate", &with(&request, json!({"relative_error": 0.02}))).json(200);
    assert_close(
        &client.post("/estimate", &with(&request, json!({"method": "load_selection"}))).json(200),
        0.1,
        number(&mixture["estimate"]),
        0.02,
    );
}
