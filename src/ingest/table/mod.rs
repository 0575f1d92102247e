//! Tables of frames, packets or rates, from text, a workbook or JSON.
//!
//! The first rows tell the layout, and every row is then held to it. [`read`] names the stages.

mod amounts;
mod cells;
mod clock;
mod delimiter;
mod extent;
mod flows;
mod grid;
mod header;
mod layouts;
mod meaning;
mod notes;
mod roles;
mod rows;
mod sheet;
pub mod workbook;

pub use grid::Grid;
use roles::Roles;
use rows::Plan;
use sheet::Sheet;

use super::options::Format;
use super::reader::Reader;
use super::text::Lines;
use crate::error::Result;
use crate::traffic::Trace;

/// The columns that are looked at.
pub const WIDEST: usize = 1000;

pub struct Table<'a> {
    lines: Lines<'a>,
    /// Any but [`Format::Table`] has tabs between its cells.
    format: Format,
    /// Whether its tool stores rates only, as rrdtool does.
    pub holds_rates: bool,
}

impl<'a> Table<'a> {
    pub fn of_text(lines: Lines<'a>) -> Self {
        Self { lines: lines.joining_quoted(), format: Format::Table, holds_rates: false }
    }
}

pub fn read(mut table: Table, reader: &mut Reader) -> Result<Trace> {
    let sample = table.lines.sample()?;
    // Lines to cells, in typed and named columns.
    let sheet = Sheet::new(&sample, table.format, reader.options)?;
    // What each column is for.
    let roles = Roles::of(&sheet, reader.options)?;
    report(&sheet, &roles, reader);
    // How its cells become seconds and bits.
    let mut plan = Plan::new(&sheet, &roles, table.holds_rates, reader)?;
    // Every row, by series.
    let all = plan.gather(table.lines, reader)?;
    meaning::trace(all, &plan, reader)
}

fn report(sheet: &Sheet, roles: &Roles, reader: &mut Reader) {
    (reader.holds, reader.audio_track) = (sheet.notes.holds, sheet.notes.audio_track);
    let read_as = &mut reader.read_as;
    read_as.format = Some(sheet.format);
    read_as.layout = Some(roles.layout.name.into());
    read_as.column = Some(roles.sizes[0] + 1);
    read_as.time_column = roles.layout.time.map(|time| time + 1);
    if sheet.format == Format::Table {
        read_as.delimiter = Some(sheet.delimiter);
        read_as.decimal = Some(sheet.decimal);
    }
    read_as.first_line = sheet.rows.first().map(|row| row.0).filter(|_| sheet.format != Format::JsonTable);
    if sheet.columns.iter().any(|column| !column.name.text.is_empty()) {
        read_as.columns =
            sheet.columns.iter().map(|column| column.name.text.chars().take(200).collect()).collect();
    }
}
