//! The windows in which an overflow can build up, each with its twist. Times are in ticks.
//!
//! Lengths and twists lie on fixed grids, so that questions share their tables. Lengths are 1 and 1.5 times each power
//! of 2, and halfway between those wherever a large frame or noise could hide an overflow from both.

use std::cell::RefCell;
use std::collections::btree_map::{BTreeMap, Entry};
use std::f64::consts::LN_2;

use super::swings::Swings;
use crate::fluid::bounds::{Likeliest, log_loss_share};
use crate::fluid::model::system::System;
use crate::fluid::twists::group::Twist;
use crate::fluid::twists::law::Twister;
use crate::fluid::twists::sources::Source;
use crate::watch::{Halt, Watch};

/// Being half a step off the best twist costs about a fifth more samples at 1e-6.
const TWISTS_PER_OCTAVE: f64 = 4.0;
/// Theta times the level's height above the mean: where the first search starts, and the most that any tries. At the
/// best twist that is one to two times the exponent, and more only close to the peak.
const FIRST_PRODUCT: f64 = 20.0;
const MOST_PRODUCT: f64 = 3000.0;
/// A source that passes the level by this much over theta overflows the link whatever the others are likely to send.
const CAP_ABOVE_LEVEL: f64 = 2.0;
/// For the cap, levels are raised to a grid with this many steps to an octave, so that nearby links share their tables. They
/// rise by at least half a step, which ends the search for a twist where only such a source is drawn.
const CAPS_PER_OCTAVE: f64 = 8.0;
/// A window is left out if its size is under this share of the relative error, in times the largest size.
const NEGLIGIBLE: f64 = 0.01;
/// A span is halved while a frame or noise could hide this much of the exponent in it, and this much more for each unit that it is
/// under the likeliest. Only so many are halved.
const MOST_SLACK: f64 = 4.5;
const SLACK_PER_DEFICIT: f64 = 0.5;
const MOST_HALVINGS: usize = 48;
/// A window stands for all shorter ones once theta times its drain is under this, or once it is this share of the
/// shortest stretch of constant rate.
const LEAST_DRAIN: f64 = 0.3;
const SHARE_OF_LEVEL: f64 = 1.0 / 256.0;
/// A queue is all but sure to fill or to empty within a window whose noise is this many times its buffer.
const FORGETTING_NOISE: f64 = 16.0;
/// No window is shorter than this share of a slot, which phases can still resolve, or longer than this many periods.
const SHORTEST: f64 = 1e-7;
const MOST_PERIODS: f64 = 64.0;

/// The lengths after `after`, up to `length`.
#[derive(Clone, Copy, Debug)]
struct Span {
    after: f64,
    length: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Window {
    pub twist: Twist,
    /// ln E exp(theta W), for the traffic W above the mean.
    pub log_mgf: f64,
    /// The logarithm of about the most that its span adds to the metric.
    pub log_size: f64,
    /// The logarithm of the Chernoff bound on overflow in the middle of its span.
    log_chernoff: f64,
    /// How much of that is owed to the size of frames that overflow the link by themselves. Only found for parts' own losses.
    log_growth: f64,
    /// How fast the exponent falls as untwisted traffic follows it, for each time its own length. That is by the spare
    /// capacity, or by as much as the next window is less likely: a short peak may always be followed by a trough.
    pub fall: f64,
    /// The twisted standard deviation of theta W.
    pub deviation: f64,
    span: Span,
    /// How much of the exponent a frame could hide within the span.
    slack: f64,
    /// The same, or what noise could hide if that is more: half the variance of theta W between two neighbours.
    looseness: f64,
}

struct Search<'a> {
    system: &'a System,
    twister: &'a Twister<'a>,
    swings: &'a Swings<'a>,
    watch: &'a Watch,
    /// The logarithm of the share of the largest size under which a window is left out.
    log_negligible: f64,
    found: Vec<Window>,
}

/// The windows that matter at this `relative_error`, shortest first. There is at least one.
pub fn find(
    system: &System,
    twister: &Twister,
    swings: &Swings,
    relative_error: f64,
    watch: &Watch,
) -> Result<Vec<Window>, Halt> {
    let mut search = Search {
        system,
        twister,
        swings,
        watch,
        log_negligible: (NEGLIGIBLE * relative_error).ln(),
        found: Vec::new(),
    };
    search.scan()?;
    search.refine()?;
    let floor = search.floor();
    let mut found = search.found;
    found.sort_by(|a, b| a.twist.window.total_cmp(&b.twist.window));
    for index in 0..found.len() {
        let own = found[index];
        let growth = |longer: &Window| longer.twist.window / own.twist.window - 1.0;
        // The sizes of windows that are nearer than those of the grid jump with single frames.
        let next = found[index..].iter().find(|longer| growth(longer) >= 0.25);
        found[index].fall =
            next.map_or(own.fall, |next| own.fall.max((own.log_size - next.log_size) / growth(next)));
    }
    found.retain(|window| window.log_size >= floor);
    Ok(found)
}

/// The likeliest of the windows, with Bahadur and Rao's approximation of the metric.
pub fn likeliest(system: &System, windows: &[Window]) -> Likeliest {
    let each = windows.iter().map(|window| window.guess(system));
    each.max_by(|a, b| a.log_guess.total_cmp(&b.log_guess)).unwrap_or(Likeliest::plain(0.0))
}

/// About the least own loss of any part. A huge frame that is lost adds little to what the others lose.
pub fn guess_for_parts(system: &System, windows: &[Window]) -> f64 {
    windows
        .iter()
        .map(|window| (window.guess(system).log_guess - window.log_growth).exp())
        .fold(0.0, f64::max)
}

impl Window {
    fn guess(&self, system: &System) -> Likeliest {
        Likeliest::new(system, self.twist.window, self.twist.theta, self.log_chernoff, self.deviation)
    }

    /// Theta times the most bits that can leave a queue within it.
    pub fn drain(&self, system: &System) -> f64 {
        self.twist.theta * system.port.map_or(system.capacity, |port| port.rate) * self.twist.window
    }
}

fn theta_of(step: i32) -> f64 {
    libm::exp2(f64::from(step) / TWISTS_PER_OCTAVE)
}

fn step_near(theta: f64) -> i32 {
    (libm::log2(theta) * TWISTS_PER_OCTAVE).round().clamp(-2000.0, 2000.0) as i32
}

impl Search<'_> {
    fn best(&self) -> f64 {
        self.found
            .iter()
            .map(|window| (window.log_size - window.slack).min(0.0))
            .fold(f64::NEG_INFINITY, f64::max)
    }

    fn floor(&self) -> f64 {
        self.best() + self.log_negligible
    }

    /// About the standard deviation of a window's traffic.
    fn noise(&self, length: f64) -> f64 {
        2.0 * self.swings.variance(length).sqrt()
    }

    /// The power of 2 from which the scan starts. Every window of an overloaded link is large, but its queue forgets what
    /// came before it last filled or emptied. A rare spike's noise says nothing of that.
    fn longest(&self, least: f64) -> f64 {
        let system = self.system;
        let longest = system.longest_overflow().min(MOST_PERIODS * system.longest_period).max(least);
        let [first, last] = [system.shortest_slot(), longest].map(|length| libm::log2(length).ceil() as i32);
        let usual_noise = |power: i32| 2.0 * self.swings.usual_variance(libm::ldexp(1.0, power)).sqrt();
        let forgets =
            |&power: &i32| system.spare() < 0.0 && usual_noise(power) > FORGETTING_NOISE * system.buffer;
        libm::ldexp(1.0, (first..last).find(forgets).unwrap_or(last))
    }

    /// Goes down the grid of lengths. Long windows have few atoms, so the costly ones are searched against a high floor.
    fn scan(&mut self) -> Result<(), Halt> {
        let system = self.system;
        let least = if system.slotted {
            1.0
        } else {
            (SHARE_OF_LEVEL * system.shortest_level()).max(SHORTEST * system.shortest_slot())
        };
        let (mut length, mut last) = (self.longest(least), None);
        loop {
            let is_a_power = libm::frexp(length).0 == 0.5;
            let after = if is_a_power { 0.75 * length } else { length / 1.5 };
            let after = if system.slotted { after.floor() } else { after };
            let window = self.aim(Span { after, length }, last.as_ref())?;
            self.found.push(window);
            // A shorter window that overflows leaves this one at most its own drain under its level.
            let drain = window.drain(system);
            let is_last = drain < LEAST_DRAIN || window.log_size + drain < self.floor();
            // An overloaded queue strays from its top by about the noise of the longest window in which that outweighs the
            // overload. If it has room to, no shorter window is needed.
            let is_loose = system.spare() < 0.0
                && (-system.spare() * length..system.buffer).contains(&self.noise(length));
            if is_last || is_loose || after < least || after <= system.shortest_overflow() {
                return Ok(());
            }
            (length, last) = (after, Some(window));
        }
    }

    /// Halves the spans that matter and have much slack, the largest first.
    fn refine(&mut self) -> Result<(), Halt> {
        for _ in 0..MOST_HALVINGS {
            let (best, floor) = (self.best(), self.floor());
            let is_loose = |window: &Window| {
                let deficit = (best - window.log_size).max(0.0);
                window.log_size > floor && window.looseness > MOST_SLACK + SLACK_PER_DEFICIT * deficit
            };
            let loose = (0..self.found.len()).filter(|&index| is_loose(&self.found[index]));
            let Some(index) =
                loose.max_by(|&a, &b| self.found[a].log_size.total_cmp(&self.found[b].log_size))
            else {
                return Ok(());
            };
            let whole = self.found.swap_remove(index);
            let Span { after, length } = whole.span;
            let middle =
                if self.system.slotted { (0.5 * (after + length)).floor() } else { 0.5 * (after + length) };
            for (after, length) in [(after, middle), (middle, length)] {
                if length > self.system.shortest_overflow() {
                    let half = self.aim(Span { after, length }, Some(&whole))?;
                    self.found.push(half);
                }
            }
        }
        Ok(())
    }

    /// Finds the twist with the least bound on E max(W - height, 0), which is E exp(theta (W - height)) / (e theta). Unlike
    /// the best twist for a bound on the chance, it is above 0 even where overflow is common.
    fn aim(&self, span: Span, neighbour: Option<&Window>) -> Result<Window, Halt> {
        let system = self.system;
        let width =
            span.length - (span.after + f64::from(system.slotted)).max(system.port_delay().min(span.length));
        // The traffic beyond a shorter window that overflows is about the mean, but one source may owe it its largest frame.
        let hides =
            |source: &Source| ((system.spare() + source.mean()) * width).clamp(0.0, source.lump(span.length));
        let hidden = self.twister.sources.iter().map(hides).fold(0.0, f64::max);
        let height = system.height(span.length) - hidden;
        // What the other sources usually lack of their mean. In a short window, most have sent nothing.
        let lacking = ((system.mean - system.trough) * span.length).min(self.noise(span.length));
        let twist = |theta: f64, height: f64| {
            let raised = libm::exp2(
                (libm::log2(height.max(0.0) + lacking) * CAPS_PER_OCTAVE + 0.5).ceil() / CAPS_PER_OCTAVE,
            );
            let cap = theta * raised + CAP_ABOVE_LEVEL;
            Twist { window: span.length, theta, cap, grows: system.measures_loss }
        };
        let exponent_at = |theta: f64, height: f64| {
            Ok(self.twister.log_mgf(twist(theta, height), self.watch)? - theta * height)
        };
        let tried = RefCell::new(BTreeMap::new());
        let exponent = |step: i32| match tried.borrow_mut().entry(step) {
            Entry::Occupied(known) => Ok(*known.get()),
            Entry::Vacant(new) => Ok(*new.insert(exponent_at(theta_of(step), height)?)),
        };
        let cost = |step: i32| Ok(exponent(step)? - LN_2 / TWISTS_PER_OCTAVE * f64::from(step));
        // A burst that came too lately is still at the port, unless it overflows there.
        let has_passed =
            if span.length > system.port_delay() { 1.0 - system.port_delay() / span.length } else { 1.0 };
        // A busy period begins at a change of rate.
        let log_begun =
            if system.measures_loss { 0.0 } else { (system.change_rate() * span.length).ln().min(0.0) };
        let log_size = |step: i32, exponent: f64| {
            (exponent + has_passed.ln() + log_loss_share(system, span.length, theta_of(step))).min(log_begun)
        };

        let scale = height.abs().max(f64::EPSILON.sqrt() * system.burst);
        let start =
            neighbour.map_or(FIRST_PRODUCT / scale.max(system.burst), |neighbour| neighbour.twist.theta);
        let steepest = step_near(MOST_PRODUCT / scale);
        let is_negligible = |step: i32| Ok(log_size(step, exponent(step)?) < self.floor());
        let step = descend(step_near(start).min(steepest), steepest, cost, is_negligible)?;

        let (theta, middle) = (theta_of(step), exponent(step)?);
        let (mut least, mut variance) = (middle, 0.0);
        if !is_negligible(step)? && step < steepest {
            // A parabola through three twists gives a bound and a variance that change smoothly with the link.
            let [below, above] = [step - 1, step + 1].map(|step| theta_of(step) / theta - 1.0);
            let [fall, rise] =
                [(exponent(step - 1)? - middle) / below, (exponent(step + 1)? - middle) / above];
            variance = (2.0 * (rise - fall) / (above - below)).max(0.0);
            let slope = rise - 0.5 * variance * above;
            let shift = (-slope / variance.max(f64::MIN_POSITIVE)).clamp(below, above);
            least += shift * (slope + 0.5 * variance * shift);
        }
        // A source that is far above the level passes it whatever is hidden, and whatever the noise.
        let slack = if hidden > 0.0 { middle - exponent_at(theta, height + hidden)? } else { 0.0 };
        let noise =
            if width > 0.0 { variance.min(2.0 * theta * theta * self.swings.variance(width)) } else { 0.0 };
        let (twist, log_mgf) = (twist(theta, height), middle + theta * height);
        let log_flat_mgf = if system.apportions {
            self.twister.log_mgf(Twist { grows: false, ..twist }, self.watch)?
        } else {
            log_mgf
        };
        Ok(Window {
            twist,
            log_mgf,
            log_growth: log_mgf - log_flat_mgf,
            log_size: log_size(step, least),
            log_chernoff: (least - 0.5 * slack + has_passed.ln()).min(0.0),
            fall: theta * system.spare() * span.length,
            deviation: variance.sqrt(),
            span,
            slack,
            looseness: slack.max(noise),
        })
    }
}

/// The step up to `steepest` at which a function with one valley is least, or any on the way there that `is_enough`. Strides
/// double while they gain, and then halve.
fn descend(
    mut step: i32,
    steepest: i32,
    cost: impl Fn(i32) -> Result<f64, Halt>,
    is_enough: impl Fn(i32) -> Result<bool, Halt>,
) -> Result<i32, Halt> {
    let (mut least, mut stride) = (cost(step)?, 1);
    while stride != 0 && !is_enough(step)? {
        let mut gained = None;
        for stride in [stride, -stride] {
            if gained.is_none() && (-2000..=steepest).contains(&(step + stride)) {
                gained = Some((stride, cost(step + stride)?)).filter(|&(_, cost)| cost < least);
            }
        }
        match gained {
            Some((taken, cost)) => (step, least, stride) = (step + taken, cost, 2 * taken),
            None => stride /= 2,
        }
    }
    Ok(step)
}
