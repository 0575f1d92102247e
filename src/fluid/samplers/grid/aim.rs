//! The twist for each window.

use std::sync::Arc;

use super::law::Laws;
use super::window::{Onset, Window};
use crate::fluid::System;
use crate::fluid::bounds::ceiling::{Block, Ceiling, minimise};
use crate::fluid::model::timing::Timing;
use crate::fluid::papers::scales::window_spread;
use crate::fluid::tables::Tables;
use crate::fluid::twists::group::common_spread;
use crate::fluid::twists::mgf::{Saddle, Spread, Twist, Twisted};
use crate::traffic::Shape;
use crate::watch::{Halt, Watch};

/// The bound's moments give the twists while those past the second add less than this to its exponent. Past it
/// they would twist too gently, and histograms are needed.
const MOST_SKEW: f64 = 2.5;
/// A window that cannot reach its level is twisted to this share of what it can reach.
const NEAR_PEAK: f64 = 0.98;
/// A twist is sought from this over the range of the whole sum, to this over the largest range of a stream.
const GENTLEST: f64 = 0.1;
const STEEPEST: f64 = 100.0;
/// A guessed exponent that is this close stands. Otherwise the twist is cut by this factor while that gains enough.
const TRUSTED_GUESS: f64 = 1.0;
const GENTLER: f64 = 0.7;
const LEAST_GAIN: f64 = 0.05;
/// The onset is twisted only while its squared correlation with the main window is under this, and the main twist
/// keeps at least this share. Otherwise the main twist has done the work.
const MOST_CORRELATION: f64 = 0.6;
const LEAST_MAIN_SHARE: f64 = 0.5;
/// The onset is far from normal if one source can add this many deviations to it.
const LONE_BURST: f64 = 1.5;

pub struct Aimer<'a> {
    system: &'a System,
    by_moments: bool,
    tables: &'a Tables<'a>,
    watch: &'a Watch,
}

impl<'a> Aimer<'a> {
    pub fn new(system: &'a System, ceiling: &Ceiling, tables: &'a Tables, watch: &'a Watch) -> Self {
        let is_gentle = |block: &Block| block.is_measured() && block.skew() <= MOST_SKEW;
        Self {
            system,
            by_moments: !system.has_spread() && ceiling.dominant().is_some_and(is_gentle),
            tables,
            watch,
        }
    }

    /// The window at a block's end, twisted to `margin` under its level. Its bound is never too low.
    pub fn window(&self, block: &Block, margin: f64) -> Result<Window, Halt> {
        let [from, time] = block.ends;
        let window = Window {
            from: (from < time).then_some(from),
            aim: self.system.level(time) - margin,
            // A Brownian bridge has a quarter of its path's variance at the middle.
            bridge: 4.0 * block.usual_bridge,
            ..Window::read_only(time)
        };
        if !(self.by_moments && block.is_measured()) {
            return self.by_histograms(window, block);
        }
        let exponent = |theta: f64| block.exponents(block.pools(), theta)[1] + theta * margin;
        let best = block.best_twist(exponent);
        let theta = if exponent(best) < 0.0 { Twist::near(best).theta() } else { 0.0 };
        Ok(Window { theta, log_bound: exponent(theta), ..window })
    }

    /// A window for the loss beside a spiky stream. The loss is about the excess x over the window's length, and
    /// x <= exp(theta x) / (e theta). So the best twist puts the mean 1 / theta above the level, and the bound gains the
    /// factor 1 / (theta × length), which a lower aim stands for.
    pub fn window_by_size(&self, block: &Block) -> Result<Window, Halt> {
        let plain = self.window(block, 0.0)?;
        if !plain.log_bound.is_finite() {
            return Ok(plain);
        }
        let size = |theta: f64| -(theta * plain.time * self.system.offered).ln();
        let window = self.by_search(plain, &self.spreads(plain.time)?, size)?;
        Ok(Window { aim: plain.aim - size(window.theta) / window.theta, ..window })
    }

    /// Twists a window to the least of its Chernoff exponent plus `more`. For a group with a spread, that takes the
    /// streams to vary about their common part as all the trace does, in proportion to the variance that is left.
    fn by_search(
        &self,
        window: Window,
        spreads: &[Arc<Spread>],
        more: impl Fn(f64) -> f64,
    ) -> Result<Window, Halt> {
        let (system, mut terms) = (self.system, Vec::new());
        for (class, own) in system.classes.iter().zip(spreads) {
            self.watch.check()?;
            let (timing, length) = (system.timing(class), window.time * system.pace(&class.shape));
            let common = if let Timing::Within(width) = timing {
                Some(common_spread(&class.shape, length, width, system.slotted, self.tables))
            } else {
                None
            };
            terms.push((class.count as f64, timing, own, common));
        }
        let exponent =
            |theta: f64| {
                let log_mgf =
                    |(count, timing, own, common): &(f64, Timing, &Arc<Spread>, Option<Arc<Spread>>)| {
                        match common {
                            None if *timing == Timing::InStep => own.twisted(count * theta).log_mgf,
                            None => count * own.twisted(theta).log_mgf,
                            Some(common) => {
                                let Twisted { log_mgf, companion, .. } = common.twisted(count * theta);
                                let apart = count * own.twisted(theta).log_mgf * companion
                                    / own.variance.max(f64::MIN_POSITIVE);
                                (log_mgf + apart).min(own.twisted(count * theta).log_mgf)
                            }
                        }
                    };
                terms.iter().map(log_mgf).sum::<f64>() - theta * window.aim + more(theta)
            };
        let widest: f64 = terms.iter().map(|(count, _, own, _)| count * own.range()).sum();
        let largest = spreads.iter().map(|spread| spread.range()).fold(0.0, f64::max);
        let theta = Twist::near(minimise([GENTLEST / widest, STEEPEST / largest], exponent)).theta();
        let guess = Window { theta, log_bound: exponent(theta), ..window };
        if system.has_spread() { self.verified(guess, more) } else { Ok(guess) }
    }

    /// A group's guessed exponent can be far too low under a steep twist. Such a window would count in every weight
    /// and never be drawn. So it gets its true exponent, and a gentler twist while that is better.
    fn verified(&self, guess: Window, more: impl Fn(f64) -> f64) -> Result<Window, Halt> {
        let exact = |theta: f64| {
            let window = Window { theta, ..guess };
            let laws = Laws::new(self.system, &window, 0.0, self.tables, self.watch)?;
            Ok(Window { log_bound: laws.log_bound + more(theta), ..window })
        };
        let mut best = exact(guess.theta)?;
        while best.log_bound > guess.log_bound + TRUSTED_GUESS {
            let gentler = exact(Twist::near(GENTLER * best.theta).theta())?;
            if gentler.theta >= best.theta || gentler.log_bound > best.log_bound - LEAST_GAIN {
                break;
            }
            best = gentler;
        }
        Ok(best)
    }

    /// By class.
    fn spreads(&self, time: f64) -> Result<Vec<Arc<Spread>>, Halt> {
        let system = self.system;
        let spread =
            |shape: &Shape| window_spread(shape, time * system.pace(shape), system.slotted, self.tables);
        system.classes.iter().map(|class| self.watch.check().map(|()| spread(&class.shape))).collect()
    }

    fn by_histograms(&self, mut window: Window, block: &Block) -> Result<Window, Halt> {
        let (system, spreads) = (self.system, self.spreads(window.time)?);
        let terms: Vec<_> = system
            .classes
            .iter()
            .zip(&spreads)
            .map(|(class, spread)| (class.count as f64, &**spread))
            .collect();
        let reach: f64 = terms.iter().map(|(count, spread)| count * spread.high).sum();
        let variance: f64 = terms.iter().map(|(count, spread)| count * spread.variance).sum();
        if reach <= window.aim {
            // Earlier lengths of the block may still reach theirs.
            if reach + block.fall(system) <= system.level(window.time) {
                return Ok(window);
            }
            window.aim = NEAR_PEAK * reach;
        }
        if system.classes.iter().any(|class| system.timing(class) != Timing::Independent) {
            let twisted = self.by_search(window, &spreads, |_| 0.0)?;
            return Ok(if twisted.log_bound < 0.0 { twisted } else { Window { log_bound: 0.0, ..window } });
        }
        let saddle = Saddle::find(&terms, window.aim).filter(|saddle| saddle.theta > 0.0);
        let theta = saddle.map_or(0.0, |saddle| Twist::near(saddle.theta).theta());
        let log_mgf: f64 = terms.iter().map(|(count, spread)| count * spread.twisted(theta).log_mgf).sum();
        let widening = saddle.map_or(1.0, |saddle| (saddle.variance / variance).max(1.0));
        Ok(Window {
            theta,
            log_bound: log_mgf - theta * window.aim,
            bridge: window.bridge * widening,
            ..window
        })
    }
}

/// The loss is about proportional to the onset's excess x over the capacity, if that is positive. So the onset is
/// moved to the mode of x times its density, and the main twist is eased to keep its own aim. The sums are taken
/// to be normal, which decides the variance only.
pub fn twist_the_onset(system: &System, ceiling: &Ceiling, block: &Block, onset: f64, window: &mut Window) {
    let [from, to] = block.ends;
    if window.theta == 0.0 || to <= onset || system.has_spread() {
        return;
    }
    let lengths = ceiling.lengths;
    let number = lengths.below(onset * (1.0 + 1e-9));
    let (own, whole) = (ceiling.variance(number), block.sketch.variance[1]);
    let growth = if from < to {
        (whole - block.sketch.variance[0]) / (to - from)
    } else {
        whole - ceiling.variance(block.index - 1)
    };
    // Cov(W(s), W(t)) = (v(s) + v(t) - v(t - s)) / 2.
    let covariance = 0.5 * (own + growth * onset).max(0.0);
    let correlation = covariance * covariance / (own * whole);
    if correlation.is_nan() || correlation > MOST_CORRELATION {
        return;
    }
    let mean = covariance * window.aim / whole;
    let excess = ((mean - system.spare() * onset) / own.sqrt()).max(-1.0);
    let shift = 0.5 * ((excess * excess + 4.0).sqrt() - excess);
    let (normal, top) = (shift / (own.sqrt() * (1.0 - correlation)), ceiling.top(number));
    // Where one burst is larger than the deviation, it is enough to make about one of them likely.
    let best =
        if top > LONE_BURST * own.sqrt() { normal.min((top * top / own).ln_1p() / top) } else { normal };
    // Powers of the root of 2 are close enough, and let more questions share their tables.
    let theta = (0.5 * (2.0 * best.log2()).round()).exp2();
    let eased = window.theta - theta * covariance / whole;
    if eased > LEAST_MAIN_SHARE * window.theta {
        window.theta = Twist::near(eased).theta();
        window.onset = Onset { theta, aim: mean + theta * own * (1.0 - correlation) };
    }
}
