//! Splits lines into cells.

use std::borrow::Cow;

use csv_core::{ReadFieldResult, ReaderBuilder};

use crate::ingest::numbers::is_spreadsheet_error;
use crate::ingest::options::Delimiter;
use crate::units::Unit;

pub type Row<'a> = Vec<Cow<'a, str>>;

pub fn is_comment(line: &str) -> bool {
    let line = line.trim_start().trim_start_matches('"');
    if !line.starts_with('#') {
        return line.starts_with('%') || line.starts_with("//");
    }
    let first = line.split([',', ';', '\t', '|', '"']).next().unwrap_or(line);
    // A column that is too narrow shows only hashes. So does a rule, but no number follows that.
    let is_hidden = first.len() > 2
        && first.bytes().all(|byte| byte == b'#')
        && line[first.len()..]
            .trim_start_matches([',', ';', '\t', '"'])
            .starts_with(|c: char| c.is_ascii_digit());
    !is_hidden
        && !first.split(' ').next().is_some_and(|word| word.starts_with("#N/A") || is_spreadsheet_error(word))
}

/// Whether a line holds anything but a comment, delimiters or a rule.
pub fn has_content(line: &str) -> bool {
    line.chars().any(char::is_alphanumeric) && !is_comment(line)
}

pub struct Splitter {
    delimiter: Delimiter,
    mark: u8,
    csv: csv_core::Reader,
}

impl Splitter {
    pub fn new(delimiter: Delimiter) -> Self {
        let mark = match delimiter {
            Delimiter::Comma => b',',
            Delimiter::Semicolon => b';',
            Delimiter::Tab => b'\t',
            Delimiter::Pipe => b'|',
            Delimiter::Space => b' ',
            // No line holds this.
            Delimiter::None => b'\r',
        };
        Self { delimiter, mark, csv: ReaderBuilder::new().delimiter(mark).build() }
    }

    /// Trimmed, and without their quotes. An inline comment is no cell.
    pub fn split<'a>(&mut self, line: &'a str) -> Row<'a> {
        let is_spaced = self.delimiter == Delimiter::Space;
        let cells: Row = if line.contains('"') {
            self.unquoted(&if is_spaced { line.replace('\t', " ") } else { line.into() })
        } else {
            // Setting up the search for a phrase takes longer than most lines do.
            let comment = line.find('#').and_then(|_| line.find(" # "));
            let data = &line[..comment.unwrap_or(line.len())];
            data.split(|c| c == char::from(self.mark) || (is_spaced && c == '\t'))
                .map(|cell| cell.trim().into())
                .collect()
        };
        if is_spaced { rejoined(cells) } else { cells }
    }

    fn unquoted(&mut self, line: &str) -> Row<'static> {
        // People put a space after a delimiter, and a quote counts only at the very start of a cell.
        let mark = char::from(self.mark);
        let line = line.trim_start_matches(' ').replace(&format!("{mark} \""), &format!("{mark}\""));
        let (mut input, mut field, mut length, mut cells) =
            (line.as_bytes(), vec![0; line.len() + 1], 0, Row::new());
        self.csv.reset();
        loop {
            let (outcome, read, written) = self.csv.read_field(input, &mut field[length..]);
            input = &input[read..];
            length += written;
            match outcome {
                ReadFieldResult::InputEmpty => {}
                ReadFieldResult::Field { .. } => {
                    let text = String::from_utf8_lossy(&field[..std::mem::take(&mut length)]);
                    cells.push(text.trim().trim_matches('"').trim().to_owned().into());
                }
                ReadFieldResult::OutputFull | ReadFieldResult::End => return cells,
            }
        }
    }
}

/// Puts together what spaces parted within one value.
fn rejoined(words: Row) -> Row {
    let mut cells = Row::with_capacity(words.len());
    for word in words.into_iter().filter(|word| !word.is_empty()) {
        match cells.last_mut() {
            Some(last) if continues(last, &word) => *last = format!("{last} {word}").into(),
            // rrdtool puts a colon after each time.
            None if word.strip_suffix(':').is_some_and(|time| time.parse::<u64>().is_ok()) => {
                cells.push(word.trim_end_matches(':').to_owned().into())
            }
            _ => cells.push(word),
        }
    }
    cells
}

/// Whether a space between these parts one value: a date from its time, or a number from its unit.
fn continues(last: &str, cell: &str) -> bool {
    if !last.ends_with(|c: char| c.is_ascii_digit()) {
        return false;
    }
    let is_date = || last.matches(['-', '/', '.']).count() == 2 && !last.contains(':');
    // A lone B is a frame type.
    let is_unit = || cell.len() > 1 && cell.starts_with(char::is_alphabetic) && cell.parse::<Unit>().is_ok();
    (cell.contains(':') && is_date()) || (last.contains(':') && ["AM", "PM"].contains(&cell)) || is_unit()
}
