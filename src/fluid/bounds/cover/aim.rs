//! Finds the twist for a span: from the histograms, and where those are loose, by passes over the traces.

use super::span::{Aim, Levels, Source, Span, Twist, theta_of, thetas_from, twist_near};
use crate::fluid::System;
use crate::fluid::bounds::histograms::{LANES, Lanes};
use crate::fluid::bounds::mgfs::{LogMgfs, Mgfs};
use crate::fluid::tables::Tables;
use crate::fluid::twists::laws::Twister;
use crate::watch::{Halt, Watch};

/// Theta times the level's height above the mean: where a search starts, and the least and the most that it tries.
/// At the best twist that is one to two times the exponent, and more only close to the peak.
const FIRST_PRODUCT: f64 = 20.0;
const PRODUCTS: [f64; 2] = [0.01, 3000.0];
/// The histograms stand where a pass confirms their exponent to within the first, and a twist stands where it does
/// to within this share.
pub const CLOSE: f64 = 0.4;
const SAME_TWIST: f64 = 0.15;
/// A span that is to be shown negligible is aimed this far under that.
const WELL_UNDER: f64 = 5.0;
/// A search by passes ends with steps of this many twists, and does not go on for a gain of less than this.
const LEAST_STEP: Twist = 2;
const LEAST_GAIN: f64 = 0.1;
/// A twist is sought afresh for a span whose exponent it leaves this much higher than that of the span it was found for.
const ILL_SUITED: f64 = 2.0;
/// The lane that a twist found by passes gets. Those before it suit the lower levels of wide spans.
const OWN_LANE: Twist = 5;

pub struct Aimer<'a> {
    pub twister: Twister<'a>,
    pub mgfs: Mgfs<'a>,
    pub has_ties: bool,
}

impl<'a> Aimer<'a> {
    pub fn new(system: &'a System, tables: &'a Tables) -> Self {
        let has_ties = !system.classes.iter().all(|class| system.is_plain(class));
        Self { twister: Twister::new(system, tables), mgfs: Mgfs::new(system, tables), has_ties }
    }

    /// The twists to start from, and the range of those to try.
    fn range(levels: &Levels, span: &Span) -> (Twist, [Twist; 2]) {
        let own = levels.own(span);
        let height = (own - levels.system.mean * span.window.length()).max(f64::EPSILON * own);
        // On a full link the height is next to nothing, and a loss still wants a twist that suits the bursts.
        let gentlest = twist_near(PRODUCTS[0] / height.max(levels.system.burst));
        (twist_near(FIRST_PRODUCT / height), [gentlest, twist_near(PRODUCTS[1] / height)])
    }

    /// Moves the lanes until the best twist is among them, or shows a bound under `log_floor`.
    fn slide(
        levels: &Levels,
        span: &Span,
        log_floor: f64,
        log_mgfs: impl Fn(&Lanes) -> Result<LogMgfs, Halt>,
    ) -> Result<(Twist, LogMgfs, usize), Halt> {
        let ((start, [gentlest, steepest]), step) = (Self::range(levels, span), LANES as Twist - 2);
        let (mut first, mut moved) = (span.aim.map_or(start, |aim| aim.twist) - LANES as Twist / 2, 0);
        loop {
            let found = log_mgfs(&thetas_from(first))?;
            let lane = levels.best(first, &found.values, levels.aimed(span, found.top)).1;
            let is_settled = found.top <= levels.lowest(span)
                || levels.best(first, &found.values, levels.lowest(span)).0 < log_floor;
            moved = match lane {
                0 if first > gentlest && moved <= 0 => -step,
                _ if lane == LANES - 1 && first + step < steepest && moved >= 0 && !is_settled => step,
                _ => return Ok((first, found, lane)),
            };
            first += moved;
        }
    }

    pub fn by_histograms(
        &self,
        levels: &Levels,
        span: &Span,
        log_floor: f64,
        watch: &Watch,
    ) -> Result<Aim, Halt> {
        let (first, log_mgfs, lane) =
            Self::slide(levels, span, log_floor, |thetas| self.mgfs.bound(span.window, thetas, watch))?;
        let (thetas, values, middle) = (thetas_from(first), log_mgfs.values, lane.clamp(1, LANES - 2));
        let slope = |lane: usize| (values[lane + 1] - values[lane]) / (thetas[lane + 1] - thetas[lane]);
        let variance = 2.0 * (slope(middle) - slope(middle - 1)) / (thetas[middle + 1] - thetas[middle - 1]);
        // A normal sum would have theta² × variance / 2 above its mean's part.
        let centred = values[middle] - thetas[middle] * levels.system.mean * span.window.length();
        Ok(Aim {
            first,
            log_mgfs,
            twist: first + lane as Twist,
            widening: (0.5 * thetas[middle].powi(2) * variance / centred).max(1.0),
            source: if self.mgfs.may_be_loose(span.window) { Source::Unchecked } else { Source::Histograms },
        })
    }

    /// About the best twist and its log MGF, with no pass.
    pub fn guess(&self, levels: &Levels, span: &Span, aim: Aim) -> Result<(Twist, f64), Halt> {
        if !self.has_ties {
            return Ok((aim.twist, aim.log_mgf()));
        }
        let guess =
            |thetas: &Lanes| Ok(LogMgfs { top: aim.log_mgfs.top, ..self.mgfs.guess(span.window, thetas) });
        let (first, log_mgfs, lane) = Self::slide(levels, span, f64::NEG_INFINITY, guess)?;
        Ok((first + lane as Twist, log_mgfs.values[lane]))
    }

    /// Holds a span's aim against passes over the traces. One that is expected to be far under `log_floor` gets a twist
    /// that is just steep enough to show that, whose tables are coarser.
    pub fn check(
        &self,
        levels: &Levels,
        span: &Span,
        aim: Aim,
        log_floor: f64,
        watch: &Watch,
    ) -> Result<Aim, Halt> {
        let (level, (twist, log_mgf)) =
            (levels.aimed(span, aim.log_mgfs.top), self.guess(levels, span, aim)?);
        let needed = (log_floor - WELL_UNDER - levels.log_size(theta_of(twist)))
            / (log_mgf - theta_of(twist) * levels.lowest(span));
        // A normal sum has the share 1 - (1 - x)² of its best exponent at x times its best twist.
        let gentler = || (twist_near(theta_of(twist) * (1.0 - (1.0 - needed).sqrt())), f64::INFINITY);
        let start = if self.has_ties && 0.0 < needed && needed < 1.0 { gentler() } else { (twist, log_mgf) };
        let aim = self.by_passes(levels, span, (aim, level), (start, log_floor), watch)?;
        // Such a twist need not be the best, so the span is checked again if it comes to matter.
        let is_negligible = levels.log_bound(&Span { aim: Some(aim), ..*span }) <= log_floor;
        Ok(if is_negligible && aim.source == Source::Pass {
            Aim { source: Source::Unchecked, ..aim }
        } else {
            aim
        })
    }

    /// The best twist for passing `level`, by passes from a twist whose log MGF is `expected`. Any twist will do that shows
    /// a bound under `log_floor`.
    pub fn by_passes(
        &self,
        levels: &Levels,
        span: &Span,
        (aim, level): (Aim, f64),
        ((start, expected), log_floor): ((Twist, f64), f64),
        watch: &Watch,
    ) -> Result<Aim, Halt> {
        let pass =
            |twist: Twist| Ok((twist, self.twister.laws(span.window, theta_of(twist), watch)?.log_mgf));
        let by_size = f64::from(levels.system.measures_loss);
        let cost = |(twist, log_mgf): (Twist, f64)| {
            log_mgf - theta_of(twist) * level - by_size * theta_of(twist).ln()
        };
        let is_negligible = |(twist, log_mgf): (Twist, f64)| {
            log_mgf - theta_of(twist) * levels.lowest(span) + levels.log_size(theta_of(twist)) < log_floor
        };
        let (mut best, [gentlest, steepest]) = (pass(start)?, Self::range(levels, span).1);
        let surprise = (best.1 - expected).abs();
        if surprise <= CLOSE && !self.has_ties {
            return Ok(Aim { source: Source::Histograms, ..aim.with(best.0, best.1) });
        }
        let is_astray = surprise > SAME_TWIST * (theta_of(start) * level - best.1);
        // A lower MGF than was expected wants a steeper twist. Steps double while they gain, and then halve.
        let (mut step, mut is_bracketed) = (if best.1 < expected { LEAST_STEP } else { -LEAST_STEP }, false);
        while is_astray && step.abs() >= LEAST_STEP && !is_negligible(best) {
            let before = best;
            for step in [step, -step].into_iter().take(1 + usize::from(is_bracketed || best.0 == start)) {
                let twist = (best.0 + step).clamp(gentlest.min(start), steepest.max(start));
                let next = if twist == best.0 { best } else { pass(twist)? };
                if cost(next) < cost(best) - LEAST_GAIN {
                    best = next;
                    break;
                }
            }
            is_bracketed |= best.0 == before.0;
            step = if is_bracketed { step / 2 } else { 2 * (best.0 - before.0) };
        }
        let first = best.0 - OWN_LANE;
        let log_mgfs = self.mgfs.bound(span.window, &thetas_from(first), watch)?;
        Ok(Aim { first, log_mgfs, source: Source::Pass, ..aim }.with(best.0, best.1))
    }

    /// For the first half of a span. A twist that took passes to find is kept, unless it suits the half far less.
    pub fn for_a_half(
        &self,
        levels: &Levels,
        [half, whole]: [&Span; 2],
        log_floor: f64,
        watch: &Watch,
    ) -> Result<Aim, Halt> {
        let Some(aim) = whole.aim.filter(|aim| aim.source == Source::Pass) else {
            let source = whole.aim.map_or(Source::Unchecked, |aim| aim.source);
            return Ok(Aim { source, ..self.by_histograms(levels, half, log_floor, watch)? });
        };
        let log_mgfs = self.mgfs.bound(half.window, &thetas_from(aim.first), watch)?;
        let kept = Aim { log_mgfs, ..aim }
            .with(aim.twist, self.twister.laws(half.window, aim.theta(), watch)?.log_mgf);
        let is_suited =
            levels.log_chernoff(&Span { aim: Some(kept), ..*half }) < levels.log_chernoff(whole) + ILL_SUITED;
        if is_suited { Ok(kept) } else { self.by_histograms(levels, half, log_floor, watch) }
    }
}

impl Aim {
    /// With a twist of its lanes as its own, and what a pass found for it.
    fn with(mut self, twist: Twist, log_mgf: f64) -> Self {
        let lane = &mut self.log_mgfs.values[(twist - self.first) as usize];
        *lane = lane.min(log_mgf);
        Self { twist, ..self }
    }
}
