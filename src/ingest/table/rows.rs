//! Reads every row of a table by the plan that its first rows gave.

use std::borrow::Cow;
use std::collections::HashMap;

use super::amounts::Amounts;
use super::cells::{Splitter, has_content};
use super::clock::{Clock, Pace};
use super::flows::{Filter, Lasting};
use super::roles::Roles;
use super::sheet::Sheet;
use crate::error::{Result, quoted};
use crate::ingest::counted;
use crate::ingest::ffprobe::seconds;
use crate::ingest::numbers::number;
use crate::ingest::options::Delimiter;
use crate::ingest::reader::{Reader, Rows, check_count};
use crate::ingest::series::MOST_SERIES;
use crate::ingest::text::Lines;
use crate::traffic::Kind;

/// A few lines of remarks may follow a table. More are a second table.
const LONGEST_FOOTER: usize = 10;
/// Kubernetes gives a series about 500 bytes of labels.
const LONGEST_LABEL: usize = 1000;

pub struct Plan<'a> {
    pub sheet: &'a Sheet<'a>,
    pub roles: &'a Roles,
    pub clock: Option<Clock>,
    pub amounts: Vec<Amounts>,
    /// Whether the file or the user says that the values are rates.
    pub are_rates: bool,
    /// Whether the rows are steps of a series, and not frames or packets.
    pub is_series: bool,
    pub lasting: Option<Lasting>,
    filter: Option<Filter>,
}

/// A table's rows, in file order.
#[derive(Default)]
pub struct Gathered {
    /// For each column of values.
    pub columns: Vec<Rows>,
    /// The labels that were seen, and each row's among them. Both are empty if rows have none.
    pub labels: Vec<String>,
    pub label_of: Vec<u16>,
    /// How long each flow lasted.
    pub lengths: Vec<f64>,
}

impl<'a> Plan<'a> {
    pub fn new(
        sheet: &'a Sheet<'a>,
        roles: &'a Roles,
        holds_rates: bool,
        reader: &mut Reader,
    ) -> Result<Self> {
        let (options, layout) = (reader.options, &roles.layout);
        let amounts: Vec<Amounts> = roles
            .sizes
            .iter()
            .map(|&index| Amounts::new(sheet, layout, index, reader))
            .collect::<Result<_>>()?;
        let are_rates = holds_rates
            || sheet.is_mrtg
            || amounts[0].unit.is_rate
            || sheet.columns[roles.sizes[0]].name.is_rate();
        let clock = layout.time.map(|time| Clock::new(sheet, roles, time, are_rates, reader)).transpose()?;
        let is_open = options.kind.is_none() && options.frame_rate.is_none();
        let lasting = layout
            .time
            .filter(|_| is_open && !are_rates && options.values.is_none())
            .and_then(|time| Lasting::of(sheet, time));
        let is_monitoring =
            is_open && layout.kind.is_none() && clock.as_ref().is_some_and(|clock| clock.pace != Pace::Other);
        let is_series = lasting.is_none() && (options.values.is_some() || are_rates || is_monitoring);
        Ok(Self {
            sheet,
            roles,
            clock,
            amounts,
            are_rates,
            is_series,
            lasting,
            filter: Filter::new(sheet, reader)?,
        })
    }

    pub fn gather(&mut self, lines: Lines, reader: &mut Reader) -> Result<Gathered> {
        let sheet = self.sheet;
        let mut gathered = Gathered {
            columns: self.amounts.iter().map(|_| Rows::default()).collect(),
            ..Gathered::default()
        };
        let (mut splitter, mut sieve) = (Splitter::new(sheet.delimiter), sheet.sieve.clone());
        let (mut labels, mut seen) = (Labels::default(), 0);
        let mut footer = Vec::new();
        let has_labels = !self.roles.labels.is_empty() && (self.is_series || reader.options.series.is_some());
        lines.each(sheet.rows, |line, text| {
            if !has_content(text) {
                return Ok(());
            }
            let row = splitter.split(text);
            if row.is_empty() || !sieve.passes(&row) {
                return Ok(());
            }
            seen += 1;
            if self.filter.as_ref().is_some_and(|filter| !filter.keeps(&row, reader)) {
                // Gaps add up over the rows that are left out too.
                return self.time(&row).map(drop).map_err(|problem| sheet.fault_on(line, problem));
            }
            check_count((gathered.columns[0].values.len() + 1) * self.amounts.len())?;
            match self.add(&row, &mut gathered, reader).map_err(|problem| sheet.fault_on(line, problem)) {
                Err(error) if self.may_be_a_footer(&row) && footer.len() < LONGEST_FOOTER => {
                    footer.push(error);
                    return Ok(());
                }
                // Data follows, so that was no footer.
                outcome => footer.first().cloned().map_or(outcome, Err)?,
            }
            if has_labels {
                gathered.label_of.push(labels.number(self.label(&row)));
            }
            Ok(())
        })?;
        if self.filter.is_some() {
            reader.filtered(gathered.columns[0].values.len(), seen)?;
        }
        if let Some(first) = footer.first() {
            reader.warn(format!(
                "left out at the end: {} with no time, from {first}",
                counted(footer.len(), "row")
            ));
        }
        if sieve.summaries > 0 {
            reader.warn(format!("left out: {} of totals or summaries", counted(sieve.summaries, "row")));
        }
        if labels.0.len() > MOST_SERIES {
            gathered.label_of.clear();
        } else {
            gathered.labels = labels.in_order();
        }
        Ok(gathered)
    }

    /// As psql's `(6 rows)`, or a sum with no label. A damaged time starts with a digit, or is a spreadsheet's error.
    fn may_be_a_footer(&self, row: &[Cow<str>]) -> bool {
        let is_no_time = |time: &str| {
            !time.contains(':') && !time.starts_with(|c: char| c.is_ascii_digit() || "#-.".contains(c))
        };
        self.roles.layout.time.is_some_and(|time| {
            is_no_time(cell(row, time)) && !cell(row, 0).starts_with(|c: char| c.is_ascii_digit())
        })
    }

    fn time(&mut self, row: &[Cow<str>]) -> Result<Option<f64>, String> {
        let Some((clock, time)) = self.clock.as_mut().zip(self.roles.layout.time) else { return Ok(None) };
        match self.roles.day {
            Some(day) => clock.read(&format!("{} {}", super::sheet::day_of(cell(row, day)), cell(row, time))),
            None => clock.read(cell(row, time)),
        }
        .map(Some)
    }

    /// The error is a phrase about the row.
    fn add(&mut self, row: &[Cow<str>], gathered: &mut Gathered, reader: &mut Reader) -> Result<(), String> {
        let (layout, width) = (&self.roles.layout, self.sheet.columns.len());
        let is_spaced = self.sheet.delimiter == Delimiter::Space && layout.name != "verbose";
        if (is_spaced || width == 1) && row.iter().filter(|cell| !cell.is_empty()).count() > width {
            return Err(format!("has {} cells, where the others have {width}", row.len()));
        }
        let needs_time = self.is_series || self.lasting.is_some() || layout.kind == Some(Kind::Packets);
        let time = self.time(row)?;
        if needs_time && time.is_some_and(f64::is_nan) {
            return Err("has no time".into());
        }
        for (amounts, rows) in self.amounts.iter().zip(&mut gathered.columns) {
            let value = amounts.read(cell(row, amounts.column), self.is_series, reader);
            rows.values
                .push(value.map_err(|problem| format!("in column {}, {problem}", amounts.column + 1))?);
            rows.times.extend(time);
        }
        if let Some(lasting) = self.lasting {
            let (Lasting::Duration(index, _) | Lasting::End(index)) = lasting;
            let length = match lasting {
                Lasting::Duration(_, unit) => {
                    let text = cell(row, index);
                    number(text, self.sheet.decimal).or_else(|| seconds(text)).map(|length| length * unit)
                }
                Lasting::End(_) => {
                    self.clock.clone().and_then(|mut clock| Some(clock.read(cell(row, index)).ok()? - time?))
                }
            };
            let problem = || format!("{} does not tell how long the flow lasted", quoted(cell(row, index)));
            gathered.lengths.push(length.filter(|length| (0.0..1e15).contains(length)).ok_or_else(problem)?);
        }
        Ok(())
    }

    fn label(&self, row: &[Cow<str>]) -> String {
        let part = |&index: &usize| match self.sheet.columns[index].name.text.as_str() {
            "" | "series" => cell(row, index).to_owned(),
            name => format!("{name}={}", cell(row, index)),
        };
        let mut label = self.roles.labels.iter().map(part).collect::<Vec<_>>().join(",");
        label.truncate(label.floor_char_boundary(LONGEST_LABEL));
        label
    }
}

fn cell<'a>(row: &'a [Cow<str>], index: usize) -> &'a str {
    row.get(index).map_or("", |cell| cell)
}

/// Numbers labels in the order in which they come. Past the limit they are no labels, but free text.
#[derive(Default)]
struct Labels(HashMap<String, u16>);

impl Labels {
    fn number(&mut self, label: String) -> u16 {
        let next = self.0.len();
        if next > MOST_SERIES { 0 } else { *self.0.entry(label).or_insert(next as u16) }
    }

    fn in_order(self) -> Vec<String> {
        let mut all: Vec<(String, u16)> = self.0.into_iter().collect();
        all.sort_by_key(|pair| pair.1);
        all.into_iter().map(|pair| pair.0).collect()
    }
}
