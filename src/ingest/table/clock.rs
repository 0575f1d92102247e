//! Turns a column of stamps, dates or gaps into seconds from its first row.

use std::collections::HashMap;

use super::extent::Type;
use super::roles::Roles;
use super::sheet::{Column, Sheet};
use crate::error::{Error, Result, quoted};
use crate::ingest::numbers::{is_missing, is_spreadsheet_error, long_number};
use crate::ingest::options::{DateOrder, Decimal, Times};
use crate::ingest::reader::Reader;
use crate::ingest::timing::{gaps, median};
use crate::ingest::{dates, fault};
use crate::units::Scale;

/// The years 2000 to 2050, as a spreadsheet counts its days.
const SERIAL_DATES: std::ops::Range<f64> = 36_526.0..54_789.0;

/// Numbers further apart than this could be milliseconds between frames as well as seconds between rates.
const PLAINLY_SECONDS: f64 = 4.0;
/// A larger number counts from 1970, in this unit.
const SINCE_1970: [(f64, &str); 4] = [(1e17, "ns"), (1e14, "us"), (1e11, "ms"), (1e8, "s")];

/// How dated rows follow each other.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pace {
    /// In whole seconds, as a monitoring system's do.
    Whole,
    /// Mostly in one step of a second or more.
    Steady,
    Other,
}

#[derive(Clone, Copy)]
enum Spelling {
    Number(Decimal),
    Date(DateOrder),
    Packed,
}

#[derive(Clone)]
pub struct Clock {
    spelling: Spelling,
    unit: f64,
    times: Times,
    /// Whether the times are dates, times of day, or count from 1970.
    pub is_dated: bool,
    /// Whether they are dates with no zone.
    is_local: bool,
    pub pace: Pace,
    /// The seconds from the start of the measurement to the first row, where a column tells.
    pub first_step: Option<f64>,
    origin: Option<i64>,
    now: f64,
}

impl Clock {
    pub fn new(
        sheet: &Sheet,
        roles: &Roles,
        index: usize,
        are_rates: bool,
        reader: &mut Reader,
    ) -> Result<Self> {
        let (options, column) = (reader.options, &sheet.columns[index]);
        let times = options.times.or(roles.layout.times).unwrap_or(Times::Stamps);
        let cells: Vec<String> = match roles.day {
            Some(day) => sheet.columns[day]
                .cells
                .iter()
                .zip(&column.cells)
                .map(|(day, time)| format!("{} {time}", super::sheet::day_of(day)))
                .collect(),
            None => column.cells.clone(),
        };
        let spelling = match column.kind {
            Type::Date => Spelling::Date(options.date_order.map_or_else(|| date_order(&cells), Ok)?),
            _ if options.time_unit.is_none() && dates::parse_packed(&cells[0]).is_some() => Spelling::Packed,
            _ => Spelling::Number(sheet.decimal),
        };
        let is_number = matches!(spelling, Spelling::Number(_));
        let epoch =
            SINCE_1970.iter().find(|(least, _)| column.numbers.first().is_some_and(|first| first >= least));
        let stated = options.time_unit.as_deref().or(column.name.time_unit()).or(epoch.map(|pair| pair.1));
        let name = match stated.or(roles.layout.time_unit) {
            _ if !is_number => "s",
            Some(name) => name,
            // Rates are never a fraction of a second apart, half a day after the clock's start.
            None if are_rates && is_serial(column) && gaps(&column.numbers).all(|gap| gap.abs() < 0.5) => {
                reader.warn(
                    "the times were read as a spreadsheet's dates: if they are seconds, set time_unit to s",
                );
                "d"
            }
            None => unstated_unit(column, times, reader)?,
        };
        let unit = Scale::of_time(name)
            .ok_or_else(|| Error::invalid("time_unit", "must be s, ms, us, ns, min, h or d"))?;
        reader.read_as.time_unit = Some(name.into());
        reader.read_as.times = Some(times);
        let is_dated = !is_number || epoch.is_some();
        let is_local = !is_number && !dates::has_zone(&cells[0]);
        let mut clock = Self {
            spelling,
            unit: unit.value(),
            times,
            is_dated,
            is_local,
            pace: Pace::Other,
            first_step: None,
            origin: None,
            now: 0.0,
        };
        let mut trial = clock.clone();
        let stamps: Vec<f64> = cells.iter().map(|cell| trial.read(cell).unwrap_or(f64::NAN)).collect();
        if is_dated {
            clock.pace = pace(&stamps, sheet, &roles.labels);
        }
        clock.first_step = first_step(&stamps, sheet);
        Ok(clock)
    }

    /// The local time that 0 stands for, if a change of the clocks could show in the times.
    pub fn local_origin(&self) -> Option<f64> {
        self.origin.filter(|&origin| self.is_local && origin > dates::DAY).map(|origin| origin as f64)
    }

    /// NaN for a cell with no value. The error is a phrase about the cell.
    pub fn read(&mut self, cell: &str) -> Result<f64, String> {
        let parsed = match self.spelling {
            Spelling::Number(decimal) => long_number(cell, decimal),
            Spelling::Date(order) => dates::parse(cell, order),
            Spelling::Packed => dates::parse_packed(cell),
        };
        let Some((whole, fraction)) = parsed else {
            return match cell {
                _ if is_missing(cell) => Ok(f64::NAN),
                _ if is_spreadsheet_error(cell) => {
                    Err(format!("{} is a spreadsheet's error, and no time: mend the cell", quoted(cell)))
                }
                _ => Err(format!("{} is not a time", quoted(cell))),
            };
        };
        if self.times == Times::Stamps {
            let since = i128::from(whole) - i128::from(*self.origin.get_or_insert(whole));
            let mut time = (since as f64 + fraction) * self.unit;
            if self.unit == dates::DAY as f64 {
                // Days are printed to eight decimals, which is about a millisecond.
                time = (100.0 * time).round() / 100.0;
            }
            // A time of day with no date starts again at midnight.
            if matches!(self.spelling, Spelling::Date(_)) && whole <= dates::DAY && self.now - time > 43_200.0
            {
                time += 86_400.0 * ((self.now - time) / 86_400.0).round();
            }
            self.now = time;
        } else {
            let (before, gap) = (self.now, (whole as f64 + fraction) * self.unit);
            self.now += gap;
            if self.times == Times::GapsToNext && self.now.abs() < 1e18 {
                return Ok(before);
            }
        }
        if self.now.abs() < 1e18 {
            Ok(self.now)
        } else {
            Err(format!("{} is too far off for a time", quoted(cell)))
        }
    }
}

fn is_serial(column: &Column) -> bool {
    column.numbers.first().is_some_and(|first| SERIAL_DATES.contains(first))
}

fn unstated_unit(column: &Column, times: Times, reader: &mut Reader) -> Result<&'static str> {
    let gap = match (times, &column.numbers[..]) {
        (Times::Stamps, [first, .., last]) => (last - first) / (column.numbers.len() - 1) as f64,
        (_, gaps) => gaps.iter().sum::<f64>() / gaps.len().max(1) as f64,
    };
    if gap > PLAINLY_SECONDS && reader.slot.is_none() {
        let cure = format!(
            "the times are about {gap:.0} apart, in a unit that the file does not give: set time_unit"
        );
        return Err(fault(cure).at("time_unit"));
    }
    if is_serial(column) {
        reader.warn("the times were read as seconds: if they are a spreadsheet's dates, set time_unit to d");
    }
    Ok(if reader.slot.is_some_and(|slot| (gap / slot / 1000.0 - 1.0).abs() < 0.5) { "ms" } else { "s" })
}

/// By the gaps between the rows that have the same labels.
fn pace(stamps: &[f64], sheet: &Sheet, labels: &[usize]) -> Pace {
    let is_whole = |gap: &f64| *gap > 0.9 && (gap - gap.round()).abs() < 0.02;
    if gaps(stamps).map(f64::abs).filter(|gap| !gap.is_nan()).all(|gap| is_whole(&gap)) {
        return Pace::Whole;
    }
    let mut last = HashMap::new();
    let since_last = |(row, &stamp): (usize, &f64)| {
        let label: Vec<&str> = labels.iter().map(|&index| sheet.columns[index].cells[row].as_str()).collect();
        last.insert(label, stamp).map(|before| (stamp - before).abs())
    };
    let own: Vec<f64> = stamps.iter().enumerate().filter_map(since_last).collect();
    let usual = median(own.iter().copied().filter(|&gap| gap > 0.0).collect()).unwrap_or(0.0);
    let steady = own.iter().filter(|&&gap| (gap / usual - 1.0).abs() <= 0.05).count();
    if usual > 0.9 && 5 * steady >= 4 * own.len() { Pace::Steady } else { Pace::Other }
}

/// From a column of the time elapsed, in any unit, that starts about one step in.
fn first_step(stamps: &[f64], sheet: &Sheet) -> Option<f64> {
    let span = stamps.last()? - stamps.first()?;
    let step = span / (stamps.len() - 1) as f64;
    let first = |column: &Column| {
        Some(column.numbers.first()? * span / (column.numbers.last()? - column.numbers.first()?))
    };
    let elapsed = sheet.columns.iter().filter(|column| column.kind == Type::Number && column.name.is_time());
    elapsed.filter_map(first).find(|first| (0.25 * step..2.0 * step).contains(first))
}

/// The order under which every date is valid, and under which they lie closest together.
fn date_order(cells: &[String]) -> Result<DateOrder> {
    let reading = |order| {
        let stamps: Vec<i64> = cells.iter().filter_map(|cell| Some(dates::parse(cell, order)?.0)).collect();
        (usize::MAX - stamps.len(), stamps.windows(2).map(|pair| (pair[1] - pair[0]).abs()).sum::<i64>())
    };
    let [by_day, by_month] = [DateOrder::DayFirst, DateOrder::MonthFirst].map(reading);
    // A wrong order shows only when the day changes, and then as a jump of a month.
    if by_day.0 == by_month.0 && by_day.1 != by_month.1 && by_day.1.min(by_month.1) > 27 * 86_400 {
        return Err(fault("the dates can be read in two ways: set date_order to day_first or month_first")
            .at("date_order"));
    }
    let dotted = cells[0].split(' ').next().is_some_and(|date| date.contains('.'));
    Ok(if by_day < by_month || (by_day == by_month && dotted) {
        DateOrder::DayFirst
    } else {
        DateOrder::MonthFirst
    })
}
