//! Video files. A container gives each frame's size and time, so nothing is decoded.

mod matroska;
mod mp4;
mod tracks;
mod transport;

use std::io::{self, BufRead, ErrorKind};

pub use tracks::{Content, Track, keep, select};
#[cfg(test)]
pub use transport::checksum;

use super::options::Format;
use super::reader::Reader;
use crate::error::Result;
use crate::traffic::Trace;

/// Far above the languages and subtitles of any film.
pub const MOST_TRACKS: usize = 1000;

pub fn recognise(start: &[u8]) -> Option<Format> {
    let first_boxes: [&[u8]; 7] = [b"ftyp", b"styp", b"moov", b"moof", b"mdat", b"wide", b"free"];
    // Text may have such a word too, but never a zero beside it.
    if start.get(4..8).is_some_and(|kind| first_boxes.contains(&kind)) && start.contains(&0) {
        Some(Format::Mp4)
    } else if start.starts_with(&matroska::MAGIC) {
        Some(Format::Matroska)
    } else {
        transport::packet_size(start, 0).map(|_| Format::MpegTs)
    }
}

/// For a recording that starts with other bytes: its format, and how many those are.
pub fn recognise_after_junk(start: &[u8]) -> Option<(Format, usize)> {
    let find = |mark: &[u8]| start.windows(mark.len()).position(|bytes| bytes == mark);
    let names_its_kind =
        |at: &usize| [&b"matroska"[..], b"webm"].iter().any(|kind| find(kind).is_some_and(|own| own > *at));
    // An MP4's first box is short, so its size starts with zeros.
    let first_box =
        find(b"ftyp").and_then(|at| at.checked_sub(4)).filter(|&at| start[at..].starts_with(&[0, 0, 0]));
    let stream = || transport::packet_size(start, start.len()).map(|_| (Format::MpegTs, 0));
    let film = find(&matroska::MAGIC).filter(names_its_kind).map(|at| (Format::Matroska, at));
    film.or(first_box.map(|at| (Format::Mp4, at))).or_else(stream)
}

pub fn read(
    (format, junk): (Format, usize),
    start: &[u8],
    mut input: impl BufRead,
    reader: &mut Reader,
) -> Result<Trace> {
    reader.counts_bytes(format)?;
    if junk > 0 {
        skip(&mut input, junk as u64)?;
        reader.warn(format!("the first {junk} bytes are no part of the film, and were passed over"));
    }
    let tracks = match format {
        Format::Mp4 => mp4::read(input, reader)?,
        Format::Matroska => matroska::read(input, reader)?,
        _ => return transport::read(start, input, reader),
    };
    keep(tracks, reader)
}

/// Passes over `bytes` without copying them.
fn skip(input: &mut impl BufRead, mut bytes: u64) -> io::Result<()> {
    while bytes > 0 {
        let step = bytes.min(input.fill_buf()?.len() as u64);
        if step == 0 {
            return Err(ErrorKind::UnexpectedEof.into());
        }
        input.consume(step as usize);
        bytes -= step;
    }
    Ok(())
}
