//! What each column is for: by the user's word, the header, or a known layout.

use super::extent::Type;
use super::layouts::{self, Layout};
use super::sheet::{Column, Sheet};
use crate::error::Result;
use crate::ingest::fault;
use crate::ingest::options::{Options, Times};
use crate::ingest::series::SUM;
use crate::traffic::Kind;

pub struct Roles {
    pub layout: Layout,
    /// The columns of values. Several are series side by side.
    pub sizes: Vec<usize>,
    /// The column of dates that goes with times of day.
    pub day: Option<usize>,
    /// The columns that may tell which series a row belongs to.
    pub labels: Vec<usize>,
    /// Whether their names say so.
    pub labels_are_named: bool,
}

impl Roles {
    pub fn of(sheet: &Sheet, options: &Options) -> Result<Self> {
        let columns = &sheet.columns;
        let mut layout = if sheet.is_mrtg {
            layouts::MRTG
        } else {
            by_header(columns).unwrap_or_else(|| layouts::by_content(columns))
        };
        if let Some(wanted) = &options.column {
            let size = Some(sheet.find(wanted, "column")?);
            layout = Layout { size, bytes: layout.bytes && (size == layout.size || sheet.is_mrtg), ..layout };
            layout.time = layout.time.filter(|&time| Some(time) != size);
        }
        if let Some(wanted) = &options.time_column {
            let time = (wanted != "none").then(|| sheet.find(wanted, "time_column")).transpose()?;
            if time != layout.time {
                let (times, size) = (
                    time.and_then(|time| gaps(&columns[time])),
                    layout.size.filter(|&size| Some(size) != time),
                );
                layout = Layout { time, times, time_unit: None, size, ..layout };
            }
        }
        let having = |test: &dyn Fn(&Column) -> bool| -> Vec<usize> {
            let is_free = |&index: &usize| Some(index) != layout.time && Some(index) != layout.size;
            (0..columns.len()).filter(is_free).filter(|&index| test(&columns[index])).collect()
        };
        // Whole numbers that are all different number the rows.
        let named = having(&|column| {
            column.name.is_label() && (column.kind == Type::Text || column.distinct() < column.cells.len())
        });
        let labels = if named.is_empty() {
            having(&|column| {
                column.kind == Type::Text && !column.is_frame_type() && column.distinct() < column.cells.len()
            })
        } else {
            named.clone()
        };
        let numeric = having(&|column| column.kind == Type::Number && !column.numbers.is_empty());
        let has_row_series = labels.iter().any(|&index| columns[index].distinct() > 1);
        let sizes = match layout.size {
            Some(size) => vec![size],
            None => sizes(sheet, &numeric, &named, options.series.as_deref().filter(|_| !has_row_series))?,
        };
        let lacks_day = layout.time.is_some_and(|time| {
            columns[time].cells[0].split_once(':').is_some_and(|(hour, _)| hour.len() <= 2)
        });
        let day = having(&Column::is_day).first().copied().filter(|_| lacks_day);
        Ok(Self { layout, sizes, day, labels, labels_are_named: !named.is_empty() })
    }
}

/// The one column that can hold the values, or those that `series` chooses among.
fn sizes(sheet: &Sheet, numeric: &[usize], labels: &[usize], series: Option<&str>) -> Result<Vec<usize>> {
    let column = |index: usize| &sheet.columns[index];
    let narrowed = |all: Vec<usize>, test: &dyn Fn(&Column) -> bool| {
        let some: Vec<usize> = all.iter().copied().filter(|&index| test(column(index))).collect();
        if some.is_empty() { all } else { some }
    };
    let free: Vec<usize> = numeric
        .iter()
        .copied()
        .filter(|index| !labels.contains(index) && !column(*index).is_index())
        .collect();
    let is_flag = |column: &Column| {
        column.name.text.is_empty() && column.numbers.iter().all(|&number| number == 0.0 || number == 1.0)
    };
    let repeats_the_time = |column: &Column| {
        column.name.text.is_empty()
            && column.is_epoch()
            && sheet.columns.iter().any(|other| other.kind == Type::Date)
    };
    let free =
        narrowed(free, &|column| !column.name.is_time() && !is_flag(column) && !repeats_the_time(column));
    let mut all = narrowed(free, &|column| column.name.unit().is_some() || column.name.is_size());
    if series == Some(SUM) {
        all = narrowed(all, &|column| !["total", "sum"].contains(&column.name.text.to_lowercase().as_str()));
    }
    if all.len() == 1 || (series.is_some() && !all.is_empty()) {
        return Ok(all);
    }
    let is_dated = sheet.columns.iter().any(|column| column.kind == Type::Date || column.is_epoch());
    let or_sum = if is_dated { ", or series to sum" } else { "" };
    let cure = match sheet.describe(if all.is_empty() { numeric } else { &all }.iter().copied()) {
        none if none.is_empty() => "no column holds sizes".into(),
        some => format!("it is not clear which column holds the sizes: set column to one of {some}{or_sum}"),
    };
    Err(fault(cure).at("column"))
}

/// A column called `interval` may hold where each one starts.
fn gaps(column: &Column) -> Option<Times> {
    let are_stamps = column.numbers.len() > 2
        && column.numbers.is_sorted_by(|a, b| a < b)
        && column.name.has(&["interval"]);
    (column.name.is_gap() && !are_stamps && column.kind != Type::Date)
        .then(|| if column.name.has(&["next"]) { Times::GapsToNext } else { Times::Gaps })
}

/// The likeliest column of times. Where the header names none, one that counts from 1970 is taken.
fn time(columns: &[Column]) -> Option<usize> {
    let is_named = |column: &Column| {
        column.kind == Type::Number && column.name.is_time() && (!column.name.is_effort() || column.rises())
    };
    let is_unnamed = |column: &Column| {
        column.is_epoch() && !column.name.is_size() && !column.name.is_rate() && !column.name.is_label()
    };
    let doubts = |&index: &usize| {
        let column = &columns[index];
        let is_moment = column.kind == Type::Date || column.is_epoch();
        [
            column.kind != Type::Date && !is_named(column),
            column.distinct() == 1 && gaps(column).is_none(),
            gaps(column).is_some(),
            !is_moment && !column.rises(),
            column.name.is_only_a_time_unit(),
            // InfluxDB's bounds of the query, and the date beside a time of day.
            ["_start", "_stop"].contains(&column.name.text.as_str()) || column.is_day(),
        ]
    };
    let is_candidate = |&index: &usize| {
        columns[index].kind == Type::Date
            || is_named(&columns[index])
            || (index == 0 && columns.len() > 1 && is_unnamed(&columns[0]))
    };
    (0..columns.len()).filter(is_candidate).min_by_key(doubts)
}

/// `None` if no name says anything of sizes or times.
fn by_header(columns: &[Column]) -> Option<Layout> {
    let is_size =
        |column: &Column| column.kind == Type::Number && (column.name.is_size() || column.name.is_rate());
    let sizes: Vec<usize> = (0..columns.len()).filter(|&index| is_size(&columns[index])).collect();
    let time = time(columns);
    if sizes.iter().chain(&time).all(|&index| columns[index].name.text.is_empty()) {
        return None;
    }
    let named = |name: &str| columns.iter().position(|column| column.name.text.eq_ignore_ascii_case(name));
    let wire =
        named("frame.len").or(named("protocol").or(named("no.")).and(named("length"))).or(named("ip.len"));
    let any_has = |words: &[&str]| columns.iter().any(|column| column.name.has(words));
    let of_frames =
        any_has(&["frame", "frametype", "pts", "dts"]) || columns.iter().any(Column::is_frame_type);
    let of_packets = any_has(&["packet", "protocol", "src", "source", "ip"]);
    let nfdump = named("ibyt");
    let is_wiresharks = wire.is_some() || (time.is_some() && named("interval start") == time);
    Some(Layout {
        name: if wire.is_some() { "wireshark" } else { "header" },
        size: wire.or(nfdump).or(layouts::only(sizes.into_iter())),
        time,
        times: time.and_then(|time| gaps(&columns[time])),
        time_unit: is_wiresharks.then_some("s"),
        kind: match (wire, of_frames, of_packets) {
            (Some(_), ..) | (_, false, true) => Some(Kind::Packets),
            (_, true, false) => Some(Kind::Frames),
            _ => None,
        },
        bytes: wire.or(nfdump).is_some(),
    })
}
