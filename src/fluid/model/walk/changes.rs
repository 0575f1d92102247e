//! The moments at which one source's rate changes. Times are in seconds, and rates in bit/s.

use crate::traffic::{Phase, Shape, slots_of};

/// A bucket holds one event on average. If any holds more than this, inserting them in turn could be slow.
const MOST_INSERTED: u32 = 64;

/// `copies` sources of one class, at one phase.
#[derive(Clone, Copy, Debug)]
pub struct Pick {
    pub phase: Phase,
    pub class: u32,
    pub copies: f32,
}

pub trait Listener {
    fn change(&mut self, time: f64, change: f64);

    /// `bits` are sent evenly between two times, or at once if those are equal.
    fn frame(&mut self, times: [f64; 2], bits: f64);
}

#[derive(Clone, Copy, Default)]
pub struct Event {
    pub time: f64,
    pub change: f64,
    /// The bits that come at once.
    pub jump: f64,
    /// Whose it is, where several draws are followed together.
    pub row: usize,
}

impl Listener for Vec<Event> {
    #[inline(always)]
    fn change(&mut self, time: f64, change: f64) {
        self.push(Event { time, change, ..Event::default() });
    }

    #[inline(always)]
    fn frame(&mut self, [start, end]: [f64; 2], bits: f64) {
        if start == end {
            return self.push(Event { time: end, jump: bits, ..Event::default() });
        }
        self.change(start, bits / (end - start));
        self.change(end, -bits / (end - start));
    }
}

/// The room to sort events in.
#[derive(Default)]
pub struct Sorter {
    spare: Vec<Event>,
    ends: Vec<u32>,
}

impl Sorter {
    /// Puts events from `from` to `to` in order. They come about evenly, so dealing them into buckets of time does most of it.
    pub fn sort(&mut self, events: &mut Vec<Event>, [from, to]: [f64; 2]) {
        let Self { spare, ends } = self;
        let count = events.len() + 1;
        let per_second = count as f64 / (to - from);
        let bucket = |event: &Event| (((event.time - from) * per_second) as u32 as usize).min(count - 1);
        ends.clear();
        ends.resize(count + 1, 0);
        events.iter().for_each(|event| ends[bucket(event) + 1] += 1);
        let fullest = ends.iter().copied().max().unwrap_or(0);
        (1..count).for_each(|index| ends[index] += ends[index - 1]);
        spare.resize(events.len(), Event::default());
        for event in events.iter() {
            let end = &mut ends[bucket(event)];
            spare[*end as usize] = *event;
            *end += 1;
        }
        std::mem::swap(events, spare);
        if fullest > MOST_INSERTED {
            return events.sort_by(|a, b| a.time.total_cmp(&b.time));
        }
        for next in 1..events.len() {
            let (event, mut place) = (events[next], next);
            while place > 0 && events[place - 1].time > event.time {
                events[place] = events[place - 1];
                place -= 1;
            }
            events[place] = event;
        }
    }
}

/// Tells `listener` what happens after `from` and up to `to`. Returns the rate at `from` that it has not told.
#[inline(always)]
pub fn changes(shape: &Shape, pick: &Pick, [from, to]: [f64; 2], listener: &mut impl Listener) -> f64 {
    let (origin, copies) = (slots_of(pick.phase), f64::from(pick.copies));
    let [first, last] = [from, to].map(|time| (origin + time / shape.slot) as i64 as usize);
    let size = |slot: usize| {
        let slot = shape.wrap(slot).1;
        shape.cumulative[slot + 1] - shape.cumulative[slot]
    };
    if shape.is_paced() {
        let (pace, mut time) = (copies / shape.slot, (first as i64 as f64 - origin) * shape.slot);
        let mut note = |change: f64| {
            time += shape.slot;
            listener.change(time, change * pace);
        };
        match shape.cumulative.get(first..last + 2) {
            Some(sums) => sums.windows(3).for_each(|sums| note((sums[2] - sums[1]) - (sums[1] - sums[0]))),
            None => (first..last).for_each(|slot| note(size(slot + 1) - size(slot))),
        }
        return size(first) * pace;
    }
    // Times are reckoned from the phase, where a short ramp keeps all its digits.
    let (ramp, rate) = (shape.ramp(), copies * shape.peak_rate());
    for slot in first..=last {
        let bits = copies * size(slot);
        let end = (slot as i64 as f64 - origin + ramp.end) * shape.slot;
        let start = end - bits / rate;
        if end > from && start <= to && bits > 0.0 {
            let times = [start.max(from), end.min(to)];
            let is_whole = times == [start, end];
            listener.frame(times, if is_whole { bits } else { rate * (times[1] - times[0]) });
        }
    }
    0.0
}
