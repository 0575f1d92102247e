//! How much a twist favours each phase of one group.

use std::sync::Arc;

use super::atoms::{Grid, Strand};
use super::bins::{Bins, MOST_BINS};
use super::offsets::{CHUNK, Offsets};
use super::sources::{Group, Member};
use crate::cache::Weigh;
use crate::fluid::tables::{Table, Tables, TwistKey};
use crate::simd::{self, larger, smaller, vectorised};

/// A group with a spread favours no phase less than by exp(-this) times its best, which keeps its bins narrow.
const DEEPEST: f64 = 40.0;

/// The change of measure on one window. A source with W more than its mean traffic there is favoured by exp(theta W).
#[derive(Clone, Copy, Debug)]
pub struct Twist {
    /// In ticks.
    pub window: f64,
    /// Per bit.
    pub theta: f64,
    /// From this theta W on, a source overflows the link by itself. Favouring it further would leave a rare, huge frame
    /// all the draws, and no twist for the ways to overflow without it.
    pub cap: f64,
    /// Whether the favour still grows in proportion to W past the cap, as a loss does.
    pub grows: bool,
}

/// A group under a twist. Its atoms are binned by their *values*. With all its streams in step, a value is their W, and
/// the bins serve any twist. With a spread, it is the logarithm of the favour itself.
pub struct Twisted {
    pub twist: Twist,
    pub grid: Grid,
    /// By member, for those with a spread.
    pub offsets: Vec<Option<Offsets>>,
    /// By part of the grid.
    parts: Vec<Part>,
    /// The cycles of the grid in the whole trace, and in one interval of its clock or else 1.
    cycles: usize,
    stride: usize,
    /// What turns a value into theta W, unless it has a spread.
    factor: Option<f64>,
    /// The highest theta W of the group, or of one of its streams with a spread.
    pub highest: f64,
}

struct Part {
    bins: Arc<Binned>,
    /// Its values are this much higher than those in the bins, which other windows share.
    shift: f64,
}

/// By the cycle within an interval.
struct Binned(Vec<Bins>);

/// The atoms of one part of the grid, in one cycle of each interval.
#[derive(Clone, Copy)]
pub struct StrandId {
    part: usize,
    cycle: usize,
}

impl Twist {
    pub fn key(self) -> TwistKey {
        let [window, theta, cap] = [self.window, self.theta, self.cap].map(f64::to_bits);
        TwistKey { window, theta, cap, grows: self.grows }
    }

    pub fn without_cap(self) -> Self {
        Self { cap: f64::INFINITY, grows: false, ..self }
    }

    /// Turns each theta W into the logarithm of its favour. Returns the highest theta W.
    #[inline(always)]
    pub fn favour(&self, exponents: &mut [f64]) -> f64 {
        let (highest, cap) = (simd::highest_of(exponents), self.cap);
        if highest > cap {
            let beyond = |exponent: f64| if self.grows { (exponent - cap).ln_1p() } else { 0.0 };
            let capped = exponents.iter_mut().filter(|exponent| **exponent > cap);
            capped.for_each(|exponent| *exponent = cap + beyond(*exponent));
        }
        highest
    }

    /// The same for one theta W, to within 0.06, in steps that vectorise.
    #[inline(always)]
    pub fn rough_favour(&self, exponent: f64) -> f64 {
        // The bits of a float rise about as its logarithm does.
        let bits = (1.0 + larger(exponent - self.cap, 0.0) as f32).to_bits() - 1.0_f32.to_bits();
        let per_bit = if self.grows { std::f64::consts::LN_2 / f64::from(1 << 23) } else { 0.0 };
        smaller(exponent, self.cap) + per_bit * f64::from(bits as i32)
    }

    /// The table of a member's streams, which have a spread. Also the highest theta W of one.
    fn offsets(&self, member: &Member) -> (Offsets, f64) {
        let grid = member.grid(self.window);
        let mut exponents = traffic_by_part(member, &grid, self.window, self.theta);
        let highest = self.favour(&mut exponents);
        (Offsets::new(grid, exponents), highest)
    }
}

impl Twisted {
    pub fn new(group: &Group, twist: Twist, tables: &Tables) -> Self {
        let (grid, mut highest) = (group.grid(twist.window), f64::MIN);
        let mut offsets = |member: &Member| {
            let (offsets, own) = twist.offsets(member);
            highest = highest.max(own);
            offsets
        };
        let offsets: Vec<_> =
            group.members.iter().map(|member| member.spread.map(|_| offsets(member))).collect();
        let [cycles, stride] = [group.duration, group.interval.unwrap_or(grid.cycle)]
            .map(|time| (time / grid.cycle).round() as usize);
        let factor = offsets.iter().all(Option::is_none).then_some(twist.theta * group.unit());
        let mut twisted = Self { twist, grid, offsets, parts: Vec::new(), cycles, stride, factor, highest };
        twisted.parts = (0..twisted.grid.parts()).map(|part| twisted.part(group, part, tables)).collect();
        let tops =
            twisted.parts.iter().flat_map(|part| part.bins.0.iter().map(|bins| part.shift + bins.highest()));
        // A spread's table does not show whether the members in step reach the cap, so they are taken to.
        let in_step = group.members.iter().any(|member| member.spread.is_none()).then_some(f64::INFINITY);
        twisted.highest =
            factor.map_or(in_step.unwrap_or(highest), |factor| factor * tops.fold(f64::MIN, f64::max));
        twisted
    }

    fn part(&self, group: &Group, part: usize, tables: &Tables) -> Part {
        let (own, window) = (self.grid.strand(part, group.duration), self.twist.window);
        let binned = |strand: Strand, window: f64| {
            let mut values = Vec::new();
            append_values(&strand, &mut values, |phases, sums| {
                self.add_values(group, window, phases, strand.step, sums)
            });
            if self.factor.is_none() {
                let lowest = simd::highest(&values) - DEEPEST;
                values.iter_mut().for_each(|value| *value = larger(*value, lowest));
            }
            let of_cycle = |cycle: usize| {
                Bins::new(&values[cycle..].iter().copied().step_by(self.stride).collect::<Vec<_>>())
            };
            Binned(if self.stride == 1 {
                vec![Bins::new(&values)]
            } else {
                (0..self.stride).map(of_cycle).collect()
            })
        };
        if self.factor.is_none() {
            return Part { bins: Arc::new(binned(own, window)), shift: 0.0 };
        }
        // Where frames come at once, all that counts is how many the window holds.
        let is_whole = |member: &Member| member.shape.is_at_once() && member.shape.slots == self.cycles;
        let (strand, length) = match group.members.iter().all(is_whole) {
            true => (
                Strand { start: 0.0, width: own.step, ..own },
                ((own.middle(0) + window) / own.step).floor() * own.step,
            ),
            false => (own, window),
        };
        let table = Table::Bins {
            phase: strand.middle(0).to_bits(),
            window: length.to_bits(),
            cycles: self.cycles,
            stride: self.stride,
        };
        Part {
            bins: tables.get(group.id, table, || binned(strand, length)),
            shift: group.mean() / group.unit() * (length - window),
        }
    }

    /// Adds the value at each of the group's `phases` to `sums`. The phases are `step` apart, unless that is 0.
    ///
    /// Given the phase p, the n streams of a member with a spread are independent. So they add n ln M(p), where M(p) is
    /// the mean favour of a stream within the spread after p.
    fn add_values(&self, group: &Group, window: f64, phases: &[f64], step: f64, sums: &mut [f64]) {
        let per_stream = self.factor.map_or(self.twist.theta, |_| 1.0 / group.unit());
        for member in group.members.iter().filter(|member| member.spread.is_none()) {
            add_traffic(member, window, per_stream * member.streams as f64, phases, step, sums);
        }
        if self.factor.is_none() {
            self.twist.favour(sums);
            let spreads = group
                .members
                .iter()
                .zip(&self.offsets)
                .filter_map(|(member, offsets)| Some((member, offsets.as_ref()?)));
            spreads.for_each(|(member, offsets)| offsets.add_log_mgfs(member, phases, step, sums));
        }
    }

    pub fn values(&self, group: &Group, phases: &[f64], values: &mut [f64]) {
        values.fill(0.0);
        self.add_values(group, self.twist.window, phases, 0.0, values);
    }

    /// All of its strands, or on a clock the one that holds this phase.
    pub fn strands(&self, on_the_clock: Option<f64>) -> impl Iterator<Item = StrandId> + Clone + use<> {
        let (parts, cycle) = match on_the_clock.map(|phase| self.grid.locate(phase)) {
            Some((cycles, part)) => (part..part + 1, cycles % self.stride),
            None => (0..self.parts.len(), 0),
        };
        parts.map(move |part| StrandId { part, cycle })
    }

    /// In the order of their phases.
    pub fn strands_of_an_interval(&self) -> impl Iterator<Item = StrandId> {
        (0..self.stride).flat_map(|cycle| (0..self.parts.len()).map(move |part| StrandId { part, cycle }))
    }

    pub fn strand(&self, StrandId { part, cycle }: StrandId) -> Strand {
        let (cuts, length) = (&self.grid.cuts, self.grid.cycle);
        let (start, step) = (cuts[part] + length * cycle as f64, length * self.stride as f64);
        Strand { start, width: cuts[part + 1] - cuts[part], step, count: self.cycles / self.stride }
    }

    #[inline(always)]
    pub fn bins(&self, id: StrandId) -> &Bins {
        &self.parts[id.part].bins.0[id.cycle]
    }

    #[inline(always)]
    pub fn bin(&self, id: StrandId, value: f64) -> usize {
        self.bins(id).scale.bin(value - self.parts[id.part].shift).into()
    }

    /// By bin: the logarithm of the favour of its atoms. It is written to the start of `room`.
    #[inline(always)]
    pub fn exponents<'r>(&self, id: StrandId, room: &'r mut [f64; MOST_BINS]) -> &'r mut [f64] {
        let (means, shift, factor) =
            (&self.bins(id).means, self.parts[id.part].shift, self.factor.unwrap_or(1.0));
        let exponents = &mut room[..means.len()];
        exponents
            .iter_mut()
            .zip(means)
            .for_each(|(exponent, &mean)| *exponent = factor * (f64::from(mean) + shift));
        if self.factor.is_some() && self.highest > self.twist.cap {
            self.twist.favour(exponents);
        }
        exponents
    }

    /// The logarithm of the mean favour of these strands.
    pub fn log_mgf(&self, ids: impl Iterator<Item = StrandId>) -> f64 {
        // The sum is in units of exp(top).
        let (mut top, mut sum, mut measure, mut room) = (f64::MIN, 0.0, 0.0, [0.0; MOST_BINS]);
        vectorised(
            #[inline(always)]
            || {
                for id in ids {
                    let (bins, cuts) = (self.bins(id), &self.grid.cuts);
                    let (width, favours) = (cuts[id.part + 1] - cuts[id.part], self.exponents(id, &mut room));
                    let higher = larger(top, favours[favours.len() - 1]);
                    for (favour, &count) in favours.iter_mut().zip(&bins.counts) {
                        *favour = simd::exp_f64(*favour - higher) * f64::from(count as i32);
                    }
                    sum = sum * simd::exp_f64(top - higher) + width * simd::sum_of(favours);
                    (top, measure) = (higher, measure + width * bins.atoms as f64);
                }
            },
        );
        top + (sum / measure).ln()
    }

    /// What it holds beside the tables in the cache.
    pub fn bytes(&self) -> usize {
        let own = self.parts.iter().filter(|_| self.factor.is_none()).map(|part| part.bins.bytes());
        own.chain(self.offsets.iter().flatten().map(Offsets::bytes)).sum()
    }
}

impl Weigh for Binned {
    fn bytes(&self) -> usize {
        self.0.iter().map(Bins::bytes).sum()
    }
}

/// `factor` times the W of one stream in each atom of the `grid`, part by part.
pub fn traffic_by_part(member: &Member, grid: &Grid, window: f64, factor: f64) -> Vec<f64> {
    let mut values = Vec::new();
    for part in 0..grid.parts() {
        let strand = grid.strand(part, member.duration());
        append_values(&strand, &mut values, |phases, sums| {
            add_traffic(member, window, factor, phases, strand.step, sums)
        });
    }
    values
}

/// Appends what `add` adds to zeros for the middles of a strand's atoms, a chunk at a time.
fn append_values(strand: &Strand, values: &mut Vec<f64>, add: impl Fn(&[f64], &mut [f64])) {
    let (start, mut phases) = (values.len(), [0.0; CHUNK]);
    values.resize(start + strand.count, 0.0);
    for (sums, first) in values[start..].chunks_mut(CHUNK).zip((0..).step_by(CHUNK)) {
        let phases = &mut phases[..sums.len()];
        phases.iter_mut().zip(first..).for_each(|(phase, atom)| *phase = strand.middle(atom));
        add(phases, sums);
    }
}

/// Adds `factor` times W to each of `sums`, for one stream at each of the `phases`.
fn add_traffic(member: &Member, window: f64, factor: f64, phases: &[f64], step: f64, sums: &mut [f64]) {
    let (shape, ramp) = (member.shape, member.shape.ramp());
    // Whole periods add nothing to W.
    let length = window * member.pace % shape.slots as f64;
    let (whole, part, mean) = (length as usize, length.fract(), shape.mean * length);
    let place_of = |phase: f64| {
        let position = member.position(phase);
        let slot = (position as i64 as usize).min(shape.slots - 1);
        (slot, smaller(larger(position - slot as i64 as f64, 0.0), 1.0))
    };
    let ((first, place), count) = (place_of(phases[0]), phases.len());
    let (periods, far) = shape.wrap(first + whole);
    let are_consecutive = (step * member.pace - 1.0).abs() < 1e-9 && far + count <= shape.slots;
    if !are_consecutive {
        for (sum, &phase) in sums.iter_mut().zip(phases) {
            let (slot, place) = place_of(phase);
            *sum += factor * (shape.in_window(slot, place, whole, part) - mean);
        }
        return;
    }
    // The same sum as `in_window`'s, on slices that vectorise.
    let (near, far) = (&shape.cumulative[first..=first + count], &shape.cumulative[far..far + count + 2]);
    let (sums, rest) = (&mut sums[..count], periods * shape.total() - mean);
    vectorised(
        #[inline(always)]
        move || {
            for at in 0..count {
                let last = ramp.before(far[at + 1] - far[at], place + part)
                    + ramp.before(far[at + 2] - far[at + 1], place + part - 1.0);
                sums[at] +=
                    factor * (far[at] - near[at] + rest + last - ramp.before(near[at + 1] - near[at], place));
            }
        },
    );
}
