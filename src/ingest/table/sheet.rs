//! The first rows of a table, split into typed columns.

use super::cells::{cells, detect, has_content};
use super::header::{Name, Notes, names};
use crate::error::{Error, Result, quoted};
use crate::ingest::numbers::{is_missing, is_number, number, readings, split_unit};
use crate::ingest::options::{DateOrder, Decimal, Delimiter};
use crate::ingest::reader::Reader;
use crate::ingest::text::Line;
use crate::ingest::{dates, fault, fault_on};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Type {
    Number,
    Date,
    Text,
}

pub struct Column<'a> {
    pub name: Name,
    pub kind: Type,
    pub cells: Vec<&'a str>,
    pub numbers: Vec<f64>,
}

impl Column<'_> {
    pub fn is_whole(&self) -> bool {
        self.kind == Type::Number && self.numbers.iter().all(|number| number.fract() == 0.0)
    }

    /// Whether it grows on the whole, as times do even in coding order.
    pub fn rises(&self) -> bool {
        let lag = (self.numbers.len() / 3).max(1);
        self.kind == Type::Date
            || (self.numbers.len() > 1
                && self.numbers.windows(lag + 1).all(|run| run[lag] >= run[0])
                && self.numbers.first() < self.numbers.last())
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
    pub delimiter: Delimiter,
    pub decimal: Decimal,
    /// Whether nothing in the sample tells a decimal mark from a separator of thousands.
    pub decimal_unsure: bool,
    pub notes: Notes,
    pub columns: Vec<Column<'a>>,
    /// The sample from the first row of data on.
    pub rows: &'a [Line],
}

pub fn is_date(cell: &str) -> bool {
    cell.starts_with(|c: char| c.is_ascii_alphanumeric())
        && [DateOrder::DayFirst, DateOrder::MonthFirst]
            .iter()
            .any(|&order| dates::parse(cell, order).is_some())
}

impl<'a> Sheet<'a> {
    pub fn new(sample: &'a [Line], reader: &Reader) -> Result<Self> {
        let content: Vec<&Line> = sample.iter().filter(|(_, line)| has_content(line)).collect();
        let lines: Vec<&str> = content.iter().map(|(_, line)| line.as_str()).collect();
        let Some((last, text)) = content.last() else { return Err(fault("the file holds only comments")) };
        let delimiter = reader.options.delimiter.or_else(|| detect(&lines)).ok_or_else(|| {
            let cure = "may be one number or several: set delimiter to none, comma or space";
            fault_on(*last, format!("{} {cure}", quoted(text.trim()))).at("delimiter")
        })?;
        let rows: Vec<Vec<&str>> = lines.iter().map(|line| cells(line, delimiter)).collect();
        let types = types(&rows[rows.len() / 2..]);
        // A damaged first row must not pass for a title, so one value is enough to make a row data.
        let is_data = |row: &Vec<&str>| {
            let fits = |(cell, kind): (&&str, &Type)| match kind {
                Type::Number => {
                    is_number(cell)
                        || (cell.starts_with(|c: char| c.is_ascii_digit())
                            && cell.len() < 12
                            && types.len() == 1)
                }
                Type::Date => is_date(cell),
                Type::Text => false,
            };
            let values = row.iter().zip(&types).filter(|&pair| fits(pair)).count();
            let words = row
                .iter()
                .zip(&types)
                .filter(|&pair| *pair.1 != Type::Text && !fits(pair) && !is_missing(pair.0));
            values > 0
                && words.count() <= values
                && row.iter().skip(types.len()).all(|cell| !cell.contains(char::is_alphabetic))
        };
        let first = rows
            .iter()
            .position(is_data)
            .ok_or_else(|| fault_on(*last, format!("{} holds no number", quoted(text.trim()))))?;
        let (preamble, data) =
            sample.split_at(sample.partition_point(|(number, _)| *number < content[first].0));
        let (notes, names) = (Notes::of(preamble), names(preamble, delimiter, types.len()));
        let column =
            |index: usize| rows[first..].iter().map(move |row| row.get(index).copied().unwrap_or(""));
        let numeric = (0..types.len()).filter(|&index| types[index] == Type::Number).flat_map(column);
        let sure = reader.options.decimal.or(notes.decimal).or_else(|| evidence(numeric));
        let decimal = sure.unwrap_or(Decimal::Point);
        let columns = types.iter().enumerate().map(|(index, &kind)| Column {
            name: names.get(index).cloned().unwrap_or_default(),
            kind,
            cells: column(index).collect(),
            numbers: column(index)
                .filter_map(|cell| number(split_unit(cell).0, decimal))
                .filter(|number| number.is_finite())
                .collect(),
        });
        Ok(Self {
            delimiter,
            decimal,
            decimal_unsure: sure.is_none(),
            notes,
            columns: columns.collect(),
            rows: data,
        })
    }

    /// The column that a user names by its number or its header.
    pub fn find(&self, wanted: &str, field: &str) -> Result<usize> {
        let wanted = wanted.trim();
        let by_number = wanted.parse::<usize>().ok().and_then(|number| number.checked_sub(1));
        let bare =
            |column: &Column| column.name.text.split(['[', '(']).next().unwrap_or("").trim().to_lowercase();
        let named = |name: &dyn Fn(&Column) -> String| {
            self.columns.iter().position(|column| name(column) == wanted.to_lowercase())
        };
        let found =
            by_number.or_else(|| named(&|column| column.name.text.to_lowercase())).or_else(|| named(&bare));
        found.filter(|&index| index < self.columns.len() && !wanted.is_empty()).ok_or_else(|| {
            let all = self.describe(0..self.columns.len());
            Error::invalid(field, format!("there is no column {}: the file has {all}", quoted(wanted)))
        })
    }

    pub fn describe(&self, indices: impl Iterator<Item = usize>) -> String {
        let one = |index: usize| match &self.columns[index] {
            column if column.name.text.is_empty() => {
                format!("{} (which starts {})", index + 1, quoted(column.cells[0]))
            }
            column => format!("{} ({})", index + 1, quoted(&column.name.text)),
        };
        indices.take(12).map(one).collect::<Vec<_>>().join(", ")
    }
}

/// Each column's type, by the majority of its cells.
fn types(rows: &[Vec<&str>]) -> Vec<Type> {
    let filled = |row: &Vec<&str>| row.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
    let mut widths: Vec<(usize, usize)> = rows.iter().map(|row| (row.len(), filled(row))).collect();
    widths.sort_unstable();
    let width =
        widths[widths.len() / 2].0.min(widths.iter().map(|width| width.1).max().unwrap_or(0)).min(1000);
    let kind = |index: usize| {
        let cells = || rows.iter().filter_map(|row| row.get(index)).filter(|cell| !is_missing(cell));
        let mostly =
            |test: fn(&str) -> bool| 2 * cells().filter(|cell| test(cell)).count() >= cells().count();
        if mostly(is_number) {
            Type::Number
        } else if mostly(is_date) {
            Type::Date
        } else {
            Type::Text
        }
    };
    match (0..width).map(kind).collect::<Vec<_>>() {
        // A lone column can only be sizes, whatever is wrong with them.
        lone if lone.len() == 1 => vec![Type::Number],
        types => types,
    }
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
