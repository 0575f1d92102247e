//! Draws from the mixture, and scores the draws.
//!
//! Drawing and summing the sources costs far more than scoring. So the sources are split into groups,
//! and draws of one component swap their groups: 13 draws give 169 scores.
//!
//! The few spans that hold nearly all of the bound are the main ones, and the rest are minor. The event is split in
//! two, so that most draws never load a minor span's rows:
//!
//! - A draw from a main component scores [overflow in a main span] / D(main).
//! - A draw from a minor component scores [overflow in a minor span, and in no main one] / D(minor).
//!
//! D is the sum of exp(theta × excess) over that part's lanes. With B the sum of all the bounds, D / B is
//! the density with which that part proposes a draw. So B times the mean score is the sum of the two parts.

mod score;

use std::cell::RefCell;
use std::sync::{Arc, OnceLock};

use super::batch::{Batch, Segment, divide};
use super::bound::{Bound, Lane};
use super::cover::Cover;
use super::envelope::Row;
use super::page::Phases;
use super::screen::Screen;
use crate::fluid::model::system::System;
use crate::fluid::model::walk::Walk;
use crate::fluid::tables::Tables;
use crate::simd::vectorised;
use crate::stats::{Alias, Goal, Pace, Random, Range, Sampler, Streams, Tally, tasks};
use crate::watch::{Halt, Watch};

/// What drawing a source costs. It only sizes the rounds.
const DRAWING_NANOSECONDS: usize = 4;
/// Scores are trusted to have shown all that matters while their bound is within this many times the estimate. Real video
/// stays under a tenth of it.
const TRUSTED_SLACK: f64 = 5e3;
/// A decision far from its target needs few draws, so its first round is small.
const FIRST_DECIDING_ROUND: usize = 96;
/// With more, a score would cost more to add up than the variance that it saves.
const GROUPS: usize = 8;
/// A prime, so that no two scores of a full cluster share more than one group.
const CLUSTER: usize = 13;
/// A batch holds about this many phases, and a round has a multiple of this many batches.
const BATCH_PHASES: usize = 65_536;
const BATCHES: usize = 2;
/// The spans that are not main hold at most this share of the bound.
const MINOR_SHARE: f64 = 0.07;
/// Each round goes through every table, so the first is large enough for the default precision on most traffic.
const FIRST_ROUND: usize = 512;
/// Tables that fit the processor's cache make a second round cheap, so the first can be smaller.
const SMALL_TABLES: (usize, usize) = (1 << 20, 384);

struct Component<'a> {
    screen: usize,
    index: usize,
    lane: &'a Lane,
    /// Built at the first draw, since most components of a new question are never drawn.
    twisted: OnceLock<Twisted>,
}

struct Twisted {
    /// By class.
    phases: Vec<Arc<Phases>>,
    /// The lane's true Chernoff bound b over the bound h from histograms, by which it was chosen. Its draws come
    /// h / b times too often for the density in D, so each counts b / h. That is at most 1.
    correction: f64,
}

pub struct Mixture<'a> {
    system: &'a System,
    cover: &'a Cover<'a>,
    tables: &'a Tables<'a>,
    /// The first `main` of them are the main ones.
    screens: Vec<Screen<'a>>,
    main: usize,
    components: Vec<Component<'a>>,
    chooser: Alias,
    groups: usize,
    segments: Vec<Segment>,
    deciding: bool,
}

/// Draws of one component that swap their groups.
#[derive(Clone, Copy)]
struct Cluster {
    component: usize,
    /// The first one's index in the round.
    first: usize,
    draws: usize,
}

/// What a score needs to know of the component that it was drawn from.
#[derive(Clone, Copy)]
struct Origin {
    correction: f64,
    is_minor: bool,
}

#[derive(Default)]
struct Scratch {
    batch: Batch,
    /// By screen.
    excesses: Vec<Row>,
    walk: Walk,
}

thread_local! {
    /// Fresh memory would cost a short request more in page faults than its draws do.
    static SCRATCH: RefCell<Scratch> = RefCell::default();
}

impl<'a> Mixture<'a> {
    pub fn new(
        system: &'a System,
        cover: &'a Cover,
        goal: &Goal,
        tables: &'a Tables,
        watch: &Watch,
    ) -> Result<Self, Halt> {
        // Questions near this one use twists beside its own.
        tables.make_room(cover.bytes() / 2 * 3);
        let (mut bounds, mut minor): (Vec<&Bound>, _) = (cover.bounds.iter().collect(), 0.0);
        bounds.sort_by(|a, b| b.log_bound.total_cmp(&a.log_bound));
        let is_minor = |bound: &&&Bound| {
            minor += (bound.log_bound - cover.log_bound).exp();
            minor <= MINOR_SHARE
        };
        let main = bounds.len() - bounds.iter().rev().take_while(is_minor).count();
        let screen = |bound: &&'a Bound| watch.check().map(|()| Screen::new(bound, tables));
        let screens = bounds.iter().map(screen).collect::<Result<_, _>>()?;
        let lanes = bounds.into_iter().enumerate().flat_map(|(screen, bound)| {
            let component = move |(index, lane)| Component { screen, index, lane, twisted: OnceLock::new() };
            bound.lanes.iter().enumerate().map(component)
        });
        let components: Vec<_> = lanes.filter(|component| component.lane.is_possible()).collect();
        let weights = components.iter().map(|component| (component.lane.log_bound - cover.log_bound).exp());
        let chooser = Alias::new(weights.collect());
        // The guaranteed bounds gain nothing by recombining.
        let recombining = goal.target.is_none() && system.sources() >= GROUPS;
        let groups = if recombining { GROUPS } else { 1 };
        Ok(Self {
            system,
            cover,
            tables,
            screens,
            main,
            components,
            chooser,
            groups,
            segments: divide(system, groups),
            deciding: goal.target.is_some(),
        })
    }

    fn twisted<'b>(&self, component: &'b Component, watch: &Watch) -> Result<&'b Twisted, Halt> {
        if let Some(twisted) = component.twisted.get() {
            return Ok(twisted);
        }
        let (screen, lane) = (&self.screens[component.screen], component.lane);
        let (mut phases, mut log_mgf) = (Vec::with_capacity(screen.rows.len()), 0.0);
        for ((page, rows), class) in screen.bound.pages.iter().zip(&screen.rows).zip(&self.system.classes) {
            watch.check()?;
            let table = page.phases(rows, component.index, lane.twist, self.tables);
            log_mgf += class.count as f64 * table.log_mgf;
            phases.push(table);
        }
        Ok(component.twisted.get_or_init(|| Twisted { phases, correction: (log_mgf - lane.log_mgf).exp() }))
    }

    /// Draws, sums and scores a batch of clusters.
    #[inline(always)]
    fn batch(
        &self,
        clusters: &[Cluster],
        random: &mut Random,
        scratch: &mut Scratch,
        tallies: &mut [Tally],
        watch: &Watch,
    ) -> Result<(), Halt> {
        let (origin, draws) =
            (clusters[0].first, |run: &[Cluster]| run.iter().map(|cluster| cluster.draws).sum::<usize>());
        scratch.batch.reset(&self.segments, self.groups, draws(clusters));
        for run in clusters.chunk_by(|a, b| a.component == b.component) {
            let (twisted, first) =
                (self.twisted(&self.components[run[0].component], watch)?, run[0].first - origin);
            for segment in self.segments.iter().enumerate() {
                scratch.batch.draw(
                    segment,
                    first..first + draws(run),
                    &twisted.phases[segment.1.class].slots,
                    random,
                );
            }
        }
        let is_minor = |cluster: &&Cluster| self.components[cluster.component].screen >= self.main;
        let first_minor =
            clusters.iter().find(is_minor).map_or(draws(clusters), |cluster| cluster.first - origin);
        scratch.batch.sum(&self.segments, &self.screens, (self.main, first_minor));
        scratch.excesses.resize(self.screens.len(), Row::default());
        // Neighbouring lanes score alike, and so can tell the spread within a component from that between them.
        let stratum = |cluster: &Cluster| {
            let component = &self.components[cluster.component];
            (component.screen, component.index / 4)
        };
        for run in clusters.chunk_by(|a, b| stratum(a) == stratum(b)) {
            let mut tally = Tally::default();
            for &Cluster { component, first, draws } in run {
                let component = &self.components[component];
                let from = Origin {
                    correction: self.twisted(component, watch)?.correction,
                    is_minor: component.screen >= self.main,
                };
                if self.groups > 1 {
                    self.recombine(first - origin, draws, from, scratch, &mut tally, watch)?;
                    continue;
                }
                for draw in first - origin..first - origin + draws {
                    tallies[0].add(self.score([draw], from, scratch, watch)?);
                }
            }
            tallies[0].merge(&tally.as_stratum());
        }
        Ok(())
    }
}

impl Sampler for Mixture<'_> {
    fn range(&self) -> Range {
        Range {
            unit: self.cover.log_bound.exp(),
            ceiling: self.cover.ceiling(),
            neglected: self.cover.neglected,
            trusted_slack: TRUSTED_SLACK,
            ..Range::SHARE
        }
    }

    fn pace(&self) -> Pace {
        let least = if self.cover.bytes() <= SMALL_TABLES.0 { SMALL_TABLES.1 } else { FIRST_ROUND };
        let pace = Pace::costing(
            (self.system.sources() * (DRAWING_NANOSECONDS + self.screens.len().min(16))) as f64,
            least,
        );
        if self.deciding { Pace { first: pace.first.min(FIRST_DECIDING_ROUND), ..pace } } else { pace }
    }

    fn round(&self, draws: usize, streams: Streams, watch: &Watch) -> Result<Vec<Tally>, Halt> {
        let mut counts = vec![0usize; self.components.len()];
        let mut random = streams.random();
        (0..draws).for_each(|_| counts[self.chooser.pick(random.bits()) as usize] += 1);
        let (mut clusters, mut first) = (Vec::new(), 0);
        for (component, count) in counts.into_iter().enumerate() {
            let parts = count.div_ceil(CLUSTER);
            for draws in (0..parts).map(|part| (count + part) / parts) {
                clusters.push(Cluster { component, first, draws });
                first += draws;
            }
        }
        // Sums take room too, eight numbers for each group and screen.
        let room = self.system.sources().max(2 * self.groups * self.screens.len());
        let batches = (draws * room).div_ceil(BATCH_PHASES).next_multiple_of(BATCHES).min(clusters.len());
        tasks(batches, 1, streams, watch, |index, random, (): &mut (), tallies| {
            let clusters =
                &clusters[index * clusters.len() / batches..(index + 1) * clusters.len() / batches];
            let mut scratch = SCRATCH.take();
            let done = vectorised(
                #[inline(always)]
                || self.batch(clusters, random, &mut scratch, tallies, watch),
            );
            if scratch.batch.bytes() < 2 << 20 {
                SCRATCH.set(scratch);
            }
            done
        })
    }
}
