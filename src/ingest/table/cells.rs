//! Splits lines into cells, and tells what separates them.

use crate::ingest::numbers::{is_number, readings};
use crate::ingest::options::Delimiter;
use crate::units::Unit;

pub fn is_comment(line: &str) -> bool {
    let line = line.trim_start().trim_start_matches('"');
    (line.starts_with(['#', '%']) && !line.starts_with("#N/A")) || line.starts_with("//")
}

/// Whether a line holds anything but a comment, delimiters or a rule.
pub fn has_content(line: &str) -> bool {
    line.chars().any(char::is_alphanumeric) && !is_comment(line)
}

/// Trimmed, and without their quotes. An inline comment is no cell.
pub fn split<'a>(line: &'a str, delimiter: Delimiter, cells: &mut Vec<&'a str>) {
    cells.clear();
    let parts = |c: char| match delimiter {
        Delimiter::Comma => c == ',',
        Delimiter::Semicolon => c == ';',
        Delimiter::Tab => c == '\t',
        Delimiter::Pipe => c == '|',
        Delimiter::Space => c == ' ' || c == '\t',
        Delimiter::None => false,
    };
    let line = line.split_once(" # ").filter(|_| !line.contains('"')).map_or(line, |(data, _)| data);
    let (mut start, mut quoted, mut previous) = (0, false, 0);
    for (index, c) in line.char_indices().chain([(line.len(), '\n')]) {
        quoted ^= c == '"';
        if c != '\n' && (quoted || !parts(c)) {
            continue;
        }
        let cell = line[start..index].trim().trim_matches('"').trim();
        match cells.last_mut() {
            _ if delimiter == Delimiter::Space && cell.is_empty() => {}
            Some(last) if delimiter == Delimiter::Space && continues(last, cell) => {
                *last = &line[previous..index]
            }
            _ => {
                cells.push(cell);
                previous = start;
            }
        }
        start = index + 1;
    }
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

pub fn cells(line: &str, delimiter: Delimiter) -> Vec<&str> {
    let mut cells = Vec::new();
    split(line, delimiter, &mut cells);
    cells
}

/// From the lines that have content. `None` when a comma or a space may as well separate thousands.
pub fn detect(lines: &[&str]) -> Option<Delimiter> {
    // Titles and headers come first, so the later half is data.
    let data = &lines[lines.len() / 2..];
    let parts_most =
        |delimiter| 2 * data.iter().filter(|line| cells(line, delimiter).len() > 1).count() > data.len();
    let is_word = |cell: &str| cell.chars().all(|c| c.is_alphabetic() || c == '_');
    let tidy = |delimiter| {
        data.iter().all(|line| cells(line, delimiter).iter().all(|cell| is_number(cell) || is_word(cell)))
    };
    if let Some(found) =
        [Delimiter::Semicolon, Delimiter::Pipe].into_iter().find(|&delimiter| parts_most(delimiter))
    {
        return Some(found);
    }
    if parts_most(Delimiter::Tab) {
        // Tabs that only align the columns come in runs, or mixed with spaces.
        let width = |delimiter| data.iter().map(move |line| cells(line, delimiter).len());
        let even = |delimiter| width(delimiter).min() == width(delimiter).max();
        let aligned = tidy(Delimiter::Space)
            && even(Delimiter::Space)
            && !(even(Delimiter::Tab) && tidy(Delimiter::Tab));
        return Some(if aligned { Delimiter::Space } else { Delimiter::Tab });
    }
    let whole = |line: &&str| cells(line, Delimiter::None)[0].to_owned();
    let header =
        lines.iter().take_while(|line| !line.trim_start().starts_with(|c: char| c.is_ascii_digit())).last();
    let rows: Vec<String> = lines.iter().map(whole).skip_while(|row| !is_number(row)).collect();
    for (delimiter, mark) in [(Delimiter::Comma, ','), (Delimiter::Space, ' ')] {
        let parted = data.iter().any(|line| cells(line, delimiter).len() > 1);
        if !parted
            || (delimiter == Delimiter::Comma && parts_most(Delimiter::Space) && tidy(Delimiter::Space))
        {
            continue;
        }
        if !data.iter().all(|line| is_number(&whole(line))) {
            if parts_most(delimiter) {
                return Some(delimiter);
            }
            continue;
        }
        let marks = || rows.iter().map(|row| row.matches(mark).count());
        let grouped = rows.iter().all(|row| readings(row)[0].is_some());
        let counts_up = rows.len() > 1
            && rows.windows(2).all(|pair| {
                let lead = |row: &str| {
                    row.split(mark).next().and_then(|lead| lead.parse::<i32>().ok()).map(i64::from)
                };
                lead(&pair[0]).map(|lead| lead + 1) == lead(&pair[1])
            });
        return match header {
            _ if marks().all(|count| count > 0) && counts_up => Some(delimiter),
            Some(header) if mark == ',' => {
                Some(if cells(header, delimiter).len() > 1 { delimiter } else { Delimiter::None })
            }
            _ if grouped && marks().min() != marks().max() => Some(Delimiter::None),
            _ if grouped => None,
            _ => Some(delimiter),
        };
    }
    Some(Delimiter::None)
}
