//! All of a link's phases under the twist on one window: their MGF, and draws of them.
//!
//! A clock's cycle is cut into cases. Given its case and its place within that, the groups on a clock are independent.
//! A source with no clock has one case.

use std::sync::{Arc, OnceLock};

use rayon::prelude::*;

use super::atoms::Grid;
use super::group::{Twist, Twisted};
use super::lottery::{Atom, Lottery};
use super::mgf::log_sum;
use super::sources::{Group, Member, Source};
use super::summary::{Summary, log_masses};
use crate::cache::Weigh;
use crate::fluid::model::system::System;
use crate::fluid::model::walk::Pick;
use crate::fluid::tables::{Table, Tables};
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

/// A source under a twist.
struct SourceLaw {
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

impl<'a> Twister<'a> {
    pub fn new(system: &'a System, tables: &'a Tables) -> Self {
        Self { sources: Source::all(system), tables }
    }

    /// By group.
    fn summaries(&self, groups: &[&Group], twist: Twist, watch: &Watch) -> Result<Vec<Arc<Summary>>, Halt> {
        match groups.iter().map(|group| Summary::known(group, twist, self.tables)).collect() {
            Some(summaries) => Ok(summaries),
            None => groups.par_iter().map(|group| Summary::built(group, twist, self.tables, watch)).collect(),
        }
    }

    /// The logarithm of the mean favour of all the phases. With no cap, that is ln E exp(theta W) for all the traffic.
    pub fn log_mgf(&self, twist: Twist, watch: &Watch) -> Result<f64, Halt> {
        let free = self.sources.iter().filter(|source| source.clock.is_none());
        let free: Vec<&Group> = free.map(|source| &source.groups[0]).collect();
        let of_group = |(group, summary): (&&Group, Arc<Summary>)| group.repeats as f64 * summary.log_mgfs[0];
        let mut total = free.iter().zip(self.summaries(&free, twist, watch)?).map(of_group).sum();
        for clock in self.sources.iter().filter(|source| source.clock.is_some()) {
            total += self.log_mgf_of_a_clock(clock, twist, watch)?;
        }
        Ok(total)
    }

    fn log_mgf_of_a_clock(&self, source: &Source, twist: Twist, watch: &Watch) -> Result<f64, Halt> {
        let table = Table::ClockMgf(twist.key());
        if let Some(known) = self.tables.peek::<f64>(source.summary_id, table) {
            return Ok(*known);
        }
        let summaries = self.summaries(&source.groups.iter().collect::<Vec<_>>(), twist, watch)?;
        let cases = source.cases(summaries.iter().filter_map(|summary| summary.grid.as_ref()), twist.window);
        Ok(*self.tables.get(source.summary_id, table, || {
            log_sum(log_masses(source, &summaries, &cases).iter().copied())
        }))
    }

    pub fn law(&self, twist: Twist, watch: &Watch) -> Result<Law, Halt> {
        let law = |source: &Source| {
            let summary = |group| Summary::built(group, twist, self.tables, watch);
            let summaries: Vec<Arc<Summary>> = source.groups.iter().map(summary).collect::<Result<_, _>>()?;
            let twist =
                if summaries.iter().any(|summary| summary.is_capped) { twist } else { twist.without_cap() };
            let build = || SourceLaw::new(source, &summaries, twist, self.tables);
            Ok(self.tables.get(source.id, Table::Law(twist.key()), build))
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
    fn new(source: &Source, summaries: &[Arc<Summary>], twist: Twist, tables: &Tables) -> Self {
        let twisted: Vec<Twisted> =
            source.groups.iter().map(|group| Twisted::new(group, twist, tables)).collect();
        let cases = source.cases(twisted.iter().map(|twisted| &twisted.grid), twist.window);
        let log_masses = log_masses(source, summaries, &cases);
        let total = log_sum(log_masses.iter().copied());
        let log_density =
            |(log_mass, ends): (&f64, &[f64])| log_mass - total - ((ends[1] - ends[0]) / cases.cycle).ln();
        Self {
            shares: running_shares(log_masses.iter().map(|log_mass| (log_mass - total).exp())),
            log_densities: log_masses.iter().zip(cases.cuts.windows(2)).map(log_density).collect(),
            lotteries: (0..cases.parts()).map(|_| OnceLock::new()).collect(),
            twisted,
            cases,
        }
    }

    /// The clock's phase that lies this share of the way through a case.
    fn phase_in(&self, case: usize, share: f64) -> f64 {
        self.cases.cuts[case] + share * (self.cases.cuts[case + 1] - self.cases.cuts[case])
    }

    fn lotteries(&self, source: &Source, case: usize) -> &[Lottery] {
        let time_of_day = source.clock.map(|_| self.phase_in(case, 0.5));
        let lottery = |twisted: &Twisted| Lottery::new(twisted, twisted.strands(time_of_day));
        self.lotteries[case].get_or_init(|| self.twisted.iter().map(lottery).collect())
    }
}

impl Weigh for SourceLaw {
    fn bytes(&self) -> usize {
        let of_group = |twisted: &Twisted| twisted.bytes() + LOTTERY_BYTES * self.cases.parts().isqrt();
        self.twisted.iter().map(of_group).sum::<usize>() + size_of_val(self.lotteries.as_slice())
    }
}
