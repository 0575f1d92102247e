//! The distribution of one source's traffic in a window, less its mean, for the papers' approximations.

use crate::fluid::twists::atoms::{Grid, slot_cuts};
use crate::fluid::twists::mgf::Spread;
use crate::traffic::{Shape, extremes};

/// A short trace has its parts cut further, until it has about this many.
const FEWEST_PARTS: usize = 2048;
/// Simpson's rule: the places within a part, just inside its ends, and their weights.
const POINTS: [(f64, f64); 3] = [(1e-9, 1.0 / 6.0), (0.5, 4.0 / 6.0), (1.0 - 1e-9, 1.0 / 6.0)];

/// `length` is in slots, and whole if the phases are.
pub fn spread(shape: &Shape, length: f64, whole: bool) -> Spread {
    let rest = length % shape.slots as f64;
    let value = |slot: usize, place: f64| {
        shape.in_window(slot, place, rest as usize, rest.fract()) - shape.mean * rest
    };
    if whole {
        return Spread::of(&(0..shape.slots).map(|slot| value(slot, 0.0)).collect::<Vec<_>>());
    }
    let steps = FEWEST_PARTS.div_ceil(shape.slots);
    let even = (0..steps).map(|step| step as f64 / steps as f64);
    let grid = Grid::new(1.0, slot_cuts(shape, length).into_iter().chain([-rest.fract()]).chain(even));
    let places = grid.cuts.windows(2).flat_map(|ends| {
        POINTS.map(|(along, weight)| (ends[0] + along * (ends[1] - ends[0]), weight * (ends[1] - ends[0])))
    });
    let points = places
        .flat_map(|(place, weight)| (0..shape.slots).map(move |slot| (value(slot, place), weight, 0.0)));
    Spread::new(extremes(points.clone().map(|point| point.0)), points)
}
