//! What the bounded queue loses, and whose bits those are.
//!
//! Give each bit the value that X has where it arrives. A bit is lost exactly if X, going back from there, rises by more
//! than the buffer before it falls to that value.

use super::Walk;
use super::bins::{Exit, Outline};
use crate::fluid::System;
use crate::stats::{Random, Tally};
use crate::traffic::{INSTANT, slots_of};
use crate::watch::{Halt, Watch};

impl Walk {
    /// The rate at which the queue loses traffic now, as a share of the mean traffic, given that X does not pass the
    /// buffer after `horizon`, or on an overloaded link that it does not fall. Frames that come at once are not in it.
    ///
    /// The loss in a slot is the largest, over t, of the smaller of X(t) - buffer and the least X up to t. In
    /// continuous time, a full queue loses all that arrives above the capacity.
    pub fn loss(&mut self, system: &System, horizon: f64, watch: &Watch) -> Result<f64, Halt> {
        self.moment = None;
        if !system.slotted {
            let net = self.rates(system).map(|(_, rate)| rate).sum::<f64>() - system.capacity;
            let is_full = net > 0.0 && self.is_lost(system, 0.0, [0.0, horizon], watch)?;
            return Ok(if is_full { net / system.offered } else { 0.0 });
        }
        let mut least = f64::INFINITY;
        let mut lost = 0.0_f64;
        self.visit(system, 0.0, horizon, watch, |excess| {
            least = least.min(excess);
            lost = lost.max(least.min(excess - system.buffer));
            least <= lost
        })?;
        // On an overloaded link, X passes any buffer in the end.
        Ok(if system.spare() < 0.0 { lost.max(least) } else { lost } / system.offered)
    }

    /// An unbiased estimate of the share of the present traffic that is lost. If frames come at once now, that is
    /// theirs.
    pub fn share_lost(
        &mut self,
        system: &System,
        horizon: f64,
        random: &mut Random,
        watch: &Watch,
    ) -> Result<f64, Halt> {
        let instant = slots_of(INSTANT) * system.longest_slot();
        let is_jump = |&(class, _): &(usize, f64)| system.classes[class].shape.is_at_once();
        let jump: f64 = self.traffic(system, [0.0, instant]).filter(is_jump).map(|(_, bits)| bits).sum();
        if jump == 0.0 {
            let rate = self.rates(system).map(|(_, rate)| rate).sum::<f64>() + system.steady();
            let loss = self.loss(system, horizon, watch)?;
            return Ok(if loss > 0.0 { loss * system.offered / rate } else { 0.0 });
        }
        self.moment = Some([0.0; 2]);
        let bit = random.uniform() * jump;
        Ok(f64::from(jump > bit + system.buffer || self.is_lost(system, bit, [instant, horizon], watch)?))
    }

    /// An unbiased estimate of the bits that were lost in the last `stretch` ticks, counted up to `most`.
    ///
    /// A queue that was full when the stretch began would have lost some bits. Any other has lost the latest of those,
    /// and an outline of X shows about how many. One of them is picked at random, and stands for all if it was really lost.
    pub fn lost_lately(
        &mut self,
        system: &System,
        times @ [stretch, _]: [f64; 2],
        most: f64,
        random: &mut Random,
        watch: &Watch,
    ) -> Result<f64, Halt> {
        self.pieces.clear();
        self.record(system, 0.0, stretch, watch)?;
        // From an empty queue and from a full one, and from the oldest piece on.
        let (mut queues, mut certain, mut spills) = ([0.0, system.buffer], 0.0, Vec::new());
        let (mut time, mut start) = (stretch, 0.0);
        for piece in self.pieces.iter().rev() {
            let levels = queues.map(|queue| queue + piece.gain());
            queues = levels.map(|level| level.clamp(0.0, system.buffer));
            certain += (levels[0] - system.buffer).max(0.0);
            spills.extend(
                (levels[1] > system.buffer).then(|| ([time - piece.span, time], levels[1] - system.buffer)),
            );
            (time, start) = (time - piece.span, start + piece.gain());
        }
        // The other bits have the values of X just under the one at the start of the stretch.
        let possible: f64 = spills.iter().map(|spill| spill.1).sum();
        let (open, lowest) = (possible.min(most) - certain, start - (possible - certain));
        let [sure, possible] = if open > 0.0 {
            self.lost_among(system, [lowest, lowest + open], times, watch)?
        } else {
            [lowest; 2]
        };
        let counted = (certain + possible - lowest).min(most);
        let mut skipped = random.uniform() * counted;
        let bit = lowest + skipped - certain;
        let holds_it = |(_, spill): &&([f64; 2], f64)| {
            skipped -= spill;
            skipped < 0.0
        };
        self.moment = spills.iter().rev().find(holds_it).or(spills.first()).map(|spill| spill.0);
        Ok(if counted > 0.0 && (bit < sure || self.is_lost(system, bit, times, watch)?) {
            counted
        } else {
            0.0
        })
    }

    /// Of the bits with values of X in a range, those under the first result are lost, and none over the second is.
    fn lost_among(
        &mut self,
        system: &System,
        [lowest, highest]: [f64; 2],
        times: [f64; 2],
        watch: &Watch,
    ) -> Result<[f64; 2], Halt> {
        // At least and at most: the least X so far, and the highest value that X has risen a buffer above before that.
        let (mut least, mut lost) = ([highest; 2], [lowest; 2]);
        self.outline(system, times, watch, |Outline { ends: [start, end], doubt }| {
            least[0] = least[0].min(start.min(end) - doubt);
            lost[0] = lost[0].max(least[0].min(end - system.buffer));
            lost[1] = lost[1].max(least[1].min(start.max(end) + doubt - system.buffer));
            least[1] = least[1].min(end);
            least[1] <= lost[1] && least[0] <= lost[0]
        })?;
        Ok(lost)
    }

    /// Whether the bit with this value of X is lost, if X has stayed within a buffer above it until the first time.
    fn is_lost(&mut self, system: &System, bit: f64, times: [f64; 2], watch: &Watch) -> Result<bool, Halt> {
        let exit = self.exit(system, times, [bit, bit + system.buffer], watch)?;
        Ok(exit.map_or(system.spare() < 0.0, |exit| exit == Exit::Above))
    }

    /// Each pick's class and present rate.
    fn rates<'a>(&'a self, system: &'a System) -> impl Iterator<Item = (usize, f64)> {
        self.sources(system).map(|(shape, pick)| {
            let level = shape.levels_from(slots_of(pick.phase)).next().map_or(0.0, |level| level.rate);
            (pick.class as usize, f64::from(pick.copies) * level * system.pace(shape))
        })
    }

    /// Each part's share of the traffic at the moment that was last looked at for loss.
    pub fn shares_by_part(&self, system: &System, shares: &mut Vec<f64>) {
        shares.clear();
        shares.resize(system.classes.len(), 0.0);
        if let Some([from, to]) = self.moment {
            // A jump has no length, and the ends of any other piece may have jumps that are not its own.
            let instant = slots_of(INSTANT) * system.longest_slot();
            let margin = if system.slotted {
                0.0
            } else if from == to {
                -instant
            } else {
                instant.min(0.25 * (to - from))
            };
            let ends = [(from + margin).max(0.0), to - margin];
            shares.resize(system.parts(), system.steady() * (ends[1] - ends[0]));
            self.traffic(system, ends).for_each(|(class, bits)| shares[class] += bits);
        } else {
            shares.resize(system.parts(), system.steady());
            self.rates(system).for_each(|(class, rate)| shares[class] += rate);
        }
        let total = shares.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        shares.iter_mut().for_each(|share| *share /= total);
    }

    /// Adds the loss that was last found to the scores of [`System::outputs`].
    pub fn apportion(&self, system: &System, loss: f64, scores: &mut [f64]) {
        scores[0] += loss;
        // A draw with no loss may never have been walked, so that its picks are those of another.
        if !system.apportions || loss == 0.0 {
            return;
        }
        let mut shares = Vec::new();
        self.shares_by_part(system, &mut shares);
        for (part, (score, share)) in scores[1..].iter_mut().zip(shares).enumerate() {
            *score += loss * (share / system.part(part).most_share).min(1.0);
        }
    }

    /// Adds one draw to the tallies of [`System::outputs`].
    pub fn score(&self, system: &System, score: f64, tallies: &mut [Tally]) {
        if !system.apportions {
            return tallies[0].add(score);
        }
        let mut scores = vec![0.0; tallies.len()];
        self.apportion(system, score, &mut scores);
        tallies.iter_mut().zip(scores).for_each(|(tally, score)| tally.add(score));
    }
}
