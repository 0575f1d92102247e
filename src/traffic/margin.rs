//! The margin for a trace that is only a sample of its traffic.
//!
//! The sample is cut into equal pieces, and s is the deviation of the logarithms of their mean rates. Its frames are
//! then raised by exp((a s + b) (duration / 2 min)^-c). That depends on the trace alone, so it is the same in every
//! mix, and a release can never raise it. It is calibrated on real video, and is no guarantee: nothing can foresee a
//! scene unlike any in the sample. `docs/figures.md` has how often it is enough.

/// The margin's constants were fitted with this many.
const PIECES: usize = 20;
/// a, b and c. Scenes last long, so a longer sample helps far less than independent pieces would.
const PER_DEVIATION: f64 = 1.1;
const LEAST: f64 = 0.03;
const FADING: f64 = 0.1;
const USUAL_SECONDS: f64 = 120.0;
/// A shorter sample is mostly one scene, and says nothing of the others.
pub const SHORTEST_SAMPLE: f64 = 60.0;
/// A silent piece counts as this share of the mean, so that one pause cannot make the margin endless.
const QUIETEST: f64 = 0.1;

/// How many times its frames are raised, or else the seconds more that must be recorded.
pub fn factor(sizes: &[f64], slot: f64) -> Result<f64, f64> {
    let duration = sizes.len() as f64 * slot;
    let needed = SHORTEST_SAMPLE.max(PIECES as f64 * slot);
    // A frame rate such as 29.97 leaves a minute of frames a little short.
    if duration + slot / 2.0 < needed {
        return Err(needed - duration);
    }
    let mean = |sizes: &[f64]| sizes.iter().sum::<f64>() / sizes.len() as f64;
    let floor = (QUIETEST * mean(sizes)).max(f64::MIN_POSITIVE);
    let piece = |index: usize| &sizes[index * sizes.len() / PIECES..(index + 1) * sizes.len() / PIECES];
    let logs: Vec<f64> = (0..PIECES).map(|index| mean(piece(index)).max(floor).ln()).collect();
    let centre = mean(&logs);
    let variance = logs.iter().map(|log| (log - centre).powi(2)).sum::<f64>() / (PIECES - 1) as f64;
    Ok(((PER_DEVIATION * variance.sqrt() + LEAST) * (duration / USUAL_SECONDS).powf(-FADING)).exp())
}
