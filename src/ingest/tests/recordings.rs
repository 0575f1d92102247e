//! Broadcast streams with their tables, and recordings that are not tidy.

use super::films::{boxed, fragmented_mp4, matroska, moov, mp4, transport};
use super::{assert_frames, assert_warns, parse};
use crate::ingest::media::checksum;

const H264: u8 = 0x1b;
const AC3: u8 = 0x81;

/// A transport stream that is being written.
#[derive(Default)]
struct Stream(Vec<u8>);

impl Stream {
    /// One packet, whose adaptation field may have the clock.
    fn packet(&mut self, pid: u16, clock: Option<u64>, payload: &[u8]) {
        let clock = clock.map_or(vec![0], |ticks| [&[0x10], &(ticks << 15).to_be_bytes()[2..]].concat());
        self.0.extend([0x47, 0x40 | (pid >> 8) as u8, pid as u8, 0x30, 183 - payload.len() as u8]);
        self.0.extend([&clock[..], &vec![0xff; 183 - payload.len() - clock.len()], payload].concat());
    }

    fn section(&mut self, pid: u16, kind: u8, number: u8, content: &[u8]) {
        let section = [&[kind, 0xb0, content.len() as u8 + 9, 0, number, 0xc1, 0, 0], content].concat();
        self.packet(pid, None, &[&[0], &section[..], &checksum(&section).to_be_bytes()].concat());
    }

    /// Each programme's streams, as their types and PIDs.
    fn tables(&mut self, programmes: &[&[(u8, u8)]]) {
        let numbers = 1..=programmes.len() as u8;
        self.section(
            0,
            0,
            1,
            &numbers.clone().flat_map(|number| [0, number, 0xf0, number]).collect::<Vec<_>>(),
        );
        for (number, streams) in numbers.zip(programmes) {
            let entries = streams.iter().flat_map(|&(kind, pid)| [kind, 0xe0, pid, 0xf0, 0]);
            self.section(
                0x1000 | u16::from(number),
                2,
                number,
                &[0xe0, 0, 0xf0, 0].into_iter().chain(entries).collect::<Vec<_>>(),
            );
        }
    }

    /// The frames of these numbers, 40 ms apart, for each PID with its bytes. Their stream id says nothing of what they are.
    fn frames(&mut self, numbers: std::ops::Range<i64>, streams: &[(u8, usize)]) {
        for (ticks, &(pid, bytes)) in
            numbers.flat_map(|number| streams.iter().map(move |own| (3600 * number, own)))
        {
            let ticks = ticks.rem_euclid(1 << 33) as u64;
            let time = |mark: u8| {
                [
                    mark | (ticks >> 29) as u8 & 0xe,
                    (ticks >> 22) as u8,
                    (ticks >> 14) as u8 | 1,
                    (ticks >> 7) as u8,
                    (ticks << 1) as u8 | 1,
                ]
            };
            let header = [&[0, 0, 1, 0xbd, 0, 0, 0x80, 0xc0, 10][..], &time(0x31), &time(0x11)].concat();
            self.packet(pid.into(), Some(ticks), &[header, vec![1; bytes]].concat());
        }
    }
}

#[test]
fn the_tables_say_what_each_stream_is_and_whose() {
    let mut stream = Stream::default();
    let all = [(0x50, 100), (0x30, 10), (0x40, 60), (0x41, 20)];
    // The recording starts before its tables, and before the clock wraps.
    stream.frames(-1..0, &all);
    stream.tables(&[&[(H264, 0x50), (AC3, 0x30)], &[(H264, 0x40), (AC3, 0x41)]]);
    stream.frames(0..3, &all);
    let first = assert_frames(&stream.0, "audio=true", &[880.0; 4], 0.04);
    assert_eq!(first.read_as.kept.as_deref(), Some("video stream 0 with audio stream 1"));
    assert_frames(&stream.0, "stream=2&audio=true", &[640.0; 4], 0.04);
}

#[test]
fn a_programme_goes_on_through_a_change_of_pid_and_a_jump_of_the_clock() {
    let mut stream = Stream::default();
    for (numbers, pid) in [(100..110, 0x30), (105..115, 0x40), (9000..9010, 0x30)] {
        stream.tables(&[&[(H264, pid), (AC3, pid + 1)]]);
        stream.frames(numbers, &[(pid, 100), (pid + 1, 10)]);
    }
    assert_warns(&assert_frames(&stream.0, "audio=true", &[880.0; 30], 0.04), "the times jump in 2 places");
}

#[test]
fn null_packets_draw_a_warning_and_count_in_the_multiplex() {
    let mut stream = Stream::default();
    stream.tables(&[&[(H264, 0x30)]]);
    for number in 0..50 {
        stream.frames(number..number + 1, &[(0x30, 100)]);
        (0..7).for_each(|_| stream.packet(0x1fff, None, &[0xff; 170]));
    }
    assert_warns(&assert_frames(&stream.0, "", &[800.0; 50], 0.04), "null packets fill 87%");
    let whole = parse(&stream.0, "holds=multiplex").unwrap().trace;
    assert!(whole.sizes().iter().all(|bits| (bits / (8.0 * 8.0 * 188.0) - 1.0).abs() < 1e-6), "{whole:?}");
}

#[test]
fn junk_at_the_start_zeros_at_the_end_and_a_repeated_header_lose_no_frame() {
    let (sizes, bits) = ([1200, 90, 400, 700], [9600.0, 720.0, 3200.0, 5600.0]);
    let webm = [&[0x1a, 0x45, 0xdf, 0xa3, 0x84], &b"webm"[..], &matroska(&sizes)[8..]].concat();
    for file in [mp4(&sizes), fragmented_mp4(&sizes), webm, transport(&sizes)] {
        assert_frames([&[0x93; 3000], &file[..]].concat(), "", &bits, 0.04);
        assert_frames([&file[..], &[0; 3000]].concat(), "", &bits, 0.04);
    }
    let header = [boxed("ftyp", &[b"iso5"]), moov(&[])].concat();
    let twice = [fragmented_mp4(&sizes[..2]), fragmented_mp4(&sizes[2..])].concat();
    assert!(twice.starts_with(&header));
    assert_frames(twice, "", &bits, 0.04);
}
