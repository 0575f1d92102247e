//! Which classes have phases that belong together.

use std::ops::Range;

use crate::traffic::Class;

/// All clocks follow one time of day. But those whose key frames all meet less often than once in so many of the longest
/// interval, or of the shortest, pass through so many offsets that they are taken to be independent.
const MOST_LONG_INTERVALS: u32 = 32;
const MOST_SHORT_INTERVALS: f64 = 256.0;
/// Counts of intervals that are this close to a whole number are whole.
const ROUNDING: f64 = 1e-7;

/// The classes whose clocks keep step, those of one channel with no clock, or a class by itself.
pub type Tie = Range<usize>;

/// The time after which clocks with these intervals tick together again, if that is soon.
pub fn common_cycle(intervals: impl Iterator<Item = f64> + Clone) -> Option<f64> {
    let longest = intervals.clone().reduce(f64::max)?;
    let fits = |count: f64| count <= MOST_SHORT_INTERVALS && (count - count.round()).abs() < ROUNDING * count;
    let mut cycles = (1..=MOST_LONG_INTERVALS).map(|times| f64::from(times) * longest);
    cycles.find(|cycle| intervals.clone().all(|interval| fits(cycle / interval)))
}

/// Reorders `classes`, which come in their canonical order, so that those of one tie are neighbours.
pub fn arrange(classes: &mut [Class]) -> Vec<Tie> {
    // The intervals of each set of clocks that keep step.
    let mut sets: Vec<Vec<f64>> = Vec::new();
    for interval in classes.iter().filter_map(|class| class.key_clock) {
        let keeps_step = |set: &&mut Vec<f64>| common_cycle(set.iter().copied().chain([interval])).is_some();
        if !sets.iter().any(|set| set.contains(&interval)) {
            match sets.iter_mut().find(keeps_step) {
                Some(set) => set.push(interval),
                None => sets.push(vec![interval]),
            }
        }
    }
    let set =
        |class: &Class| sets.iter().position(|set| class.key_clock.is_some_and(|own| set.contains(&own)));
    classes.sort_by_cached_key(set);
    runs(classes, 0, |a, b| set(a) == set(b) && (a.key_clock.is_some() || share_a_channel(a, b))).collect()
}

/// A tie's classes, in runs that share a group's phase.
pub fn groups(classes: &[Class], tie: &Tie) -> impl Iterator<Item = Range<usize>> {
    runs(&classes[tie.clone()], tie.start, share_a_channel)
}

fn share_a_channel(a: &Class, b: &Class) -> bool {
    a.channel.is_some() && a.channel == b.channel
}

fn runs(
    classes: &[Class],
    mut end: usize,
    belong: impl Fn(&Class, &Class) -> bool,
) -> impl Iterator<Item = Range<usize>> {
    classes.chunk_by(move |a, b| belong(a, b)).map(move |run| {
        end += run.len();
        end - run.len()..end
    })
}
