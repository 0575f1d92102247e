//! The link behind a port, whose queue loses nothing and sends faster than the link does.
//!
//! The port's queue is the largest X(t) - (port - capacity) t. Both queues together hold the largest X(t), so the link's
//! own is the difference. The link is never idle while the port holds anything, so a busy period starts with both empty.

use super::{Piece, Walk};
use crate::fluid::System;
use crate::stats::Random;
use crate::watch::{Halt, Watch};

/// A long walk is recorded in parts of about this many changes of rate for each source, and at least that many in all.
const PART_CHANGES: [f64; 2] = [16.0, 4096.0];

/// The port's queue, followed forwards in time.
#[derive(Default)]
struct Port {
    held: f64,
}

impl Port {
    /// What leaves the port while `piece` arrives, the older first. It sends `faster` more than the link does.
    fn pass(&mut self, piece: Piece, faster: f64, slotted: bool) -> impl Iterator<Item = Piece> + use<> {
        let before = self.held;
        self.held = (before + piece.gain() - faster * piece.span).max(0.0);
        let leaving = if slotted {
            [(piece.span, piece.net + before - self.held), (0.0, 0.0)]
        } else {
            let has_emptied = self.held == 0.0 && piece.net < faster;
            let busy = if has_emptied { (before / (faster - piece.net)).min(piece.span) } else { piece.span };
            [(busy, faster), (piece.span - busy, piece.net)]
        };
        leaving.into_iter().filter(|&(span, _)| span > 0.0).map(|(span, net)| Piece { span, net })
    }
}

impl Walk {
    /// Finds the port's queue, which [`Self::overflows`] then allows for, given that X never passes the buffer by more
    /// than `highest`.
    pub fn find_port_queue(&mut self, system: &System, highest: f64, watch: &Watch) -> Result<f64, Halt> {
        let Some(port) = system.port else { return Ok(0.0) };
        let faster = port - system.capacity;
        let horizon = ((system.buffer + highest) / faster).min(system.memory());
        let (mut time, mut excess, mut held) = (0.0, 0.0, 0.0_f64);
        // No older traffic can have left more than this at the port.
        while time < horizon && system.buffer + highest - faster * time > held {
            self.pieces.clear();
            time = self.extend(system, time, horizon, watch)?[1];
            for piece in &self.pieces {
                excess += piece.gain() - faster * piece.span;
                held = held.max(excess);
            }
        }
        self.at_the_port = held;
        Ok(held)
    }

    /// Replaces the recorded pieces by those that leave the port, which is empty before the oldest. Returns how many stand
    /// for the first `count`.
    pub fn pass_the_port(&mut self, system: &System, count: usize) -> usize {
        let Some(rate) = system.port else { return count };
        let (mut port, mut leaving, mut earlier) = (Port::default(), Vec::new(), 0);
        for (index, &piece) in self.pieces.iter().enumerate().rev() {
            leaving.extend(port.pass(piece, rate - system.capacity, system.slotted));
            earlier = if index >= count { leaving.len() } else { earlier };
        }
        leaving.reverse();
        self.pieces = leaving;
        self.pieces.len() - earlier
    }

    /// The bits that the link lost in the last `stretch` ticks, if its busy periods with a loss began within `horizon`.
    pub fn lost_behind_the_port(
        &mut self,
        system: &System,
        [stretch, horizon]: [f64; 2],
        random: &mut Random,
        watch: &Watch,
    ) -> Result<f64, Halt> {
        let faster = system.port.unwrap_or(f64::INFINITY) - system.capacity;
        let whole_rate = system.capacity + system.steady();
        let (mut port, mut queue, mut lost) = (Port::default(), 0.0, 0.0);
        // For one lost bit at random: a time, and the bits that had arrived after it by then.
        let mut chosen = None;
        let mut time = horizon.max(stretch);
        while time > 0.0 {
            let until = (time - self.part_length(system)).max(if time > stretch { stretch } else { 0.0 });
            self.pieces.clear();
            self.record(system, until, time, watch)?;
            let is_counted = until < stretch;
            for &piece in self.pieces.iter().rev() {
                time -= piece.span;
                let (mut spill, mut after) = (None, 0.0);
                for leaving in port.pass(piece, faster, system.slotted) {
                    let level = queue + leaving.gain();
                    queue = level.clamp(0.0, system.buffer);
                    let sent = leaving.span * (leaving.net + whole_rate);
                    after += sent;
                    if is_counted && level > system.buffer {
                        let full =
                            if system.slotted { 1.0 } else { (level - system.buffer) / leaving.gain() };
                        lost += level - system.buffer;
                        if system.apportions && random.uniform() * lost <= level - system.buffer {
                            (spill, after) = (Some(time.max(until)), random.uniform() * full * sent);
                        }
                    }
                }
                chosen = spill.map(|time| (time, port.held + after)).or(chosen);
            }
            time = until;
        }
        self.moment = chosen.map(|(time, bits)| self.arrival(system, time, bits, watch)).transpose()?;
        Ok(lost)
    }

    fn part_length(&self, system: &System) -> f64 {
        let ticks = (PART_CHANGES[0] * self.picks.len() as f64).max(PART_CHANGES[1]) / system.change_rate();
        if system.slotted { ticks.ceil() } else { ticks }
    }

    /// The ends of the piece in which a bit arrived that had `bits` behind it at `time`.
    fn arrival(
        &mut self,
        system: &System,
        mut time: f64,
        mut bits: f64,
        watch: &Watch,
    ) -> Result<[f64; 2], Halt> {
        let whole_rate = system.capacity + system.steady();
        // A jump at this very time belongs to the walk.
        time = if system.slotted { time.round() } else { time.next_down().max(0.0) };
        loop {
            self.pieces.clear();
            self.extend(system, time, time + self.part_length(system), watch)?;
            for piece in &self.pieces {
                bits -= piece.gain() + whole_rate * piece.span;
                time += piece.span;
                if bits <= 0.0 {
                    return Ok([time - piece.span, time]);
                }
            }
        }
    }
}
