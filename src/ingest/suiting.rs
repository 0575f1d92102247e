//! Options that are given once for several files of different kinds.

use std::fs::File;
use std::path::Path;

use super::options::Format;
use super::{Options, capture, ffprobe, json, media, peek, playlist};

#[derive(Clone, Copy, PartialEq)]
enum Family {
    /// Also playlists, and ffprobe's output.
    Film,
    Capture,
    Workbook,
    Text,
}

/// `None` for what is no readable file.
fn family(path: &Path, options: &Options) -> Option<Family> {
    let (mut start, input) = peek(Box::new(File::open(path).ok().filter(|_| path.is_file())?)).ok()?;
    if start.starts_with(&[0x1f, 0x8b]) {
        start = peek(Box::new(flate2::read::MultiGzDecoder::new(input))).ok()?.0;
    }
    let text = String::from_utf8_lossy(&start);
    let is_film = || {
        media::recognise(&start).is_some()
            || media::recognise_after_junk(&start).is_some()
            || playlist::is_playlist(&start)
            || json::is_ffprobe(&text)
            || ffprobe::Writer::of(&text).is_some()
            || options.format == Some(Format::Ffprobe)
    };
    Some(match capture::recognise(&start) {
        Some(_) => Family::Capture,
        None if start.starts_with(b"PK\x03\x04") => Family::Workbook,
        None if is_film() => Family::Film,
        None => Family::Text,
    })
}

/// The options of each file: those that its kind has a use for. One that suits no file stays, so that it is refused.
pub fn share_options(options: &Options, paths: &[&Path]) -> Vec<Options> {
    use Family::*;
    let families: Vec<Option<Family>> = paths.iter().map(|path| family(path, options)).collect();
    let own = |family: &Option<Family>| {
        let lacks = |suited: &[Family]| {
            family.is_some_and(|own| !suited.contains(&own))
                && families.iter().flatten().any(|other| suited.contains(other))
        };
        let mut own = options.clone();
        if lacks(&[Film]) {
            (own.audio, own.stream) = (None, None);
        }
        if lacks(&[Workbook, Text]) {
            (own.unit, own.column) = (None, None);
        }
        if lacks(&[Capture, Workbook, Text]) {
            (own.series, own.address, own.port) = (None, None, None);
        }
        if lacks(&[Workbook]) {
            own.sheet = None;
        }
        own
    };
    families.iter().map(own).collect()
}
