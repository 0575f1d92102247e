//! From rows and their times to frames with a slot, or to packets.

use super::fault;
use super::reader::{Reader, Rows};
use crate::error::Result;
use crate::ingest::counted;
use crate::traffic::{Packets, Trace};
use crate::units::{Seconds, check_slot, significant};

/// Two slots agree within this share. Standard frame rates lie further apart, but for NTSC's twins.
const AGREEING: f64 = 0.02;
/// Times printed to a millisecond differ from the true ones by up to this.
const PRINTED: f64 = 0.0011;
/// The usual spacing is taken over runs of this many frames, about a second, which evens out jitter.
pub const RUN: usize = 25;
/// Frames have this share of their gaps within this share of the usual one. A long trace may be the looser way.
const REGULAR: (f64, f64) = (0.75, 0.1);
const LOOSELY_REGULAR: (f64, f64) = (0.9, 0.5);
pub const SLOT_UNUSED: &str = "packets keep their own times: give the slot with the source, when you ask";

const WHOLE_RATES: [f64; 17] =
    [1.0, 2.0, 5.0, 10.0, 12.0, 15.0, 20.0, 24.0, 25.0, 30.0, 48.0, 50.0, 60.0, 72.0, 90.0, 100.0, 120.0];
const NTSC_RATES: [f64; 5] = [15.0, 24.0, 30.0, 60.0, 120.0];

/// The spacing of the times, in any order. Rows with no time lie in between.
struct Spacing {
    mean: f64,
    /// The median over runs of frames, which neither jitter nor a pause moves.
    usual: f64,
    /// Whether the gaps are as even as those of frames, and not like those of packets.
    is_regular: bool,
    steady: bool,
    span: f64,
}

impl Spacing {
    fn of(times: &[f64]) -> Option<Self> {
        let first = times.iter().position(|time| time.is_finite())?;
        let rows = times.iter().rposition(|time| time.is_finite())? - first;
        let mut sorted: Vec<f64> = times.iter().copied().filter(|time| time.is_finite()).collect();
        sorted.sort_unstable_by(f64::total_cmp);
        let span = Some(sorted[sorted.len() - 1] - sorted[0]).filter(|&span| span > 0.0)?;
        let (mean, complete) = (span / rows as f64, sorted.len() > rows);
        let lag = (rows / 8).clamp(1, RUN);
        let runs = sorted.windows(lag + 1).step_by(1 + rows / 100_000);
        let gaps = runs.map(|run| (run[lag] - run[0]) / lag as f64);
        let usual = median(gaps.collect()).filter(|&usual| complete && usual > 0.0).unwrap_or(mean);
        let within = |tolerance: f64| {
            let close = sorted.windows(2).filter(|pair| (pair[1] - pair[0] - usual).abs() <= tolerance);
            close.count() as f64 / (sorted.len() - 1) as f64
        };
        let steady = !complete || within(PRINTED.min(0.2 * usual)) > 0.99;
        let is_regular = within(REGULAR.1 * usual) >= REGULAR.0
            || (rows >= 100 && within(LOOSELY_REGULAR.1 * usual) >= LOOSELY_REGULAR.0);
        Some(Self { mean, usual, is_regular, steady, span })
    }

    /// Printed times are rounded, so a spacing close to a standard frame rate is taken for it.
    fn slot(&self) -> f64 {
        // Spreading the frames over a pause would lower every rate, and so the risk.
        let gap = if self.usual < (1.0 - AGREEING) * self.mean { self.usual } else { self.mean };
        let ntsc = NTSC_RATES.iter().filter(|_| self.steady).map(|rate| 1.0 / (rate * 1000.0 / 1001.0));
        let tolerance = if self.steady { (3e-4 + 1e-3 / self.span).min(AGREEING) } else { 5e-3 };
        let error = |slot: &f64| (gap / slot - 1.0).abs();
        let nearest = WHOLE_RATES
            .iter()
            .map(|rate| 1.0 / rate)
            .chain(ntsc)
            .min_by(|a, b| error(a).total_cmp(&error(b)));
        nearest.filter(|slot| error(slot) <= tolerance).unwrap_or(rounded(gap))
    }
}

/// The slot of frames at these times, if all came evenly.
pub fn usual_slot(times: &[f64]) -> Option<f64> {
    Spacing::of(times).map(|spacing| spacing.slot())
}

/// The spacing of a few frames, or the slot of a standard rate that it is close to.
pub fn nearest_standard(gap: f64) -> f64 {
    let is_close = |slot: &f64| (gap / slot - 1.0).abs() < AGREEING;
    WHOLE_RATES.iter().map(|rate| 1.0 / rate).find(is_close).unwrap_or(rounded(gap))
}

/// The standard slot that a frame's printed duration stands for.
pub fn standard_slot(duration: f64) -> Option<f64> {
    usual_slot(&[0.0, duration])
}

/// Whether the times are too uneven for the frames of one stream.
pub fn is_uneven(times: &[f64]) -> bool {
    let mut known: Vec<f64> = times.iter().copied().filter(|time| time.is_finite()).collect();
    let inner = times.iter().skip_while(|time| time.is_nan()).take_while(|time| !time.is_nan()).count();
    // A few frames with no time among the others leave holes that prove nothing.
    let has_holes = inner < known.len() && 4 * known.len() < 3 * times.len();
    rebase(&mut known);
    !has_holes && Spacing::of(&known).is_some_and(|spacing| !spacing.is_regular)
}

/// Where files were joined or a clock wrapped, the later times are moved to follow the earlier ones.
pub fn join_restarts(times: &mut [f64], reader: &mut Reader) {
    let restarts = rebase(times);
    if restarts > 0 {
        reader.warn(format!(
            "the times start again in {}, and the parts were read one after the other",
            counted(restarts, "place")
        ));
    }
}

/// Returns the number of restarts. Coding order steps back too, but only by a few frames.
fn rebase(times: &mut [f64]) -> usize {
    /// H.264 and H.265 hold back at most 16 frames.
    const FURTHEST_REORDERING: f64 = 64.0;
    let (mut restarts, mut shift) = (0, 0.0);
    let mut first = f64::NAN;
    let mut latest = f64::NAN;
    let mut count = 0.0;
    for time in times.iter_mut().filter(|time| time.is_finite()) {
        let (step, own) = ((latest - first) / (count - 1.0), *time + shift);
        if count >= 3.0
            && step > 0.0
            && (own <= first + 0.01 * step || own < latest - FURTHEST_REORDERING * step)
        {
            restarts += 1;
            shift += latest + step - own;
            count = 0.0;
        }
        *time += shift;
        if count == 0.0 {
            first = *time;
        }
        latest = latest.max(*time);
        count += 1.0;
    }
    restarts
}

pub fn gaps(values: &[f64]) -> impl DoubleEndedIterator<Item = f64> + Clone {
    values.windows(2).map(|pair| pair[1] - pair[0])
}

/// The lower median.
pub fn median(mut values: Vec<f64>) -> Option<f64> {
    let middle = values.len().checked_sub(1)? / 2;
    Some(*values.select_nth_unstable_by(middle, f64::total_cmp).1)
}

/// To nine digits, which undoes the error of subtracting times.
pub fn rounded(value: f64) -> f64 {
    significant(value, 9)
}

/// Frames stay in file order, which is the order of sending. `noted` is a slot that the file states.
pub fn frames(rows: Rows, noted: Option<f64>, reader: &mut Reader) -> Result<Trace> {
    rows.require_some()?;
    let spacing = Spacing::of(&rows.times);
    let timed = spacing.as_ref().map(Spacing::slot);
    let agrees = |slot: f64| {
        spacing.as_ref().is_none_or(|spacing| {
            [spacing.mean, spacing.usual].iter().any(|gap| (slot / gap - 1.0).abs() < AGREEING)
        })
    };
    let (slot, from) = match (reader.slot, noted.filter(|&slot| agrees(slot)), timed) {
        (Some(slot), ..) => (slot, "request"),
        (_, Some(slot), _) => (slot, "note"),
        (.., Some(slot)) => (slot, "times"),
        _ => return Err(fault("the file gives no times: set slot, such as 40ms, or frame_rate").at("slot")),
    };
    if let Some(spacing) = spacing.filter(|spacing| (spacing.mean / slot - 1.0).abs() > AGREEING) {
        reader.warn(format!(
            "the file's frames are {} apart on average, but were read as {} apart: if that is wrong, set slot \
             or frame_rate, or set kind to packets to keep each one's time",
            Seconds(spacing.mean),
            Seconds(slot)
        ));
    }
    reader.read_as.slot_from = Some(from.into());
    Ok(Trace::Frames { sizes: rows.values, slot: check_slot(slot, "slot")? })
}

pub fn packets(mut rows: Rows, reader: &mut Reader) -> Result<Trace> {
    rows.require_some()?;
    if rows.times.is_empty() || rows.times.iter().any(|time| !time.is_finite()) {
        return Err(fault("every packet needs a time, and the file lacks some").at("time_column"));
    }
    let back = rows.sort();
    if back > 0 {
        reader.warn(format!(
            "the time steps back {back} times, so the packets were put in order of time: \
             if it starts again for a new run, the runs now overlap, and need a file each"
        ));
    }
    let first = rows.times[0];
    rows.times.iter_mut().for_each(|time| *time -= first);
    let packets = Packets { times: rows.times, sizes: rows.values, repeats_after: None };
    if packets.duration() > 1e10 {
        return Err(fault("the packets span more than 300 years: check the times and time_unit"));
    }
    let pause = packets.times.windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f64::max);
    if packets.duration() == 0.0 {
        reader.warn("all packets have one time, so the trace has no rate");
    } else if pause > 60.0 && pause > 0.5 * packets.duration() {
        reader.warn(format!("one pause of {} takes most of the trace, and lowers its rates", Seconds(pause)));
    }
    if reader.slot.is_some() {
        reader.warn(SLOT_UNUSED);
    }
    Ok(Trace::Packets(packets))
}
