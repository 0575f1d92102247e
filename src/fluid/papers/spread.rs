//! The distribution of one source's traffic in a window, less its mean, for the papers' approximations.

use crate::fluid::model::window::{Chunk, Window};
use crate::fluid::twists::mgf::Spread;
use crate::simd::vectorised;
use crate::traffic::{Shape, extremes};

/// A histogram takes a straight piece in steps of at most this share of the range. That adds 1% to the variance of
/// a bell-shaped window, where the piece's two ends alone could add a half. A short trace can afford finer steps.
const LONGEST_STEP: f64 = 1.0 / 48.0;
const FEWEST_STEPS: usize = 2048;

/// `length` is in slots, and whole if the phases are.
pub fn spread(shape: &Shape, length: f64, whole: bool) -> Spread {
    let window = Window::Sum(length).without_periods(shape).1;
    let (mut chunk, mut pieces, mut first) = (Chunk::default(), Vec::new(), 0);
    while first < shape.slots {
        vectorised(
            #[inline(always)]
            || chunk.fill(shape, window, whole, [first, shape.slots]),
        );
        let all = (0..chunk.slots).flat_map(|slot| chunk.pieces(slot)).filter(|(ends, _)| ends[1] > ends[0]);
        let mean = shape.mean * window.length();
        pieces.extend(all.map(|(ends, values)| (ends[1] - ends[0], values.map(|value| value - mean))));
        first += chunk.slots;
    }
    let (low, high) = extremes(pieces.iter().flat_map(|piece| piece.1));
    if whole {
        return Spread::of(&pieces.iter().map(|piece| piece.1[0]).collect::<Vec<_>>());
    }
    let per_step = 1.0 / (LONGEST_STEP * (high - low)).max(f64::MIN_POSITIVE);
    let fewest = (FEWEST_STEPS / pieces.len()) as i32;
    let points = |&(width, [start, end]): &(f64, [f64; 2])| {
        let steps = fewest.max(((end - start).abs() * per_step) as i32 + 1);
        let (weight, step) = (width / f64::from(steps), (end - start) / f64::from(steps));
        (0..=steps).map(move |index| {
            let share = if index == 0 || index == steps { 0.5 } else { 1.0 };
            (start + step * f64::from(index), share * weight, 0.0)
        })
    };
    Spread::new((low, high), pieces.iter().flat_map(points))
}
