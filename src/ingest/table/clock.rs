//! Turns a column of stamps, dates or gaps into seconds from its first row.

use super::layout::Layout;
use super::sheet::{Column, Type};
use crate::error::{Error, Result, quoted};
use crate::ingest::numbers::{is_missing, long_number};
use crate::ingest::options::{DateOrder, Decimal, Times};
use crate::ingest::reader::Reader;
use crate::ingest::{dates, fault};
use crate::units::Scale;

/// The years 2000 to 2050, as a spreadsheet counts its days.
const SERIAL_DATES: std::ops::Range<f64> = 36_526.0..54_789.0;

#[derive(Clone)]
pub struct Clock {
    /// `None` for numbers.
    order: Option<DateOrder>,
    decimal: Decimal,
    unit: f64,
    times: Times,
    /// Whether the times are dates or count from 1970, in whole steps, as a monitoring system's do.
    pub is_monitoring: bool,
    origin: Option<i64>,
    now: f64,
}

impl Clock {
    pub fn new(column: &Column, layout: &Layout, decimal: Decimal, reader: &mut Reader) -> Result<Self> {
        let options = reader.options;
        let times = options.times.or(layout.times).unwrap_or(Times::Stamps);
        let order = (column.kind == Type::Date)
            .then(|| options.date_order.map_or_else(|| date_order(column), Ok))
            .transpose()?;
        let since_1970 = [(1e17, "ns"), (1e14, "us"), (1e11, "ms"), (1e8, "s")].into_iter();
        let epoch = since_1970
            .filter(|(least, _)| column.numbers.first().is_some_and(|first| first >= least))
            .map(|pair| pair.1)
            .next();
        let stated = options.time_unit.as_deref().or(column.name.time_unit()).or(epoch).or(layout.time_unit);
        let gap = match (times, &column.numbers[..]) {
            (Times::Stamps, [first, .., last]) => (last - first) / (column.numbers.len() - 1) as f64,
            (_, gaps) => gaps.iter().sum::<f64>() / gaps.len().max(1) as f64,
        };
        // Frames 40 apart are milliseconds, and rates 15 apart are seconds.
        if stated.is_none() && order.is_none() && gap > 4.0 && reader.slot.is_none() {
            let cure = format!(
                "the times are about {gap:.0} apart, in a unit that the file does not give: set time_unit"
            );
            return Err(fault(cure).at("time_unit"));
        }
        if stated.is_none() && column.numbers.first().is_some_and(|first| SERIAL_DATES.contains(first)) {
            reader.warn(
                "the times were read as seconds: if they are a spreadsheet's dates, set time_unit to d",
            );
        }
        let by_slot = reader.slot.filter(|slot| (gap / slot / 1000.0 - 1.0).abs() < 0.5).map(|_| "ms");
        let name = if order.is_some() { "s" } else { stated.or(by_slot).unwrap_or("s") };
        let unit = Scale::of_time(name)
            .ok_or_else(|| Error::invalid("time_unit", "must be s, ms, us, ns, min, h or d"))?
            .value();
        (reader.read_as.time_unit, reader.read_as.times) = (Some(name.into()), Some(times));
        let clock = Self { order, decimal, unit, times, is_monitoring: false, origin: None, now: 0.0 };
        let mut trial = clock.clone();
        let stamps: Vec<f64> = column.cells.iter().filter_map(|cell| trial.read(cell).ok()).collect();
        let in_steps = stamps
            .windows(2)
            .map(|pair| (pair[1] - pair[0]).abs())
            .all(|gap| gap > 0.9 && (gap - gap.round()).abs() < 0.02);
        Ok(Self { is_monitoring: (order.is_some() || epoch.is_some()) && in_steps, ..clock })
    }

    /// NaN for a cell with no value. The error is a phrase about the cell.
    pub fn read(&mut self, cell: &str) -> Result<f64, String> {
        let parsed =
            self.order.map_or_else(|| long_number(cell, self.decimal), |order| dates::parse(cell, order));
        let Some((whole, fraction)) = parsed else {
            return if is_missing(cell) {
                Ok(f64::NAN)
            } else {
                Err(format!("{} is not a time", quoted(cell)))
            };
        };
        if self.times == Times::Stamps {
            let since = i128::from(whole) - i128::from(*self.origin.get_or_insert(whole));
            let mut time = (since as f64 + fraction) * self.unit;
            // A time of day with no date starts again at midnight.
            if self.order.is_some() && whole <= 86_400 && self.now - time > 43_200.0 {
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

/// The order under which every date is valid, and under which they lie closest together.
fn date_order(column: &Column) -> Result<DateOrder> {
    let reading = |order| {
        let stamps: Vec<i64> =
            column.cells.iter().filter_map(|cell| Some(dates::parse(cell, order)?.0)).collect();
        (usize::MAX - stamps.len(), stamps.windows(2).map(|pair| (pair[1] - pair[0]).abs()).sum::<i64>())
    };
    let [by_day, by_month] = [DateOrder::DayFirst, DateOrder::MonthFirst].map(reading);
    // A wrong order shows only when the day changes, and then as a jump of a month.
    if by_day.0 == by_month.0 && by_day.1 != by_month.1 && by_day.1.min(by_month.1) > 27 * 86_400 {
        return Err(fault("the dates can be read in two ways: set date_order to day_first or month_first")
            .at("date_order"));
    }
    let dotted = column.cells[0].split(' ').next().is_some_and(|date| date.contains('.'));
    Ok(if by_day < by_month || (by_day == by_month && dotted) {
        DateOrder::DayFirst
    } else {
        DateOrder::MonthFirst
    })
}
