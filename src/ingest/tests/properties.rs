//! Seeded: what is written reads back, and no damage makes a reader panic.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use serde_json::json;

use super::captures::{Record, pcap, pcapng};
use super::*;
use crate::ingest::export;

/// Each with its options.
type Files = Vec<(Vec<u8>, &'static str)>;

/// Frames of these bytes, 40 ms apart.
fn frame_files(sizes: &[u32]) -> Files {
    let lines = |line: &dyn Fn(usize, f64, u32) -> String| {
        sizes
            .iter()
            .enumerate()
            .map(|(index, &size)| line(index, index as f64 * 0.04, size) + "\n")
            .collect::<String>()
    };
    let items = |item: &dyn Fn(f64, u32) -> serde_json::Value| {
        sizes.iter().enumerate().map(|(index, &size)| item(index as f64 * 0.04, size)).collect::<Vec<_>>()
    };
    let files = [
        (lines(&|_, _, size| size.to_string()), "unit=byte&slot=40ms"),
        (
            lines(&|index, time, size| format!("{index}\t{:.1}\tP\t{}\t38.5", 1000.0 * time, 8 * size)),
            "unit=bit",
        ),
        (lines(&|index, _, size| format!("{index} B {} {size}", 40 * index)), ""),
        (lines(&|index, time, size| format!("{index}\tP\t{size}\t1\t{time:.3}")), ""),
        (
            format!("Time;Bytes\n{}", lines(&|_, time, size| format!("{time:.2};{size}").replace('.', ","))),
            "",
        ),
        (lines(&|_, time, size| format!("packet,{time:.6},{size},__")), ""),
        (lines(&|_, time, size| format!("[FRAME]\npts_time={time:.6}\npkt_size={size}\n[/FRAME]")), ""),
        (
            json!({"packets": items(&|time, size| json!({"dts_time": format!("{time:.6}"),
            "size": size.to_string()}))})
            .to_string(),
            "",
        ),
        (
            json!({"data": {"result": [{"values": items(&|time,
            size| json!([time, (25 * size).to_string()]))}]}})
            .to_string(),
            "unit=byte",
        ),
        (
            json!({"intervals": items(&|time, size| json!({"sum": {"start": time, "end": time + 0.04,
            "bytes": size}}))})
            .to_string(),
            "",
        ),
        (
            format!(
                "Time,Rate [B/s]\n{}",
                lines(&|_, time, size| format!("2024-03-01 10:00:{time:05.2},{}", 25 * size))
            ),
            "",
        ),
        (json!(sizes).to_string(), "unit=byte&slot=40ms"),
        (json!(items(&|time, size| json!({"time": format!("{time:.2}"), "bytes": size}))).to_string(), ""),
        (
            lines(&|index, time, size| {
                format!(
                    "packets.packet.{index}.dts_time=\"{time:.6}\"\npackets.packet.{index}.size=\"{size}\""
                )
            }),
            "",
        ),
        (
            format!(
                "<ffprobe>{}</ffprobe>",
                lines(&|_, time, size| format!("<packet dts_time=\"{time:.6}\" size=\"{size}\"/>"))
            ),
            "",
        ),
        (playlists::hls(sizes, 0.04), ""),
        (playlists::dash(sizes, 40), ""),
    ];
    let table = format!("time [s],size [byte]\n{}", lines(&|_, time, size| format!("{time:.2},{size}")));
    let films =
        [films::mp4, films::fragmented_mp4, films::matroska, films::transport].map(|write| write(sizes));
    let binary = films.into_iter().chain([exports::workbook(&table)]).map(|file| (file, ""));
    files.into_iter().map(|(file, options)| (file.into_bytes(), options)).chain(binary).collect()
}

fn packet_files(sizes: &[u32]) -> (Files, Vec<(f64, f64)>) {
    let record = |&size: &u32| (0, size, vec![0x45; size.min(50) as usize]);
    let mut records: Vec<Record> = sizes.iter().map(record).collect();
    (1..records.len())
        .for_each(|index| records[index].0 = records[index - 1].0 + 1000 * u64::from(sizes[index]));
    let packets: Vec<(f64, f64)> =
        records.iter().map(|record| (record.0 as f64 / 1e9, record.1.into())).collect();
    let table: String = packets.iter().map(|(time, size)| format!("{time:.6},{size}\n")).collect();
    let files = [
        pcap(true, 1000, &records),
        gzip(&pcap(false, 1, &records)),
        pcapng(false, &records),
        format!("frame.time_relative,frame.len\n{table}").into(),
    ];
    (files.map(|file| (file, "")).into(), packets)
}

proptest! {
    #![proptest_config(Config { cases: 150, rng_seed: RngSeed::Fixed(1), failure_persistence: None,
        ..Config::default() })]

    #[test]
    fn every_format_reads_back(sizes in vec(0..200_000u32, 2..40)) {
        for (file, options) in frame_files(&sizes) {
            let trace = parse(&file, options).map_err(|error| format!("{error}\n{}",
                String::from_utf8_lossy(&file))).unwrap().trace;
            let close = trace.sizes().iter().zip(&sizes)
                .all(|(bits, &bytes)| (bits - 8.0 * f64::from(bytes)).abs() < 1e-6);
            prop_assert!(close && trace.sizes().len() == sizes.len() && trace.slot() == Some(0.04),
                "{trace:?}\n{}", String::from_utf8_lossy(&file));
            prop_assert_eq!(&parse(export(&trace, &Default::default(), 0..99), "").unwrap().trace, &trace);
        }
        let (files, packets) = packet_files(&sizes);
        for (file, options) in files {
            let trace = assert_packets(file, options, &packets).trace;
            prop_assert_eq!(&parse(export(&trace, &Default::default(), 0..99), "").unwrap().trace, &trace);
        }
    }

    #[test]
    fn damage_gives_an_error_or_a_sound_trace(sizes in vec(0..2000u32, 2..9),
        blows in vec((any::<usize>(), any::<u8>(), 0..4u8), 1..5)) {
        for (mut file, options) in frame_files(&sizes).into_iter().chain(packet_files(&sizes).0) {
            for &(place, byte, kind) in &blows {
                let place = place % file.len();
                match kind {
                    0 => file[place] = byte,
                    1 => file.insert(place, b"\n,;\t -.e9\"#:"[usize::from(byte) % 12]),
                    2 => file.truncate(place + 1),
                    _ => file.extend_from_within(place..),
                }
            }
            for filter in ["", "&port=1"] {
                if let Ok(parsed) = parse(&file, &format!("{options}{filter}")) {
                    prop_assert!(parsed.trace.sizes().iter().all(|size| (0.0..=1e15).contains(size))
                        && parsed.trace.duration().is_finite());
                }
            }
        }
    }
}
