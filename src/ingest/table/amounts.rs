//! Turns a column of values into bits, or bit/s.

use super::layouts::Layout;
use super::sheet::{Column, Sheet};
use crate::error::{Result, quoted};
use crate::ingest::fault;
use crate::ingest::numbers::{Suffix, is_missing, is_spreadsheet_error, number, readings, split_suffix};
use crate::ingest::options::{Decimal, Delimiter};
use crate::ingest::reader::{Reader, bits};
use crate::units::Unit;

pub struct Amounts {
    pub column: usize,
    pub unit: Unit,
    decimal: Decimal,
    /// Graphs show outbound traffic below the axis, and their exports keep the sign.
    is_negative: bool,
    /// Whether a cell's `mb/s` is Grafana's millibits.
    has_millis: bool,
    /// tshark lists a tunnel's or an ICMP error's inner packet after the outer one.
    takes_first: bool,
}

impl Amounts {
    pub fn new(sheet: &Sheet, layout: &Layout, index: usize, reader: &mut Reader) -> Result<Self> {
        let column = &sheet.columns[index];
        let takes_first = column.name.text.ends_with(".len");
        let unit = unit(sheet, layout, column, reader)?;
        if !takes_first {
            check_decimal(sheet, column, &unit, reader)?;
        }
        let is_negative = column.numbers.iter().all(|&number| number <= 0.0)
            && column.numbers.iter().filter(|&&number| number < 0.0).count() > 1;
        let has_millis = has_millis(column, reader);
        Ok(Self { column: index, unit, decimal: sheet.decimal, is_negative, has_millis, takes_first })
    }

    /// Only a series may lack a value. The error is a phrase about the cell.
    pub fn read(&self, cell: &str, in_series: bool, reader: &mut Reader) -> Result<f64, String> {
        if in_series && is_missing(cell) {
            return Ok(f64::NAN);
        }
        let cell = if self.takes_first { cell.split(',').next().unwrap_or(cell) } else { cell };
        let (digits, suffix) = split_suffix(cell);
        let mut value = number(digits, self.decimal).ok_or_else(|| match readings(cell) {
            _ if cell.is_empty() => "the size is missing".into(),
            _ if is_spreadsheet_error(cell) => {
                format!("{} is a spreadsheet's error: mend or empty the cell", quoted(cell))
            }
            [None, None] => format!("{} is not a number", quoted(cell)),
            _ => format!("{} has another decimal mark than the rows before it: set decimal", quoted(cell)),
        })?;
        if self.is_negative && in_series {
            reader.warn(
                "the values are negative, as graphs show outbound traffic, and were read without their sign",
            );
            value = 0.0 - value;
            if value < 0.0 {
                return Err(format!("{} is positive, where the rows before it are negative", quoted(cell)));
            }
        }
        let factor = match suffix {
            None => self.unit.factor,
            Some(Suffix::Times(times)) => times * self.unit.factor,
            Some(Suffix::Unit(unit)) if self.has_millis && is_small_m(&unit) => {
                reader.warn("a unit with a small m, as mb/s, was read as thousandths, as Grafana means it");
                unit.factor * 1e-9
            }
            Some(Suffix::Unit(unit)) => unit.factor,
        };
        // A counter may pass the limit on sizes, which is applied to its steps.
        if in_series && value >= 0.0 && (value * factor).is_finite() {
            Ok(value * factor)
        } else {
            bits(value, factor)
        }
    }
}

fn units(column: &Column) -> impl Iterator<Item = Unit> {
    column.cells.iter().filter_map(|cell| match split_suffix(cell).1 {
        Some(Suffix::Unit(unit)) => Some(unit),
        _ => None,
    })
}

fn is_small_m(unit: &Unit) -> bool {
    unit.name.starts_with("mb") || unit.name.starts_with("mB")
}

/// People write `mbps` for megabits. Grafana writes it for millibits, among units with the proper prefixes.
fn has_millis(column: &Column, reader: &mut Reader) -> bool {
    let is_proper =
        |unit: Unit| !is_small_m(&unit) && (unit.name.ends_with("/s") || unit.name.starts_with('M'));
    let has_millis = units(column).any(is_proper);
    if !has_millis && units(column).any(|unit| is_small_m(&unit)) {
        reader.warn("a unit with a small m was read as millions: Grafana would mean thousandths");
    }
    has_millis
}

fn unit(sheet: &Sheet, layout: &Layout, column: &Column, reader: &mut Reader) -> Result<Unit> {
    if let Some(unit) = units(column).find(|unit| !is_small_m(unit)).or_else(|| units(column).next()) {
        reader.read_as.unit.clone_from(&unit.name);
        reader.read_as.unit_from = "cells".into();
        return Ok(unit);
    }
    // CloudWatch has a column for it.
    let of_units = sheet
        .columns
        .iter()
        .find(|other| other.name.text.eq_ignore_ascii_case("unit") && other.distinct() == 1);
    let in_column = of_units.and_then(|other| other.cells[0].replace("/Second", "/s").parse().ok());
    let stated = [
        (column.name.unit(), "header"),
        (in_column, "cells"),
        (sheet.notes.unit.clone(), "header"),
        (layout.bytes.then(Unit::bytes), "format"),
    ];
    reader.unit(stated.into_iter().find_map(|(unit, from)| Some((unit?, from))))
}

fn check_decimal(sheet: &Sheet, column: &Column, unit: &Unit, reader: &mut Reader) -> Result<()> {
    let is_grouped = |cell: &&String| sheet.decimal == Decimal::Point && cell.contains(',');
    let is_ungrouped = |cell: &String| cell.len() > 3 && cell.bytes().all(|byte| byte.is_ascii_digit());
    if let Some(cell) = column.cells.iter().find(is_grouped).filter(|_| column.cells.iter().any(is_ungrouped))
    {
        reader.warn(format!(
            "{} was read as one number, though others have no comma: if tshark listed two, run it with -E occurrence=f",
            quoted(cell)
        ));
    }
    let is_doubtful = |cell: &&String| matches!(readings(cell), [Some(a), Some(b)] if a != b && !a.is_nan());
    let Some(cell) = column.cells.iter().find(is_doubtful).filter(|_| sheet.decimal_unsure) else {
        return Ok(());
    };
    let (taken, cure) = (readings(cell)[0].unwrap_or(0.0), "set decimal to point or comma");
    // No frame holds a fraction of a byte, and semicolons go with decimal commas.
    let is_fraction = taken.fract() != 0.0 && !unit.is_rate && unit.factor <= 8.0;
    if is_fraction || sheet.delimiter == Delimiter::Semicolon {
        return Err(fault(format!("{} can be read in two ways: {cure}", quoted(cell))).at("decimal"));
    }
    if cell.contains(',') {
        reader.warn(format!("{} was read as {taken}: if that is wrong, {cure}", quoted(cell)));
    }
    Ok(())
}
