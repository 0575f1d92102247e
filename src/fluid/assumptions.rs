//! Warnings about what a question has assumed without saying so. Each costs a few operations a class.

use super::{Answer, Metric, Question};
use crate::units::Seconds;

/// Bursts are worth a warning if they would make the risk this many times higher, and above this at all.
const TENFOLD: f64 = 10.0;
const NEGLIGIBLE: f64 = 1e-12;
/// Windows of these shares of a slot are tried.
const SHARES: [f64; 6] = [0.03, 0.06, 0.12, 0.25, 0.45, 0.7];
/// A Chernoff bound at the worst window is about this many times the overflow of bursts, and this many their loss.
const OVER_OVERFLOW: f64 = 3.0;
const OVER_LOSS: f64 = 5.0;
/// A trace is short unless it lasts this many times the busy period, and the time that the buffer takes to drain.
const ENOUGH_SCALES: f64 = 8.0;

pub fn warnings(question: &Question, answer: &Answer) -> impl Iterator<Item = String> {
    [bursts(question, answer), shortness(question, answer), too_short(question)].into_iter().flatten()
}

fn bursts(question: &Question, answer: &Answer) -> Option<String> {
    let bursty = || question.classes.iter().filter(|class| class.may_burst && class.count > 0);
    let shortest = bursty().map(|class| class.shape.slot).reduce(f64::min)?;
    let (buffer, spare) =
        (question.buffer.bits_at(question.capacity), question.capacity - question.mean_rate());
    // A window of a share f of the slot holds a whole frame with the chance f. The sum is taken to have the tail of
    // Bennett's inequality, at the scale that gives its third cumulant.
    let exponent = |share: f64| {
        let time = share * shortest;
        let mut variance = 0.0;
        let mut skew = 0.0;
        let mut reach = 0.0;
        for class in bursty() {
            let (shape, count) = (&class.shape, class.count as f64);
            let [first, second, third] =
                [shape.mean, shape.frames.square, shape.frames.cube].map(|moment| moment * time / shape.slot);
            let together = if class.spread.is_some_and(|spread| spread < time) { count } else { 1.0 };
            variance += count * together * (second - first * first);
            skew += count * together * together * (third - 3.0 * first * second + 2.0 * first.powi(3));
            reach += count * (shape.frames.largest - first);
        }
        let (level, scale) = (buffer + spare * time, skew / variance);
        let x = level * scale / variance;
        match x {
            _ if reach <= level => f64::INFINITY,
            1e-3.. => variance / (scale * scale) * ((1.0 + x) * x.ln_1p() - x),
            _ => level.max(0.0).powi(2) / (2.0 * variance),
        }
    };
    let least = SHARES.into_iter().map(exponent).fold(f64::INFINITY, f64::min);
    let risk = (-least).exp() / if question.metric == Metric::Loss { OVER_LOSS } else { OVER_OVERFLOW };
    (risk > (TENFOLD * answer.estimate.unwrap_or(answer.upper_bound)).max(NEGLIGIBLE)).then(|| {
        format!(
            "this takes each frame to be spread over its slot. \
             If frames leave back to back, the risk is roughly {risk:.0e}: set line_rate to the sender's rate, or to paced"
        )
    })
}

fn shortness(question: &Question, answer: &Answer) -> Option<String> {
    let recorded = question.classes.iter().filter(|class| class.may_be_a_sample && class.count > 0);
    let shortest = recorded.map(|class| class.shape.slot * class.shape.slots as f64).reduce(f64::min)?;
    let draining = question.buffer.bits_at(question.capacity) / question.capacity;
    let scale = answer.diagnostics.time_scale.map_or(draining, |scale| scale.max(draining));
    (shortest < ENOUGH_SCALES * scale).then(|| {
        format!(
            "a trace lasts {}, which is short beside the {} over which this buffer fills, and is taken to repeat: \
            record a longer one and set sample to true, or to false if it is all of the traffic",
            Seconds(shortest),
            Seconds(scale)
        )
    })
}

pub fn too_short(question: &Question) -> Option<String> {
    question
        .classes
        .iter()
        .filter(|class| class.count > 0)
        .find_map(|class| class.margin.as_ref()?.shortfall())
}
