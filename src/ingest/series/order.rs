//! Puts a series' rows in the order in which they were measured.

use crate::error::Result;
use crate::ingest::counted;
use crate::ingest::dates::{HOUR, may_change_clocks};
use crate::ingest::fault;
use crate::ingest::reader::{Reader, Rows};
use crate::ingest::timing::{gaps, median};

/// Packets have no step. In a capture that runs through a night, the next one comes within this time.
const LONGEST_SILENCE: f64 = 600.0;

fn usual_gap(times: &[f64]) -> Option<f64> {
    median(gaps(times).map(f64::abs).filter(|&gap| gap > 0.0).collect())
}

/// Removes the hour that local times skip in spring and repeat in autumn. `origin` is the local time of 0.
pub fn undo_clock_changes(rows: &mut Rows, origin: f64, reader: &mut Reader) {
    if rows.times.first() > rows.times.last()
        && rows.times.len() > 2
        && gaps(&rows.times).filter(|&gap| gap < 0.0).count() > rows.times.len() / 2
    {
        rows.times.reverse();
        rows.values.reverse();
    }
    let Some(step) = usual_gap(&rows.times).filter(|&step| step <= HOUR) else { return };
    spread_bunches(&mut rows.times, step);
    part_repeated_hour(rows, origin, step);
    let is_next = |gap: f64| gap > 0.0 && gap <= if step < 1.0 { LONGEST_SILENCE } else { 1.5 * step };
    let (mut shift, mut before) = (0.0, rows.times[0]);
    for time in &mut rows.times[1..] {
        let gap = *time - before;
        let change = [HOUR, -HOUR].into_iter().find(|change| !is_next(gap) && is_next(gap + change));
        if let Some(change) = change.filter(|_| may_change_clocks(origin + before)) {
            reader.warn("the local time jumps by an hour, which was read as a change of the clocks");
            shift += change;
        }
        before = *time;
        *time += shift;
    }
}

/// Some tools stamp every row of the hour that spring skips with its end. They are spaced out again.
fn spread_bunches(times: &mut [f64], step: f64) {
    let mut start = 1;
    while start < times.len() {
        let count = times[start..].iter().take_while(|&&time| time == times[start]).count().max(1);
        let before = times[start - 1];
        let fills_the_gap = |&after: &f64| ((after - before) / step).round() == (count + 1) as f64;
        if count > 1
            && count as f64 * step > 0.9 * HOUR
            && times.get(start + count).is_some_and(fills_the_gap)
        {
            (0..count).for_each(|index| times[start + index] = before + (index + 1) as f64 * step);
        }
        start += count;
    }
}

/// A file that is sorted by local time has the two rounds of autumn's hour in turns. They are parted.
fn part_repeated_hour(rows: &mut Rows, origin: f64, step: f64) {
    let length = 2 * (HOUR / step).round() as usize;
    let is_repeated = |times: &[f64], at: usize| at + 1 < times.len() && times[at] == times[at + 1];
    let mut start = 0;
    while step >= 1.0 && start + length <= rows.times.len() {
        let pairs = (start..).step_by(2).take_while(|&at| is_repeated(&rows.times, at)).count();
        if 2 * pairs == length && may_change_clocks(origin + rows.times[start]) {
            for column in [&mut rows.times, &mut rows.values] {
                let hour = &mut column[start..start + length];
                let parted: Vec<f64> =
                    hour.iter().step_by(2).chain(hour[1..].iter().step_by(2)).copied().collect();
                hour.copy_from_slice(&parted);
            }
        }
        start += (2 * pairs).max(1);
    }
}

/// Sorts by time. A row that comes twice, as where two exports overlap, is kept once.
pub fn put_in_order(rows: &mut Rows, reader: &mut Reader) -> Result<()> {
    rows.sort();
    let mut kept = rows.times.len().min(1);
    for index in 1..rows.times.len() {
        let time = rows.times[index];
        let value = rows.values[index];
        let before = rows.values[kept - 1];
        if time != rows.times[kept - 1] {
            (rows.times[kept], rows.values[kept]) = (time, value);
            kept += 1;
        } else if before.is_nan() {
            rows.values[kept - 1] = value;
        } else if value != before && !value.is_nan() {
            return Err(fault(
                "two rows of one series have one time and different values: check time_column, or export finer times",
            ));
        }
    }
    if kept < rows.times.len() {
        reader.warn(format!("left out: {} that repeated another", counted(rows.times.len() - kept, "row")));
        rows.times.truncate(kept);
        rows.values.truncate(kept);
    }
    Ok(())
}
