//! The model-less approach of Watabe, Terauchi and Nakagawa: Algorithm 1, with the weights of eq. 5.
//!
//! The trace is cut into slots, and each run of a few slots is a pattern. New traffic is joined from the
//! patterns used least so far, so the rare, heavy ones come up as often as any. Each pattern's losses then
//! count as often as it occurs in the trace.

use std::collections::HashMap;

use super::queue::{BETWEEN_CHECKS, Queue, Server};
use crate::error::{Result, require};
use crate::stats::{Pace, Random, Range, Sampler, Streams, Tally, tasks};
use crate::traffic::Packets;
use crate::units::Seconds;
use crate::watch::{Halt, Watch};

/// What a packet or a slot costs a replication. It only sizes the rounds.
const NANOSECONDS_EACH: f64 = 60.0;
/// Each replication is as long as the trace, so a few give a usable interval.
const FEWEST_REPLICATIONS: usize = 16;
pub const MOST_SLOTS: usize = 8_000_000;
/// A slot is light below this share of what it can serve, for Poisson traffic and at most. The burstier
/// the trace, the more its heavy slots cause the loss, and the less slow service does.
const LIGHT: (f64, f64) = (0.17, 0.45);

struct Pattern {
    /// The slots of the trace in which it ends.
    occurrences: Vec<u32>,
    /// The joint that its last slots form.
    leads_to: u32,
}

pub struct ModelLess<'a> {
    packets: &'a Packets,
    server: Server,
    pub slot: f64,
    pub length: usize,
    /// Each slot's first packet, and the end of the last.
    starts: Vec<u32>,
    patterns: Vec<Pattern>,
    /// For each run of `length - 1` slots, the patterns that start with it.
    joints: Vec<Vec<u32>>,
}

/// One simulation's traffic and losses.
struct Simulation {
    queue: Queue,
    slots: usize,
    packets: usize,
    /// By pattern: its uses, its losses, and those whose busy period is older than the pattern.
    counts: Vec<[f64; 3]>,
}

/// Each slot's packets. Fewer patterns leave more uses for each heavy one, so all light slots share one
/// symbol, and a long queue, which single packets do not fill, gets coarser symbols.
fn symbols(packets: &Packets, starts: &[u32], server: Server, slot: f64) -> Vec<u32> {
    let mean_size = (packets.sizes.iter().sum::<f64>() / packets.sizes.len() as f64).max(1e-9);
    let works = starts.windows(2).map(|ends| match server {
        Server::Link { .. } => {
            packets.sizes[ends[0] as usize..ends[1] as usize].iter().sum::<f64>() / mean_size
        }
        Server::Exponential { .. } => f64::from(ends[1] - ends[0]),
    });
    let (count, slots) = (packets.sizes.len() as f64, (starts.len() - 1) as f64);
    let dispersion = works.clone().map(|work| (work - count / slots).powi(2)).sum::<f64>() / count;
    let (service, room) = server.in_packets(mean_size);
    let (light, quantum) =
        ((LIGHT.0 * dispersion).min(LIGHT.1) * service * slot, (room / 10.0).round().max(1.0));
    works.map(|work| (work.max(light) / quantum).ceil() as u32).collect()
}

impl<'a> ModelLess<'a> {
    pub fn new(
        packets: &'a Packets,
        server: Server,
        slot: f64,
        length: usize,
        watch: &Watch,
    ) -> Result<Self> {
        let count = ((packets.duration() / slot) as usize).saturating_add(1);
        let shortest = Seconds(packets.duration() / MOST_SLOTS as f64);
        require(count <= MOST_SLOTS, "slot", format_args!("must be longer than {shortest} for this trace"))?;
        let mut starts = vec![0u32; count + 1];
        packets.times.iter().for_each(|time| starts[(time / slot) as usize + 1] += 1);
        (0..count).for_each(|slot| starts[slot + 1] += starts[slot]);

        let symbols = symbols(packets, &starts, server, slot);
        // The trace repeats, so some pattern can always be joined with the full overlap.
        let symbols: Vec<u32> = symbols.iter().copied().cycle().take(count + length - 1).collect();
        let (mut patterns, mut joints) = (Vec::new(), Vec::new());
        let (mut pattern_ids, mut joint_ids) = (HashMap::new(), HashMap::new());
        for (start, run) in symbols.windows(length).enumerate() {
            if start % BETWEEN_CHECKS == 0 {
                watch.check()?;
            }
            let id = *pattern_ids.entry(run).or_insert_with(|| {
                let [from, leads_to] = [&run[..length - 1], &run[1..]].map(|joint| {
                    *joint_ids.entry(joint).or_insert_with(|| {
                        joints.push(Vec::new());
                        joints.len() as u32 - 1
                    })
                });
                joints[from as usize].push(patterns.len() as u32);
                patterns.push(Pattern { occurrences: Vec::new(), leads_to });
                patterns.len() - 1
            });
            patterns[id].occurrences.push(((start + length - 1) % count) as u32);
        }
        Ok(Self { packets, server, slot, length, starts, patterns, joints })
    }

    pub fn patterns(&self) -> usize {
        self.patterns.len()
    }

    /// Appends a slot of the trace, and scores it for `pattern`. The paper spreads a slot's packets
    /// uniformly, which loses the line's own spacing, so they keep their times here.
    fn append(
        &self,
        slot: usize,
        pattern: Option<usize>,
        run: &mut Simulation,
        random: &mut Random,
        watch: &Watch,
    ) -> Result<(), Halt> {
        let (mut counts, shift) = ([1.0, 0.0, 0.0], (run.slots as f64 - slot as f64) * self.slot);
        let began = (run.slots as f64 + 1.0 - self.length as f64) * self.slot;
        for packet in self.starts[slot] as usize..self.starts[slot + 1] as usize {
            if !run.queue.offer(
                self.server,
                self.packets.times[packet] + shift,
                self.packets.sizes[packet],
                random,
            ) {
                counts = [1.0, counts[1] + 1.0, counts[2] + f64::from(run.queue.busy_since < began)];
            }
            run.packets += 1;
            if run.packets.is_multiple_of(BETWEEN_CHECKS) {
                watch.check()?;
            }
        }
        if let Some(pattern) = pattern {
            run.counts[pattern].iter_mut().zip(counts).for_each(|(sum, count)| *sum += count);
        }
        run.slots += 1;
        if run.slots.is_multiple_of(BETWEEN_CHECKS) { watch.check() } else { Ok(()) }
    }

    fn simulate(&self, random: &mut Random, watch: &Watch) -> Result<Simulation, Halt> {
        let slots = self.starts.len() - 1;
        let mut run = Simulation {
            queue: Queue::default(),
            slots: 0,
            packets: 0,
            counts: vec![[0.0; 3]; self.patterns.len()],
        };
        let occurrence = |pattern: usize, random: &mut Random| {
            let all = &self.patterns[pattern].occurrences;
            all[random.below(all.len() as u64) as usize] as usize
        };
        // A random choice among the least used is a turn through the joint's patterns in a new order.
        let mut unused: Vec<Vec<u32>> = vec![Vec::new(); self.joints.len()];
        let mut joint = random.below(self.joints.len() as u64) as usize;
        for step in 0..slots + self.length {
            if unused[joint].is_empty() {
                unused[joint].extend(&self.joints[joint]);
            }
            let choice = random.below(unused[joint].len() as u64) as usize;
            let pattern = unused[joint].swap_remove(choice) as usize;
            self.append(
                occurrence(pattern, random),
                (step >= self.length).then_some(pattern),
                &mut run,
                random,
                watch,
            )?;
            joint = self.patterns[pattern].leads_to as usize;
        }
        // A pattern that never came up would count as lossless, so it is joined with no overlap.
        for pattern in 0..self.patterns.len() {
            if run.counts[pattern][0] == 0.0 {
                let end = occurrence(pattern, random) + slots * self.length;
                for back in (0..self.length).rev() {
                    self.append(
                        (end - back) % slots,
                        (back == 0).then_some(pattern),
                        &mut run,
                        random,
                        watch,
                    )?;
                }
            }
        }
        Ok(run)
    }
}

impl Sampler for ModelLess<'_> {
    fn range(&self) -> Range {
        Range::WEIGHTED
    }

    fn pace(&self) -> Pace {
        Pace::costing(
            NANOSECONDS_EACH * (self.packets.times.len() + self.starts.len()) as f64,
            FEWEST_REPLICATIONS,
        )
    }

    /// The loss ratio, the part of it whose busy period is older than a pattern, the time simulated, and
    /// the losses in it.
    fn outputs(&self) -> (usize, usize) {
        (4, 1)
    }

    fn round(&self, draws: usize, streams: Streams, watch: &Watch) -> Result<Vec<Tally>, Halt> {
        tasks(draws, 4, streams, watch, |_, random, (): &mut (), tallies| {
            let run = self.simulate(random, watch)?;
            for part in [1, 2] {
                let weighted = |(pattern, counts): (&Pattern, &[f64; 3])| {
                    pattern.occurrences.len() as f64 * counts[part] / counts[0]
                };
                // Eq. 5 divides by the simulated packets, but the weights apply to those too, and give the trace's.
                tallies[part - 1].add(
                    self.patterns.iter().zip(&run.counts).map(weighted).sum::<f64>()
                        / self.packets.times.len() as f64,
                );
            }
            tallies[2].add(run.slots as f64 / (self.starts.len() - 1) as f64);
            tallies[3].add(run.counts.iter().map(|counts| counts[1]).sum());
            Ok(())
        })
    }
}
