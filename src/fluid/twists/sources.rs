//! A link's streams, arranged by what their phases share. Times are in ticks.

use super::atoms::{self, Grid};
use crate::fluid::model::system::System;
use crate::fluid::model::ties::{common_cycle, groups};
use crate::fluid::model::timing::Timing;
use crate::stats::Fingerprint;
use crate::traffic::{Class, Shape, slots_of};

/// The most atoms of a group, and of all of a link's streams with a spread together, whose tables hold every atom.
const MOST_ATOMS: usize = 1 << 22;
/// The most parts of a clock's cycle. Each takes a sum over all of its groups.
const MOST_CASES: usize = 4096;
/// Streams with a spread move together, so their group's atoms may be this share of the spread wide.
const SHARE_OF_SPREAD: f64 = 1.0 / 128.0;
/// And their slot is cut into at least this many parts over the spread in slots, up to the next.
const PARTS_IN_A_SPREAD: f64 = 48.0;
const MOST_SPREAD_PARTS: f64 = 8.0;
/// A spread under this many slots is drawn as none, and one of more periods than this as that many.
const LEAST_SPREAD: f64 = 1e-6;
const MOST_PERIODS: f64 = 1e6;
/// A spread is wide from this many slots on, and this many intervals of its clock, which then changes little.
const WIDE_IN_SLOTS: f64 = 8.0;
const WIDE_IN_INTERVALS: f64 = 32.0;
/// The steps to an octave of `favoured_streams`. Being half a step off costs a few samples in a hundred.
const COUNTS_PER_OCTAVE: f64 = 8.0;

/// One class within a group.
pub struct Member<'a> {
    pub class: usize,
    pub shape: &'a Shape,
    /// Slots per tick.
    pub pace: f64,
    pub slotted: bool,
    /// The streams that follow the group's phase.
    pub streams: usize,
    /// Each has a uniform offset of less than this from that phase. With none, they are in step.
    pub spread: Option<f64>,
    /// The phase is favoured as if this many followed it. With a wide spread it is rounded, so nearby counts share their laws.
    pub favoured_streams: f64,
    /// The most atoms that a table of its streams' offsets may have.
    most_offsets: usize,
}

/// Streams that follow one phase: a channel, a class with a spread, or a single stream.
pub struct Group<'a> {
    /// Equal for groups whose streams in step send alike, per `unit`.
    pub id: u128,
    /// Equal for groups that send alike, and for those that are drawn alike.
    pub summary_id: u128,
    law_id: u128,
    pub members: Vec<Member<'a>>,
    /// How many independent groups of this kind there are.
    pub repeats: usize,
    pub duration: f64,
    /// The time between its key frames, if it is on a clock.
    pub interval: Option<f64>,
}

/// The groups of one clock, or one kind of group by itself. It is independent of every other source.
pub struct Source<'a> {
    /// Equal for sources that are drawn alike. With no clock, that is however often their group repeats.
    pub id: u128,
    /// The same for those that send alike.
    pub summary_id: u128,
    pub groups: Vec<Group<'a>>,
    /// After this long, the key frames of all its groups come together again.
    pub clock: Option<f64>,
}

impl<'a> Member<'a> {
    fn new(system: &'a System, index: usize, most_offsets: usize) -> Self {
        let class = &system.classes[index];
        let (timing, pace) = (system.timing(class), system.pace(&class.shape));
        let spread = match timing {
            Timing::Within(slots) if slots >= LEAST_SPREAD => {
                Some(slots.min(MOST_PERIODS * class.shape.slots as f64))
            }
            _ => None,
        };
        let streams = if timing == Timing::Independent { 1 } else { class.count };
        let spread = spread.map(|slots| slots / pace);
        Self {
            class: index,
            shape: &class.shape,
            pace,
            slotted: system.slotted,
            streams,
            spread,
            favoured_streams: streams as f64,
            most_offsets,
        }
    }

    pub fn duration(&self) -> f64 {
        self.shape.slots as f64 / self.pace
    }

    /// The position in its trace, in slots, of a stream at `phase`.
    #[inline(always)]
    pub fn position(&self, phase: f64) -> f64 {
        if self.slotted { phase as i64 as f64 } else { phase * self.pace }
    }

    /// Where each slot is cut, in slots, for one stream or for a group that follows with this `spread`.
    fn slot_cuts(&self, window: f64, spread: Option<f64>) -> Vec<f64> {
        if self.slotted {
            return vec![0.0];
        }
        let own = atoms::slot_cuts(self.shape, window * self.pace);
        let Some(spread) = spread.map(|spread| spread * self.pace) else { return own };
        let parts = (PARTS_IN_A_SPREAD / spread).ceil().min(MOST_SPREAD_PARTS);
        let even = (0..parts as u32).map(|part| f64::from(part) / parts);
        own.iter().flat_map(|&cut| [cut, cut - spread.fract()]).chain(even).collect()
    }

    /// The atoms of one of its streams.
    pub fn grid(&self, window: f64) -> Grid {
        let most_atoms = self.most_offsets;
        let fine =
            fine_grid([(self, None)].into_iter(), 1.0 / self.pace, window, most_atoms / self.shape.slots);
        fine.unwrap_or_else(|width| coarse_grid(self.duration(), width, most_atoms))
    }
}

/// The grid that follows every frame of these members, each with the spread that applies. If that is needless or would
/// have too many parts, the error is the width that atoms may have.
fn fine_grid<'a>(
    members: impl Iterator<Item = (&'a Member<'a>, Option<f64>)> + Clone,
    cycle: f64,
    window: f64,
    most_parts: usize,
) -> Result<Grid, f64> {
    let width =
        |spread: Option<f64>| (atoms::SHARE_OF_WINDOW * window).max(SHARE_OF_SPREAD * spread.unwrap_or(0.0));
    let width = members.clone().map(|(_, spread)| width(spread)).fold(f64::INFINITY, f64::min);
    let is_fine = |(member, _): (&Member, _)| width * member.pace < 1.0;
    if !members.clone().any(is_fine)
        || members.clone().any(|(member, _)| cycle * member.pace > most_parts as f64)
    {
        return Err(width);
    }
    let cuts = members.flat_map(|(member, spread)| {
        let slots = (cycle * member.pace).round() as u32;
        let in_every_slot = move |cut: f64| (0..slots).map(move |slot| (f64::from(slot) + cut) / member.pace);
        member.slot_cuts(window, spread).into_iter().flat_map(in_every_slot)
    });
    Some(Grid::new(cycle, cuts)).filter(|grid| grid.parts() <= most_parts).ok_or(width)
}

fn coarse_grid(duration: f64, width: f64, most_atoms: usize) -> Grid {
    Grid::even(duration / (duration / width).ceil().min(most_atoms as f64), 1)
}

impl<'a> Source<'a> {
    /// The largest first, so that dealing them out in turn gives even shares.
    pub fn all(system: &'a System) -> Vec<Self> {
        let has_spread = |class: &&Class| matches!(system.timing(class), Timing::Within(_));
        let most_offsets = MOST_ATOMS / system.classes.iter().filter(has_spread).count().next_power_of_two();
        let group = |classes| Group::new(system, classes, most_offsets);
        let mut sources: Vec<Self> = system
            .ties
            .iter()
            .map(|tie| Self::new(groups(&system.classes, tie).map(group).collect()))
            .collect();
        sources.sort_by(|a, b| b.groups[0].mean().total_cmp(&a.groups[0].mean()));
        sources
    }

    fn new(mut groups: Vec<Group<'a>>) -> Self {
        let clock = common_cycle(groups.iter().filter_map(|group| group.interval));
        groups.sort_by(|a, b| b.mean().total_cmp(&a.mean()));
        let id = |of_group: fn(&Group) -> u128| match groups.as_slice() {
            [alone] if clock.is_none() => of_group(alone),
            _ => (groups.iter())
                .fold(Fingerprint::default(), |print, group| {
                    print.id(of_group(group)).id(group.repeats as u128)
                })
                .finish(),
        };
        Self { id: id(|group| group.law_id), summary_id: id(|group| group.summary_id), groups, clock }
    }

    /// How many independent copies of it the link has.
    pub fn copies(&self) -> usize {
        if self.clock.is_some() { 1 } else { self.groups[0].repeats }
    }

    /// The bits a tick of one copy.
    pub fn mean(&self) -> f64 {
        self.groups.iter().map(|group| (group.repeats / self.copies()) as f64 * group.mean()).sum()
    }

    /// About the most bits that it adds to a window of this length at one stroke.
    pub fn lump(&self, window: f64) -> f64 {
        let of_member = |member: &Member| {
            let (shape, streams, slots) = (member.shape, member.streams as f64, window * member.pace);
            let together = member
                .spread
                .map_or(streams, |spread| (streams / (spread * member.pace)).clamp(1.0, streams));
            // A window that is shorter than a ramp holds only a part of the frame, and seldom meets its start.
            together * shape.frames.largest.max(shape.mean) * (slots / shape.longest_ramp()).min(1.0).powi(2)
        };
        let of_group = |group: &Group| {
            (group.repeats / self.copies()) as f64 * group.members.iter().map(of_member).sum::<f64>()
        };
        self.groups.iter().map(of_group).sum()
    }

    /// The cases of its clock, given the grids of its groups. With no clock, it has one case.
    pub fn cases<'g>(&self, grids: impl Iterator<Item = &'g Grid>, window: f64) -> Grid {
        let Some(cycle) = self.clock else { return Grid::even(1.0, 1) };
        let mut distinct: Vec<&Grid> = Vec::new();
        grids.for_each(|grid| distinct.extend((!distinct.contains(&grid)).then_some(grid)));
        let cycles = |grid: &Grid| (cycle / grid.cycle).round() as usize;
        let (parts, enough) = (
            distinct.iter().map(|grid| cycles(grid) * grid.parts()).sum::<usize>(),
            cycle / (atoms::SHARE_OF_WINDOW * window),
        );
        if parts <= MOST_CASES && parts as f64 <= enough {
            let cuts = distinct.iter().flat_map(|grid| {
                (0..cycles(grid))
                    .flat_map(move |before| grid.cuts.iter().map(move |cut| cut + before as f64 * grid.cycle))
            });
            return Grid::new(cycle, cuts);
        }
        // No case may hold a tick of any group's clock.
        let mut intervals: Vec<f64> = self.groups.iter().filter_map(|group| group.interval).collect();
        intervals.sort_by(f64::total_cmp);
        intervals.dedup();
        let ticks = intervals.into_iter().flat_map(|interval| {
            (0..(cycle / interval).round() as u32).map(move |tick| f64::from(tick) * interval)
        });
        Grid::new(cycle, ticks.chain(Grid::even(cycle, (enough.ceil() as usize).clamp(1, MOST_CASES)).cuts))
    }
}

impl<'a> Group<'a> {
    fn new(system: &'a System, classes: std::ops::Range<usize>, most_offsets: usize) -> Self {
        let first = &system.classes[classes.start];
        let members: Vec<Member> = classes.map(|index| Member::new(system, index, most_offsets)).collect();
        let unit = members[0].streams as f64;
        let print = |print: Fingerprint, member: &Member| {
            print.id(member.shape.id).numbers(&[member.streams as f64 / unit])
        };
        let mut group = Self {
            id: members.iter().fold(Fingerprint::default().id(system.slotted.into()), print).finish(),
            summary_id: 0,
            law_id: 0,
            repeats: first.count / members[0].streams,
            duration: members[0].duration(),
            interval: first.key_clock.map(|_| slots_of(first.interval()) / members[0].pace),
            members,
        };
        group.summary_id = group.fingerprint();
        group.law_id = group.summary_id;
        if group.is_widely_spread() {
            for member in &mut group.members {
                let step = (libm::log2(member.favoured_streams) * COUNTS_PER_OCTAVE).round();
                member.favoured_streams = libm::exp2(step / COUNTS_PER_OCTAVE);
            }
            group.law_id = group.fingerprint();
        }
        group
    }

    /// Of how it sends, with the `favoured_streams` of each member.
    fn fingerprint(&self) -> u128 {
        let add = |print: Fingerprint, member: &Member| {
            let offsets = member.spread.map_or(0.0, |_| member.most_offsets as f64);
            let sending =
                [member.favoured_streams, member.spread.unwrap_or(0.0), offsets, f64::from(member.slotted)];
            print.id(member.shape.id).numbers(&sending)
        };
        self.members
            .iter()
            .fold(Fingerprint::default().numbers(&[self.interval.unwrap_or(0.0)]), add)
            .finish()
    }

    /// The mean rate of one such group.
    pub fn mean(&self) -> f64 {
        self.members.iter().map(|member| member.streams as f64 * member.shape.mean * member.pace).sum()
    }

    /// Whether `blocks` can give its MGF.
    pub fn is_widely_spread(&self) -> bool {
        let least = |member: &Member| {
            (WIDE_IN_SLOTS / member.pace).max(WIDE_IN_INTERVALS * self.interval.unwrap_or(0.0))
        };
        self.members.iter().all(|member| member.spread.is_some_and(|spread| spread >= least(member)))
    }

    /// Its tables count its traffic over this, so that one class has the same tables at any count.
    pub fn unit(&self) -> f64 {
        self.members[0].streams as f64
    }

    /// The atoms of its phase. On a clock, their cycle divides its interval.
    pub fn grid(&self, window: f64) -> Grid {
        let cycles = self.members.iter().map(|member| member.shape.slots).fold(0, greatest_common_divisor);
        let (members, cycle) =
            (self.members.iter().map(|member| (member, member.spread)), self.duration / cycles as f64);
        let coarse = |width: f64| {
            self.interval.map_or(coarse_grid(self.duration, width, MOST_ATOMS), |_| Grid::even(cycle, 1))
        };
        fine_grid(members, cycle, window, MOST_ATOMS / cycles).unwrap_or_else(coarse)
    }
}

fn greatest_common_divisor(a: usize, b: usize) -> usize {
    if b == 0 { a } else { greatest_common_divisor(b, a % b) }
}
