use super::*;

const BITS: [f64; 3] = [96_000.0, 7200.0, 12_000.0];

#[test]
fn frame_layouts() {
    let files = [
        ("12000\n900\n1500", "unit=byte&frame_rate=25"),
        ("96000\t38.1\n7200\t37.5\n12000\t39.0\n", "unit=bit&slot=40ms"),
        (
            "0\t0.0\tI\t96000\t40.1\t41\t42\n2\t80.0\tP\t7200\t40\t41\t42\n1\t40.0\tB\t12000\t40\t41\t42\n",
            "unit=bit",
        ),
        (
            "Frame No.  Frametype  Time[ms]  Length [byte]\n---------\n1  I  0  12000\n2  P  80  900\n\
                3  B  40  1500\n",
            "",
        ),
        (
            "# Frame   Time [ms]  Type  Size [Bit]  VQM (if exists)\n0\t0\tIDR\t96000\n1\t40\tP\t7200\n\
                2\t80\tB\t12000\n",
            "",
        ),
        ("1 I 0 12000\n2 P 40 900\n3 B 80 1500\n", ""),
        ("1\tH\t12000\t12\t0.000\n2\tP\t900\t1\t0.040\n3\tP\t1500\t2\t0.080\n", ""),
        ("-2.0\t96000.0\t1\n-1.96\t7200.0\t0\n-1.92\t12000.0\t0\n", "unit=bit"),
        (
            "# Frame rate: 25 FPS\n# CSV Format: burstSizeBytes, timeToNextFrameSeconds\n12000,0.039\n\
                900,0.041\n1500,0.04\n",
            "",
        ),
        ("12000,0.04\n900,0.04\n1500,0.04\n", "unit=byte"),
        ("a,b,c\n5,12000,3\n1,900,8\n4,1500,2\n", "unit=byte&slot=40ms&column=B"),
        ("t,size\n0,12000\n40,900\n80,1500\n", "unit=byte&time_unit=ms"),
        ("[12000, \"900\", 1.5e3]", "unit=byte&slot=40ms"),
    ];
    for (file, options) in files {
        assert_frames(file, options, &BITS, 0.04);
    }
}

#[test]
fn forms_of_text() {
    let plain = "Größe des Films\n\nTIME (s),Size (Bytes)\n0.00,12000\n0.04,900\n# note\n,\n0.08,1500\n";
    let texts = [
        plain.replace('\n', "\r\n"),
        plain.replace('\n', "\r"),
        format!("\u{feff}{plain}"),
        plain.replace(',', "\t"),
        plain.replace(',', ";").replace('.', ",").replace("12000", "12.000"),
        plain.replace(',', ";").replace("12000", "12\u{a0}000"),
        plain.replace("12000", "\"12,000\"").replace("0.04", "\"0.04\""),
        "sep=;\ntime [ms];size [kB]\n0;12\n40;0,9\n80;1,5\n".into(),
    ];
    let utf16 = |mark: &str, bytes: fn(u16) -> [u8; 2]| {
        format!("{mark}{plain}").encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
    };
    let legacy = encoding_rs::WINDOWS_1252.encode(plain).0.into_owned();
    let binary =
        [utf16("\u{feff}", u16::to_be_bytes), utf16("", u16::to_le_bytes), legacy, gzip(plain.as_bytes())];
    for file in texts.map(String::into_bytes).into_iter().chain(binary) {
        assert_frames(file, "", &BITS, 0.04);
    }
    assert_frames("12,000\n900\n1,500\n", "unit=byte&slot=40ms", &BITS, 0.04);
}

#[test]
fn the_slot_is_the_standard_frame_rate_that_the_times_show() {
    for rate in [30.0, 30000.0 / 1001.0, 24000.0 / 1001.0, 60.0] {
        let file: String = (0..300).map(|frame| format!("{:.3} 100\n", f64::from(frame) / rate)).collect();
        assert_frames(file, "unit=bit", &[100.0; 300], 1.0 / rate);
    }
    let paused: String =
        (0..300).map(|frame| format!("{:.3} 100\n", f64::from(frame + frame / 200 * 500) / 25.0)).collect();
    assert!(assert_frames(paused, "unit=bit", &[100.0; 300], 0.04).warnings[0].contains("apart on average"));
}

#[test]
fn packet_tables() {
    let packets = [(0.0, 64.0), (0.001, 1518.0), (0.25, 570.0)];
    assert_packets("   0.017716   64\n   0.018716 1518\n   0.267716  570\n", "unit=byte", &packets);
    assert_packets(
        "frame.time_epoch\tframe.len\n1700000000.000000001\t64\n1700000000.001000001\t1518\n\
            1700000000.250000001\t570\n",
        "",
        &packets,
    );
    assert_packets("frame.time_delta,frame.len\n0,64\n0.001,1518\n0.249,570\n", "", &packets);
    let wireshark = "\"No.\",\"Time\",\"Source\",\"Destination\",\"Protocol\",\"Length\",\"Info\"\n\
        \"1\",\"23:59:59.900000\",\"192.0.2.1\",\"192.0.2.2\",\"TCP\",\"64\",\"5 > 6 [SYN], \"\"a; b\"\"\"\n\
        \"2\",\"23:59:59.901000\",\"192.0.2.2\",\"192.0.2.1\",\"TCP\",\"1518\",\"x\"\n\
        \"3\",\"00:00:00.150000\",\"192.0.2.1\",\"192.0.2.3\",\"UDP\",\"570\",\"y\"\n";
    assert_packets(wireshark, "", &packets);
    assert_packets(wireshark, "address=192.0.2.1&direction=from", &[packets[0], packets[2]]);
    assert_refused(wireshark, "port=5", "no source or destination port");
}

#[test]
fn grafana_exports_are_rates_and_a_gap_is_never_silent() {
    let files = [
        (
            "\"Time\",\"eth0\"\n2024-01-31 23:59:30,1.5 kb/s\n2024-01-31 23:59:45,900 b/s\n\
                2024-02-01 00:00:15,2 kb/s\n",
            "",
        ),
        (
            "Time,eth0\n1700000000000,1500\n1700000015000,900\n1700000030000,\n1700000045000,2000\n",
            "unit=bit",
        ),
        (
            "Time;Rate (kbit/s)\n01.02.2024 23:59:30;1,5\n01.02.2024 23:59:45;0,9\n02.02.2024 00:00:00;NaN\n\
                02.02.2024 00:00:15;2\n",
            "",
        ),
    ];
    for (file, options) in files {
        let parsed = assert_frames(file, options, &[22_500.0, 13_500.0, 30_000.0, 30_000.0], 15.0);
        assert!(parsed.warnings.iter().any(|warning| warning.contains("1 of 4 steps")));
        assert_refused(file, &format!("{options}&missing=refuse"), "from step 3");
    }
}

#[test]
fn what_would_be_a_guess_is_refused_with_its_line_and_cure() {
    let both = "unit=byte&slot=1s";
    let faults = [
        ("", both, "empty"),
        ("# only\n", both, "only comments"),
        ("1\n2\n", "slot=1s", "set unit"),
        ("1\n2\n", "unit=bit", "set slot"),
        ("1\n\n-2\n", both, "line 3: in column 1, -2.0 is a negative"),
        ("NaN\n1\n", both, "line 1"),
        ("1\ninf\n", both, "not a finite"),
        ("time,size\n#DIV/0!,5\n0.1,7\n0.3,6\n", "unit=byte", "line 2"),
        ("#WERT!\n5\n7\n", both, "line 1"),
        ("time;size\n####;5\n0,1;7\n0,3;6\n", "unit=byte", "line 2"),
        ("size,note\n5,\"open\n6,a\n7,b\n8,c\n", both, "line 2: opens a quote"),
        ("12x3\n4\n5\n", both, "line 1"),
        ("1\n2\nthree\n4\n5\n", both, "line 3"),
        ("500 7\n100 9\n400 3\n", both, "set column"),
        ("in [byte],out [byte]\n5,7\n1,9\n", both, "set column"),
        ("12,000\n45,500\n", both, "set delimiter"),
        ("size\n1.234\n2.500\n", both, "set decimal"),
        ("time,size\n0,5\n40,6\n", "unit=bit", "set time_unit"),
        ("1\n2\n", "unit=bit&slot=1s&series=2", "does not apply"),
        ("\0\0\0\x18ftypmp42\0\0", both, "has no index"),
    ];
    for (file, options, phrase) in faults {
        assert_refused(file, options, phrase);
    }
    assert_refused(&gzip("1\n".repeat(9000).as_bytes())[..40], both, "damaged or cut short");
    assert_refused(gzip(&[b'7'; 1 << 20]), both, "longer than 64 KiB");
}

#[test]
fn content_past_the_limits_is_refused() {
    let mut bytes = Vec::new();
    let error =
        std::io::Read::read_to_end(&mut crate::ingest::limited(std::io::repeat(b'1'), 1000), &mut bytes)
            .unwrap_err();
    assert!(bytes.len() <= 1001 && crate::error::Error::from(error).code == crate::error::Code::TooLarge);
    let years = r#"{"data": {"result": [{"values": [[0, "1"], [1, "1"], [2, "1"], [1e9, "1"]]}]}}"#;
    assert_refused(years, "unit=bit", "at most 20000000");
}

#[test]
fn titles_totals_and_summaries_are_no_data() {
    let files = [
        "n,size\n1,12000\n2,900\n3,1500\nTotal,14400\n",
        "n,size\n1,12000\n2,900\n3,1500\n,\nAverage,4800\nMax,12000\n",
        "type,size\nI,12000\nP,900\nB,1500\nSum:,14400\n",
        "12000\n900\n1500\nTotal\n14400\n",
        "12000\n900\n1500\nTotal: 14400\n",
        "Run,7,\nFrames,3,\nn,size,qp\n1,12000,30\n2,900,31\n3,1500,32\n",
        "n,size\n1,12000\nn,size\n2,900\n3,1500\n",
        "n,size,note\n1,12000,\"two\nlines\"\n2,900,5\" disk\n3,1500,\n",
        "Encode Order, Type, Bytes, RateFactor, Wall time (ms)\n0, I-SLICE, 12000, 28.0, 9.1\n1, P-SLICE, 900, 28.0, 3.2\n\
            2, b-SLICE, 1500, 28.0, 4.7\n\nSummary\nCommand, FPS, Bitrate\n\" --csv\", 60.0, 493.3\n",
    ];
    for file in files {
        assert_frames(file, "unit=byte&frame_rate=25", &BITS, 0.04);
    }
    assert_warns(
        &assert_frames("5\n1\n4\n2\n12\n", "unit=bit&slot=1s", &[5.0, 1.0, 4.0, 2.0], 1.0),
        "their total",
    );
    assert_frames(
        "5\n1\n4\nTotal\n10\nMean\n3\n95th percentile\n5\n",
        "unit=bit&slot=1s",
        &[5.0, 1.0, 4.0],
        1.0,
    );
    assert_frames("# kind: frames\n5\n1\n4\n2\n12\n", "unit=bit&slot=1s", &[5.0, 1.0, 4.0, 2.0, 12.0], 1.0);
}

#[test]
fn times_in_coding_order_or_that_start_again_are_a_films() {
    let sizes = [9.0, 2.0, 1.0, 3.0, 4.0, 1.0];
    assert_frames("0.00,9\n0.12,2\n0.04,1\n0.08,3\n0.20,4\n0.16,1\n", "unit=bit", &sizes, 0.04);
    let joined = "time,size\n1.40,9\n1.44,2\n1.48,1\n1.40,3\n1.44,4\n1.48,1\n";
    assert_warns(&assert_frames(joined, "unit=bit", &sizes, 0.04), "start again");
    assert_frames("\"Interval start\",\"All\"\n0,9\n10,2\n20,1\n", "unit=bit", &sizes[..3], 10.0);
    assert_warns(&parse("0\n4\n4\n9\n30\n31\n40\n44\n47\n", "unit=byte&slot=1ms").unwrap(), "never fall");
}

#[test]
fn a_tunnels_packet_has_its_outer_length() {
    for inner in ["548", "48", "1048"] {
        let file = format!(
            "frame.time_relative\tip.len\n0.000000000\t1500\n0.001000000\t1100,{inner}\n0.250000000\t90\n"
        );
        assert_packets(file, "", &[(0.0, 1500.0), (0.001, 1100.0), (0.25, 90.0)]);
    }
}

#[test]
fn a_flow_is_spread_over_its_time() {
    let files = [
        "firstSeen,duration,srcAddr,packets,bytes\n2024-03-05 10:00:00.0,4,192.0.2.1,9,400\n\
            2024-03-05 10:00:01.5,1,192.0.2.2,3,50\n2024-03-05 10:00:03.0,0,192.0.2.1,1,7\n",
        "ts,te,sa,ipkt,ibyt,obyt\n2024-03-05 10:00:00.0,2024-03-05 10:00:04.0,192.0.2.1,9,400,0\n\
            2024-03-05 10:00:01.5,2024-03-05 10:00:02.5,192.0.2.2,3,50,0\n\
            2024-03-05 10:00:03.0,2024-03-05 10:00:03.0,192.0.2.1,1,7,0\nSummary\nflows,bytes\n3,457\n",
    ];
    for file in files {
        assert_warns(&assert_frames(file, "", &[800.0, 1000.0, 1000.0, 856.0], 1.0), "flow records");
        assert_frames(file, "address=192.0.2.2", &[400.0], 1.0);
    }
}

#[test]
fn a_format_that_is_not_read_is_named_with_its_cure() {
    let files: [(&[u8], &str); 11] = [
        (b"RIFF\0\0\0\0AVI LIST", "-c copy film.mkv"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "xls workbook"),
        (b"\x28\xb5\x2f\xfd\x04\x58", "zstd"),
        (b"<?xml version=\"1.0\"?>\n<xport><data/></xport>", "--json"),
        (b"<!DOCTYPE html>\n<title>Log in 1</title>", "web page"),
        (b"10:00:00.1 IP6 ::1.5 > ::1.6: UDP, length 40\n", "tcpdump -w"),
        (b"[ ID] Interval  Transfer  Bitrate\n[  5] 0.00-1.00 sec 1 MBytes 8 Mbits/sec\n", "-J"),
        (b"frame.time,frame.len\nJan 15, 2024 10:00:00.1 UTC,60\n", "-E quote=d"),
        (b"0.000000\n2823\n0.040000\n554\n", "-of json"),
        (b"ffprobe version 6.1\n{\n\"packets\": []}", "-v error"),
        (b"{\"a\": [1, 2,, 3]}", "damaged at line 1"),
    ];
    for (file, phrase) in files {
        assert_refused(file, "unit=byte", phrase);
    }
}
