//! Where a film has its key frames, judged by the sizes alone.

use super::Shape;
use crate::cache::Weigh;

/// This many frames are looked at, and intervals up to this many frames are tried.
const MOST_FRAMES: usize = 6000;
const LONGEST_INTERVAL: usize = 300;
/// An interval must be seen this often.
const FEWEST_INTERVALS: usize = 3;
/// A frame is held against this many on either side, which takes out the scenes.
const NEIGHBOURS: usize = 4;
/// Key frames are at least this many times their neighbours.
const LEAST_CONTRAST: f64 = 1.5;
/// Every multiple of the true interval stands out as much as it does. So the shortest one is taken whose logarithm
/// is within this of the highest, after allowing for this much noise in each frame's.
const AS_GOOD: f64 = 0.1;
const NOISE: f64 = 0.6;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct KeyFrames {
    /// In frames.
    pub interval: usize,
    pub first: usize,
    /// Of their sizes.
    pub mean: f64,
    pub variance: f64,
}

impl KeyFrames {
    /// `None` unless they come at a fixed interval.
    pub fn of(shape: &Shape) -> Option<Self> {
        let sizes = shape.sizes();
        let seen = &sizes[..sizes.len().min(MOST_FRAMES)];
        let contrast = |(frame, size): (usize, &f64)| {
            let near = &seen[frame.saturating_sub(NEIGHBOURS)..seen.len().min(frame + NEIGHBOURS + 1)];
            let usual = (near.iter().sum::<f64>() - size) / (near.len() - 1).max(1) as f64;
            ((size + 1.0) / (usual + 1.0)).ln()
        };
        let contrasts: Vec<f64> = seen.iter().enumerate().map(contrast).collect();
        let best_start = |interval: usize| {
            let (mut sums, count) = (vec![0.0; interval], (seen.len() / interval) as f64);
            for row in contrasts.chunks_exact(interval) {
                sums.iter_mut().zip(row).for_each(|(sum, contrast)| *sum += contrast);
            }
            let first = (0..interval).fold(0, |best, next| if sums[next] > sums[best] { next } else { best });
            (sums[first] / count - NOISE / count.sqrt(), interval, first)
        };
        let found: Vec<_> =
            (2..=LONGEST_INTERVAL.min(seen.len() / FEWEST_INTERVALS)).map(best_start).collect();
        let highest =
            found.iter().map(|found| found.0).reduce(f64::max).filter(|&log| log > LEAST_CONTRAST.ln())?;
        let &(_, interval, first) = found.iter().find(|found| found.0 >= highest - AS_GOOD)?;
        let keys = || sizes[first..].iter().step_by(interval);
        let count = keys().len() as f64;
        let mean = keys().sum::<f64>() / count;
        Some(Self {
            interval,
            first,
            mean,
            variance: keys().map(|size| (size - mean).powi(2)).sum::<f64>() / count,
        })
    }
}

/// The first of the frames that stand out once in every `interval`, if any do. It is 0 unless a later one is clearly larger.
pub fn first_key_frame(shape: &Shape, interval: usize) -> Option<usize> {
    // Positions run backwards, so the first frame ends the period.
    let size =
        |frame: usize| shape.cumulative[shape.slots - frame] - shape.cumulative[shape.slots - frame - 1];
    let seen = shape.slots.min(MOST_FRAMES.max(FEWEST_INTERVALS * interval)) / interval * interval;
    let sums: Vec<f64> = (0..interval).map(|first| (first..seen).step_by(interval).map(size).sum()).collect();
    let largest = (0..interval).fold(0, |best, next| if sums[next] > sums[best] { next } else { best });
    let usual = (sums.iter().sum::<f64>() - sums[largest]) / (interval - 1).max(1) as f64;
    (sums[largest] >= LEAST_CONTRAST * usual)
        .then(|| if sums[largest] > LEAST_CONTRAST * sums[0] { largest } else { 0 })
}

impl Weigh for Option<KeyFrames> {
    fn bytes(&self) -> usize {
        size_of::<Self>()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::Streams;

    #[test]
    fn key_frames_are_told_from_predicted_ones_and_from_noise() {
        let mut random = Streams::new(1).random();
        let mut film = |weight: &dyn Fn(usize) -> f64| {
            let size =
                |frame: usize| weight(frame) * (1 + frame / 500 % 4) as f64 * (1e3 + 1e3 * random.uniform());
            KeyFrames::of(&Shape::frames(&(0..4000).map(size).collect::<Vec<_>>(), 0.04))
        };
        let with_p_frames =
            film(&|frame| [2.5, 1.0, 1.0][(frame + 7) % 3] * if frame % 12 == 5 { 2.0 } else { 1.0 });
        assert_eq!(with_p_frames.map(|keys| (keys.interval, keys.first)), Some((12, 5)));
        assert_eq!(
            film(&|frame| if frame % 50 == 0 { 9.0 } else { 1.0 }).map(|keys| keys.interval),
            Some(50)
        );
        assert_eq!(film(&|_| 1.0), None);
    }
}
