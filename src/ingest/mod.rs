//! Bytes to a trace. Formats are recognised by content and read in one pass. Media is never held.

mod capture;
mod dates;
mod export;
mod ffprobe;
mod json;
mod media;
mod numbers;
mod options;
mod playlist;
mod reader;
mod series;
mod suiting;
mod table;
#[cfg(test)]
mod tests;
mod text;
mod timing;
mod uneven;
mod unread;
mod xml;

use std::io::{self, BufReader, Cursor, Read};

pub use export::export;
use options::Format;
pub use options::{Options, ReadAs};
pub use playlist::{Folder, Listing, Rung, is_ladder, is_playlist, plain, read_ladder, title};
use reader::Reader;
pub use suiting::share_options;
use table::Table;
use text::Lines;
pub use timing::SLOT_UNUSED;

use crate::error::{Code, Error, Result};
use crate::traffic::{Sending, Trace};

const MAX_TEXT_BYTES: u64 = 1 << 30;
const MAX_UNZIPPED_BYTES: u64 = 4 << 30;
/// A film or a capture is mostly payload, which is skipped. The largest Blu-ray disc has 128 GB.
pub const MAX_FILE_BYTES: u64 = 256 << 30;

const SNIFFED_BYTES: u64 = 1 << 16;

#[derive(Debug)]
pub struct Parsed {
    pub trace: Trace,
    /// What the options say of how it is sent, and what the file says of the bytes that it holds.
    pub sending: Sending,
    pub read_as: ReadAs,
    pub warnings: Vec<String>,
}

type Input<'a> = Box<dyn Read + 'a>;

pub fn read(input: impl Read, options: &Options) -> Result<Parsed> {
    read_beside(Box::new(input), options, None)
}

/// As [`read`]. A playlist may have its segments in `folder`.
pub fn read_beside(input: Input, options: &Options, folder: Option<&Folder>) -> Result<Parsed> {
    let mut reader = Reader::new(options)?;
    let (mut start, mut input) = peek(limited(input, MAX_FILE_BYTES))?;
    if start.starts_with(&[0x1f, 0x8b]) {
        reader.read_as.compression = Some("gzip".into());
        (start, input) = peek(limited(flate2::read::MultiGzDecoder::new(input), MAX_UNZIPPED_BYTES))?;
    }
    let binary = capture::recognise(&start).or_else(|| media::recognise(&start));
    let binary = binary.or(start.starts_with(b"PK\x03\x04").then_some(Format::Xlsx));
    let trace = match binary.filter(|_| options.format != Some(Format::Table)) {
        Some(format @ (Format::Pcap | Format::Pcapng)) => capture::read(format, input, &mut reader)?,
        Some(Format::Xlsx) => table::read(table::workbook::read(input, &mut reader)?, &mut reader)?,
        Some(format) => media::read((format, 0), &start, buffered(input), &mut reader)?,
        None => {
            unread::refuse_binary(&start)?;
            match media::recognise_after_junk(&start).filter(|_| options.format != Some(Format::Table)) {
                Some(film) => media::read(film, &start, buffered(input), &mut reader)?,
                None => {
                    let text = text::decode(&start, limited(input, MAX_TEXT_BYTES), &mut reader)?;
                    read_text(text, folder, &mut reader)?
                }
            }
        }
    };
    reader.finish(trace)
}

fn read_text(input: Input, folder: Option<&Folder>, reader: &mut Reader) -> Result<Trace> {
    let (start, input) = peek(input)?;
    let (start, asked) = (String::from_utf8_lossy(&start), reader.options.format);
    if asked == Some(Format::Table) {
        return table::read(Table::of_text(Lines::new(input)), reader);
    }
    if json::recognise(&start) {
        return json::read(&start, buffered(input), reader);
    }
    if let Some(format) = playlist::recognise(&start) {
        return playlist::read(format, input, folder, reader);
    }
    if let Some(writer) = ffprobe::Writer::of(&start) {
        return ffprobe::read(writer, input, reader);
    }
    unread::refuse_text(&start, reader.options)?;
    match asked {
        None => table::read(Table::of_text(Lines::new(input)), reader),
        Some(Format::Ffprobe) => ffprobe::read(ffprobe::Writer::Csv, input, reader),
        Some(_) => Err(fault("the file is not in this format: leave format out").at("format")),
    }
}

fn buffered(input: Input) -> BufReader<Input> {
    BufReader::with_capacity(1 << 16, input)
}

/// The first bytes, and the input with them put back.
fn peek(mut input: Input) -> Result<(Vec<u8>, Input)> {
    let mut start = Vec::new();
    input.by_ref().take(SNIFFED_BYTES).read_to_end(&mut start)?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(input))))
}

/// All of an input that can only be read whole. `what` names it in the refusal.
fn whole(input: impl Read, limit: u64, what: &str) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    input.take(limit + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > limit {
        return Err(too_large(format!("{what} has at most {} MiB", limit >> 20)));
    }
    Ok(bytes)
}

fn limited<'a>(input: impl Read + 'a, limit: u64) -> Input<'a> {
    struct Limited<R>(io::Take<R>, u64);

    impl<R: Read> Read for Limited<R> {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            let count = self.0.read(buffer)?;
            if self.0.limit() > 0 {
                return Ok(count);
            }
            let message = format!("the file's content passes the limit of {} GiB", self.1 >> 30);
            Err(io::Error::other(too_large(message)))
        }
    }

    Box::new(Limited(input.take(limit + 1), limit))
}

/// As `1 row` or `3 rows`.
fn counted(count: usize, thing: &str) -> String {
    format!("{count} {thing}{}", if count == 1 { "" } else { "s" })
}

fn too_large(limit: impl std::fmt::Display) -> Error {
    Error::new(Code::TooLarge, format!("{limit}: cut the file"))
}

fn fault(message: impl Into<String>) -> Error {
    Error::new(Code::InvalidTrace, message)
}

fn fault_on(line: usize, message: impl std::fmt::Display) -> Error {
    fault(format!("line {line}: {message}"))
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        error.downcast().unwrap_or_else(|error| fault(format!("the file is damaged or cut short: {error}")))
    }
}
