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
        ("n,size\n1,5\n2,7\nTotal,12\n", both, "line 4: is a total"),
        ("12x3\n4\n5\n", both, "line 1"),
        ("1\n2\nthree\n4\n5\n", both, "line 3"),
        ("500 7\n100 9\n400 3\n", both, "set column"),
        ("in [byte],out [byte]\n5,7\n1,9\n", both, "set column"),
        ("12,000\n45,500\n", both, "set delimiter"),
        ("size\n1.234\n2.500\n", both, "set decimal"),
        ("time,size\n0,5\n40,6\n", "unit=bit", "set time_unit"),
        ("1\n2\n", "unit=bit&slot=1s&series=2", "does not apply"),
        ("\0\0\0\x18ftypmp42\0\0", both, "ffprobe"),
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
