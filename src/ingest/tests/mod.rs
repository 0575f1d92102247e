//! Small synthetic files in every format and form.

mod captures;
mod exports;
mod films;
mod monitoring;
mod playlists;
mod properties;
mod recordings;
mod tables;
mod tools;
mod uneven;

use super::{Parsed, read};
use crate::error::Result;
use crate::traffic::Trace;

fn parse(file: impl AsRef<[u8]>, options: &str) -> Result<Parsed> {
    read(file.as_ref(), &serde_urlencoded::from_str(options).unwrap())
}

#[track_caller]
fn assert_frames(file: impl AsRef<[u8]>, options: &str, bits: &[f64], slot: f64) -> Parsed {
    let parsed = parse(&file, options)
        .unwrap_or_else(|error| panic!("{error}\n{}", String::from_utf8_lossy(file.as_ref())));
    assert_eq!(
        parsed.trace,
        Trace::Frames { sizes: bits.into(), slot },
        "{}",
        String::from_utf8_lossy(file.as_ref())
    );
    parsed
}

#[track_caller]
fn assert_packets(file: impl AsRef<[u8]>, options: &str, expected: &[(f64, f64)]) -> Parsed {
    let parsed = parse(file, options).unwrap();
    let Trace::Packets(packets) = &parsed.trace else { panic!("{parsed:?}") };
    let read: Vec<(f64, f64)> = packets
        .times
        .iter()
        .zip(&packets.sizes)
        .map(|(time, bits)| ((time * 1e9).round() / 1e9, bits / 8.0))
        .collect();
    assert_eq!(read, expected);
    parsed
}

#[track_caller]
fn assert_refused(file: impl AsRef<[u8]>, options: &str, phrase: &str) {
    let outcome = parse(file, options);
    assert!(outcome.as_ref().is_err_and(|error| error.to_string().contains(phrase)), "{outcome:?}");
}

#[track_caller]
fn assert_warns(parsed: &Parsed, phrase: &str) {
    assert!(
        parsed.warnings.iter().any(|warning| warning.contains(phrase)),
        "{phrase}: {:?}",
        parsed.warnings
    );
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    std::io::Write::write_all(&mut encoder, bytes).unwrap();
    encoder.finish().unwrap()
}
