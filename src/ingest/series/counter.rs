//! Counters: telling them from rates, and taking their differences over wraps, resets and repeats.

use crate::ingest::counted;
use crate::ingest::reader::{Reader, Rows};
use crate::ingest::timing::{gaps, median};

/// SNMP's Counter32. A counter of 64 bits takes decades to wrap.
const WRAP: f64 = 4_294_967_296.0;
/// A wrap is believed if its step is at most this many times the largest other one. Else it was a reset.
const LARGEST_WRAPPED_STEP: f64 = 4.0;
/// Random values rise this many times in a row once in 40,320 files.
pub const TELLING_READINGS: usize = 8;
/// Enough where the name says so too.
pub const FEWEST_READINGS: usize = 3;

pub const MAY_BE_A_COUNTER: &str =
    "the values almost never fall: if they are a counter's readings, set values to counter";

/// Whether there are `least` values or more that only rise, but for rare falls to less than half.
pub fn has_the_shape(values: &[f64], least: usize) -> bool {
    let known = || values.iter().copied().filter(|value| !value.is_nan());
    let pairs = || known().zip(known().skip(1));
    let falls = || pairs().filter(|(before, after)| after < before);
    if !falls().all(|(before, after)| after < 0.5 * before) {
        return false;
    }
    let rises = pairs().filter(|(before, after)| after > before).count();
    // A busy Counter32 wraps every few readings, from its top half.
    let is_wrap =
        |(before, _): (f64, f64)| [1.0, 8.0].iter().any(|bits| (0.5 * WRAP..WRAP).contains(&(before / bits)));
    let rises_per_fall = if falls().all(is_wrap) { 2 } else { 6 };
    known().count() >= least && 2 * rises >= least && rises_per_fall * falls().count() <= rises
}

/// Replaces each reading by the bits since the one before. The first, and a step with a reset, become NaN.
pub fn difference(rows: &mut Rows, bits_per_count: f64, reader: &mut Reader) {
    let readings = &rows.values;
    let wrap = WRAP * bits_per_count;
    let largest = gaps(readings).fold(0.0, f64::max);
    let can_wrap = !readings.iter().any(|&reading| reading >= wrap);
    let mut steps = vec![f64::NAN];
    let mut wraps = 0;
    let mut resets = 0;
    for step in gaps(readings) {
        if step >= 0.0 || step.is_nan() {
            steps.push(step);
        } else if can_wrap && step + wrap <= LARGEST_WRAPPED_STEP * largest {
            wraps += 1;
            steps.push(step + wrap);
        } else {
            resets += 1;
            steps.push(f64::NAN);
        }
    }
    if wraps > 0 {
        reader.warn(format!(
            "the counter wraps at 32 bits in {}: a step with more than one wrap would be read too low",
            counted(wraps, "step")
        ));
    }
    if resets > 0 {
        reader.warn(format!(
            "the counter was reset in {}, and what passed there is unknown",
            counted(resets, "step")
        ));
    }
    undo_repeats(&mut steps[1..], reader);
    rows.values = steps;
}

/// A monitoring system repeats its last sample until it has a new one, so the next step seems a burst.
fn undo_repeats(steps: &mut [f64], reader: &mut Reader) {
    let moves: Vec<usize> = (0..steps.len()).filter(|&index| steps[index] != 0.0).collect();
    let distances = || moves.windows(2).map(|pair| pair[1] - pair[0]);
    let Some(period) = distances().min() else { return };
    // A stride that is no whole number of steps, such as 60 s in steps of 14 s, varies by one.
    let is_steady = distances().all(|distance| distance <= period + 1);
    if period > 1 && is_steady && moves[0] <= period && steps.len() - moves[moves.len() - 1] <= period + 1 {
        let mut start = 0;
        for &end in &moves {
            // The file may start within a stride, and then only a part of that stride's bits is its own.
            let each = steps[end] / (end + 1 - start).max(period) as f64;
            steps[start..=end].fill(each);
            start = end + 1;
        }
        steps[start..].fill(f64::NAN);
        return reader.warn(format!(
            "the counter moves only every {period} steps, so each move was spread over them: \
             ask with a step no shorter than the scrapes'"
        ));
    }
    let usual = median(moves.iter().map(|&index| steps[index]).collect()).unwrap_or(0.0);
    let catches_up = |pair: &[usize]| pair[1] - pair[0] > 1 && steps[pair[1]] > 1.5 * usual;
    let stands_in_turns =
        is_steady && moves.len() > TELLING_READINGS && distances().any(|distance| distance > 1);
    if stands_in_turns || moves.windows(2).any(catches_up) {
        reader.warn(
            "the counter stands still and then jumps, which was read as a burst: \
             if samples were repeated for lack of new ones, the peak is too high",
        );
    }
}
