//! Series, as monitoring systems export them.

use super::*;

/// Rows a minute apart.
fn by_minute(header: &str, rows: &[&str]) -> String {
    let row = |(minute, row): (usize, &&str)| format!("{},{row}\n", 1_700_000_040 + 60 * minute);
    format!("{header}\n{}", rows.iter().enumerate().map(row).collect::<String>())
}

/// 4, 1 and 3 bit/s.
const BITS: [f64; 3] = [240.0, 60.0, 180.0];

#[test]
fn a_header_says_that_values_are_rates_in_many_ways() {
    let headers = [
        ("Bytes Received/sec", 8.0),
        ("Bytes Total/sec", 8.0),
        ("bytes_in_per_second", 8.0),
        ("BytesSentPersec", 8.0),
        ("eth0 kbit out per sec", 1000.0),
        ("Bytes/1 sec", 8.0),
        ("bytes per minute", 8.0 / 60.0),
        (r"\\HOST\Network Interface(Intel[R] 82574L Gigabit Connection)\Bytes Sent/sec", 8.0),
        ("txkB/s", 8192.0),
    ];
    for (header, factor) in headers {
        let parsed = parse(by_minute(&format!("time,{header}"), &["4", "1", "3"]), "").unwrap();
        let close = parsed
            .trace
            .sizes()
            .iter()
            .zip(BITS)
            .all(|(read, bits)| (read / (bits * factor) - 1.0).abs() < 1e-12);
        assert!(close && parsed.warnings.is_empty(), "{header}: {parsed:?}");
    }
}

#[test]
fn a_guess_between_amount_and_rate_draws_a_warning() {
    let file = |header: &str| by_minute(header, &["4", "1", "3"]);
    assert_warns(&assert_frames(file("time,bits"), "", &[4.0, 1.0, 3.0], 60.0), "set values to rates");
    assert_warns(&assert_frames(file("time,wan"), "unit=bit", &BITS, 60.0), "set values to sizes");
    assert_warns(&assert_frames(file("time,eth0: Bits sent"), "", &BITS, 60.0), "set values to sizes");
    assert!(assert_frames(file("time,bits"), "values=rates", &BITS, 60.0).warnings.is_empty());
    assert_warns(
        &parse(by_minute("time,wan", &["5", "9", "12", "20", "21"]), "unit=bit").unwrap(),
        "never fall",
    );
}

#[test]
fn cells_have_grafanas_prefixes_and_signs() {
    let read =
        |rows: &[&str], options| parse(by_minute("Time,eth0", rows), options).unwrap().trace.sizes().to_vec();
    assert_eq!(read(&["2 kb/s", "500 mb/s", "1 Mb/s"], ""), [120e3, 30.0, 60e6]);
    assert_eq!(read(&["2 mbps", "500 kbps"], ""), [120e6, 30e6]);
    assert_eq!(read(&["850 K", "1.50 Mil", "12"], "unit=bit/s"), [51e6, 90e6, 720.0]);
    assert_eq!(read(&["-4", "-1", "-3"], "unit=bit/s"), BITS);
    assert_refused(by_minute("Time,eth0", &["4", "-1", "3"]), "unit=bit/s", "line 3");
}

#[test]
fn a_counter_is_followed_over_wraps_resets_and_gaps() {
    let wraps = by_minute("time,ifInOctets", &["4294967196", "4294967256", "4294967286", "20", "70"]);
    assert_warns(&assert_frames(wraps, "", &[480.0, 240.0, 240.0, 400.0], 60.0), "wraps at 32 bits");
    let resets = by_minute("time,x", &["1000", "1060", "1090", "5", "55"]);
    assert_warns(
        &assert_frames(resets, "unit=bit&values=counter", &[60.0, 30.0, 50.0, 50.0], 60.0),
        "was reset",
    );
    let gaps = by_minute("time,x", &["0", "10", "", "50", "55"]);
    assert_warns(
        &assert_frames(gaps, "unit=bit&values=counter", &[10.0, 20.0, 20.0, 5.0], 60.0),
        "spread evenly",
    );
    let repeats = by_minute("time,x", &["0", "0", "0", "90", "90", "90", "120"]);
    assert_frames(repeats, "unit=bit&values=counter", &[30.0, 30.0, 30.0, 10.0, 10.0, 10.0], 60.0);
    let stalls = by_minute("time,x", &["0", "10", "10", "10", "40", "50"]);
    assert_warns(&parse(stalls, "unit=bit&values=counter").unwrap(), "stands still");
}

#[test]
fn the_column_of_times_is_found_among_others() {
    let files = [
        "itemid,clock,value,ns\n7,1700000040,4,900\n7,1700000100,1,100\n7,1700000160,3,500\n".to_owned(),
        ",table,_start,_time,_value\n,0,2024-03-05T10:00:00Z,2024-03-05T10:01:00Z,4\n\
            ,0,2024-03-05T10:00:00Z,2024-03-05T10:02:00Z,1\n,0,2024-03-05T10:00:00Z,2024-03-05T10:03:00Z,3\n"
            .into(),
        "Date,Time,value\n2024-03-05,23:59:00,4\n2024-03-06,00:00:00,1\n2024-03-06,00:01:00,3\n".into(),
        "time,x\n45356.50000000,4\n45356.50069444,1\n45356.50138889,3\n".into(),
        "20240305235900,4\n20240306000000,1\n20240306000100,3\n".into(),
        "          in\n\n1700000040: 4.0e+00\n1700000100: 1.0e+00\n1700000160: 3.0e+00\n1700000220: -nan\n"
            .into(),
        "time,value\n1700000160,3\n1700000100,1\n1700000100,1\n1700000040,4\n".into(),
    ];
    for file in files {
        let column = if file.starts_with("itemid") { "&column=value" } else { "" };
        assert_frames(file, &format!("unit=bit/s{column}"), &BITS, 60.0);
    }
    let mrtg = "1700000700 987654 12345\n1700000700 3 9 3 9\n1700000400 1 9 1 9\n1700000100 4 9 4 9\n\
        1699999800 2 9 2 9\n1699998000 7 9 7 9\n";
    assert_frames(mrtg, "column=2", &[9600.0, 2400.0, 7200.0], 300.0);
    let iperf2 = "20240305100058,192.0.2.1,3,0.0-1.0,4\n20240305100059,192.0.2.1,3,1.0-2.0,1\n\
        20240305100100,192.0.2.1,3,2.0-3.0,3\n20240305100100,192.0.2.1,3,0.0-3.0,2\n";
    assert_frames(iperf2, "unit=bit/s&column=5", &[4.0, 1.0, 3.0], 1.0);
}

#[test]
fn a_footer_is_left_out_only_at_the_end() {
    let table = by_minute("time,x", &["4", "1", "3"]);
    for footer in ["(3 rows)\n", ",8\n", "Made by a test,\nPage 1,\n"] {
        assert_warns(&assert_frames(format!("{table}{footer}"), "unit=bit/s", &BITS, 60.0), "from line 5");
        assert_refused(format!("{table}{footer}1700000220,5\n"), "unit=bit/s", "line 5");
    }
    assert_refused(format!("{table}#REF!,5\n"), "unit=bit/s", "line 5");
}

#[test]
fn a_change_of_the_clocks_leaves_no_mark() {
    let file = |day: &str, times: &[&str], values: [u8; 6]| -> String {
        times.iter().zip(values).map(|(time, value)| format!("{day} {time},{value}\n")).collect()
    };
    let plain = [4, 1, 3, 8, 2, 6];
    let files = [
        file("2024-10-27", &["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"], plain),
        file("2024-10-27", &["01:30", "02:00", "02:00", "02:30", "02:30", "03:00"], [4, 1, 8, 3, 2, 6]),
        file("2024-10-27", &["03:00", "02:30", "02:00", "02:30", "02:00", "01:30"], [6, 2, 8, 3, 1, 4]),
        file(
            "2024-11-03",
            &["00:30 EDT", "01:00 EDT", "01:30 EDT", "01:00 EST", "01:30 EST", "02:00 EST"],
            plain,
        ),
        file("2024-03-31", &["00:30", "01:00", "01:30", "03:00", "03:30", "04:00"], plain),
        file("2024-03-10", &["01:11", "01:41", "03:00", "03:00", "03:11", "03:41"], plain),
    ];
    for file in files {
        assert_frames(file, "unit=bit/s", &plain.map(|rate| 1800.0 * f64::from(rate)), 1800.0);
    }
    let outage = file("2024-06-04", &["00:30", "01:00", "01:30", "03:00", "03:30", "04:00"], plain);
    assert_warns(&parse(outage, "unit=bit/s").unwrap(), "2 of 8 steps");
}

#[test]
fn rates_at_uneven_steps_keep_their_total_and_their_peak() {
    let parsed = parse("time [ms],rate [bit/s]\n1400,4\n3000,1\n4000,8\n6200,2\n7800,6\n", "").unwrap();
    let (sizes, slot) = (parsed.trace.sizes(), parsed.trace.slot().unwrap());
    let total = 1.4 * 4.0 + 1.6 + 8.0 + 2.2 * 2.0 + 1.6 * 6.0;
    assert!((sizes.iter().sum::<f64>() - total).abs() < 1e-9 && (parsed.trace.duration() - 7.8).abs() < 1e-9);
    assert!((sizes.iter().copied().fold(0.0, f64::max) / slot - 8.0).abs() < 1e-9);
    assert_frames("time,x\n1700000040,4\n1700000101,1\n1700000159,3\n", "unit=bit/s", &BITS, 60.0);
}

#[test]
fn several_series_are_chosen_or_summed_in_any_layout() {
    let files = [
        "Series;Time;Value\nin;1700000040;4\nin;1700000100;1\nin;1700000160;3\n\
            out;1700000040;1\nout;1700000100;2\nout;1700000160;1\n".to_owned(),
        "Linux 6.1.0 (host)  03/05/2024  (2 CPU)\n\n10:00:00 IFACE rxpck/s rxbit/s\n10:01:00 in 9 4\n10:01:00 out 9 1\n\n10:01:00 IFACE rxpck/s rxbit/s\n\
            10:02:00 in 9 1\n10:02:00 out 9 2\n10:03:00 in 9 3\n10:03:00 out 9 1\nAverage: in 9 2\nAverage: out 9 1\n".into(),
        by_minute("Time,in,out", &["4,1", "1,2", "3,1"]),
        "Time,in,out\n1700000040,4,\n1700000047,,1\n1700000100,1,\n1700000107,,2\n1700000160,3,\n1700000167,,1\n".into(),
    ];
    for file in &files {
        assert_refused(file, "unit=bit/s", "sum");
        assert_frames(file, "unit=bit/s&series=in", &BITS, 60.0);
        assert_frames(file, "unit=bit/s&series=2", &[60.0, 120.0, 60.0], 60.0);
        assert_frames(file, "unit=bit/s&series=sum", &[300.0, 180.0, 240.0], 60.0);
    }
    let unlabelled =
        "time,x\n1700000040,4\n1700000100,1\n1700000160,3\n1700000040,1\n1700000100,2\n1700000160,1\n";
    assert_frames(unlabelled, "unit=bit/s&series=1", &BITS, 60.0);
    let counters = by_minute("Time,a,b", &["0,100", "50,110", "90,3", "100,8"]);
    assert_frames(counters, "unit=bit&values=counter&series=sum", &[60.0, 60.0, 15.0], 60.0);
    assert_frames(by_minute("time,state,x", &["up,4", "slow,1", "up,3"]), "unit=bit/s", &BITS, 60.0);
}

#[test]
fn columns_times_labels_count_as_series() {
    // The first rows have one label, so the columns are taken for series too.
    let rows =
        (0..12_000).map(|row: u32| format!("{},port{},{},7\n", 60 * row, row.saturating_sub(6000), row % 9));
    let file = format!("time,interface,a bit/s,b bit/s\n{}", rows.collect::<String>());
    assert_refused(file, "series=sum&time_unit=s", "at most 10000 series");
}
