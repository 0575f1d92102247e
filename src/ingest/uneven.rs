//! Frames and segments of uneven lengths, put on even slots so that their total, duration and peak are kept.

use super::reader::{Reader, Rows, check_count};
use super::timing::{self, gaps, median, rounded};
use crate::error::Result;
use crate::traffic::MAX_SLOTS;
use crate::units::Seconds;

/// A piece under this share of the usual length is what a cut has left over. Its own rate would be a false peak.
const SLIVER: f64 = 1.0 / 32.0;
/// Pieces within this share of their mean length are one slot each.
const EVEN: f64 = 0.015;
/// The usual length is the slot if that moves the duration by at most this share. Titles then share their slots.
const NEGLIGIBLE: f64 = 1e-3;
/// Otherwise a usual piece gets at least this many slots, so that few slots straddle two pieces.
const SLOTS_A_PIECE: f64 = 8.0;

/// A stretch of frames is fast if they come within this share of the usual spacing.
const FAST: f64 = 0.85;
/// A stretch has at least so many frames, which evens out jitter.
const STRETCH: usize = 5;
/// Frames that are missing matter from this share of the duration. A cut among reordered frames leaves up to so many holes.
const MISSING: (f64, f64) = (0.02, 16.0);
/// No screen shows more frames a second than this.
const FASTEST_RATE: f64 = 240.0;
/// A pause of this many seconds that takes most of a film is a join of two recordings.
const LONG_PAUSE: f64 = 60.0;

/// Bits that are spread evenly over their time.
#[derive(Clone, Copy, Debug)]
pub struct Piece {
    pub seconds: f64,
    pub bits: f64,
}

pub fn duration(pieces: &[Piece]) -> f64 {
    pieces.iter().map(|piece| piece.seconds).sum()
}

fn usual(pieces: &[Piece]) -> f64 {
    median(pieces.iter().map(|piece| piece.seconds).filter(|&seconds| seconds > 0.0).collect()).unwrap_or(0.0)
}

/// Each sliver joins the piece before it, or at the start the one after.
pub fn without_slivers(pieces: &[Piece]) -> Vec<Piece> {
    let (least, mut kept) = (SLIVER * usual(pieces), Vec::<Piece>::new());
    for piece in pieces {
        match kept.last_mut().filter(|last| last.seconds.min(piece.seconds) <= least) {
            Some(last) => {
                *last = Piece { seconds: last.seconds + piece.seconds, bits: last.bits + piece.bits }
            }
            None => kept.push(*piece),
        }
    }
    kept
}

/// The bits in each slot, and the slot. `pieces` has no slivers, and lasts for some time.
pub fn evenly(pieces: &[Piece]) -> (Vec<f64>, f64) {
    let (whole, usual) = (duration(pieces), usual(pieces));
    let mean = whole / pieces.len() as f64;
    // The last piece holds what is left, so it may be short.
    let is_even = |(index, piece): (usize, &Piece)| {
        piece.seconds <= (1.0 + EVEN) * mean
            && (piece.seconds >= (1.0 - EVEN) * mean || index + 1 == pieces.len())
    };
    if pieces.iter().enumerate().all(is_even) {
        let slot = if (usual / mean - 1.0).abs() <= NEGLIGIBLE { usual } else { rounded(mean) };
        return (pieces.iter().map(|piece| piece.bits).collect(), slot);
    }
    // With half of the shortest, each piece has a whole slot of its own, which keeps its rate.
    let fine = pieces.iter().map(|piece| 0.5 * piece.seconds).fold(usual / SLOTS_A_PIECE, f64::min);
    let count = match common_step(pieces).filter(|&step| step >= fine) {
        Some(step) => (whole / step).round(),
        None => (whole / fine).ceil(),
    };
    let count = (count as usize).clamp(1, MAX_SLOTS.max(pieces.len()));
    (spread(pieces, count), rounded(whole / count as f64))
}

/// The longest whole number of milliseconds that divides every length.
fn common_step(pieces: &[Piece]) -> Option<f64> {
    let mut step = 0;
    for piece in pieces {
        let mut other =
            Some(1e3 * piece.seconds).filter(|exact| (exact - exact.round()).abs() < 1e-6)?.round() as u64;
        while other > 0 {
            (step, other) = (other, step % other);
        }
    }
    Some(step as f64 / 1e3)
}

/// The bits in each of `count` equal parts of the pieces' time.
pub fn spread(pieces: &[Piece], count: usize) -> Vec<f64> {
    let (per_second, mut sizes, mut time) = (count as f64 / duration(pieces), vec![0.0; count], 0.0);
    // In slots. Rounding must not carry a crumb into the next one.
    let place = |time: f64| {
        Some(time * per_second).map_or(0.0, |at| if (at - at.round()).abs() < 1e-6 { at.round() } else { at })
    };
    for piece in pieces {
        let (from, to) = (place(time), place(time + piece.seconds));
        let (first, end) = ((from as usize).min(count - 1), (to.ceil() as usize).min(count));
        time += piece.seconds;
        if end <= first + 1 {
            sizes[first] += piece.bits;
            continue;
        }
        for (slot, size) in sizes.iter_mut().enumerate().take(end).skip(first) {
            *size += piece.bits * (to.min(slot as f64 + 1.0) - from.max(slot as f64)) / (to - from);
        }
    }
    sizes
}

/// If the frame rate varies, puts each frame whole into the slot of its time, and returns that slot. It is the spacing of the
/// fastest stretch, so slower ones have empty slots between their frames.
pub fn keep_timing(rows: &mut Rows, reader: &mut Reader) -> Result<Option<f64>> {
    let Some(usual) =
        timing::usual_slot(&rows.times).filter(|_| rows.times.iter().all(|time| time.is_finite()))
    else {
        return Ok(None);
    };
    // Times of showing, once sorted, are the times of sending.
    let mut times = rows.times.clone();
    times.sort_unstable_by(f64::total_cmp);
    let fastest = |frames: usize| {
        times
            .windows(frames + 1)
            .map(|run| (run[frames] - run[0]) / frames as f64)
            .fold(f64::INFINITY, f64::min)
    };
    let (frames, span) = (times.len() - 1, times[times.len() - 1] - times[0]);
    let run = fastest((frames / 8).clamp(STRETCH, timing::RUN));
    let has_fast = run < FAST * usual;
    if !has_fast && (span - frames as f64 * usual).abs() <= (MISSING.0 * span).max(MISSING.1 * usual) {
        return Ok(None);
    }
    let spacing = if has_fast { fastest(STRETCH) } else { run.min(usual) };
    let slot = timing::nearest_standard(spacing.max(usual.min(1.0 / FASTEST_RATE)));
    let pause = gaps(&times).fold(0.0, f64::max);
    let closed = if pause > LONG_PAUSE.max(0.5 * span) { pause - slot } else { 0.0 };
    if closed > 0.0 {
        reader.warn(format!("a pause of {} was left out, since it would lower every rate", Seconds(pause)));
    }
    let slot =
        slot.max(rounded((span - closed) / MAX_SLOTS.max(2 * times.len()) as f64 * (1.0 + NEGLIGIBLE)));
    let (mut sizes, mut shift) = (Vec::new(), times[0]);
    for (index, (&time, &bits)) in times.iter().zip(&rows.values).enumerate() {
        shift += if index > 0 && time - times[index - 1] == pause { closed } else { 0.0 };
        let own = ((time - shift) / slot).round() as usize;
        // Jitter must not put two frames into one slot, so a frame may be one slot late.
        let at = own.max(sizes.len().min(own + 1));
        check_count(at + 1)?;
        sizes.resize(sizes.len().max(at + 1), 0.0);
        sizes[at] += bits;
    }
    *rows =
        Rows { times: (0..sizes.len()).map(|index| times[0] + index as f64 * slot).collect(), values: sizes };
    Ok(Some(slot))
}
