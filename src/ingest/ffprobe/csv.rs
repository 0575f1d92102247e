//! ffprobe's CSV, which has no header. Its fields are told apart by what they hold.

use super::{Entry, bytes, content, is_log, seconds};
use crate::error::Result;
use crate::ingest::media::Content;
use crate::ingest::reader::{Reader, check_count};
use crate::ingest::text::Lines;
use crate::ingest::timing::is_uneven;
use crate::ingest::{fault, fault_on};

const MEDIA: [&str; 5] = ["video", "audio", "subtitle", "data", "attachment"];
/// A field that stays below this is a stream's index or a flag, and no size.
const SMALL: i64 = 8;

type Row<'a> = Vec<&'a str>;

/// ffprobe quotes no field that is read here, so none needs to be unescaped.
fn split(line: &str) -> Row<'_> {
    let mut is_quoted = false;
    let parts = move |c: char| {
        is_quoted ^= c == '"';
        c == ',' && !is_quoted
    };
    line.split(parts).map(|cell| cell.trim().trim_matches('"')).collect()
}

fn is_flags(cell: &str) -> bool {
    (2..=3).contains(&cell.len()) && cell.contains('_') && cell.chars().all(|c| "KDC_".contains(c))
}

fn is_entry(row: &[&str]) -> bool {
    let has_number = row.iter().any(|cell| bytes(cell).is_some());
    let named = ["packet", "frame"].contains(&row[0]) || MEDIA.contains(&row[0]);
    has_number && (named || row.iter().any(|cell| is_flags(cell)))
}

pub fn tells(line: &str) -> bool {
    is_entry(&split(line))
}

fn content_of(row: &[&str]) -> Option<Content> {
    row.iter().take(2).find(|cell| MEDIA.contains(cell)).map(|media| content(media))
}

/// One field of the sample's rows.
struct Field<'a> {
    index: usize,
    /// Without those that are `N/A`.
    cells: Vec<&'a str>,
    wholes: Option<Vec<f64>>,
    times: Option<Vec<f64>>,
}

impl<'a> Field<'a> {
    fn new(rows: &[Row<'a>], index: usize) -> Self {
        let cells: Vec<&str> = rows.iter().map(|row| row[index]).filter(|&cell| cell != "N/A").collect();
        let whole = |cell: &&str| {
            if cell.ends_with("byte") {
                bytes(cell)
            } else {
                cell.parse::<i64>().ok().map(|whole| whole as f64)
            }
        };
        let wholes = cells.iter().map(whole).collect::<Option<Vec<_>>>().filter(|all| !all.is_empty());
        let times = cells.iter().map(|cell| seconds(cell)).collect::<Option<Vec<_>>>();
        Self { index, times: times.filter(|all| wholes.is_none() && !all.is_empty()), cells, wholes }
    }

    fn is_small(&self) -> bool {
        self.wholes.as_ref().is_some_and(|all| all.iter().all(|&value| (0.0..SMALL as f64).contains(&value)))
    }

    fn varies(&self) -> bool {
        self.cells.iter().any(|cell| *cell != self.cells[0])
    }
}

fn rises(values: &[f64]) -> bool {
    let lag = (values.len() / 3).max(1);
    values.len() > 1 && values.windows(lag + 1).all(|run| run[lag] > run[0])
}

struct Roles {
    size: usize,
    time: Option<usize>,
    duration: Option<usize>,
    stream: Option<usize>,
}

impl Roles {
    fn of(rows: &[Row], reader: &mut Reader) -> Result<Self> {
        let width = rows.iter().map(Vec::len).min().unwrap_or(0);
        let fields: Vec<Field> = (0..width).map(|index| Field::new(rows, index)).collect();
        // Durations take few values. Times take many, even where they start again.
        let is_time = |field: &&Field| {
            let distinct = |times: &[f64]| {
                times.iter().map(|time| time.to_bits()).collect::<std::collections::HashSet<_>>().len()
            };
            field.times.as_ref().is_some_and(|times| {
                rises(times) || (distinct(times) >= 4 && 4 * distinct(times) >= times.len())
            })
        };
        let time = fields
            .iter()
            .rev()
            .filter(is_time)
            .max_by_key(|field| field.cells.len())
            .map(|field| field.index);
        let duration =
            fields.iter().rfind(|field| field.times.is_some() && !is_time(field)).map(|field| field.index);
        let lead = rows[0].iter().take_while(|cell| cell.starts_with(char::is_lowercase)).count();
        let stream = fields.get(lead).filter(|field| {
            let has_more = fields[lead + 1..].iter().any(|other| other.wholes.is_some());
            let is_followed = fields.get(lead + 1).is_some_and(Field::is_small);
            field.is_small() && has_more && (is_followed || !is_key_frame(rows, lead, time))
        });
        let cure =
            "it is not clear which field is the size: set column to its number, or run ffprobe with -of json";
        let size = match &reader.options.column {
            Some(column) => column
                .parse::<usize>()
                .ok()
                .filter(|number| (1..=width).contains(number))
                .map(|number| number - 1),
            None => size(&fields, &rows[0]).inspect(|&size| doubt_size(&fields[size], rows.len(), reader)),
        };
        Ok(Self {
            size: size.ok_or_else(|| fault(cure).at("column"))?,
            time,
            duration,
            stream: stream.map(|field| field.index),
        })
    }
}

fn doubt_size(field: &Field, rows: usize, reader: &mut Reader) {
    let is_position = rows > 5 && field.wholes.as_ref().is_some_and(|all| all.is_sorted_by(|a, b| a < b));
    let is_duration = rows > 2 && !field.varies();
    if is_position || is_duration {
        reader.warn(format!(
            "field {} was read as the size, but looks like a position or a duration: run ffprobe with -of json",
            field.index + 1
        ));
    }
}

/// A frame's `key_frame` stands where its `stream_index` would. Two streams show in the times: the rows
/// marked 0 are even on their own, and not with the others. Taking a flag for a stream would lose frames.
fn is_key_frame(rows: &[Row], index: usize, time: Option<usize>) -> bool {
    let of_packets = rows[0][0] == "packet" || rows[0].iter().any(|cell| is_flags(cell));
    if of_packets || rows.iter().any(|row| !["0", "1"].contains(&row[index])) {
        return false;
    }
    let times = |mark: Option<&str>| -> Vec<f64> {
        let marked = rows.iter().filter(|row| mark.is_none_or(|mark| row[index] == mark));
        marked.filter_map(|row| seconds(row[time?])).collect()
    };
    let (all, apart) = (times(None), [times(Some("0")), times(Some("1"))]);
    let is_two_streams = is_uneven(&all) && apart.iter().all(|times| times.len() > 2 && !is_uneven(times));
    !is_two_streams
}

fn size(fields: &[Field], first: &Row) -> Option<usize> {
    // All of a packet's fields end with its size, its position and its flags.
    if let Some(flags) = first.iter().position(|cell| is_flags(cell)).filter(|&flags| flags >= 10) {
        return Some(flags - 2);
    }
    let integers: Vec<&Field> = fields.iter().filter(|field| field.wholes.is_some()).collect();
    // Ticks stand just before their time, counters and positions rise, and dimensions stay.
    let is_ticks = |field: &Field| fields.get(field.index + 1).is_some_and(|next| next.times.is_some());
    let mut sizes: Vec<&Field> =
        integers.iter().copied().filter(|field| !field.is_small() && !is_ticks(field)).collect();
    if sizes.len() > 1 {
        sizes.retain(|field| field.varies() && !field.wholes.as_deref().is_some_and(rises));
    }
    match (&sizes[..], &integers[..]) {
        ([size], _) | (_, [size]) => Some(size.index),
        _ => None,
    }
}

pub fn entries(mut lines: Lines, reader: &mut Reader) -> Result<Vec<Entry>> {
    let sample = lines.sample()?;
    let mut rows: Vec<Row> = sample.iter().map(|(_, line)| split(line)).collect();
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
    let has_video = rows.iter().any(|row| content_of(row) == Some(Content::Video));
    let is_video = |row: &[&str]| !has_video || content_of(row) == Some(Content::Video);
    rows.retain(|row| counts(row) && is_video(row));
    if rows.is_empty() {
        return Err(fault("the file holds no packets or frames"));
    }
    let roles = Roles::of(&rows, reader)?;
    let mut entries = Vec::new();
    lines.each(&sample, |number, line| {
        let row = split(line);
        let cell = |index: usize| row.get(index).copied().unwrap_or("");
        if counts(&row) {
            let mut entry = Entry {
                shown: roles.time.map(cell).and_then(seconds),
                duration: roles.duration.map(cell).and_then(seconds).map(|time| time as f32),
                stream: roles.stream.and_then(|index| cell(index).parse().ok()),
                content: content_of(&row),
                is_frame: section == Some("frame"),
                ..Entry::default()
            };
            let cure = if line.contains(" @ ") {
                ": keep ffprobe's log out of the file, with 2>/dev/null"
            } else {
                ""
            };
            match entry.set("size", cell(roles.size)) {
                Err(problem) if is_video(&row) => return Err(fault_on(number, format!("{problem}{cure}"))),
                _ => entries.push(entry),
            }
        } else if section.is_some()
            && !is_log(line)
            && !line.starts_with(|c: char| c == ' ' || c.is_lowercase())
            && row.iter().any(|cell| cell.parse::<f64>().is_ok())
        {
            return Err(fault_on(number, "is not one of ffprobe's lines"));
        }
        check_count(entries.len())
    })?;
    reader.read_as.column = Some(roles.size + 1);
    reader.read_as.time_column = roles.time.map(|time| time + 1);
    Ok(entries)
}
