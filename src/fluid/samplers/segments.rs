//! Deals the sources into groups, which the draws of one component can swap.

use crate::fluid::System;
use crate::fluid::model::timing::Timing;

/// The sources of one class in one group.
#[derive(Clone, Copy)]
pub struct Segment {
    pub class: usize,
    pub group: usize,
    /// How many of the class come before these.
    pub first: usize,
    pub count: usize,
}

/// The groups take the sources in order, and are of nearly equal size. Streams that share a phase stay together.
pub fn divide(system: &System, groups: usize) -> Vec<Segment> {
    let total = system.sources();
    let mut segments: Vec<Segment> = Vec::new();
    let mut end = 0;
    for (index, class) in system.classes.iter().enumerate() {
        let (start, count) = (end, system.picks(class).0);
        end += count;
        if system.timing(class) != Timing::Independent {
            let is_on_the_channel = |last: &&Segment| {
                class.channel.is_some() && system.classes[last.class].channel == class.channel
            };
            let group = segments
                .last()
                .filter(is_on_the_channel)
                .map_or((start + count / 2) * groups / total, |last| last.group);
            segments.push(Segment { class: index, group, first: 0, count });
            continue;
        }
        for group in 0..groups {
            let first = start.max(group * total / groups);
            let count = end.min((group + 1) * total / groups).saturating_sub(first);
            segments.extend((count > 0).then_some(Segment {
                class: index,
                group,
                first: first - start,
                count,
            }));
        }
    }
    segments
}
