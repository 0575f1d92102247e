//! All of a link's phases under the twist on one window: their MGF, and draws of them.
//!
//! A clock's cycle is cut into cases. Given its case and its place within that, the groups on a clock are independent.
//! A source with no clock has one case.

use std::sync::{Arc, OnceLock};

use rayon::prelude::*;

use super::atoms::Grid;
use super::group::{StrandId, Twist, Twisted};
use super::lottery::{Atom, Lottery};
use super::mgf::log_sum;
use super::sources::{Group, Member, Source};
use crate::cache::Weigh;
use crate::fluid::model::system::System;
use crate::fluid::model::walk::Pick;
use crate::fluid::tables::{Table, Tables, TwistKey};
use crate::stats::{Random, running_shares, stratified};
use crate::traffic::phase_of;
use crate::watch::{Halt, Watch};

/// The groups are dealt out to this many parts of the link, each of which is drawn up to this many times. Given the twist
/// the parts are independent, so any choice of one draw for each part is a draw of the link.
pub const PARTS: usize = 4;
pub const DRAWS: usize = 4;
/// A row is one draw of one part. It has the number `DRAWS × part + draw`.
pub const ROWS: usize = PARTS * DRAWS;
/// About what the lotteries of one group take. Most are built after their table has been weighed.
const LOTTERY_BYTES: usize = 8 << 10;

/// Finds the laws of one system.
pub struct Twister<'a> {
    pub sources: Vec<Source<'a>>,
    tables: &'a Tables<'a>,
}

/// What the search for a twist needs to know of a source.
struct Summary {
    /// The twist that it is for.
    twist: Twist,
    /// The logarithm of the mean favour.
    log_mgf: f64,
    /// The highest theta W of one of its groups or streams.
    highest: f64,
}

/// A source under a twist.
struct SourceLaw {
    summary: Summary,
    /// By group.
    twisted: Vec<Twisted>,
    cases: Grid,
    /// By case: the logarithm of its chance over its share of the cycle, and the chance that it or an earlier one is drawn.
    log_densities: Vec<f64>,
    shares: Vec<f64>,
    /// By case and group. Most cases of a clock are never drawn.
    lotteries: Vec<OnceLock<Vec<Lottery>>>,
}

pub struct Law(Vec<Arc<SourceLaw>>);

/// Streams in step are one stream here.
#[derive(Clone, Copy)]
pub struct Stream {
    pub pick: Pick,
    pub row: usize,
}

/// A few draws of all the phases.
#[derive(Default)]
pub struct Draws {
    pub streams: Vec<Stream>,
    /// By row: the logarithm of its density over that of uniform phases.
    pub log_densities: [f64; ROWS],
    /// The same for the clocks, which all rows share.
    pub shared_log_density: f64,
    atoms: Vec<Atom>,
}

fn key(twist: Twist) -> TwistKey {
    let [window, theta, cap] = [twist.window, twist.theta, twist.cap].map(f64::to_bits);
    TwistKey { window, theta, cap, grows: twist.grows }
}

impl<'a> Twister<'a> {
    pub fn new(system: &'a System, tables: &'a Tables) -> Self {
        Self { sources: Source::all(system), tables }
    }

    /// Most sources never reach the cap. Their tables are those with none, which then serve any link.
    fn summary(twist: Twist, get: impl Fn(Twist) -> Option<Arc<Summary>>) -> Option<Arc<Summary>> {
        let whole = get(Twist { cap: f64::INFINITY, grows: false, ..twist })?;
        if whole.highest > twist.cap { get(twist) } else { Some(whole) }
    }

    fn built_summary(&self, source: &Source, twist: Twist, watch: &Watch) -> Result<Arc<Summary>, Halt> {
        let build = |twist| {
            watch.check().ok()?;
            Some(self.tables.get(source.id, Table::Mgf(key(twist)), || {
                SourceLaw::new(source, twist, self.tables).summary
            }))
        };
        Self::summary(twist, build).ok_or(Halt)
    }

    /// The logarithm of the mean favour of all the phases. With no cap, that is ln E exp(theta W) for all the traffic.
    pub fn log_mgf(&self, twist: Twist, watch: &Watch) -> Result<f64, Halt> {
        let known = |source: &Source| {
            Self::summary(twist, |twist| self.tables.peek(source.id, Table::Mgf(key(twist))))
        };
        let summaries: Vec<Arc<Summary>> = match self.sources.iter().map(known).collect() {
            Some(summaries) => summaries,
            None => self
                .sources
                .par_iter()
                .map(|source| self.built_summary(source, twist, watch))
                .collect::<Result<_, _>>()?,
        };
        Ok(self
            .sources
            .iter()
            .zip(summaries)
            .map(|(source, summary)| source.copies() as f64 * summary.log_mgf)
            .sum())
    }

    pub fn law(&self, twist: Twist, watch: &Watch) -> Result<Law, Halt> {
        let law = |source: &Source| {
            let twist = self.built_summary(source, twist, watch)?.twist;
            Ok(self
                .tables
                .get(source.id, Table::Law(key(twist)), || SourceLaw::new(source, twist, self.tables)))
        };
        self.sources.iter().map(law).collect::<Result<_, _>>().map(Law)
    }

    /// Draws each part of the link `count` times.
    pub fn draw(
        &self,
        law: &Law,
        count: usize,
        random: &mut Random,
        draws: &mut Draws,
        watch: &Watch,
    ) -> Result<(), Halt> {
        draws.streams.clear();
        (draws.log_densities, draws.shared_log_density) = ([0.0; ROWS], 0.0);
        let (mut atoms, mut dealt) = (std::mem::take(&mut draws.atoms), 0);
        for (source, law) in self.sources.iter().zip(&law.0) {
            let case = stratified(&law.shares, [0, 1], random);
            let time_of_day = source.clock.map(|_| law.phase_in(case, random.uniform()));
            draws.shared_log_density += law.log_densities[case];
            if law.lotteries[case].get().is_none() {
                watch.check()?;
            }
            for ((group, twisted), lottery) in
                source.groups.iter().zip(&law.twisted).zip(law.lotteries(source, case))
            {
                atoms.clear();
                lottery.draw(group, twisted, count * group.repeats, random, &mut atoms);
                let on_the_clock = time_of_day.zip(group.interval).map(|(time, interval)| time % interval);
                for draws_of_one in atoms.chunks(count) {
                    for (atom, row) in draws_of_one.iter().zip(DRAWS * (dealt % PARTS)..) {
                        let within = on_the_clock
                            .unwrap_or_else(|| atom.strand.start + atom.strand.width * random.uniform());
                        let phase = within + atom.strand.step * atom.number as i64 as f64;
                        draws.log_densities[row] += atom.log_density;
                        draws.add(group, twisted, phase, row, random);
                    }
                    dealt += 1;
                }
            }
        }
        draws.atoms = atoms;
        Ok(())
    }
}

impl Draws {
    /// Adds the streams of one group at `phase`.
    #[inline(always)]
    fn add(&mut self, group: &Group, twisted: &Twisted, phase: f64, row: usize, random: &mut Random) {
        let stream = |member: &Member, phase: f64, copies: usize| {
            let phase = phase_of(member.position(phase)).min(member.shape.last_phase(member.slotted));
            Stream { pick: Pick { phase, class: member.class as u32, copies: copies as i32 as f32 }, row }
        };
        for (member, offsets) in group.members.iter().zip(&twisted.offsets) {
            match offsets {
                None => self.streams.push(stream(member, phase, member.streams)),
                Some(offsets) => {
                    let take = |phase| self.streams.push(stream(member, phase, 1));
                    self.log_densities[row] += offsets.draw(member, phase, random, take);
                }
            }
        }
    }
}

impl SourceLaw {
    fn new(source: &Source, twist: Twist, tables: &Tables) -> Self {
        let twisted: Vec<Twisted> = source
            .groups
            .iter()
            .map(|group| Twisted::new(group, twist, source.most_offsets, tables))
            .collect();
        let cases = source.cases(twisted.iter().map(|twisted| &twisted.grid), twist.window);
        let summary = Summary {
            twist,
            log_mgf: 0.0,
            highest: twisted.iter().map(|twisted| twisted.highest).fold(f64::MIN, f64::max),
        };
        let lotteries = (0..cases.parts()).map(|_| OnceLock::new()).collect();
        let mut law =
            Self { summary, twisted, cases, log_densities: Vec::new(), shares: Vec::new(), lotteries };
        let log_mgf = |case: usize| {
            let of_group = |(group, twisted): (&Group, &Twisted)| {
                (group.repeats / source.copies()) as f64
                    * twisted.log_mgf(&law.strands(source, twisted, case))
            };
            source.groups.iter().zip(&law.twisted).map(of_group).sum()
        };
        let logs: Vec<f64> = (0..law.cases.parts()).map(log_mgf).collect();
        let log_masses = law
            .cases
            .cuts
            .windows(2)
            .zip(&logs)
            .map(|(ends, log)| log + ((ends[1] - ends[0]) / law.cases.cycle).ln());
        let total = log_sum(log_masses.clone());
        law.shares = running_shares(log_masses.map(|log| (log - total).exp()));
        law.log_densities = logs.iter().map(|log| log - total).collect();
        law.summary.log_mgf = total;
        law
    }

    /// The clock's phase that lies this share of the way through a case.
    fn phase_in(&self, case: usize, share: f64) -> f64 {
        self.cases.cuts[case] + share * (self.cases.cuts[case + 1] - self.cases.cuts[case])
    }

    fn strands(&self, source: &Source, twisted: &Twisted, case: usize) -> Vec<StrandId> {
        twisted.strands(source.clock.map(|_| self.phase_in(case, 0.5)))
    }

    fn lotteries(&self, source: &Source, case: usize) -> &[Lottery] {
        let lottery = |twisted: &Twisted| Lottery::new(twisted, &self.strands(source, twisted, case));
        self.lotteries[case].get_or_init(|| self.twisted.iter().map(lottery).collect())
    }
}

impl Weigh for Summary {
    fn bytes(&self) -> usize {
        size_of::<Self>()
    }
}

impl Weigh for SourceLaw {
    fn bytes(&self) -> usize {
        let of_group = |twisted: &Twisted| twisted.bytes() + LOTTERY_BYTES * self.cases.parts().isqrt();
        self.twisted.iter().map(of_group).sum::<usize>() + size_of_val(self.lotteries.as_slice())
    }
}
