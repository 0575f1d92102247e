//! Streams that start within a spread after their group's phase, under a twist.
//!
//! Each atom of a stream's phase holds a whole number of tickets, in proportion to its favour. A stream takes a random one
//! of the tickets within its spread.

use super::atoms::Grid;
use super::sources::Member;
use crate::simd::{self, larger, vectorised};
use crate::stats::Random;

/// Shared out by favour. Each atom gets one more, so that none is ruled out, and the total still fits 32 bits.
const TICKETS: f64 = 4e9;

/// Phases are taken this many at a time, which stay in the first-level cache.
pub const CHUNK: usize = 256;

/// This many tickets are sought at a time, so that their reads of the table overlap.
const SOUGHT_TOGETHER: usize = 8;

pub struct Offsets {
    grid: Grid,
    /// The tickets before each atom, in the order of the phases, and last their total.
    before: Vec<u32>,
    /// The logarithm of the favour that one ticket a tick stands for.
    log_unit: f64,
}

impl Offsets {
    /// `favours` has the logarithm of that of each atom, part by part.
    pub fn new(grid: Grid, mut favours: Vec<f64>) -> Self {
        let (parts, top) = (grid.parts(), simd::highest(&favours));
        let cycles = favours.len() / parts;
        simd::exponentiate(&mut favours, top);
        let widths = || grid.cuts.windows(2).map(|ends| ends[1] - ends[0]);
        let total: f64 =
            favours.chunks(cycles).zip(widths()).map(|(strand, width)| width * simd::sum_of(strand)).sum();
        let mut before = vec![0; favours.len() + 1];
        for (part, (favours, width)) in favours.chunks(cycles).zip(widths()).enumerate() {
            let scale = width * TICKETS / total;
            for (tickets, favour) in before[1 + part..].chunks_mut(parts).zip(favours) {
                // Adding 2^52 leaves a whole number in the low bits of the sum.
                tickets[0] = (favour * scale + (simd::TWO_TO_THE_52 + 1.0)).to_bits() as u32;
            }
        }
        let mut sum = 0;
        before.iter_mut().for_each(|tickets| (*tickets, sum) = (sum + *tickets, sum + *tickets));
        Self { grid, before, log_unit: top + (total / TICKETS).ln() }
    }

    fn atoms(&self) -> usize {
        self.before.len() - 1
    }

    fn total(&self) -> f64 {
        self.before[self.atoms()].into()
    }

    /// The whole periods before a phase, its atom, and how far along that it is.
    fn locate(&self, phase: f64) -> (f64, usize, f64) {
        let (Grid { cycle, cuts }, (cycles, part)) = (&self.grid, self.grid.locate(phase));
        let along = (phase - cycles as i64 as f64 * cycle - cuts[part]) / (cuts[part + 1] - cuts[part]);
        let atom = cycles * self.grid.parts() + part;
        if atom < self.atoms() {
            (0.0, atom, along)
        } else {
            ((atom / self.atoms()) as f64, atom % self.atoms(), along)
        }
    }

    #[inline(always)]
    fn between(ends: &[u32], along: f64) -> f64 {
        f64::from(ends[0]) + along * f64::from(ends[1] - ends[0])
    }

    fn tickets_before(&self, phase: f64) -> f64 {
        let (periods, atom, along) = self.locate(phase);
        periods * self.total() + Self::between(&self.before[atom..atom + 2], along)
    }

    /// The tickets before each of the `phases`, which are `step` apart, when those are moved by `shift`.
    fn tickets_before_each(&self, member: &Member, phases: &[f64], step: f64, shift: f64) -> [f64; CHUNK] {
        let (mut tickets, parts) = ([0.0; CHUNK], self.grid.parts());
        let moved = |phase: f64| member.position(phase) / member.pace + shift;
        let (periods, atom, along) = self.locate(moved(phases[0]));
        // Phases that are a cycle apart lie equally far along their atoms.
        if (step / self.grid.cycle - 1.0).abs() < 1e-9 && atom + phases.len() * parts <= self.atoms() {
            let ends = self.before[atom..].windows(2).step_by(parts).take(phases.len());
            let before = periods * self.total();
            tickets
                .iter_mut()
                .zip(ends)
                .for_each(|(tickets, ends)| *tickets = before + Self::between(ends, along));
        } else {
            tickets
                .iter_mut()
                .zip(phases)
                .for_each(|(tickets, &phase)| *tickets = self.tickets_before(moved(phase)));
        }
        tickets
    }

    /// Adds n ln M(p) to each of `exponents`, for the group's `phases` p.
    pub fn add_log_mgfs(&self, member: &Member, phases: &[f64], step: f64, exponents: &mut [f64]) {
        let spread = member.spread.unwrap_or(0.0);
        let [firsts, lasts] =
            [0.0, spread].map(|shift| self.tickets_before_each(member, phases, step, shift));
        let (streams, log_unit) = (member.favoured_streams, self.log_unit - spread.ln());
        vectorised(
            #[inline(always)]
            || {
                for (exponent, (first, last)) in exponents.iter_mut().zip(firsts.iter().zip(&lasts)) {
                    *exponent += streams * (simd::ln(larger(last - first, f64::MIN_POSITIVE)) + log_unit);
                }
            },
        );
    }

    /// Gives `take` the phase of each of the member's streams, for the group's `phase`. Returns the logarithm of the
    /// density of all of them, over that of uniform offsets.
    pub fn draw(&self, member: &Member, phase: f64, random: &mut Random, mut take: impl FnMut(f64)) -> f64 {
        let (start, spread) = (member.position(phase) / member.pace, member.spread.unwrap_or(0.0));
        let (first, last) = (self.tickets_before(start), self.tickets_before(start + spread));
        let (Grid { cycle, cuts }, parts, total) = (&self.grid, self.grid.parts(), self.total());
        // Most spreads end within the period, and their search can skip all other atoms.
        let atoms = if last < total {
            self.locate(start).1..self.locate(start + spread).1
        } else {
            0..self.atoms() - 1
        };
        let (ends, per_ticket) =
            (&self.before[atoms.start + 1..=atoms.end], spread / (last - first).max(f64::MIN_POSITIVE));
        let mut density = simd::Product::ONE;
        let (mut tickets, mut places) = ([0.0; SOUGHT_TOGETHER], [0; SOUGHT_TOGETHER]);
        for stream in 0..member.streams {
            if stream % SOUGHT_TOGETHER == 0 {
                tickets.iter_mut().take(member.streams - stream).for_each(|ticket| {
                    let drawn = first + random.uniform() * (last - first);
                    *ticket = if drawn < total { drawn } else { drawn % total };
                });
                places = partition_points(ends, tickets.map(|ticket| ticket as i64 as u32));
            }
            let (ticket, atom) =
                (tickets[stream % SOUGHT_TOGETHER], atoms.start + places[stream % SOUGHT_TOGETHER]);
            let (repetition, part) = (atom as u32 / parts as u32, (atom as u32 % parts as u32) as usize);
            let (tickets, width) =
                (f64::from(self.before[atom + 1] - self.before[atom]), cuts[part + 1] - cuts[part]);
            let ticks_a_ticket = width / tickets;
            take(
                f64::from(repetition) * cycle
                    + cuts[part]
                    + (ticket - f64::from(self.before[atom])) * ticks_a_ticket,
            );
            density.multiply(per_ticket / ticks_a_ticket);
        }
        density.ln()
    }

    pub fn bytes(&self) -> usize {
        size_of_val(self.before.as_slice()) + size_of_val(self.grid.cuts.as_slice())
    }
}

/// For each ticket, how many of the rising `ends` are not above it.
fn partition_points(ends: &[u32], tickets: [u32; SOUGHT_TOGETHER]) -> [usize; SOUGHT_TOGETHER] {
    // Each answer is one of the `choices` from its place on.
    let (mut places, mut choices) = ([0; SOUGHT_TOGETHER], ends.len() + 1);
    while choices > 1 {
        let half = choices / 2;
        for (place, ticket) in places.iter_mut().zip(tickets) {
            *place += std::hint::select_unpredictable(ends[*place + half - 1] <= ticket, half, 0);
        }
        choices -= half;
    }
    places
}
