//! One source's phase under the twist exp(theta A), where A is its traffic in one window. Phases are drawn by rejection.
//!
//! In general each window takes a pass over the trace. Frames on a fast line need none of their own: a window of
//! m + f slots holds m whole frames or m + 1, but for the short ramps between the two. So the passes for those two
//! whole lengths serve every f.

use std::sync::Arc;

use super::integral::{Density, Twisted};
use super::stretches::{CANDIDATES, Stretches, accept};
use crate::cache::Weigh;
use crate::fluid::model::window::Window;
use crate::fluid::tables::{Table, Tables};
use crate::stats::Random;
use crate::traffic::{PHASE_BITS, Phase, Shape, phase_of};

/// Windows of one block differ by an eighth, so the real fall is about that share of this.
const MOST_LOG_FALL: f64 = 7.0;
const WITHIN_A_SLOT: Phase = (1 << PHASE_BITS) - 1;

/// What one pass over the trace finds.
struct Pass {
    log_mgf: f64,
    /// The logarithm of the mean height of the steps.
    log_area: f64,
    stretches: Stretches,
    /// For whole windows on a line, the twisted means of two sizes: the newest frame's, and that of the one just
    /// before the window.
    sizes: [f64; 2],
}

/// Candidates from one pass's steps, which are moved into a part of their slot.
struct Proposal {
    pass: Arc<Pass>,
    start: Phase,
    width: Phase,
}

pub struct Tilt {
    /// ln E exp(theta A), to within rounding.
    pub log_mgf: f64,
    twisted: Twisted,
    proposals: [Proposal; 2],
    /// The chance of the second, in units of `2^-32`.
    second_chance: u64,
}

impl Pass {
    fn cached(shape: &Shape, twisted: Twisted, tables: &Tables) -> Arc<Self> {
        let Twisted { window, theta, whole } = twisted;
        let table = Table::Tilt { window: window.bits(), theta: theta.to_bits(), whole };
        tables.get(shape.id, table, || {
            let density = Density::new(shape, twisted);
            let stretches = density.stretches(shape, twisted);
            Self {
                log_mgf: density.log_mgf(),
                log_area: (stretches.area / shape.slots as f64).ln() + density.log_unit,
                stretches,
                sizes: if whole && shape.line.is_some() {
                    [0, window.length() as usize].map(|lag| density.mean_size(shape, lag))
                } else {
                    [0.0; 2]
                },
            }
        })
    }
}

/// Whether a window of this many slots holds whole frames only, except while just one of its ends crosses a ramp.
pub fn holds_whole_frames(shape: &Shape, window: Window) -> bool {
    let ramp = shape.longest_ramp();
    shape.line.is_some()
        && matches!(window, Window::Sum(length) if (ramp..=1.0 - ramp).contains(&length.fract()))
}

impl Tilt {
    /// `window` is in slots, and `theta` is above 0.
    pub fn new(shape: &Shape, window: Window, theta: f64, whole: bool, tables: &Tables) -> Self {
        let (periods, window) = window.without_periods(shape);
        let twisted = Twisted { window, theta, whole };
        let tilt = if holds_whole_frames(shape, window) {
            Self::of_whole_frames(shape, twisted, tables)
        } else {
            let pass = Pass::cached(shape, twisted, tables);
            let proposal =
                || Proposal { pass: Arc::clone(&pass), start: 0, width: u64::from(!whole) << PHASE_BITS };
            Self { log_mgf: pass.log_mgf, twisted, proposals: [proposal(), proposal()], second_chance: 0 }
        };
        Self { log_mgf: tilt.log_mgf + theta * periods, ..tilt }
    }

    /// With M(m) the MGF of m whole frames, r a frame's ramp and L the line, the MGF is
    ///
    /// M(m) (1 - f - E r) + M(m + 1) (f - E r) + 2 (M(m + 1) - M(m)) / (theta L).
    ///
    /// Each mean is that of the frame that is about to enter or leave, under the twist. The last term is the two ramps.
    fn of_whole_frames(shape: &Shape, twisted: Twisted, tables: &Tables) -> Self {
        let (frames, part) = (twisted.window.length().floor(), twisted.window.length().fract());
        let pass = |frames: f64| {
            Pass::cached(shape, Twisted { window: Window::Sum(frames), whole: true, ..twisted }, tables)
        };
        let short = pass(frames);
        let long = if part > 0.0 { pass(frames + 1.0) } else { Arc::clone(&short) };
        let (line, fall) = (shape.peak, short.log_mgf - long.log_mgf);
        let flat = fall.exp() * (1.0 - part - short.sizes[1] / line) + (part - long.sizes[0] / line);
        let ramps = -2.0 * fall.exp_m1() / (twisted.theta * line);
        // From this part of a slot on, the window can touch the oldest frame.
        let turn = phase_of(1.0 - part - shape.longest_ramp());
        let rest = phase_of(1.0) - turn;
        let odds = turn as f64 * (short.log_area - long.log_area).exp() / rest as f64;
        Self {
            log_mgf: long.log_mgf + (flat + ramps).ln(),
            twisted,
            proposals: [
                Proposal { pass: short, start: 0, width: turn },
                Proposal { pass: long, start: turn, width: rest },
            ],
            second_chance: (phase_of(1.0) as f64 / (1.0 + odds)) as u64,
        }
    }

    /// The same candidates for a shorter window, whose MGF stays unknown. That is at least 1, so the share of them that is
    /// accepted falls by no more than this MGF. `None` where that could be too much.
    pub fn narrowed(self, shape: &Shape, window: Window) -> Option<Self> {
        let is_suited = self.log_mgf <= MOST_LOG_FALL && window.length() <= self.twisted.window.length();
        (is_suited && !holds_whole_frames(shape, window))
            .then_some(Self { twisted: Twisted { window, ..self.twisted }, ..self })
    }

    /// Fills `phases` with independent draws.
    #[inline(always)]
    pub fn draw(&self, shape: &Shape, phases: &mut [Phase], random: &mut Random) {
        match (self.twisted.whole, self.twisted.window) {
            (true, window) => {
                let length = phase_of(window.length());
                self.fill(
                    phases,
                    random,
                    #[inline(always)]
                    |phase| shape.window::<true>(phase, length),
                );
            }
            (false, Window::Sum(length)) => {
                let length = phase_of(length);
                self.fill(
                    phases,
                    random,
                    #[inline(always)]
                    |phase| shape.window::<false>(phase, length),
                );
            }
            (false, window) => self.fill(
                phases,
                random,
                #[inline(always)]
                |phase| window.at(shape, phase),
            ),
        }
    }

    #[inline(always)]
    fn fill(&self, phases: &mut [Phase], random: &mut Random, traffic: impl Fn(Phase) -> f64) {
        // A local copy stays in registers.
        let mut local = random.clone();
        let (mut candidates, mut chances) = ([0; CANDIDATES], [0.0; CANDIDATES]);
        let mut filled = 0;
        while filled < phases.len() {
            let count = (2 * (phases.len() - filled)).next_multiple_of(4).min(CANDIDATES);
            for (candidate, exponent) in candidates.iter_mut().zip(&mut chances).take(count) {
                let is_second = self.second_chance > 0 && local.bits() >> PHASE_BITS < self.second_chance;
                let Proposal { pass, start, width } = &self.proposals[usize::from(is_second)];
                let (phase, stretch) = pass.stretches.propose(&mut local);
                *candidate =
                    (phase & !WITHIN_A_SLOT) + start + (((phase & WITHIN_A_SLOT) * width) >> PHASE_BITS);
                *exponent = self.twisted.theta * traffic(*candidate) - stretch.log_top;
            }
            filled += accept(&candidates[..count], &mut chances[..count], &mut phases[filled..], &mut local);
        }
        *random = local;
    }
}

impl Weigh for Pass {
    fn bytes(&self) -> usize {
        size_of::<Self>() + self.stretches.bytes()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fluid::tests::CACHE;
    use crate::stats::Streams;
    use crate::traffic::slots_of;

    /// The twisted mean is allowed five standard errors in each of 33 cases: a false-alarm rate of 2e-5.
    #[test]
    fn draws_and_the_mgf_match_quadrature() {
        let mut random = Streams::new(2).random();
        let sizes: Vec<f64> = (0..700).map(|_| random.below(10).pow(3) as f64).collect();
        let (frames, line) = (|| Shape::frames(&sizes, 1.0), |line| Shape::bursts(&sizes, 1.0, line));
        for (shape, window, whole) in [
            (frames(), Window::Sum(3.0), true),
            (frames(), Window::Sum(0.3), false),
            (frames(), Window::Sum(704.6), false),
            (frames(), Window::Peak(0.2), false),
            (Shape::on_off(900.0, 0.1, 1.0), Window::Sum(0.2), false),
            (line(900.0), Window::Sum(1.7), false),
            (line(4000.0), Window::Sum(0.3), false),
            (line(4000.0), Window::Sum(2.6), false),
            // Its jumps fall between the points of the quadrature.
            (line(2000.0), Window::Peak(0.05), false),
            (line(f64::INFINITY), Window::Sum(0.1), false),
            (line(f64::INFINITY), Window::Sum(699.5), false),
        ] {
            let points = if whole { shape.slots } else { 1_400_000 };
            let centred = |at: f64| window.most(&shape, [at; 2]) - shape.mean * window.length();
            let place = |point: usize| {
                (point as f64 + if whole { 0.0 } else { 0.5 }) * shape.slots as f64 / points as f64
            };
            let values: Vec<f64> = (0..points).map(|point| centred(place(point))).collect();
            for theta in [1e-4, 3e-3, 0.05] {
                let moment = |order: i32| {
                    values.iter().map(|value| value.powi(order) * (theta * value).exp()).sum::<f64>()
                        / points as f64
                };
                let [mgf, first, second] = [0, 1, 2].map(moment);
                let tilt = Tilt::new(&shape, window, theta, whole, &Tables::new(&CACHE));
                let log_mgf = tilt.log_mgf - theta * shape.mean * window.length();
                assert!(
                    (log_mgf - mgf.ln()).abs() < 1e-4 * mgf.ln(),
                    "{window:?} {theta}: {log_mgf} {}",
                    mgf.ln()
                );
                let mut phases = vec![0; 40_000];
                tilt.draw(&shape, &mut phases, &mut random);
                let mean = phases.iter().map(|&phase| centred(slots_of(phase))).sum::<f64>() / 4e4;
                let error = ((second / mgf - (first / mgf).powi(2)) / 4e4).sqrt();
                assert!((mean - first / mgf).abs() < 5.0 * error, "{window:?} {theta}");
            }
        }
    }
}
