//! Which columns hold the sizes and the times: by the user's word, the header, or a known layout.

use super::sheet::{Column, Sheet, Type};
use crate::error::Result;
use crate::ingest::fault;
use crate::ingest::options::{Options, Times};
use crate::traffic::Kind;

#[derive(Clone, Copy, Default)]
pub struct Layout {
    pub name: &'static str,
    pub size: Option<usize>,
    pub time: Option<usize>,
    pub times: Option<Times>,
    pub time_unit: Option<&'static str>,
    pub kind: Option<Kind>,
    /// Whether the layout's definition says that sizes are bytes.
    pub bytes: bool,
}

/// The layout, with its size column.
pub fn choose(sheet: &Sheet, options: &Options) -> Result<(Layout, usize)> {
    let columns = &sheet.columns;
    let mut layout = by_header(columns).unwrap_or_else(|| by_content(columns));
    if let Some(wanted) = &options.column {
        let size = Some(sheet.find(wanted, "column")?);
        layout = Layout { size, bytes: layout.bytes && size == layout.size, ..layout };
        layout.time = layout.time.filter(|&time| Some(time) != size);
    }
    if let Some(wanted) = &options.time_column {
        let time = (wanted != "none").then(|| sheet.find(wanted, "time_column")).transpose()?;
        if time != layout.time {
            let times = time.and_then(|time| gaps(&columns[time]));
            layout = Layout {
                time,
                times,
                time_unit: None,
                size: layout.size.filter(|&size| Some(size) != time),
                ..layout
            };
        }
    }
    let unclaimed = |index: &usize| {
        columns[*index].kind == Type::Number
            && !columns[*index].numbers.is_empty()
            && Some(*index) != layout.time
    };
    let candidates = || (0..columns.len()).filter(unclaimed).filter(|&index| !columns[index].is_index());
    let size = layout.size.or_else(|| only(candidates())).ok_or_else(|| {
        let cure = match sheet.describe((0..columns.len()).filter(unclaimed)) {
            none if none.is_empty() => "no column holds sizes".into(),
            some => format!("it is not clear which column holds the sizes: set column to one of {some}"),
        };
        fault(cure).at("column")
    })?;
    Ok((layout, size))
}

fn only(mut indices: impl Iterator<Item = usize>) -> Option<usize> {
    indices.next().filter(|_| indices.next().is_none())
}

fn gaps(column: &Column) -> Option<Times> {
    column.name.is_gap().then(|| if column.name.has(&["next"]) { Times::GapsToNext } else { Times::Gaps })
}

/// `None` if no name says anything of sizes or times.
fn by_header(columns: &[Column]) -> Option<Layout> {
    let having = |test: fn(&Column) -> bool| (0..columns.len()).filter(move |&index| test(&columns[index]));
    let sizes =
        having(|column| column.kind == Type::Number && (column.name.is_size() || column.name.is_rate()));
    let times = || {
        having(|column| column.kind == Type::Date || (column.kind == Type::Number && column.name.is_time()))
    };
    if sizes.clone().chain(times()).all(|index| columns[index].name.text.is_empty()) {
        return None;
    }
    let named = |name: &str| columns.iter().position(|column| column.name.text.eq_ignore_ascii_case(name));
    let wire =
        named("frame.len").or(named("protocol").or(named("no.")).and(named("length"))).or(named("ip.len"));
    // Beside a time of day, a column of dates alone says less.
    let time = times().min_by_key(|&index| {
        (columns[index].name.is_gap(), columns[index].name.text.eq_ignore_ascii_case("date"))
    });
    let of_frames = columns
        .iter()
        .any(|column| column.is_frame_type() || column.name.has(&["frame", "frametype", "pts", "dts"]));
    let of_packets =
        columns.iter().any(|column| column.name.has(&["packet", "protocol", "src", "source", "ip"]));
    Some(Layout {
        name: if wire.is_some() { "wireshark" } else { "header" },
        size: wire.or(only(sizes)),
        time,
        times: time.and_then(|time| gaps(&columns[time])),
        time_unit: wire.map(|_| "s"),
        kind: match (wire, of_frames, of_packets) {
            (Some(_), ..) | (_, false, true) => Some(Kind::Packets),
            (_, true, false) => Some(Kind::Frames),
            _ => None,
        },
        bytes: wire.is_some(),
    })
}

fn by_content(columns: &[Column]) -> Layout {
    let frames = |name, size, time: Option<(usize, &'static str)>, bytes| Layout {
        name,
        size: Some(size),
        time: time.map(|time| time.0),
        time_unit: time.map(|time| time.1),
        kind: Some(Kind::Frames),
        bytes,
        times: None,
    };
    let timed = |name, size, time, times| Layout {
        name,
        size: Some(size),
        time: Some(time),
        times,
        ..Layout::default()
    };
    let within = |column: &Column, low: f64, high: f64| {
        column.kind == Type::Number
            && !column.is_whole()
            && column.numbers.iter().all(|number| (low..high).contains(number))
    };
    let is_time = |column: &Column| column.rises() && !column.is_index();
    let is_flag = |column: &Column| {
        column.kind == Type::Text || column.numbers.iter().all(|&flag| flag == 0.0 || flag == 1.0)
    };
    match columns {
        [_] => frames("one_a_line", 0, None, false),
        [_, time, kind, ..] if kind.is_frame_type() && columns.len() > 3 && time.kind == Type::Number => {
            frames("verbose", 3, Some((1, "ms")), false)
        }
        [_, kind, time, _] if kind.is_frame_type() && (time.rises() || time.cells.len() == 1) => {
            frames("udp_trace_client", 3, Some((2, "ms")), true)
        }
        [_, kind, size, packets, time]
            if kind.is_frame_type() && size.is_whole() && packets.is_whole() && !time.is_whole() =>
        {
            frames("evalvid", 2, Some((4, "s")), true)
        }
        [size, quality @ ..]
            if size.is_whole()
                && !size.is_index()
                && quality.iter().all(|column| {
                    within(column, 10.0, 1000.0) && !(column.rises() && column.cells.len() > 8)
                }) =>
        {
            frames("terse", 0, None, false)
        }
        [size, gap]
            if size.is_whole()
                && !size.is_index()
                && within(gap, 0.0, 10.0)
                && !(gap.rises() && gap.numbers.is_sorted_by(|a, b| a < b)) =>
        {
            timed("size_and_gap", 0, 1, Some(Times::GapsToNext))
        }
        [time, size, rest @ ..] if is_time(time) && size.kind == Type::Number && rest.iter().all(is_flag) => {
            timed("time_and_size", 1, 0, None)
        }
        [gap, size] if within(gap, 0.0, 10.0) && size.is_whole() => {
            timed("gap_and_size", 1, 0, Some(Times::Gaps))
        }
        _ => {
            let time = only(
                (0..columns.len()).filter(|&index| is_time(&columns[index]) && !columns[index].is_whole()),
            );
            Layout { name: "columns", time, ..Layout::default() }
        }
    }
}
