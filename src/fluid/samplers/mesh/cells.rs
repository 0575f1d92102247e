//! Adds the frames of a cluster's streams to its cells. A way of sending is only a way of adding.

use super::layout::Layout;
use super::pools::{self, Pools, add_differences};
use crate::fluid::model::system::System;
use crate::fluid::model::walk::changes::{Event, Listener, Pick, Sorter, changes};
use crate::fluid::twists::law::{ROWS, Stream};
use crate::traffic::{INSTANT, Shape, slots_of};
use crate::watch::{Halt, Watch};

/// The clock is looked at after about this many additions, which take a millisecond.
const WORK_BETWEEN_CHECKS: usize = 1 << 19;
/// And after pooling this many streams.
const POOLED_TOGETHER: usize = 1 << 15;

/// A stretch of time in which each row's rate is taken to be constant. With no width, it holds frames that come at once.
#[derive(Clone, Copy, Debug)]
pub struct Cell {
    /// Of its newer edge.
    pub lag: f64,
    pub width: f64,
    /// `None` if the rates really are constant.
    pub swing: Option<f64>,
    /// By row.
    pub bits: [f64; ROWS],
}

#[derive(Default)]
pub struct Cells {
    /// Newest first.
    pub all: Vec<Cell>,
    events: Vec<Event>,
    sorter: Sorter,
    /// By row and fixed cell: the bits that were added to it, and the change of the rate from its newer edge on.
    bits: Vec<f64>,
    changes: Vec<f64>,
    pooling: pools::Scratch,
}

/// One row's fixed cells.
struct Row<'a> {
    layout: &'a Layout,
    bits: &'a mut [f64],
    changes: &'a mut [f64],
    /// The sum of the changes of the stream that is being added.
    rate: f64,
}

impl Row<'_> {
    /// Adds a stream to the cells before `end`, frame by frame.
    fn add_frames(&mut self, shape: &Shape, pick: &Pick, end: usize) {
        let ([from, to], position) = ([self.layout.edges[0], self.layout.edges[end]], slots_of(pick.phase));
        let [first, last] = [from, to].map(|lag| (position + lag / shape.slot) as i64 as usize);
        if let Some(totals) = shape.cumulative.get(first..=last).filter(|_| shape.is_at_once()) {
            // The quick way for what `changes` would tell. A frame that comes at once lies at the end of its slot.
            let mut slots = first as i64 as f64 - position;
            for ends in totals.windows(2) {
                slots += 1.0;
                self.bits[self.layout.cell_at(slots * shape.slot)] +=
                    f64::from(pick.copies) * (ends[1] - ends[0]);
            }
            return;
        }
        self.rate = 0.0;
        let rate = changes(shape, pick, [from, to], self);
        self.changes[0] += rate;
        self.changes[end] -= rate + self.rate;
    }

    /// Adds a stream to the cells from `start` on by its running totals at their edges, which suits cells of a slot or more.
    fn add_totals(&mut self, system: &System, shape: &Shape, pick: &Pick, start: usize) {
        let (edges, bits) = (&self.layout.edges[start..], &mut self.bits[start..]);
        let (position, pace, copies) = (slots_of(pick.phase), system.pace(shape), f64::from(pick.copies));
        // The slots and the bits of the periods that have been passed.
        let (mut passed_slots, mut passed_bits) = (0, 0.0);
        let mut find = |lag: f64| {
            let place = position + lag * pace;
            let slot = place as i64 as usize;
            if slot - passed_slots >= shape.slots {
                (passed_slots, passed_bits) = (slot - slot % shape.slots, shape.wrap(slot).0 * shape.total());
            }
            (&shape.cumulative[slot - passed_slots..][..2], passed_bits, place - slot as i64 as f64)
        };
        let ramp = shape.ramp();
        match shape.is_at_once() {
            true => add_differences(bits, edges, copies, |lag| {
                let (ends, passed, _) = find(lag);
                passed + ends[0]
            }),
            false => add_differences(bits, edges, copies, |lag| {
                let (ends, passed, place) = find(lag);
                passed + ends[0] + ramp.before(ends[1] - ends[0], place)
            }),
        }
    }
}

impl Listener for Row<'_> {
    #[inline(always)]
    fn change(&mut self, lag: f64, change: f64) {
        let cell = self.layout.cell_at(lag);
        self.bits[cell] += change * (self.layout.edges[cell + 1] - lag);
        self.changes[cell + 1] += change;
        self.rate += change;
    }

    #[inline(always)]
    fn frame(&mut self, [start, end]: [f64; 2], bits: f64) {
        let cell = self.layout.cell_at(end);
        if start >= self.layout.edges[cell] {
            self.bits[cell] += bits;
        } else {
            self.change(start, bits / (end - start));
            self.change(end, -bits / (end - start));
        }
    }
}

impl Cells {
    pub fn fill(
        &mut self,
        system: &System,
        layout: &Layout,
        pools: &Pools,
        streams: &[Stream],
        watch: &Watch,
    ) -> Result<(), Halt> {
        self.all.clear();
        if layout.edges[0] > 0.0 {
            self.follow(system, layout.edges[0], streams);
        }
        if layout.swings.is_empty() { Ok(()) } else { self.add_up(system, layout, pools, streams, watch) }
    }

    /// Appends cells that end wherever the rate of any row changes, up to the lag `end`.
    fn follow(&mut self, system: &System, end: f64, streams: &[Stream]) {
        let mut rates = [0.0; ROWS];
        self.events.clear();
        for Stream { pick, row } in streams {
            let first = self.events.len();
            rates[*row] +=
                changes(&system.classes[pick.class as usize].shape, pick, [0.0, end], &mut self.events);
            self.events[first..].iter_mut().for_each(|event| event.row = *row);
        }
        self.sorter.sort(&mut self.events, [0.0, end]);
        let (mut lag, instant) = (0.0, 0.5 * slots_of(INSTANT) * system.shortest_slot());
        for event in self.events.iter().chain([&Event { time: end, ..Event::default() }]) {
            let width = event.time.min(end) - lag;
            // Frames that come together may be apart by the rounding of their phases.
            let is_together =
                event.jump > 0.0 && width < instant && self.all.last().is_some_and(|last| last.width == 0.0);
            if width > 0.0 && !is_together {
                self.all.push(Cell { lag, width, swing: None, bits: rates.map(|rate| rate * width) });
                lag = event.time.min(end);
            }
            rates[event.row] += event.change;
            if event.jump > 0.0 {
                let same = self.all.pop_if(|last| last.width == 0.0);
                let mut cell = same.unwrap_or(Cell { lag, width: 0.0, swing: None, bits: [0.0; ROWS] });
                cell.bits[event.row] += event.jump;
                self.all.push(cell);
            }
        }
    }

    /// Appends the fixed cells.
    fn add_up(
        &mut self,
        system: &System,
        layout: &Layout,
        pools: &Pools,
        streams: &[Stream],
        watch: &Watch,
    ) -> Result<(), Halt> {
        let (cells, length) = (layout.swings.len(), layout.edges.len());
        for sums in [&mut self.bits, &mut self.changes] {
            sums.clear();
            sums.resize(ROWS * length, 0.0);
        }
        for streams in streams.chunks(POOLED_TOGETHER) {
            watch.check()?;
            pools.add(system, layout, streams, &mut self.pooling, &mut self.bits);
        }
        for streams in streams.chunks(WORK_BETWEEN_CHECKS.div_ceil(cells)) {
            watch.check()?;
            for streams in streams.chunk_by(|a, b| a.pick.class == b.pick.class) {
                let shape = &*system.classes[streams[0].pick.class as usize].shape;
                let pool = pools.of(streams[0].pick.class as usize);
                let first_wide =
                    pool.map_or_else(|| layout.first_as_wide_as(1.0 / system.pace(shape)), |pool| pool.cells);
                for Stream { pick, row } in streams {
                    let (bits, changes) = (
                        &mut self.bits[row * length..][..length],
                        &mut self.changes[row * length..][..length],
                    );
                    let mut row = Row { layout, bits, changes, rate: 0.0 };
                    if first_wide < cells {
                        row.add_totals(system, shape, pick, first_wide);
                    }
                    if first_wide > 0 && pool.is_none() {
                        row.add_frames(shape, pick, first_wide);
                    }
                }
            }
        }
        let mut rates = [0.0; ROWS];
        for (cell, (ends, &swing)) in layout.edges.windows(2).zip(&layout.swings).enumerate() {
            let width = ends[1] - ends[0];
            let bits = std::array::from_fn(|row| {
                rates[row] += self.changes[row * length + cell];
                rates[row] * width + self.bits[row * length + cell]
            });
            // With no port to drain into them, empty cells are as one. Between the frames of a clock, most are.
            let is_empty = |bits: &[f64; ROWS]| system.port.is_none() && *bits == [0.0; ROWS];
            match self.all.last_mut().filter(|last| is_empty(&bits) && is_empty(&last.bits)) {
                Some(last) => last.width += width,
                None => self.all.push(Cell { lag: ends[0], width, swing: Some(swing), bits }),
            }
        }
        Ok(())
    }

    /// By row: the traffic in each of the windows, whose `lengths` rise.
    pub fn totals(&self, lengths: impl Iterator<Item = f64>) -> impl Iterator<Item = [f64; ROWS]> {
        let (mut cells, mut whole) = (self.all.iter().peekable(), [0.0; ROWS]);
        lengths.map(move |length| {
            while let Some(cell) = cells.next_if(|cell| cell.lag + cell.width <= length) {
                whole.iter_mut().zip(&cell.bits).for_each(|(total, bits)| *total += bits);
            }
            let Some(cut) = cells.peek().filter(|cell| cell.width > 0.0) else { return whole };
            std::array::from_fn(|row| whole[row] + cut.bits[row] * (length - cut.lag) / cut.width)
        })
    }
}
