//! Tells what separates a table's cells.

use super::cells::{Row, Splitter};
use super::extent::starts_a_summary;
use crate::ingest::numbers::{is_missing, is_number, readings};
use crate::ingest::options::Delimiter;

/// Lines as one delimiter would split them.
struct Trial<'a>(Vec<Row<'a>>);

impl<'a> Trial<'a> {
    fn new(lines: &[&'a str], delimiter: Delimiter) -> Self {
        let mut splitter = Splitter::new(delimiter);
        Self(lines.iter().map(|line| splitter.split(line)).collect())
    }

    fn parts_any(&self) -> bool {
        self.0.iter().any(|row| row.len() > 1)
    }

    fn parts_most(&self) -> bool {
        2 * self.0.iter().filter(|row| row.len() > 1).count() > self.0.len()
    }

    /// Whether every cell is one number or one word.
    fn is_tidy(&self) -> bool {
        let is_word = |cell: &str| cell.chars().all(|c| c.is_alphabetic() || c == '_');
        self.0.iter().flatten().all(|cell| is_number(cell) || is_word(cell) || is_missing(cell))
    }

    fn is_even(&self) -> bool {
        self.0.iter().all(|row| row.len() == self.0[0].len())
    }
}

/// From the lines that have content. `None` when a comma or a space may as well separate thousands.
pub fn detect(lines: &[&str]) -> Option<Delimiter> {
    let lines = without_summaries(lines);
    // Titles and headers come first, so the later half is data.
    let data = &lines[lines.len() / 2..];
    let trial = |delimiter| Trial::new(data, delimiter);
    if let Some(found) =
        [Delimiter::Semicolon, Delimiter::Pipe].into_iter().find(|&found| trial(found).parts_most())
    {
        return Some(found);
    }
    let tabs = trial(Delimiter::Tab);
    let spaces = trial(Delimiter::Space);
    let commas = trial(Delimiter::Comma);
    if tabs.parts_most() {
        // Tabs that only align the columns come in runs, or mixed with spaces.
        let only_align = spaces.is_tidy() && spaces.is_even() && !(tabs.is_even() && tabs.is_tidy());
        return Some(if only_align { Delimiter::Space } else { Delimiter::Tab });
    }
    let whole = Trial::new(&lines, Delimiter::None).0;
    let whole: Vec<&str> = whole.iter().filter_map(|row| row.first().map(|cell| &**cell)).collect();
    let may_be_numbers = whole[whole.len() / 2..].iter().all(|line| is_number(line));
    let has_decimal_commas = spaces.parts_most() && spaces.is_tidy();
    for (delimiter, split) in [(Delimiter::Comma, commas), (Delimiter::Space, spaces)] {
        if !split.parts_any() || (delimiter == Delimiter::Comma && has_decimal_commas) {
            continue;
        }
        if may_be_numbers {
            return mark_or_delimiter(&lines, &whole, delimiter);
        }
        if split.parts_most() {
            return Some(delimiter);
        }
    }
    Some(Delimiter::None)
}

/// A summary has a layout of its own, and a heading starts one that runs to the end.
fn without_summaries<'a>(lines: &[&'a str]) -> Vec<&'a str> {
    let has_digit = |line: &&str| line.contains(|c: char| c.is_ascii_digit());
    let first = lines.iter().position(has_digit).unwrap_or(lines.len());
    let end = lines[first..].iter().position(|line| starts_a_summary(line) && !has_digit(line));
    let kept: Vec<&str> = lines[..end.map_or(lines.len(), |end| first + end)]
        .iter()
        .copied()
        .filter(|line| !starts_a_summary(line))
        .collect();
    if kept.iter().any(has_digit) { kept } else { lines.into() }
}

/// Each line, as `12,000`, could be one number. The header or the marks' places may tell.
fn mark_or_delimiter(lines: &[&str], whole: &[&str], delimiter: Delimiter) -> Option<Delimiter> {
    let mark = if delimiter == Delimiter::Comma { ',' } else { ' ' };
    let header =
        lines.iter().take_while(|line| !line.trim_start().starts_with(|c: char| c.is_ascii_digit())).last();
    let rows: Vec<&str> = whole.iter().copied().skip_while(|row| !is_number(row)).collect();
    let marks = || rows.iter().map(|row| row.matches(mark).count());
    let is_grouped = rows.iter().all(|row| readings(row)[0].is_some());
    let lead = |row: &str| row.split(mark).next()?.parse::<i32>().ok().map(i64::from);
    let counts_up =
        rows.len() > 1 && rows.windows(2).all(|pair| lead(pair[0]).map(|lead| lead + 1) == lead(pair[1]));
    match header {
        _ if marks().all(|count| count > 0) && counts_up => Some(delimiter),
        Some(header) if mark == ',' => {
            Some(if Trial::new(&[header], delimiter).parts_any() { delimiter } else { Delimiter::None })
        }
        _ if is_grouped && marks().min() != marks().max() => Some(Delimiter::None),
        _ if is_grouped => None,
        _ => Some(delimiter),
    }
}
