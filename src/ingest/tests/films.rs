//! Containers, written here by their specifications. The service's tests check those of ffmpeg against ffprobe.

use super::*;

/// Video frames are 40 ms apart, and each has a piece of audio of this many bytes.
const AUDIO: u32 = 100;

pub fn boxed(kind: &str, parts: &[&[u8]]) -> Vec<u8> {
    let body = parts.concat();
    [&(body.len() as u32 + 8).to_be_bytes(), kind.as_bytes(), &body].concat()
}

pub fn words(kind: &str, words: &[u32]) -> Vec<u8> {
    boxed(kind, &[&words.iter().flat_map(|word| word.to_be_bytes()).collect::<Vec<u8>>()])
}

pub fn moov(sizes: &[u32]) -> Vec<u8> {
    let trak = |id: u32, handler: &[u8; 4], same: u32| {
        let count = sizes.len() as u32;
        let stsz = words("stsz", &[&[0, same, count][..], if same == 0 { sizes } else { &[] }].concat());
        let stbl = boxed("stbl", &[&words("stts", &[0, 1, count, 40]), &stsz]);
        let hdlr = words("hdlr", &[0, 0, u32::from_be_bytes(*handler), 0, 0, 0, 0]);
        let mdia = boxed("mdia", &[&words("mdhd", &[0, 0, 0, 1000, 0, 0]), &hdlr, &boxed("minf", &[&stbl])]);
        boxed("trak", &[&words("tkhd", &[&[0, 0, 0, id][..], &[0; 17]].concat()), &mdia])
    };
    let trex =
        boxed("mvex", &[&words("trex", &[0, 1, 1, 40, 0, 0]), &words("trex", &[0, 2, 1, 40, AUDIO, 0])]);
    boxed("moov", &[&trak(1, b"vide", 0), &trak(2, b"soun", AUDIO), &trex])
}

/// With its index at the end.
pub fn mp4(sizes: &[u32]) -> Vec<u8> {
    [boxed("ftyp", &[b"isom"]), boxed("mdat", &[&[0; 50]]), moov(sizes)].concat()
}

pub fn fragmented_mp4(sizes: &[u32]) -> Vec<u8> {
    let fragment = |sizes: &[u32]| {
        let count = sizes.len() as u32;
        let video =
            boxed("traf", &[&words("tfhd", &[0, 1]), &words("trun", &[&[0x200, count], sizes].concat())]);
        let audio = boxed("traf", &[&words("tfhd", &[0, 2]), &words("trun", &[0, count])]);
        [boxed("moof", &[&video, &audio]), boxed("mdat", &[&[0; 9]])].concat()
    };
    [boxed("ftyp", &[b"iso5"]), moov(&[]), sizes.chunks(2).flat_map(fragment).collect()].concat()
}

/// As a live recording: the segment and the clusters have no size. The audio is laced, and stripped of a byte.
pub fn matroska(sizes: &[u32]) -> Vec<u8> {
    let element = |id: &[u8], body: &[u8]| [id, &(body.len() as u32 | 1 << 28).to_be_bytes(), body].concat();
    let entry = |number: u8, more: &[u8]| {
        element(&[0xae], &[&element(&[0xd7], &[number]), &element(&[0x83], &[number]), more].concat())
    };
    let stripping = [[0x50, 0x34], [0x62, 0x40], [0x6d, 0x80]]
        .iter()
        .fold(element(&[0x42, 0x55], &[7]), |inner, id| element(id, &inner));
    let cluster = |(index, &size): (usize, &u32)| {
        let video = element(&[0xa3], &[vec![0x81, 0, 0, 0], vec![0; size as usize]].concat());
        let audio = element(&[0xa1], &[vec![0x82, 0, 1, 2, 1, 9], vec![0; AUDIO as usize - 2]].concat());
        let time = element(&[0xe7], &(40 * index as u32).to_be_bytes());
        [vec![0x1f, 0x43, 0xb6, 0x75, 0xff], time, video, element(&[0xa0], &audio)].concat()
    };
    let tracks = element(&[0x16, 0x54, 0xae, 0x6b], &[entry(1, &[]), entry(2, &stripping)].concat());
    let head = [element(&[0x1a, 0x45, 0xdf, 0xa3], &[]), vec![0x18, 0x53, 0x80, 0x67, 0xff], tracks].concat();
    [head, sizes.iter().enumerate().flat_map(cluster).collect()].concat()
}

/// Its clock wraps after the first frame.
pub fn transport(sizes: &[u32]) -> Vec<u8> {
    let (mut file, mut counters) = (Vec::new(), [0u8; 2]);
    for (index, &size) in sizes.iter().enumerate() {
        let ticks = ((1 << 33) - 1800 + 3600 * index as u64) % (1 << 33);
        let time = [
            0x21 | (ticks >> 29) as u8 & 0xe,
            (ticks >> 22) as u8,
            (ticks >> 14) as u8 | 1,
            (ticks >> 7) as u8,
            (ticks << 1) as u8 | 1,
        ];
        for (stream, (id, size)) in [(0xe0, size), (0xc0, AUDIO)].into_iter().enumerate() {
            let pes = [&[0, 0, 1, id, 0, 0, 0x80, 0x80, 5], &time[..], &vec![0; size as usize]].concat();
            for (part, payload) in pes.chunks(182).enumerate() {
                counters[stream] = (counters[stream] + 1) % 16;
                file.extend([0x47, if part == 0 { 0x41 } else { 1 }, stream as u8, 0x30 | counters[stream]]);
                file.extend([183 - payload.len() as u8, 0]);
                file.extend(vec![0xff; 182 - payload.len()]);
                file.extend(payload);
            }
        }
    }
    file
}

const SIZES: [u32; 3] = [1200, 90, 400];
const BITS: [f64; 3] = [9600.0, 720.0, 3200.0];

#[test]
fn video_is_the_default_and_audio_can_be_added() {
    let with_time_codes: Vec<u8> =
        transport(&SIZES).chunks(188).flat_map(|packet| [&[0; 4], packet].concat()).collect();
    for file in [mp4(&SIZES), fragmented_mp4(&SIZES), matroska(&SIZES), transport(&SIZES), with_time_codes] {
        let video = assert_frames(&file, "", &BITS, 0.04);
        assert_eq!(video.read_as.kept.as_deref(), Some("video stream 0, without audio stream 1"));
        assert_eq!(
            video.warnings,
            ["the audio was left out, and would add 18%: set audio to true to count it"]
        );
        assert!(assert_frames(&file, "audio=true", &BITS.map(|bits| bits + 800.0), 0.04).warnings.is_empty());
        assert_frames(&file, "stream=1", &[800.0; 3], 0.04);
        assert_refused(&file, "stream=2", "video stream 0, audio stream 1");
    }
}

#[test]
fn a_film_that_is_cut_or_has_holes_says_so() {
    let (whole, live, stream) = (mp4(&SIZES), matroska(&SIZES), transport(&SIZES));
    assert_refused(&whole[..60], "", "has no index");
    assert_refused(&fragmented_mp4(&SIZES)[12 + moov(&[]).len()..], "", "without its header");
    assert_warns(&assert_frames(&live[..live.len() - 200], "", &BITS[..2], 0.04), "cut short");
    assert_warns(&parse([&stream[..188], &stream[376..]].concat(), "").unwrap(), "lost or cut");
    assert_frames([&[9; 50], &stream[..]].concat(), "", &BITS, 0.04);
}

#[test]
fn an_index_that_claims_too_much_is_refused_at_once() {
    assert_refused(b"\x7f\0\0\0moov", "", "at most 256 MiB");
    let endless =
        boxed("moof", &[&boxed("traf", &[&words("tfhd", &[0, 1]), &words("trun", &[0, u32::MAX])])]);
    assert_refused([moov(&[]), endless].concat(), "", "at most 20000000");
}
