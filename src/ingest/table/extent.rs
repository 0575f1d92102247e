//! Which rows are data. Titles come before them, and totals, summaries and repeated headers among or after them.

use std::borrow::Cow;
use std::collections::BTreeMap;

use super::WIDEST;
use super::cells::Row;
use crate::ingest::dates;
use crate::ingest::numbers::{is_missing, is_number, is_spreadsheet_error};
use crate::ingest::options::DateOrder;

/// The first words of rows that sum others up.
const SUMMARY_WORDS: [&str; 21] = [
    "total",
    "totals",
    "subtotal",
    "grand",
    "sum",
    "sums",
    "summary",
    "averages",
    "average",
    "avg",
    "mean",
    "median",
    "min",
    "minimum",
    "max",
    "maximum",
    "95th",
    "percentile",
    "summe",
    "gesamt",
    "durchschn",
];
/// A summary's label stands in one of the first cells.
const LABEL_CELLS: usize = 3;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Type {
    Number,
    Date,
    Text,
}

fn is_date(cell: &str) -> bool {
    cell.starts_with(|c: char| c.is_ascii_alphanumeric())
        && [DateOrder::DayFirst, DateOrder::MonthFirst]
            .iter()
            .any(|&order| dates::parse(cell, order).is_some())
}

pub fn starts_a_summary(text: &str) -> bool {
    let text = text.trim_start_matches(['"', ' ']);
    let word = text.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap_or(text);
    !word.ends_with(|c: char| c.is_ascii_digit())
        && SUMMARY_WORDS.iter().any(|known| word.eq_ignore_ascii_case(known))
}

/// Each column's type, by the majority of its cells among the rows of the usual width.
pub fn types(rows: &[Row]) -> Vec<Type> {
    let values = |row: &Row| row.iter().filter(|cell| is_number(cell) || is_date(cell)).count();
    let is_summary = |row: &Row| row.first().is_some_and(|cell| starts_a_summary(cell));
    let mut weights = BTreeMap::<usize, usize>::new();
    for row in rows.iter().filter(|row| !is_summary(row)) {
        *weights.entry(row.len()).or_default() += values(row).min(3);
    }
    let usual =
        weights.into_iter().max_by_key(|&(_, weight)| weight).map_or(rows[0].len(), |(width, _)| width);
    let mut body: Vec<&Row> =
        rows.iter().filter(|row| row.len() == usual && !is_summary(row) && values(row) > 0).collect();
    if body.is_empty() {
        body = rows.iter().collect();
    }
    let filled = body.iter().filter_map(|row| row.iter().rposition(|cell| !cell.is_empty())).max();
    // Titles come first, so the later half is data.
    let body = &body[body.len() / 2..];
    let kind = |index: usize| {
        let cells = || {
            body.iter()
                .filter_map(|row| row.get(index))
                .filter(|cell| !is_missing(cell) && !is_spreadsheet_error(cell))
        };
        let mostly =
            |test: fn(&str) -> bool| 2 * cells().filter(|cell| test(cell)).count() >= cells().count();
        match () {
            () if mostly(is_number) => Type::Number,
            () if mostly(is_date) => Type::Date,
            () => Type::Text,
        }
    };
    match filled.map_or(1, |last| last + 1).min(WIDEST) {
        // A lone column can only be sizes, whatever is wrong with them.
        1 => vec![Type::Number],
        width => (0..width).map(kind).collect(),
    }
}

/// How a row's cells agree with the columns' types.
struct Fit {
    values: usize,
    words: usize,
    /// The columns of numbers and dates that the row does not reach.
    lacking: usize,
}

impl Fit {
    fn of(row: &[Cow<str>], types: &[Type]) -> Self {
        let mut fit = Self { values: 0, words: 0, lacking: 0 };
        for (index, &kind) in types.iter().enumerate().filter(|(_, kind)| **kind != Type::Text) {
            // A damaged value must not pass for a title.
            let is_damaged = |cell: &str| {
                is_spreadsheet_error(cell)
                    || (types.len() == 1 && cell.len() < 12 && cell.starts_with(|c: char| c.is_ascii_digit()))
            };
            match row.get(index) {
                None => fit.lacking += 1,
                Some(cell)
                    if is_damaged(cell)
                        || if kind == Type::Date { is_date(cell) } else { is_number(cell) } =>
                {
                    fit.values += 1
                }
                Some(cell) => fit.words += usize::from(!is_missing(cell)),
            }
        }
        fit.words += row.iter().skip(types.len()).filter(|cell| cell.contains(char::is_alphabetic)).count()
            * types.len();
        fit
    }

    fn is_whole(&self) -> bool {
        self.values > 0 && self.words == 0 && self.lacking == 0
    }
}

/// The first row of data. One value is enough to make a row data, unless a header follows it.
pub fn first_row(rows: &[Row], types: &[Type]) -> Option<usize> {
    let fits: Vec<Fit> = rows.iter().map(|row| Fit::of(row, types)).collect();
    let is_header = |fit: &Fit| fit.lacking == 0 && fit.words > fit.values;
    let has_a_value =
        |fit: &Fit| fit.values > 0 && fit.words <= fit.values && (fit.words == 0 || fit.lacking == 0);
    let typed = types.iter().filter(|&&kind| kind != Type::Text).count();
    // A spreadsheet pads a title to the table's width, so a sure start has a value in most columns.
    let sure = fits
        .iter()
        .position(|fit| fit.is_whole() && 2 * fit.values > typed)
        .or(fits.iter().position(Fit::is_whole));
    let after_header =
        sure.and_then(|sure| fits[..sure].iter().rposition(is_header)).map_or(0, |header| header + 1);
    (after_header..rows.len()).find(|&index| {
        has_a_value(&fits[index]) && (!starts_a_summary(&rows[index][0]) || fits[index].is_whole())
    })
}

/// Passes the rows of data, in order from the first.
#[derive(Clone)]
pub struct Sieve {
    types: Vec<Type>,
    names: Vec<String>,
    /// The columns in which a word such as `total` names a series.
    of_labels: Vec<bool>,
    /// The column with each row's span of time, as iperf 2's `0.0-1.0`, and the first row's length.
    spans: Option<(usize, f64)>,
    in_summary: bool,
    /// The rows of totals and summaries so far.
    pub summaries: usize,
}

fn span(cell: &str) -> Option<(f64, f64)> {
    let (start, end) = cell.split_once('-')?;
    Some((start.trim().parse().ok()?, end.trim().parse().ok()?))
}

impl Sieve {
    pub fn new(rows: &[Row], types: &[Type], names: Vec<String>) -> Self {
        let has_labels = |index: usize| {
            let labelled =
                rows.iter().filter(|row| row.get(index).is_some_and(|cell| starts_a_summary(cell)));
            let mut words: Vec<&str> =
                labelled.filter(|row| Fit::of(row, types).is_whole()).map(|row| &*row[index]).collect();
            words.sort_unstable();
            types[index] == Type::Text && words.windows(2).any(|pair| pair[0] == pair[1])
        };
        let spans = (0..types.len()).filter(|&index| types[index] == Type::Text).find_map(|index| {
            let (start, end) = span(rows[0].get(index).filter(|cell| cell.contains('.'))?)?;
            Some((index, end - start))
        });
        let of_labels = (0..types.len().min(LABEL_CELLS)).map(has_labels).collect();
        Self { types: types.into(), names, of_labels, spans, in_summary: false, summaries: 0 }
    }

    pub fn passes(&mut self, row: &[Cow<str>]) -> bool {
        if self.repeats_the_header(row) {
            return false;
        }
        let starts_one = self.is_labelled(row) || self.spans_many(row);
        let is_summary;
        if self.types.len() == 1 {
            // In a lone column, a summary lasts up to its value, which `Total 12` has with it.
            is_summary = starts_one || self.in_summary;
            let has_value = || row[0].trim_start_matches("95th").contains(|c: char| c.is_ascii_digit());
            self.in_summary = is_summary && !has_value();
        } else {
            // Rows of the table's own layout may follow, as where a tool appends each run.
            let resumes = || row.len() >= self.types.len() && Fit::of(row, &self.types).is_whole();
            is_summary = starts_one || (self.in_summary && !resumes());
            self.in_summary = is_summary;
        }
        self.summaries += usize::from(is_summary);
        !is_summary
    }

    fn is_labelled(&self, row: &[Cow<str>]) -> bool {
        let is_label = |(index, cell): (usize, &Cow<str>)| {
            cell.starts_with(|c: char| c.is_alphabetic() || c == '9')
                && starts_a_summary(cell)
                && self.of_labels.get(index) != Some(&true)
        };
        let Some((index, _)) = row.iter().enumerate().take(LABEL_CELLS).find(|&pair| is_label(pair)) else {
            return false;
        };
        // Beside a row's own date, a word in a column of text is a remark.
        let is_dated = self.types.iter().zip(row).any(|(&kind, cell)| kind == Type::Date && is_date(cell));
        self.types.get(index) != Some(&Type::Text) || !is_dated
    }

    fn spans_many(&self, row: &[Cow<str>]) -> bool {
        let own = |(index, first): (usize, f64)| Some((span(row.get(index)?)?, first));
        self.spans.and_then(own).is_some_and(|((start, end), first)| start == 0.0 && end > 1.5 * first)
    }

    fn repeats_the_header(&self, row: &[Cow<str>]) -> bool {
        let last = self.types.iter().rposition(|&kind| kind == Type::Number);
        last.and_then(|last| self.names.get(last).zip(row.get(last)))
            .is_some_and(|(name, cell)| name == cell && !is_number(cell) && !cell.is_empty())
    }
}
