//! One sheet of an xlsx workbook.

use std::io::{self, Cursor, Read};

use calamine::{DataRef, ExcelDateTime, Reader as _, Xlsx};

use super::{Grid, Table, WIDEST};
use crate::error::{Error, Result, quoted};
use crate::ingest::options::Format;
use crate::ingest::reader::Reader;
use crate::ingest::{Input, fault, too_large, whole};

/// A zip archive has its index at its end, so it is held whole. A full sheet of five columns takes 30 MB.
const LARGEST_FILE: u64 = 64 << 20;
/// Unpacked: the sheets, which pass as a stream, and the shared strings and styles, which are held.
const LARGEST_SHEETS: u64 = 512 << 20;
const LARGEST_OTHER_PARTS: u64 = 32 << 20;
const MOST_PARTS: usize = 10_000;
/// Each sheet that is tried for numbers is unpacked again.
const MOST_TRIED: usize = 8;
/// A sheet of up to so many rows of numbers is taken for a summary, if a later one has so many times as many.
const LONGEST_SUMMARY: usize = 20;
const DATA_OVER_SUMMARY: usize = 2;

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

fn damaged() -> Error {
    fault("the workbook is damaged or cut short: save it again, as xlsx or CSV")
}

pub fn read(input: Input, reader: &mut Reader) -> Result<Table<'static>> {
    let bytes = whole(input, LARGEST_FILE, "a workbook or zip archive")?;
    check_parts(&bytes)?;
    let mut workbook = Xlsx::new(Cursor::new(&bytes[..])).map_err(|_| damaged())?;
    let names = workbook.sheet_names();
    let listed = names.iter().take(12).map(|name| quoted(name)).collect::<Vec<_>>().join(", ");
    let tried = match reader.options.sheet.as_deref() {
        Some(wanted) => {
            let by_number = || names.get(wanted.parse::<usize>().ok()?.checked_sub(1)?);
            let found = names.iter().find(|name| name.eq_ignore_ascii_case(wanted)).or_else(by_number);
            let lacking = || {
                fault(format!("there is no sheet {}: the workbook has {listed}", quoted(wanted))).at("sheet")
            };
            std::slice::from_ref(found.ok_or_else(lacking)?)
        }
        None => &names[..names.len().min(MOST_TRIED)],
    };
    let mut best: Option<(&String, Grid, usize)> = None;
    for name in tried {
        let rows = best.as_ref().map_or(0, |best| best.2);
        if rows <= LONGEST_SUMMARY
            && let Some((grid, more)) =
                cells(&mut workbook, name)?.filter(|found| found.1 > DATA_OVER_SUMMARY * rows)
        {
            best = Some((name, grid, more));
        }
    }
    if let Some((name, grid, _)) = best {
        if names.len() > 1 && reader.options.sheet.is_none() {
            reader.warn(format!("the sheet {} was read: set sheet to choose among {listed}", quoted(name)));
        }
        reader.read_as.sheet = Some(name.chars().take(Grid::LONGEST_CELL).collect());
        return Ok(grid.into_table());
    }
    Err(fault(format!("no rows of numbers were found: the workbook has the sheets {listed}")).at("sheet"))
}

/// Refuses by the sizes that the archive states, and then makes sure that they are true.
fn check_parts(bytes: &[u8]) -> Result<()> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(|_| damaged())?;
    let has = |name: &str| archive.index_for_name(name).is_some();
    if !has("[Content_Types].xml") || has("xl/workbook.bin") || has("word/document.xml") {
        return Err(fault(match has("content.xml") || has("xl/workbook.bin") {
            true => "this is an ods or xlsb workbook, which is not read: save it as xlsx or CSV",
            false => {
                "this is a zip archive, and no workbook: unpack it, and send its files with overbrim upload"
            }
        }));
    }
    if archive.len() > MOST_PARTS {
        return Err(too_large(format!("a workbook has at most {MOST_PARTS} parts")));
    }
    let (mut sheets, mut others) = (0u64, 0u64);
    for index in 0..archive.len() {
        let part = archive.by_index_raw(index).map_err(|_| damaged())?;
        let is_streamed = ["xl/worksheets/sheet", "xl/media/", "xl/calcChain", "xl/pivotCache/"]
            .iter()
            .any(|start| part.name_raw().starts_with(start.as_bytes()));
        let sum = if is_streamed { &mut sheets } else { &mut others };
        *sum = sum.saturating_add(part.size());
    }
    if sheets > LARGEST_SHEETS || others > LARGEST_OTHER_PARTS {
        let [sheets, others] = [LARGEST_SHEETS >> 20, LARGEST_OTHER_PARTS >> 20];
        return Err(too_large(format!(
            "unpacked, a workbook has at most {sheets} MiB of sheets and {others} MiB of other parts"
        )));
    }
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(|_| damaged())?;
        let stated = part.size();
        if io::copy(&mut part.take(stated + 1), &mut io::sink()).ok() != Some(stated) {
            return Err(damaged());
        }
    }
    Ok(())
}

/// Also returns how many rows have a digit. `None` for a chart, or a sheet with fewer than two.
fn cells(workbook: &mut Workbook, name: &str) -> Result<Option<(Grid, usize)>> {
    let Ok(mut cells) = workbook.worksheet_cells_reader(name) else { return Ok(None) };
    let (mut grid, mut row, mut number, mut with_numbers) =
        (Grid::new(Format::Xlsx), Vec::<String>::new(), 0, 0);
    loop {
        let cell = cells.next_cell().map_err(|_| damaged())?;
        let position = cell.as_ref().map(|cell| cell.get_position());
        if position.is_none_or(|(next, _)| next != number) && !row.is_empty() {
            with_numbers += usize::from(
                row.iter().any(|cell| cell.starts_with(|c: char| c.is_ascii_digit() || c == '-')),
            );
            grid.push(number as usize + 1, row.drain(..))?;
        }
        let Some((cell, (next, column))) = cell.zip(position) else {
            return Ok((with_numbers > 1).then_some((grid, with_numbers)));
        };
        number = next;
        if let Some(text) = text(cell.get_value()).filter(|_| (column as usize) < WIDEST) {
            row.resize(row.len().max(column as usize + 1), String::new());
            row[column as usize] = text;
        }
    }
}

fn text(value: &DataRef) -> Option<String> {
    let short = |text: &str| text.chars().take(Grid::LONGEST_CELL).collect();
    Some(match value {
        DataRef::Empty => return None,
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) => crate::ingest::numbers::unmistakable(number),
        DataRef::Bool(flag) => flag.to_string(),
        DataRef::SharedString(text) => short(text),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => short(text),
        DataRef::DateTime(moment) => date(moment),
        DataRef::Error(error) => error.to_string(),
    })
}

fn date(moment: &ExcelDateTime) -> String {
    /// The end of the year 9999, in a spreadsheet's days.
    const LAST_DAY: f64 = 2_958_466.0;
    if !(0.0..LAST_DAY).contains(&moment.as_f64()) {
        return "#NUM!".into();
    }
    let (year, month, day, hour, minute, second, milli) = moment.to_ymd_hms_milli();
    let clock = format!("{hour:02}:{minute:02}:{second:02}.{milli:03}");
    if moment.is_duration() || moment.as_f64() < 1.0 {
        clock
    } else {
        format!("{year:04}-{month:02}-{day:02} {clock}")
    }
}
