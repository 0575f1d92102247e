//! Bytes to a trace. Formats are recognised by content, read in one pass, and never held whole.

mod capture;
mod dates;
mod export;
mod ffprobe;
mod ffprobe_csv;
mod iperf;
mod json;
mod numbers;
mod options;
mod prometheus;
mod reader;
mod series;
mod table;
#[cfg(test)]
mod tests;
mod text;
mod timing;

use std::io::{self, BufReader, Cursor, Read};

pub use export::export;
use options::Format;
pub use options::{Options, ReadAs};
use reader::Reader;
pub use timing::SLOT_UNUSED;

use crate::error::{Code, Error, Result};
use crate::traffic::Trace;

/// A capture is mostly payload, which is skipped, so it may be larger than text.
const MAX_TEXT_BYTES: u64 = 1 << 30;
const MAX_UNZIPPED_BYTES: u64 = 4 << 30;
pub const MAX_FILE_BYTES: u64 = 32 << 30;

const SNIFFED_BYTES: u64 = 1 << 16;

#[derive(Debug)]
pub struct Parsed {
    pub trace: Trace,
    pub read_as: ReadAs,
    pub warnings: Vec<String>,
}

type Input<'a> = Box<dyn Read + 'a>;

pub fn read(input: impl Read, options: &Options) -> Result<Parsed> {
    let mut reader = Reader::new(options)?;
    let (mut start, mut input) = peek(limited(input, MAX_FILE_BYTES))?;
    if start.starts_with(&[0x1f, 0x8b]) {
        reader.read_as.compression = Some("gzip".into());
        (start, input) = peek(limited(flate2::read::MultiGzDecoder::new(input), MAX_UNZIPPED_BYTES))?;
    }
    let trace = match options.format.or_else(|| capture::recognise(&start)) {
        Some(Format::Pcap | Format::Pcapng) => capture::read(&start, buffered(input), &mut reader)?,
        format => {
            let (start, input) = peek(text::decode(&start, limited(input, MAX_TEXT_BYTES), &mut reader)?)?;
            let start = String::from_utf8_lossy(&start);
            match format {
                Some(Format::Table) => table::read(text::Lines::new(input), &mut reader)?,
                _ if json::recognise(&start) => json::read(buffered(input), &mut reader)?,
                None | Some(Format::Ffprobe) if ffprobe::recognise(&start) => {
                    ffprobe::read(text::Lines::new(input), &mut reader)?
                }
                None if !ffprobe_csv::recognise(&start) => table::read(text::Lines::new(input), &mut reader)?,
                None | Some(Format::Ffprobe) => ffprobe_csv::read(text::Lines::new(input), &mut reader)?,
                Some(_) => return Err(fault("this format is JSON, and the file is not").at("format")),
            }
        }
    };
    reader.finish(trace)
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

fn limited<'a>(input: impl Read + 'a, limit: u64) -> Input<'a> {
    struct Limited<R>(io::Take<R>, u64);

    impl<R: Read> Read for Limited<R> {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            let count = self.0.read(buffer)?;
            if self.0.limit() > 0 {
                return Ok(count);
            }
            let message = format!("the file's content passes the limit of {} GiB: cut it", self.1 >> 30);
            Err(io::Error::other(Error::new(Code::TooLarge, message)))
        }
    }

    Box::new(Limited(input.take(limit + 1), limit))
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
