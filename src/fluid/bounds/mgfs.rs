//! Upper bounds on the log MGF of all of a link's traffic in a window, from the histograms alone.

use std::sync::Arc;

use super::histograms::{Histograms, LANES, Lanes, bounding_length};
use crate::fluid::System;
use crate::fluid::model::timing::Timing;
use crate::fluid::model::window::Window;
use crate::fluid::tables::Tables;
use crate::fluid::twists::tilt::holds_whole_frames;
use crate::simd::{exp_f64, lanes, ln, smaller, vectorised};
use crate::traffic::{Class, Shape};
use crate::watch::{Halt, Watch};

/// In a window of more slots than this, it matters little how each frame is sent.
const MANY_SLOTS: f64 = 16.0;
/// A cold histogram takes about a nanosecond a slot, so the clock is looked at after this many.
const SLOTS_BETWEEN_CHECKS: usize = 1 << 21;

pub struct Mgfs<'a> {
    system: &'a System,
    /// By class.
    histograms: Vec<Arc<Histograms>>,
    sources: Vec<(f64, f64)>,
}

/// For each of several twists: at least ln E exp(theta A).
#[derive(Clone, Copy, Debug)]
pub struct LogMgfs {
    pub values: Lanes,
    /// At least A itself.
    pub top: f64,
}

impl<'a> Mgfs<'a> {
    pub fn new(system: &'a System, tables: &Tables) -> Self {
        let histograms =
            system.classes.iter().map(|class| Histograms::cached(&class.shape, tables)).collect();
        Self { system, histograms, sources: system.as_if_independent() }
    }

    /// Whether a pass over the traces could find a much lower MGF.
    pub fn may_be_loose(&self, window: Window) -> bool {
        let system = self.system;
        let is_close = |class: &Class| {
            let window = window.times(system.pace(&class.shape));
            system.slotted || window.length() > MANY_SLOTS || holds_whole_frames(&class.shape, window)
        };
        !system.classes.iter().all(|class| system.is_plain(class) && is_close(class))
    }

    /// `window` is in ticks.
    pub fn bound(&self, window: Window, thetas: &Lanes, watch: &Watch) -> Result<LogMgfs, Halt> {
        vectorised(
            #[inline(always)]
            || {
                let (mut total, mut slots) = (LogMgfs { values: [0.0; LANES], top: 0.0 }, 0);
                for (class, &(count, scale)) in self.sources.iter().enumerate() {
                    self.add(&mut total, class, window, (count, scale), thetas);
                    slots += self.system.classes[class].shape.slots;
                    if slots > SLOTS_BETWEEN_CHECKS {
                        slots = 0;
                        watch.check()?;
                    }
                }
                Ok(total)
            },
        )
    }

    /// About the log MGF, which is no bound. Clocks are left out, and streams with a spread D send the mean rate of a
    /// window of D, beside what each has of its own.
    pub fn guess(&self, window: Window, thetas: &Lanes) -> LogMgfs {
        let (system, mut total) = (self.system, LogMgfs { values: [0.0; LANES], top: 0.0 });
        for group in system.ties.iter().flat_map(|tie| system.groups(tie)) {
            let whole: f64 = system.classes[group.clone()].iter().map(Class::mean_rate).sum();
            for (index, class) in group.clone().zip(&system.classes[group]) {
                let (count, share, length) = (class.count as f64, class.mean_rate() / whole, window.length());
                match system.timing(class) {
                    Timing::Independent => self.add(&mut total, index, window, (count, 1.0), thetas),
                    Timing::Within(width) if width > length * system.pace(&class.shape) => {
                        let spread = width / system.pace(&class.shape);
                        self.add(
                            &mut total,
                            index,
                            Window::Sum(spread),
                            (share, count / share * length / spread),
                            thetas,
                        );
                        self.add(&mut total, index, window, (count, 1.0), thetas);
                        let mean = class.mean_rate() * length * system.tick;
                        total.values = lanes(|lane| total.values[lane] - thetas[lane] * mean);
                    }
                    _ => self.add(&mut total, index, window, (share, count / share), thetas),
                }
            }
        }
        total
    }

    /// Adds `count` sources that are each `scale` streams of a class.
    #[inline(always)]
    fn add(
        &self,
        total: &mut LogMgfs,
        class: usize,
        window: Window,
        (count, scale): (f64, f64),
        thetas: &Lanes,
    ) {
        let shape = &*self.system.classes[class].shape;
        let thetas: Lanes = lanes(|lane| scale * thetas[lane]);
        let own = of_one(shape, &self.histograms[class], window.times(self.system.pace(shape)), &thetas);
        total.values = lanes(|lane| total.values[lane] + count * own.values[lane]);
        total.top += count * scale * own.top;
    }
}

/// The lower of two bounds. One takes frames to come whole. The other takes the window to keep the rate of one
/// moment, which bounds the mean of the rate over it.
#[inline(always)]
fn of_one(shape: &Shape, histograms: &Histograms, window: Window, thetas: &Lanes) -> LogMgfs {
    let length = window.length();
    let mut bound = LogMgfs { values: [f64::INFINITY; LANES], top: shape.peak * length };
    if length < shape.longest_ramp() {
        // The peak is the rate at the window's start, or after a change within it.
        let changes = if matches!(window, Window::Peak(_)) { length } else { 0.0 };
        bound.values = if shape.is_paced() {
            let by_rate = histograms.whole_frames(shape, 1.0).log_mgf(&lanes(|lane| thetas[lane] * length));
            lanes(|lane| by_rate[lane] + changes)
        } else {
            on_or_off(shape.mean / shape.peak + changes, bound.top, thetas)
        };
    } else if matches!(window, Window::Peak(_)) {
        bound.values = on_or_off(shape.mean / shape.peak + length, bound.top, thetas);
    }
    if let Window::Sum(length) = window {
        let frames = histograms.whole_frames(shape, bounding_length(shape, length));
        let by_frames = frames.log_mgf(thetas);
        bound.values = lanes(|lane| smaller(by_frames[lane], bound.values[lane]));
        bound.top = smaller(frames.top(), bound.top);
    }
    bound
}

/// The log MGF of `bits` that come with this `chance`.
#[inline(always)]
fn on_or_off(chance: f64, bits: f64, thetas: &Lanes) -> Lanes {
    let chance = smaller(chance, 1.0);
    lanes(
        #[inline(always)]
        |lane| thetas[lane] * bits + ln(chance + (1.0 - chance) * exp_f64(-thetas[lane] * bits)),
    )
}
