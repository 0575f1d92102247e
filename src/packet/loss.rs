//! The loss ratio of one aggregate packet trace.

use serde::{Deserialize, Serialize};

use super::exact::{cost, expected_losses};
use super::model_less::{MOST_SLOTS, ModelLess};
use super::queue::{Server, replay};
use crate::error::Result;
use crate::stats::{
    self, Goal, Interval, Pace, Range, Reading, Run, Sampler, Stopped, Streams, Tally, independent,
};
use crate::traffic::Packets;
use crate::units::Seconds;
use crate::watch::{Halt, Watch};

/// A pattern that forgets too much is lengthened by this factor. Longer patterns save less variance, so it is gentle.
const LENGTHENING: f64 = 1.5;
/// `auto` is exact up to this many multiplications, which take a few seconds.
const MOST_EXACT_COST: f64 = 1e10;
/// `model_less` is checked against the exact loss up to this many, in at most this share of the time.
const MOST_CHECK_COST: f64 = 2e9;
const CHECK_SHARE: f64 = 0.4;
/// The slots in a pattern, unless they are given. The paper's best on Poisson traffic.
const PATTERN_LENGTH: usize = 4;
/// A pattern is too short if more than this share of the loss has an older busy period.
const MOST_FORGOTTEN: f64 = 0.1;
/// A pilot goes on until it has seen this many losses, or made this many simulations.
const PILOT_LOSSES: f64 = 200.0;
const MOST_PILOTS: f64 = 48.0;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(rename_all = "snake_case")]
pub enum LossMethod {
    /// `exact`, or `direct` where that would take too long.
    #[default]
    Auto,
    /// Watabe, Terauchi and Nakagawa: traffic joined from the trace's patterns.
    ModelLess,
    /// Replays the trace.
    Direct,
    /// The expected loss of this trace, with no sampling.
    Exact,
}

#[derive(Debug, Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct PacketLoss {
    /// The share of the packets that are lost. Null if the deadline came before any simulation ended.
    #[cfg_attr(feature = "openapi", schema(required))]
    pub estimate: Option<f64>,
    /// It covers the simulation's error for this trace, and not the chance in the trace itself.
    pub interval: Interval,
    pub method: LossMethod,
    pub stopped: Stopped,
    /// Simulations, each about as long as the trace.
    pub samples: u64,
    pub seed: u64,
    pub diagnostics: LossDiagnostics,
    pub warnings: Vec<String>,
}

#[derive(Debug, Default, Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct LossDiagnostics {
    pub packets: usize,
    /// Null if all packets have one time.
    pub load: Option<f64>,
    /// On a link, the share of the bits that are lost.
    pub bit_loss: Option<f64>,
    /// The variance of an estimate from a simulation as long as the trace.
    pub variance: Option<f64>,
    pub slot: Option<f64>,
    pub pattern_length: Option<usize>,
    pub patterns: Option<usize>,
    /// The share of the loss whose busy period began before its pattern. Where it is high, so is the bias.
    pub forgotten_share: Option<f64>,
}

pub struct LossQuestion<'a> {
    pub packets: &'a Packets,
    pub server: Server,
    pub method: LossMethod,
    pub slot: Option<f64>,
    pub pattern_length: Option<usize>,
}

impl LossQuestion<'_> {
    pub fn answer(&self, goal: &Goal, watch: &Watch) -> Result<PacketLoss> {
        let (times, bits) = (&self.packets.times, self.packets.sizes.iter().sum::<f64>());
        let count = times.len() as f64;
        let (service, room) = self.server.in_packets((bits / count).max(1e-9));
        let load = Some(count / self.packets.period() / service).filter(|load| load.is_finite());
        let mut diagnostics = LossDiagnostics { packets: times.len(), load, ..LossDiagnostics::default() };
        let method = match (self.method, self.server) {
            (LossMethod::Auto, Server::Exponential { rate, places })
                if cost(times, rate, places) > MOST_EXACT_COST =>
            {
                LossMethod::Direct
            }
            (LossMethod::Auto, _) => LossMethod::Exact,
            (method, _) => method,
        };
        let exact = |lost: f64| Run::single(Reading::exact(lost / count, goal.confidence), Stopped::Exact);
        let mut warnings = Vec::new();
        let run = match (method, self.server) {
            (LossMethod::ModelLess, _) => {
                // The time to fill the queue, by drift or else by diffusion.
                let memory =
                    (room / (service * (1.0 - load.unwrap_or(1.0)).abs())).min(room * room / service);
                let truth = self.quick_truth(&watch.hurried(CHECK_SHARE));
                let (mut run, sampler) = self.model_less(memory, goal, watch)?;
                diagnostics.slot = Some(sampler.slot);
                diagnostics.pattern_length = Some(sampler.length);
                diagnostics.patterns = Some(sampler.patterns());
                diagnostics.forgotten_share = forgotten(&run);
                if let Some(share) = diagnostics.forgotten_share.filter(|&share| share > MOST_FORGOTTEN) {
                    warnings.push(format!(
                        "{:.0}% of the loss builds up over more than a pattern's {}, \
                         so the estimate may be biased: lengthen slot or pattern_length, or use exact",
                        100.0 * share,
                        Seconds(sampler.slot * sampler.length as f64)
                    ));
                }
                warnings.extend(allow_for_bias(&mut run.readings[0].interval, truth));
                run
            }
            (_, Server::Link { .. }) => {
                let (lost, lost_bits) =
                    replay(self.packets, self.server, &mut Streams::new(0).random(), watch)?;
                diagnostics.bit_loss = Some(if bits > 0.0 { lost_bits / bits } else { 0.0 });
                if lost < 10.0 {
                    warnings.push(format!(
                        "the trace loses {lost} of its {count} packets, too few to say what other traffic like it would"
                    ));
                }
                exact(lost)
            }
            (LossMethod::Direct, _) => stats::run(self, goal, watch),
            (_, Server::Exponential { rate, places }) => exact(expected_losses(times, rate, places, watch)?),
        };
        warnings.extend(run.deadline_warning());
        let Reading { estimate, interval, tally, .. } = run.readings[0];
        let lengths = run.readings.get(2).map_or(tally.draws, |time| time.tally.sum);
        diagnostics.variance = (tally.draws > 1.0).then(|| tally.variance_of_mean() * lengths);
        Ok(PacketLoss {
            estimate,
            interval,
            method,
            stopped: run.stopped,
            samples: run.samples(),
            seed: goal.seed,
            diagnostics,
            warnings,
        })
    }

    /// The exact loss ratio, if it takes only a moment.
    fn quick_truth(&self, watch: &Watch) -> Option<f64> {
        let times = &self.packets.times;
        let lost = match self.server {
            Server::Link { .. } => {
                replay(self.packets, self.server, &mut Streams::new(0).random(), watch).ok()?.0
            }
            Server::Exponential { rate, places } if cost(times, rate, places) <= MOST_CHECK_COST => {
                expected_losses(times, rate, places, watch).ok()?
            }
            Server::Exponential { .. } => return None,
        };
        Some(lost / times.len() as f64)
    }

    /// What is not given is lengthened until pilot runs find that the patterns outlast the busy periods.
    fn model_less(&self, memory: f64, goal: &Goal, watch: &Watch) -> Result<(Run, ModelLess<'_>)> {
        let duration = self.packets.duration();
        let mut span = (3.0 * memory).min(duration).max(1e-9);
        let mut pilots = 0;
        let sampler = loop {
            let length = self
                .pattern_length
                .or(self.slot.map(|slot| (span / slot).ceil().clamp(2.0, 64.0) as usize))
                .unwrap_or(PATTERN_LENGTH);
            let slot = self.slot.unwrap_or((span / length as f64).max(2.0 * duration / MOST_SLOTS as f64));
            let sampler = ModelLess::new(self.packets, self.server, slot, length, watch)?;
            pilots += 1;
            if (self.slot.is_some() && self.pattern_length.is_some()) || pilots > 8 || span >= duration {
                break sampler;
            }
            let (streams, mut pilot) = (Streams::new(goal.branch(pilots).seed), [Tally::default(); 4]);
            while pilot[3].sum < PILOT_LOSSES && pilot[0].draws < MOST_PILOTS {
                let round = sampler.round(4, streams.branch(pilot[0].draws as usize), watch)?;
                Tally::merge_each(&mut pilot, &round);
            }
            if pilot[1].sum <= 0.5 * MOST_FORGOTTEN * pilot[0].sum {
                break sampler;
            }
            span *= LENGTHENING;
        };
        Ok((stats::run(&sampler, goal, watch), sampler))
    }
}

/// Joined patterns are not the trace, and their interval does not cover the difference. So it is widened to hold the
/// exact loss where that is known. Returns the warning.
fn allow_for_bias(interval: &mut Interval, truth: Option<f64>) -> Option<String> {
    let Some(truth) = truth else {
        return Some(
            "model_less can be biased by a half or more, and its interval does not cover that: use direct"
                .into(),
        );
    };
    let is_covered = (interval.low..=interval.high).contains(&truth);
    interval.low = interval.low.min(truth);
    interval.high = interval.high.max(truth);
    (!is_covered).then(|| {
        format!(
            "model_less is off here: the exact loss is {truth:.3e}, and the interval was widened to hold it"
        )
    })
}

fn forgotten(run: &Run) -> Option<f64> {
    Some(run.readings[1].tally.sum / run.readings[0].tally.sum).filter(|share| share.is_finite())
}

/// Direct replay.
impl Sampler for LossQuestion<'_> {
    fn range(&self) -> Range {
        Range::SHARE
    }

    fn pace(&self) -> Pace {
        Pace::costing(30.0 * self.packets.times.len() as f64, 32)
    }

    fn round(&self, draws: usize, streams: Streams, watch: &Watch) -> Result<Vec<Tally>, Halt> {
        let count = self.packets.times.len() as f64;
        independent(draws, streams, watch, |random, (): &mut ()| {
            Ok(replay(self.packets, self.server, random, watch)?.0 / count)
        })
    }
}
