//! The first rows of a table, split into typed and named columns.

use std::collections::HashSet;

use super::cells::{Row, Splitter, has_content};
use super::delimiter::detect;
use super::extent::{self, Sieve, Type};
use super::header::{Name, names};
use super::notes::Notes;
use crate::error::{Error, Result, quoted};
use crate::ingest::fault;
use crate::ingest::numbers::{number, readings, split_suffix};
use crate::ingest::options::{Decimal, Delimiter, Format, Options};
use crate::ingest::text::Line;
use crate::ingest::timing::is_uneven;

/// From 2001 to 2040, in seconds since 1970.
const EPOCH_SECONDS: std::ops::Range<f64> = 1e9..2.2e9;

/// A date without the midnight that a workbook, or its export, adds to it.
pub fn day_of(cell: &str) -> &str {
    let is_midnight = |time: &str| time.contains(':') && time.chars().all(|c| "0:.Z".contains(c));
    cell.rsplit_once([' ', 'T']).filter(|(_, time)| is_midnight(time)).map_or(cell, |(day, _)| day)
}

pub struct Column {
    pub name: Name,
    pub kind: Type,
    pub cells: Vec<String>,
    pub numbers: Vec<f64>,
}

impl Column {
    pub fn is_whole(&self) -> bool {
        self.kind == Type::Number && self.numbers.iter().all(|number| number.fract() == 0.0)
    }

    /// Whether it grows on the whole, as times do even in coding order.
    pub fn rises(&self) -> bool {
        let numbers = &self.numbers;
        let lag = (numbers.len() / 3).max(1);
        let grows = numbers.windows(lag + 1).all(|run| run[lag] >= run[0]);
        let is_shuffled = || numbers.len() > 3 && !self.is_whole() && !is_uneven(numbers);
        self.kind == Type::Date
            || (numbers.len() > 1 && numbers.first() < numbers.last() && (grows || is_shuffled()))
    }

    /// Whether it has dates with no time of day.
    pub fn is_day(&self) -> bool {
        self.kind == Type::Date && self.cells.iter().all(|cell| !day_of(cell).contains(':'))
    }

    /// Whether nearly all of its steps go one way, as those of times do and those of values do not.
    pub fn is_ordered(&self) -> bool {
        let steps = |way: f64| self.numbers.windows(2).filter(|pair| way * (pair[1] - pair[0]) > 0.0).count();
        10 * steps(1.0).min(steps(-1.0)) <= self.numbers.len()
    }

    pub fn distinct(&self) -> usize {
        self.cells.iter().collect::<HashSet<_>>().len()
    }

    /// Whether it counts seconds, or thousandths of them and so on, from 1970, or packs a date into digits.
    pub fn is_epoch(&self) -> bool {
        let within =
            |scale: &f64| self.numbers.iter().all(|number| EPOCH_SECONDS.contains(&(number / scale)));
        let is_packed = self.cells.iter().all(|cell| crate::ingest::dates::parse_packed(cell).is_some());
        self.kind == Type::Number
            && !self.numbers.is_empty()
            && (is_packed || [1.0, 1e3, 1e6, 1e9].iter().any(within))
    }

    /// Whether it numbers the rows, in any order.
    pub fn is_index(&self) -> bool {
        let mut sorted = self.numbers.clone();
        sorted.sort_by(f64::total_cmp);
        let steps = sorted.windows(2).filter(|pair| pair[1] - pair[0] == 1.0).count();
        self.name.is_index()
            || (self.name.text.is_empty()
                && self.is_whole()
                && steps > 0
                && 4 * (steps + 1) >= 3 * sorted.len())
    }

    pub fn is_frame_type(&self) -> bool {
        let types = ["I", "P", "B", "H", "S", "PB", "IDR", "SI", "SP", "BI"];
        self.cells.iter().all(|cell| types.iter().any(|name| cell.eq_ignore_ascii_case(name)))
    }
}

pub struct Sheet<'a> {
    pub format: Format,
    pub delimiter: Delimiter,
    pub decimal: Decimal,
    /// Whether nothing in the sample tells a decimal mark from a separator of thousands.
    pub decimal_unsure: bool,
    pub notes: Notes,
    pub columns: Vec<Column>,
    /// The sample from the first row of data on.
    pub rows: &'a [Line],
    /// As it stands before the first of them.
    pub sieve: Sieve,
    pub is_mrtg: bool,
}

fn fault_in(format: Format, line: usize, message: impl std::fmt::Display) -> Error {
    let word = match format {
        Format::Xlsx => "row",
        Format::JsonTable => "record",
        _ => "line",
    };
    fault(format!("{word} {line}: {message}"))
}

impl<'a> Sheet<'a> {
    pub fn new(sample: &'a [Line], format: Format, options: &Options) -> Result<Self> {
        let content: Vec<&Line> = sample.iter().filter(|(_, line)| has_content(line)).collect();
        let lines: Vec<&str> = content.iter().map(|(_, line)| line.as_str()).collect();
        let Some((last, text)) = content.last() else { return Err(fault("the file holds only comments")) };
        let is_text = format == Format::Table;
        let delimiter =
            if is_text { options.delimiter.or_else(|| detect(&lines)) } else { Some(Delimiter::Tab) };
        let delimiter = delimiter.ok_or_else(|| {
            let cure = "may be one number or several: set delimiter to none, comma or space";
            fault_in(format, *last, format!("{} {cure}", quoted(text.trim()))).at("delimiter")
        })?;
        let mut splitter = Splitter::new(delimiter);
        let mut rows: Vec<Row> = lines.iter().map(|line| splitter.split(line)).collect();
        rows.iter_mut().filter(|row| row.is_empty()).for_each(|row| row.push("".into()));
        let types = extent::types(&rows);
        let is_mrtg = is_mrtg(&rows);
        let first = if is_mrtg { Some(1) } else { extent::first_row(&rows, &types) };
        let first = first.ok_or_else(|| {
            let problem = format!(
                "{} holds no number, and no later row does: this is an empty table, or an unknown format",
                quoted(lines[0].trim())
            );
            fault_in(format, content[0].0, problem)
        })?;
        let (preamble, data) =
            sample.split_at(sample.partition_point(|(number, _)| *number < content[first].0));
        let (notes, names) = (Notes::of(preamble), names(preamble, delimiter, types.len()));
        let sieve = Sieve::new(&rows[first..], &types, names.iter().map(|name| name.text.clone()).collect());
        let mut trial = sieve.clone();
        let rows: Vec<&Row> = rows[first..].iter().filter(|row| trial.passes(row)).collect();
        if rows.is_empty() {
            return Err(fault("the file holds only totals and summaries"));
        }
        let column = |index: usize| rows.iter().map(move |row| row.get(index).map_or("", |cell| cell));
        let numeric = (0..types.len()).filter(|&index| types[index] == Type::Number).flat_map(column);
        let is_tshark = names.iter().any(|name| ["ip.len", "frame.len"].contains(&name.text.as_str()));
        let stated = options.decimal.or(notes.decimal);
        let sure = stated.or_else(|| {
            evidence(numeric.filter(|cell| !is_tshark || cell.len() > 10 || !cell.contains(',')))
        });
        let decimal = sure.unwrap_or(Decimal::Point);
        let columns = types.iter().enumerate().map(|(index, &kind)| Column {
            name: names.get(index).cloned().unwrap_or_default(),
            kind,
            cells: column(index).map(String::from).collect(),
            numbers: column(index)
                .filter_map(|cell| number(split_suffix(cell).0, decimal))
                .filter(|number| number.is_finite())
                .collect(),
        });
        let columns = columns.collect();
        Ok(Self {
            format,
            delimiter,
            decimal,
            decimal_unsure: sure.is_none(),
            notes,
            columns,
            rows: data,
            sieve,
            is_mrtg,
        })
    }

    pub fn fault_on(&self, line: usize, message: impl std::fmt::Display) -> Error {
        fault_in(self.format, line, message)
    }

    /// The column that a user names by its number or its header.
    pub fn find(&self, wanted: &str, field: &str) -> Result<usize> {
        let wanted = wanted.trim();
        let by_number = wanted.parse::<usize>().ok().and_then(|number| number.checked_sub(1));
        let named = |part: fn(&str) -> Option<&str>| {
            let is_it = |column: &Column| {
                part(&column.name.text)
                    .is_some_and(|name| name.trim().to_lowercase() == wanted.to_lowercase())
            };
            self.columns.iter().position(is_it)
        };
        let found = by_number
            .or_else(|| named(|name| Some(name)))
            .or_else(|| named(|name| name.split(['[', '(']).next()))
            .or_else(|| named(|name| name.rsplit(['\\', '.']).next()));
        found.filter(|&index| index < self.columns.len() && !wanted.is_empty()).ok_or_else(|| {
            let all = self.describe(0..self.columns.len());
            Error::invalid(field, format!("there is no column {}: the file has {all}", quoted(wanted)))
        })
    }

    pub fn describe(&self, indices: impl Iterator<Item = usize>) -> String {
        let one = |index: usize| match &self.columns[index] {
            column if column.name.text.is_empty() => {
                format!("{} (which starts {})", index + 1, quoted(&column.cells[0]))
            }
            column => format!("{} ({})", index + 1, quoted(&column.name.text)),
        };
        indices.take(12).map(one).collect::<Vec<_>>().join(", ")
    }
}

/// MRTG's log has a time and two counters, and then rows of a time and four rates, from that same time back.
fn is_mrtg(rows: &[Row]) -> bool {
    let is_whole = |row: &Row| row.iter().all(|cell| cell.parse::<u64>().is_ok());
    matches!(rows, [counters, rates, ..] if counters.len() == 3 && rates.len() == 5 && counters[0].len() == 10 && is_whole(counters) && is_whole(rates))
}

/// The decimal mark that more cells demand.
fn evidence<'a>(cells: impl Iterator<Item = &'a str>) -> Option<Decimal> {
    let vote = |cell| readings(cell).map(|reading| i32::from(reading.is_some()));
    match cells.map(vote).map(|[point, comma]| point - comma).sum() {
        0 => None,
        1.. => Some(Decimal::Point),
        _ => Some(Decimal::Comma),
    }
}
