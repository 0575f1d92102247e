//! Text in any common encoding, as numbered lines.

use std::io::{BufRead, BufReader};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::reader::Reader;
use super::{Input, buffered, fault, fault_on};
use crate::error::{Code, Error, Result, quoted};
use crate::traffic::MAX_RECORDS;

const LONGEST_LINE: usize = 1 << 16;
const MOST_LINES_IN_A_CELL: usize = 50;
const MOST_LINES: usize = 3 * MAX_RECORDS;

/// The input as UTF-8. Digits are the same in every code page, so a wrong guess can only spoil a name.
pub fn decode<'a>(start: &[u8], input: Input<'a>, reader: &mut Reader) -> Result<Input<'a>> {
    let unknown =
        |label: &str| Error::invalid("encoding", format!("{} is not a known encoding", quoted(label)));
    let given = reader.options.encoding.as_deref();
    let given =
        given.map(|label| Encoding::for_label(label.as_bytes()).ok_or_else(|| unknown(label))).transpose()?;
    let mostly_zero =
        |from: usize| 3 * start.iter().skip(from).step_by(2).filter(|&&byte| byte == 0).count() > start.len();
    let encoding = match Encoding::for_bom(start).map(|(encoding, _)| encoding).or(given) {
        Some(encoding) => encoding,
        None if mostly_zero(1) && !mostly_zero(0) => UTF_16LE,
        None if mostly_zero(0) && !mostly_zero(1) => UTF_16BE,
        None if start.contains(&0) => {
            return Err(fault(
                "this is no text, capture, workbook, MP4, Matroska or MPEG-TS: \
                 copy another film into Matroska, with ffmpeg -i FILE -c copy film.mkv",
            ));
        }
        None if str::from_utf8(start).is_err_and(|error| error.error_len().is_some()) => WINDOWS_1252,
        None => UTF_8,
    };
    reader.read_as.encoding = Some(encoding.name().to_lowercase());
    Ok(Box::new(
        DecodeReaderBytesBuilder::new()
            .encoding(Some(encoding))
            .bom_override(true)
            .strip_bom(true)
            .build(input),
    ))
}

/// Lines end at LF, CRLF or CR.
pub struct Lines<'a> {
    input: BufReader<Input<'a>>,
    line: Vec<u8>,
    /// That of the next line.
    number: usize,
    after_return: bool,
    joins_quoted: bool,
}

/// A line's number from 1, and its text.
pub type Line = (usize, String);

impl<'a> Lines<'a> {
    pub fn new(input: Input<'a>) -> Self {
        Self { input: buffered(input), line: Vec::new(), number: 1, after_return: false, joins_quoted: false }
    }

    pub fn numbered_from(self, number: usize) -> Self {
        Self { number, ..self }
    }

    /// A quoted cell may then run over several lines, as in CSV.
    pub fn joining_quoted(self) -> Self {
        Self { joins_quoted: true, ..self }
    }

    /// The next line that is not blank.
    pub fn next(&mut self) -> Result<Option<(usize, &str)>> {
        loop {
            let number = self.number;
            self.line.clear();
            if !self.advance()? {
                return Ok(None);
            }
            if self.joins_quoted && ends_within_quotes(&self.line) {
                self.join_rest_of_cell(number)?;
            }
            // Old tools end a file with Ctrl-Z.
            if !self.line.iter().all(|byte| byte.is_ascii_whitespace() || *byte == 0x1a) {
                let text = str::from_utf8(&self.line).map_err(|_| fault_on(number, "this is not text"))?;
                return Ok(Some((number, text)));
            }
        }
    }

    fn join_rest_of_cell(&mut self, number: usize) -> Result<()> {
        let unclosed = || fault_on(number, "opens a quote that is never closed");
        while ends_within_quotes(&self.line) {
            self.line.push(b' ');
            let length = self.line.len();
            if self.number > number + MOST_LINES_IN_A_CELL {
                return Err(unclosed());
            }
            self.advance()?;
            if self.line.len() == length && self.input.fill_buf()?.is_empty() {
                // A file that is cut within its last line loses nothing more.
                return if self.number <= number + 2 { Ok(()) } else { Err(unclosed()) };
            }
        }
        Ok(())
    }

    /// The first lines, from which a layout is told.
    pub fn sample(&mut self) -> Result<Vec<Line>> {
        let (mut sample, mut bytes) = (Vec::new(), 0);
        while sample.len() < 2000 && bytes < 1 << 20 {
            let Some((number, text)) = self.next()? else { break };
            bytes += text.len();
            sample.push((number, text.to_owned()));
        }
        if sample.is_empty() { Err(fault("the file is empty")) } else { Ok(sample) }
    }

    /// Shows `each` the `sample`, and then the rest.
    pub fn each(mut self, sample: &[Line], mut each: impl FnMut(usize, &str) -> Result<()>) -> Result<()> {
        sample.iter().try_for_each(|(number, text)| each(*number, text))?;
        while let Some((number, text)) = self.next()? {
            each(number, text)?;
        }
        Ok(())
    }

    /// Adds the next line to `line`. False at the end of the input.
    fn advance(&mut self) -> Result<bool> {
        self.number += 1;
        if self.number > MOST_LINES {
            return Err(Error::new(Code::TooLarge, format!("a file has at most {MOST_LINES} lines: cut it")));
        }
        if std::mem::take(&mut self.after_return) && self.input.fill_buf()?.first() == Some(&b'\n') {
            self.input.consume(1);
        }
        loop {
            let available = self.input.fill_buf()?;
            if available.is_empty() {
                return Ok(!self.line.is_empty());
            }
            let end = available.iter().position(|&byte| byte == b'\n' || byte == b'\r');
            let taken = end.unwrap_or(available.len());
            self.line.extend_from_slice(&available[..taken]);
            self.after_return = available.get(taken) == Some(&b'\r');
            self.input.consume(taken + usize::from(end.is_some()));
            if self.line.len() > LONGEST_LINE {
                return Err(fault_on(
                    self.number - 1,
                    "is longer than 64 KiB: put each frame on its own line",
                ));
            }
            if end.is_some() {
                return Ok(true);
            }
        }
    }
}

/// Whether a cell starts with a quote that the line does not close. An inch mark or a comment opens none.
fn ends_within_quotes(line: &[u8]) -> bool {
    if !line.contains(&b'"') || line.starts_with(b"#") {
        return false;
    }
    let (mut is_open, mut before) = (false, b',');
    for &byte in line {
        if byte == b'"' {
            is_open = !is_open && b",;\t\"".contains(&before);
        }
        before = byte;
    }
    is_open
}
