//! The layouts that tables without a header are known by.

use super::extent::Type;
use super::sheet::Column;
use crate::ingest::options::Times;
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

/// A time, and the mean and the largest rate in and out.
pub const MRTG: Layout =
    Layout { name: "mrtg", size: None, time: Some(0), times: None, time_unit: None, kind: None, bytes: true };

pub fn only(mut indices: impl Iterator<Item = usize>) -> Option<usize> {
    indices.next().filter(|_| indices.next().is_none())
}

pub fn by_content(columns: &[Column]) -> Layout {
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
        // Graphite has each value before its time.
        [size, time]
            if time.is_epoch()
                && if size.is_epoch() { time.is_ordered() && !size.is_ordered() } else { !size.rises() } =>
        {
            timed("size_and_time", 0, 1, None)
        }
        [time, size] if time.is_epoch() && size.kind == Type::Number => timed("time_and_size", 1, 0, None),
        [time, _, rest @ ..] if time.is_epoch() && !rest.iter().all(is_flag) => {
            Layout { name: "columns", time: Some(0), ..Layout::default() }
        }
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
            let dated = columns.iter().position(|column| column.kind == Type::Date || column.is_epoch());
            let rising =
                (0..columns.len()).filter(|&index| is_time(&columns[index]) && !columns[index].is_whole());
            let time = dated.or(only(rising));
            Layout { name: "columns", time, ..Layout::default() }
        }
    }
}
