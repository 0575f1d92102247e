//! Tables of frames, packets or rates. The layout is told from the first rows, and then held strictly.

pub mod cells;
mod clock;
mod header;
mod layout;
pub mod sheet;

use clock::Clock;
use layout::Layout;
use sheet::{Column, Sheet};

use super::numbers::{is_missing, number, readings, split_unit};
use super::options::{Delimiter, Format, Values};
use super::reader::{End, Reader, Rows, bits};
use super::text::Lines;
use super::timing::{self, Spacing};
use super::{fault, fault_on, series};
use crate::error::{Result, quoted};
use crate::traffic::{Kind, Trace};
use crate::units::Unit;

pub fn read(mut lines: Lines, reader: &mut Reader) -> Result<Trace> {
    let sample = lines.sample()?;
    let sheet = Sheet::new(&sample, reader)?;
    let (layout, size) = layout::choose(&sheet, reader.options)?;
    report(&sheet, &layout, size, reader);
    let mut clock = layout
        .time
        .map(|time| Clock::new(&sheet.columns[time], &layout, sheet.decimal, reader))
        .transpose()?;
    let unit = unit(&sheet, &layout, &sheet.columns[size], reader)?;
    let values = values(&sheet.columns[size], &layout, &unit, clock.as_ref(), reader);
    let flows = Flows::new(&sheet, reader)?;

    let (mut rows, mut seen, mut room) = (Rows::default(), 0, 0);
    lines.each(sheet.rows, |line, text| {
        if !cells::has_content(text) {
            return Ok(());
        }
        let mut row = Vec::with_capacity(room);
        cells::split(text, sheet.delimiter, &mut row);
        let cell = |index: usize| row.get(index).copied().unwrap_or("");
        if ["total", "sum"].iter().any(|word| cell(0).eq_ignore_ascii_case(word)) {
            return Err(fault_on(line, "is a total, not traffic: remove it"));
        }
        let spaced = sheet.delimiter == Delimiter::Space && layout.name != "verbose";
        if (spaced || sheet.columns.len() == 1)
            && row.iter().filter(|cell| !cell.is_empty()).count() > sheet.columns.len()
        {
            return Err(fault_on(
                line,
                format!("has {} cells, where the others have {}", row.len(), sheet.columns.len()),
            ));
        }
        let time = clock.as_mut().zip(layout.time).map(|(clock, time)| clock.read(cell(time)));
        let time = time.transpose().map_err(|problem| fault_on(line, problem))?;
        if (values.is_some() || layout.kind == Some(Kind::Packets)) && time.is_some_and(f64::is_nan) {
            return Err(fault_on(line, "has no time"));
        }
        let value = value(cell(size), &sheet, &unit, values.is_some());
        let value = value.map_err(|problem| fault_on(line, format!("in column {}, {problem}", size + 1)))?;
        (seen, room) = (seen + 1, row.len());
        if flows.as_ref().is_none_or(|flows| reader.keeps(flows.end(0, &row), flows.end(1, &row))) {
            rows.push(time, value)?;
        }
        Ok(())
    })?;
    if flows.is_some() {
        reader.filtered(rows.values.len(), seen)?;
    }
    if let Some(values) = values {
        return series::read(rows, values, reader);
    }
    let by_rate = reader.options.frame_rate.map(|_| Kind::Frames);
    let irregular =
        || !rows.times.is_empty() && Spacing::of(&rows.times).is_none_or(|spacing| !spacing.is_regular);
    match reader.options.kind.or(sheet.notes.kind).or(layout.kind).or(by_rate) {
        Some(Kind::Packets) => timing::packets(rows, reader),
        None if sheet.notes.slot.is_none() && irregular() => timing::packets(rows, reader),
        _ => timing::frames(rows, sheet.notes.slot, reader),
    }
}

fn report(sheet: &Sheet, layout: &Layout, size: usize, reader: &mut Reader) {
    let read_as = &mut reader.read_as;
    (read_as.format, read_as.layout) = (Some(Format::Table), Some(layout.name.into()));
    (read_as.delimiter, read_as.decimal) = (Some(sheet.delimiter), Some(sheet.decimal));
    (read_as.column, read_as.time_column) = (Some(size + 1), layout.time.map(|time| time + 1));
    read_as.first_line = Some(sheet.rows[0].0);
    if sheet.columns.iter().any(|column| !column.name.text.is_empty()) {
        read_as.columns =
            sheet.columns.iter().map(|column| column.name.text.chars().take(200).collect()).collect();
    }
}

fn unit(sheet: &Sheet, layout: &Layout, column: &Column, reader: &mut Reader) -> Result<Unit> {
    let in_cells = column.cells.iter().find_map(|cell| split_unit(cell).1);
    let stated =
        column.name.unit().map(|unit| (unit, "header")).or(layout.bytes.then(|| (Unit::bytes(), "format")));
    let unit = match in_cells {
        Some(unit) => {
            (reader.read_as.unit, reader.read_as.unit_from) = (unit.name.clone(), "cells".into());
            unit
        }
        None => reader.unit(stated)?,
    };
    let doubtful = column
        .cells
        .iter()
        .find(|cell| matches!(readings(cell), [Some(a), Some(b)] if a != b && !a.is_nan()));
    if let Some(cell) = doubtful.filter(|_| sheet.decimal_unsure) {
        let (taken, cure) = (readings(cell)[0].unwrap_or(0.0), "set decimal to point or comma");
        // No frame holds a fraction of a byte, and semicolons go with decimal commas.
        let fractional = taken.fract() != 0.0 && !unit.is_rate && unit.factor <= 8.0;
        if fractional || sheet.delimiter == Delimiter::Semicolon {
            return Err(fault(format!("{} can be read in two ways: {cure}", quoted(cell))).at("decimal"));
        }
        if cell.contains(',') {
            reader.warn(format!("{} was read as {taken}: if that is wrong, {cure}", quoted(cell)));
        }
    }
    Ok(unit)
}

/// What the values of a series are. `None` for frames and packets.
fn values(
    column: &Column,
    layout: &Layout,
    unit: &Unit,
    clock: Option<&Clock>,
    reader: &mut Reader,
) -> Option<Values> {
    if let Some(values) =
        reader.options.values.or((unit.is_rate || column.name.is_rate()).then_some(Values::Rates))
    {
        return Some(values);
    }
    let plain = reader.options.kind.or(layout.kind).is_none() && reader.options.frame_rate.is_none();
    if !plain || !clock.is_some_and(|clock| clock.is_monitoring) {
        return None;
    }
    if column.name.has(&["total"]) && column.rises() {
        return Some(Values::Counter);
    }
    if column.name.has(&["size", "len", "length"])
        || (column.name.unit().is_some() && reader.options.unit.is_none())
    {
        return Some(Values::Sizes);
    }
    reader.warn(format!(
        "the values were read as {}/s: if each is a step's total, set values to sizes",
        unit.name
    ));
    Some(Values::Rates)
}

/// In bits or bit/s. Only a series may lack a value.
fn value(cell: &str, sheet: &Sheet, unit: &Unit, in_series: bool) -> Result<f64, String> {
    if in_series && is_missing(cell) {
        return Ok(f64::NAN);
    }
    let (digits, own) = split_unit(cell);
    let value = number(digits, sheet.decimal).ok_or_else(|| match readings(cell) {
        _ if cell.is_empty() => "the size is missing".into(),
        [None, None] => format!("{} is not a number", quoted(cell)),
        _ => format!("{} has another decimal mark than the rows before it: set decimal", quoted(cell)),
    })?;
    let factor = own.map_or(unit.factor, |own| own.factor);
    // A counter may pass the limit on sizes, which is applied to its steps.
    if in_series && value >= 0.0 && (value * factor).is_finite() {
        Ok(value * factor)
    } else {
        bits(value, factor)
    }
}

/// The columns of addresses and of ports, for the source and for the destination.
struct Flows([[Vec<usize>; 2]; 2]);

impl Flows {
    fn new(sheet: &Sheet, reader: &Reader) -> Result<Option<Self>> {
        if !reader.filters() {
            return Ok(None);
        }
        let named = |words: &[&str], port: bool| {
            let fits = |column: &Column| {
                column.name.has(words) && column.name.text.to_lowercase().contains("port") == port
            };
            (0..sheet.columns.len()).filter(|&index| fits(&sheet.columns[index])).collect::<Vec<_>>()
        };
        let ends = [["src", "source", "srcport", "sport"], ["dst", "destination", "dstport", "dport"]];
        let columns = ends.map(|words| [named(&words, false), named(&words, true)]);
        let wanted = [("address", reader.options.address.is_some()), ("port", reader.options.port.is_some())];
        for (part, (field, given)) in wanted.into_iter().enumerate() {
            if given && columns.iter().all(|end| end[part].is_empty()) {
                return Err(fault(format!(
                    "the table has no source or destination {field} column: export one"
                ))
                .at(field));
            }
        }
        Ok(Some(Self(columns)))
    }

    fn end(&self, end: usize, row: &[&str]) -> End {
        let cells =
            |part: usize| self.0[end][part].iter().filter_map(|&index| row.get(index)?.split(',').next());
        (cells(0).find_map(|cell| cell.parse().ok()), cells(1).find_map(|cell| cell.parse().ok()))
    }
}
