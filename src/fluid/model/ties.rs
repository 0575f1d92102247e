//! Which classes have phases that belong together.

use std::ops::Range;

use crate::traffic::Class;

/// All clocks follow one time of day. But two whose key frames meet less often than once in this many intervals pass
/// through so many offsets that they are taken to be independent.
const MOST_INTERVALS: u32 = 32;
/// Counts of intervals that are this close to a whole number are whole.
const ROUNDING: f64 = 1e-7;

/// The classes whose clocks keep step, those of one channel with no clock, or a class by itself.
pub type Tie = Range<usize>;

/// The time after which clocks with these intervals tick together again, if that is soon.
pub fn common_cycle(a: f64, b: f64) -> Option<f64> {
    let is_whole = |count: f64| (count - count.round()).abs() < ROUNDING * count;
    (1..=MOST_INTERVALS).map(|times| f64::from(times) * a.max(b)).find(|cycle| is_whole(cycle / a.min(b)))
}

/// Reorders `classes`, which come in their canonical order, so that those of one tie are neighbours.
pub fn arrange(classes: &mut [Class]) -> Vec<Tie> {
    // The cycle of each set of clocks that keep step, and the set of each interval.
    let (mut cycles, mut sets) = (Vec::<f64>::new(), std::collections::HashMap::new());
    for interval in classes.iter().filter_map(|class| class.key_clock) {
        sets.entry(interval.to_bits()).or_insert_with(|| {
            let joined = cycles
                .iter()
                .enumerate()
                .find_map(|(set, &cycle)| Some((set, common_cycle(cycle, interval)?)));
            let (set, cycle) = joined.unwrap_or((cycles.len(), interval));
            cycles.resize(cycles.len().max(set + 1), cycle);
            cycles[set] = cycle;
            set
        });
    }
    let set = |class: &Class| class.key_clock.map(|interval| sets[&interval.to_bits()]);
    classes.sort_by_key(set);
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
