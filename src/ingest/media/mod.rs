//! Video files. A container gives each frame's size and time, so nothing is decoded.

mod matroska;
mod mp4;
mod tracks;
mod transport;

use std::io::{self, BufRead, ErrorKind};

pub use tracks::{Content, Track, keep};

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
        transport::packet_size(start).map(|_| Format::MpegTs)
    }
}

pub fn read(format: Format, start: &[u8], input: impl BufRead, reader: &mut Reader) -> Result<Trace> {
    reader.counts_bytes(format)?;
    let tracks = match format {
        Format::Mp4 => mp4::read(input, reader)?,
        Format::Matroska => matroska::read(input, reader)?,
        _ => transport::read(start, input, reader)?,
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
