//! Segments and frames of uneven lengths.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{assert_frames, assert_refused, assert_warns, parse};
use crate::ingest::{Folder, Options, Parsed, read_beside, read_ladder};
use crate::traffic::Trace;

/// The total in bits, the duration, and the peak rate.
fn figures(Parsed { trace, .. }: &Parsed) -> [f64; 3] {
    let peak = trace.sizes().iter().copied().fold(0.0, f64::max) / trace.slot().unwrap();
    [trace.sizes().iter().sum(), trace.duration(), peak]
}

#[track_caller]
fn assert_within(found: [f64; 3], wanted: [f64; 3], shares: [f64; 3], case: &dyn std::fmt::Debug) {
    let is_close = |index: usize| (found[index] / wanted[index] - 1.0).abs() <= shares[index];
    assert!((0..3).all(is_close), "{found:?} for {wanted:?}: {case:?}");
}

/// Each segment has its milliseconds and its bytes.
fn hls(segments: &[(u32, u32)]) -> String {
    let segment = |&(time, bytes): &(u32, u32)| {
        format!("#EXTINF:{},\n#EXT-X-BYTERANGE:{bytes}\nall.ts\n", f64::from(time) / 1e3)
    };
    format!("#EXTM3U\n{}", segments.iter().map(segment).collect::<String>())
}

fn dash(segments: &[(u32, u32)]) -> String {
    let runs: String = segments.iter().map(|(time, _)| format!(r#"<S d="{time}"/>"#)).collect();
    let urls: String =
        segments.iter().map(|(_, bytes)| format!(r#"<SegmentURL mediaRange="1-{bytes}"/>"#)).collect();
    format!(
        r#"<MPD><Period><AdaptationSet><Representation><SegmentList timescale="1000"><SegmentTimeline>{runs}</SegmentTimeline>{urls}</SegmentList></Representation></AdaptationSet></Period></MPD>"#
    )
}

#[test]
fn a_stream_in_segments_of_any_lengths_keeps_its_mean_and_its_peak() {
    let random = &mut Xoshiro256PlusPlus::seed_from_u64(23);
    for case in 0..300 {
        let (usual, count) = (random.random_range(1000..10_000), random.random_range(1..150));
        let length = |index: usize| match case % 3 {
            0 => random.random_range(usual / 5..2 * usual),
            _ if index + 1 == count => random.random_range(1..=usual),
            1 => usual,
            _ => usual + random.random_range(0..usual / 50),
        };
        // 2 Mbit/s, and in every other case one segment at twice that.
        let mut segments: Vec<(u32, u32)> = (0..count).map(length).map(|time| (time, 250 * time)).collect();
        let peak = if case % 2 == 0 && count > 2 { 2 } else { 1 };
        segments[count / 3].1 *= peak;
        let [seconds, bytes] = [0, 1]
            .map(|part| segments.iter().map(|&(time, bytes)| f64::from([time, bytes][part])).sum::<f64>());
        for file in [hls(&segments), dash(&segments)] {
            let wanted = [8.0 * bytes, seconds / 1e3, 2e6 * f64::from(peak)];
            assert_within(figures(&parse(file, "").unwrap()), wanted, [1e-9, 1.1e-3, 0.017], &segments);
        }
    }
}

/// ffprobe's packets, from stretches of so many seconds at so many frames a second. A frame has 500 bytes.
fn frames(stretches: &[(u32, u32)]) -> String {
    let (mut start, mut lines) = (0.0, String::new());
    for &(seconds, rate) in stretches {
        for frame in 0..seconds * rate {
            let time = start + f64::from(frame) / f64::from(rate);
            lines += &format!(
                "[PACKET]\ncodec_type=video\nstream_index=0\ndts_time={time:.3}\nsize=500\n[/PACKET]\n"
            );
        }
        start += f64::from(seconds);
    }
    lines
}

#[test]
fn a_stream_in_frames_of_any_lengths_keeps_its_mean_and_its_peak() {
    let random = &mut Xoshiro256PlusPlus::seed_from_u64(24);
    for _ in 0..60 {
        let stretch =
            |_| (random.random_range(2..12), [2, 5, 10, 15, 24, 30, 50, 60][random.random_range(0..8)]);
        let stretches: Vec<(u32, u32)> = (0..5).map(stretch).collect();
        let sum = |part: fn(&(u32, u32)) -> u32| f64::from(stretches.iter().map(part).sum::<u32>());
        let fastest = f64::from(stretches.iter().map(|stretch| stretch.1).max().unwrap());
        let wanted =
            [4000.0 * sum(|(seconds, rate)| seconds * rate), sum(|stretch| stretch.0), 4000.0 * fastest];
        // The file does not say how long the last frame lasts.
        assert_within(
            figures(&parse(frames(&stretches), "").unwrap()),
            wanted,
            [0.0, 0.03, 0.01],
            &stretches,
        );
    }
}

#[test]
fn gaps_and_segments_of_no_length_keep_the_total_and_the_duration() {
    assert_frames(hls(&[(2000, 10), (2000, 20), (0, 1)]), "", &[80.0, 168.0], 2.0);
    let gap = hls(&[(2000, 10), (2000, 20)]) + "#EXT-X-GAP\n#EXTINF:2,\nmissing.ts\n";
    assert_warns(&assert_frames(gap, "", &[80.0, 160.0, 0.0], 2.0), "1 gap");
    let jump = dash(&[(2000, 10), (2000, 20)]).replacen(r#"/><S d="#, r#"/><S t="4000" d="#, 1);
    assert_warns(&assert_frames(jump, "", &[80.0, 0.0, 160.0], 2.0), "1 gap");
    assert_refused("#EXTM3U\n#EXTINF:-1 tvg-id=\"a\",News\nhttp://a.example/1\n", "", "a list of 1 channel");
}

#[test]
fn periods_are_joined_by_what_their_renditions_are() {
    let period = |renditions: &[(&str, u32)]| {
        let one = |(id, rate): &(&str, u32)| {
            format!(
                r#"<Representation id="{id}" bandwidth="{rate}"><SegmentList duration="2"><SegmentURL mediaRange="1-{rate}"/></SegmentList></Representation>"#
            )
        };
        format!(
            "<Period><AdaptationSet>{}</AdaptationSet></Period>",
            renditions.iter().map(one).collect::<String>()
        )
    };
    let periods =
        [&[("0", 90), ("1", 10)][..], &[("0", 11), ("1", 80)], &[("advert", 30)]].map(period).concat();
    let manifest = format!("<MPD>{periods}</MPD>");
    assert_frames(&manifest, "stream=0", &[720.0, 640.0, 240.0], 2.0);
    assert_warns(&assert_frames(&manifest, "stream=1", &[80.0, 88.0, 240.0], 2.0), "nearest in bandwidth");
}

#[test]
fn a_master_playlist_gives_each_rendition_its_audio_and_a_pattern() {
    let place = tempfile::TempDir::new().unwrap();
    let write = |name: &str, content: &[u8]| std::fs::write(place.path().join(name), content).unwrap();
    for (name, bytes) in [("v0", 10), ("v1", 30), ("sound", 2)] {
        (8..10).for_each(|number| write(&format!("{name}{number}.ts"), &vec![0; bytes]));
        write(
            &format!("{name}.m3u8"),
            format!("#EXTM3U\n#EXTINF:2,\n{name}8.ts\n#EXTINF:2,\nhttps://a.example/{name}9.ts?k\n")
                .as_bytes(),
        );
    }
    let variants: String = ["v0", "v1", "sound"]
        .map(|name| format!("#EXT-X-STREAM-INF:CODECS=\"a,b\",AUDIO=\"a\"\n{name}.m3u8\n"))
        .concat();
    write(
        "master.m3u8",
        format!("#EXTM3U\n#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID=\"a\",URI=\"sound.m3u8\"\n{variants}").as_bytes(),
    );
    let rungs = read_ladder(&Folder::of(&place.path().join("master.m3u8")), &Options::default()).unwrap();
    let found: Vec<_> =
        rungs.iter().map(|rung| (&*rung.name, rung.pattern.as_deref(), rung.parsed.trace.sizes())).collect();
    assert_eq!(found, [("v0", Some("v0*.ts"), &[96.0; 2][..]), ("v1", Some("v1*.ts"), &[256.0; 2])]);

    // One rendition's playlist, given alone, finds its audio through the master beside it.
    let alone = |audio| {
        let (path, options) = (place.path().join("v1.m3u8"), Options { audio, ..Options::default() });
        read_beside(Box::new(std::fs::File::open(&path).unwrap()), &options, Some(&Folder::of(&path)))
            .unwrap()
    };
    assert_warns(&alone(None), "the audio was left out");
    assert_eq!(alone(Some(true)).trace, Trace::Frames { sizes: vec![256.0; 2], slot: 2.0 });
}

#[test]
fn tables_mean_the_same_in_every_format() {
    let (times, rates) =
        ([1_740_787_200, 1_740_787_260, 1_740_787_320, 1_740_787_380], [1.5e9, 2.1e9, 1.2e9, 1.9e9]);
    let rows = |row: fn(i64, f64) -> String| {
        times.iter().zip(rates).map(|(&time, rate)| row(time, rate)).collect::<Vec<_>>()
    };
    for file in [
        format!("[{}]", rows(|time, rate| format!("[{rate}, {time}]")).join(",")),
        rows(|time, rate| format!("{rate};{time}")).join("\n"),
        format!("{{\"dps\": {{{}}}}}", rows(|time, rate| format!("\"{time}\": {rate}")).join(",")),
        format!("{{{}}}", rows(|time, rate| format!("\"{time}\": {{\"out\": {rate}}}")).join(",")),
    ] {
        assert_frames(file, "unit=bit/s", &rates.map(|rate| 60.0 * rate), 60.0);
    }
    let texts =
        format!("[{}]", rows(|time, _| format!("{{\"time\": {time}, \"Mbit/s\": \"4,267\"}}")).join(","));
    assert_warns(&parse(&texts, "").unwrap(), "set decimal");
    assert!(parse(texts.replace("\"4,267\"", "4.267"), "").unwrap().warnings.is_empty());
}
