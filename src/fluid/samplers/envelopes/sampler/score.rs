//! From the sums of a batch's groups to weighted scores.

use std::ops::Range;

use super::{CLUSTER, GROUPS, Mixture, Origin, Scratch};
use crate::fluid::samplers::envelopes::envelope::Row;
use crate::fluid::samplers::envelopes::screen::Signs;
use crate::fluid::samplers::envelopes::span::LANES;
use crate::stats::Tally;
use crate::watch::{Halt, Watch};

impl Mixture<'_> {
    /// Under each stride, every group of every draw is used once. So each stride's scores are
    /// independent draws from the component.
    #[inline(always)]
    pub(super) fn recombine(
        &self,
        first: usize,
        draws: usize,
        from: Origin,
        scratch: &mut Scratch,
        tally: &mut Tally,
        watch: &Watch,
    ) -> Result<(), Halt> {
        let mut scores = [0.0; CLUSTER * CLUSTER];
        for (stride, scores) in scores.chunks_mut(draws).take(draws).enumerate() {
            let mut chosen: [usize; GROUPS] = std::array::from_fn(|group| first + group * stride % draws);
            for score in scores {
                *score = self.score(chosen, from, scratch, watch)?;
                for draw in &mut chosen {
                    *draw = if *draw + 1 == first + draws { first } else { *draw + 1 };
                }
            }
        }
        tally.add_cluster(draws, &scores[..draws * draws]);
        Ok(())
    }

    #[inline(always)]
    pub(super) fn score<const N: usize>(
        &self,
        parts: [usize; N],
        from: Origin,
        scratch: &mut Scratch,
        watch: &Watch,
    ) -> Result<f64, Halt> {
        let mut screens = 0..self.main;
        let mut outcome = self.outcome(parts, screens.clone(), scratch, watch)?;
        let Origin { correction, is_minor } = from;
        if is_minor {
            screens = self.main..self.screens.len();
            outcome = if outcome > 0.0 { 0.0 } else { self.outcome(parts, screens.clone(), scratch, watch)? };
        }
        // Rounding can take a score just past 1.
        Ok(if outcome > 0.0 {
            (outcome * correction / self.density(screens, &scratch.excesses)).min(1.0)
        } else {
            0.0
        })
    }

    /// 1 if the draw that takes its groups from `parts` overflows, and else 0. Leaves its excesses behind.
    #[inline(always)]
    fn outcome<const N: usize>(
        &self,
        parts: [usize; N],
        screens: Range<usize>,
        scratch: &mut Scratch,
        watch: &Watch,
    ) -> Result<f64, Halt> {
        let Scratch { batch, excesses, walk } = scratch;
        let mut groups = [&[][..]; N];
        for group in 0..N {
            groups[group] = &batch.sums(parts[group], group, self.screens.len())[screens.clone()];
        }
        let (excesses, screens) = (&mut excesses[screens.clone()], &self.screens[screens]);
        let mut signs = Signs::NONE;
        for (index, (screen, excess)) in screens.iter().zip(excesses.iter_mut()).enumerate() {
            let mut sum = screen.shortfall;
            for group in groups {
                sum.add(&group[index]);
            }
            signs.note(screen, &sum);
            *excess = sum;
        }
        if !signs.possible() {
            return Ok(0.0);
        }
        if signs.certain() {
            return Ok(1.0);
        }
        batch.picks(&self.segments, &parts, &mut walk.picks);
        for (screen, excess) in screens.iter().zip(excesses.iter()).rev() {
            let Some((from, to)) = screen.suspects(self.system, excess) else { continue };
            if walk.overflows(self.system, from, to, watch)? {
                return Ok(1.0);
            }
        }
        Ok(0.0)
    }

    #[inline(always)]
    fn density(&self, screens: Range<usize>, excesses: &[Row]) -> f64 {
        let mut density = [0.0; LANES];
        for (screen, excess) in self.screens[screens.clone()].iter().zip(&excesses[screens]) {
            screen.add_density(excess, &mut density);
        }
        let [a, b, c, d, e, f, g, h] = density;
        f64::from(((a + e) + (c + g)) + ((b + f) + (d + h)))
    }
}
