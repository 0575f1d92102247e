//! ffprobe's CSV, which has no header. Its fields are told apart by what they hold.

use super::ffprobe::{Entry, finish, seconds};
use super::options::Delimiter;
use super::reader::{Reader, check_count};
use super::table::cells::cells;
use super::text::Lines;
use super::{fault, fault_on};
use crate::error::{Error, Result};
use crate::traffic::Trace;

const MEDIA: [&str; 5] = ["video", "audio", "subtitle", "data", "attachment"];

fn is_flags(cell: &str) -> bool {
    (2..=3).contains(&cell.len()) && cell.contains('_') && cell.chars().all(|c| "KDC_".contains(c))
}

fn is_entry(row: &[&str]) -> bool {
    let has_number = row.iter().any(|cell| cell.parse::<f64>().is_ok());
    let named = ["packet", "frame"].contains(&row[0]) || MEDIA.contains(&row[0]);
    has_number && (named || row.iter().any(|cell| is_flags(cell)))
}

pub fn recognise(start: &str) -> bool {
    // A table with a header is better read by it.
    start
        .split(['\n', '\r'])
        .find(|line| !line.trim().is_empty())
        .is_some_and(|line| is_entry(&cells(line, Delimiter::Comma)))
}

fn is_video(row: &[&str]) -> Option<bool> {
    row.iter().take(2).find(|cell| MEDIA.contains(cell)).map(|media| *media == "video")
}

struct Fields {
    size: usize,
    time: Option<usize>,
    stream: Option<usize>,
}

impl Fields {
    fn of(rows: &[Vec<&str>], reader: &Reader) -> Result<Self> {
        let width = rows.iter().map(Vec::len).min().unwrap_or(0);
        let known = |index: usize| rows.iter().map(move |row| row[index]).filter(|&cell| cell != "N/A");
        let wholes = |index: usize| {
            known(index)
                .map(|cell| cell.parse::<i64>().ok())
                .collect::<Option<Vec<_>>>()
                .filter(|all| !all.is_empty())
        };
        let rises = |values: &[f64]| {
            values.len() > 1
                && values.windows((values.len() / 3).max(1) + 1).all(|run| run[run.len() - 1] > run[0])
        };
        let is_time = |index: &usize| {
            wholes(*index).is_none()
                && known(*index).map(seconds).collect::<Option<Vec<_>>>().is_some_and(|times| rises(&times))
        };
        let time = (0..width).filter(is_time).rev().max_by_key(|&index| known(index).count());
        let integers: Vec<(usize, Vec<i64>)> =
            (0..width).filter_map(|index| Some((index, wholes(index)?))).collect();
        let small = |values: &[i64]| values.iter().all(|value| (0..8).contains(value));
        let lead = rows[0].iter().take_while(|cell| cell.starts_with(char::is_lowercase)).count();
        let stream = integers
            .first()
            .filter(|(index, values)| *index == lead && integers.len() > 1 && small(values))
            .map(|pair| pair.0);
        // Ticks stand just before their time, counters and positions rise, and dimensions stay.
        let ticks = |index: usize| {
            index + 1 < width
                && known(index + 1).all(|cell| cell.contains('.'))
                && known(index + 1).count() > 0
        };
        let mut sizes: Vec<&(usize, Vec<i64>)> =
            integers.iter().filter(|(index, values)| !small(values) && !ticks(*index)).collect();
        if sizes.len() > 1 {
            sizes.retain(|(_, values)| {
                values.iter().any(|value| *value != values[0])
                    && !rises(&values.iter().map(|&value| value as f64).collect::<Vec<_>>())
            });
        }
        let flags = (0..width).find(|&index| is_flags(rows[0][index]));
        let size = match (&reader.options.column, &sizes[..], &integers[..]) {
            (Some(column), ..) => column
                .parse::<usize>()
                .ok()
                .filter(|number| (1..=width).contains(number))
                .map(|number| number - 1),
            // All of a packet's fields end with its size, its position and its flags.
            _ if flags.is_some_and(|flags| flags >= 10) => flags.map(|flags| flags - 2),
            (_, [(size, _)], _) | (_, _, [(size, _)]) => Some(*size),
            _ => None,
        };
        let cure =
            "it is not clear which field is the size: set column to its number, or run ffprobe with -of json";
        Ok(Self { size: size.ok_or_else(|| fault(cure).at("column"))?, time, stream })
    }
}

pub fn read(mut lines: Lines, reader: &mut Reader) -> Result<Trace> {
    let sample = lines.sample()?;
    let mut rows: Vec<Vec<&str>> = sample.iter().map(|(_, line)| cells(line, Delimiter::Comma)).collect();
    let marked = rows.iter().any(|row| is_entry(row));
    let section = ["packet", "frame"].into_iter().find(|section| rows.iter().any(|row| row[0] == *section));
    let counts = |row: &[&str]| match section {
        Some(section) => row[0] == section,
        None => {
            row.iter().any(|cell| !cell.is_empty())
                && !row[0].starts_with("side_data")
                && (!marked || is_entry(row))
        }
    };
    let has_video = rows.iter().any(|row| is_video(row) == Some(true));
    let wanted = |row: &[&str]| !has_video || reader.options.stream.is_some() || is_video(row) == Some(true);
    rows.retain(|row| counts(row) && wanted(row));
    if rows.is_empty() {
        return Err(fault("the file holds no packets or frames"));
    }
    let fields = Fields::of(&rows, reader)?;
    let mut entries = Vec::new();
    lines.each(&sample, |number, line| {
        let row = cells(line, Delimiter::Comma);
        if counts(&row) {
            let cell = |index: usize| row.get(index).copied().unwrap_or("");
            let (shown, stream) = (
                fields.time.map(cell).and_then(seconds),
                fields.stream.and_then(|index| cell(index).parse().ok()),
            );
            let mut entry = Entry { shown, stream, is_video: is_video(&row), ..Entry::default() };
            if wanted(&row) {
                entry.set("size", cell(fields.size)).map_err(|problem| fault_on(number, problem))?;
            }
            entries.push(entry);
        } else if section.is_some()
            && !row[0].starts_with(char::is_lowercase)
            && row.iter().any(|cell| cell.parse::<f64>().is_ok())
        {
            return Err::<(), Error>(fault_on(number, "is not one of ffprobe's lines"));
        }
        check_count(entries.len())
    })?;
    (reader.read_as.column, reader.read_as.time_column) =
        (Some(fields.size + 1), fields.time.map(|time| time + 1));
    finish(entries, "csv", reader)
}
