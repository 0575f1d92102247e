//! Warnings about what a question has assumed without saying so. Each costs a few operations a class.
//!
//! That is enough to tell when an assumption matters, but can be off a hundredfold. So they quote no risk, and point to the
//! stress test, which estimates it.

use std::f64::consts::{SQRT_2, TAU};

use super::answer::Answer;
use super::model::cut::key_frames;
use super::model::question::{Metric, Question};
use super::tables::Tables;
use crate::error::quoted;
use crate::traffic::Class;
use crate::traffic::SHORTEST_SAMPLE;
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
/// A rendition that loses more than this share to the length of its channel is worth a warning.
const NOTABLE_CUT: f64 = 0.02;

pub fn warnings(question: &Question, answer: &Answer, tables: &Tables) -> impl Iterator<Item = String> {
    let of_traces =
        [cut(question), hidden_key_frames(question), shortness(question, answer), too_short(question)];
    [bursts(question, answer), key_frames_together(question, answer, tables)]
        .into_iter()
        .chain(of_traces)
        .flatten()
}

fn is_notable(risk: f64, answer: &Answer) -> bool {
    risk > (TENFOLD * answer.estimate.unwrap_or(answer.upper_bound)).max(NEGLIGIBLE)
}

/// The key frames of live sources with one interval would come together. Their sum is taken to be normal, beside the
/// mean rate of all the rest.
fn key_frames_together(question: &Question, answer: &Answer, tables: &Tables) -> Option<String> {
    let live = question.classes.iter().filter(|class| class.may_share_a_clock && class.count > 0);
    let keyed = |class: &'_ Class| {
        key_frames(&class.shape, tables).map(|keys| (keys, keys.interval as f64 * class.shape.slot))
    };
    let mut live: Vec<_> = live.filter_map(|class| Some((class, keyed(class)?))).collect();
    live.sort_by(|a, b| a.1.1.total_cmp(&b.1.1).then_with(|| a.0.channel.cmp(&b.0.channel)));
    let (buffer, mean_rate) = (question.buffer.bits_at(question.capacity), question.mean_rate());
    let clocks = live.chunk_by(|a, b| (a.1.1 / b.1.1 - 1.0).abs() < 1e-9).filter_map(|clock| {
        let channels: Vec<_> =
            clock.chunk_by(|a, b| a.0.channel.is_some() && a.0.channel == b.0.channel).collect();
        let (mut mean, mut variance, mut time, mut others) = (0.0, 0.0, 0.0_f64, mean_rate);
        for channel in &channels {
            variance += channel
                .iter()
                .map(|(class, (keys, _))| class.count as f64 * keys.variance.sqrt())
                .sum::<f64>()
                .powi(2);
            for (class, (keys, _)) in *channel {
                let sending = class.shape.line.map_or(1.0, |line| keys.mean / line) * class.shape.slot;
                time = time.max(sending + class.spread.unwrap_or(0.0));
                mean += class.count as f64 * keys.mean;
                others -= class.mean_rate();
            }
        }
        // E max(x - level, 0) for a normal x, which is lost, or else drains at the spare capacity.
        let (above, deviation) =
            (mean - buffer - (question.room() - others) * time, variance.sqrt().max(1e-9 * mean));
        let z = above / deviation;
        let excess = above * 0.5 * libm::erfc(-z / SQRT_2) + deviation * (-0.5 * z * z).exp() / TAU.sqrt();
        let rate = if question.metric == Metric::Loss { mean_rate } else { question.room() - mean_rate };
        (channels.len() > 1).then(|| ((excess / (rate * clock[0].1.1)).min(1.0), clock[0].1.1))
    });
    let (risk, interval) = clocks.max_by(|a, b| a.0.total_cmp(&b.0))?;
    is_notable(risk, answer).then(|| {
        format!(
            "this takes the live sources' key frames to come at unrelated times. If their encoders follow one clock, the \
             risk may be far higher, and a stress test gives it: set key_clock to the time between key frames, here {}, or to none",
            Seconds(interval)
        )
    })
}

fn hidden_key_frames(question: &Question) -> Option<String> {
    let interval =
        question.classes.iter().find(|class| class.count > 0 && class.hides_key_frames)?.key_clock?;
    Some(format!(
        "a trace shows no key frame every {}, so its first frame is taken to be one. If it is not, the risk may be far higher: \
         check key_clock against the encoder's setting",
        Seconds(interval)
    ))
}

fn cut(question: &Question) -> Option<String> {
    let class = question
        .classes
        .iter()
        .filter(|class| class.cut > NOTABLE_CUT)
        .max_by(|a, b| a.cut.total_cmp(&b.cut))?;
    Some(format!(
        "the traces of the channel {} differ in length, so all were cut to the shortest, {}, and the longest lost {:.0}%",
        quoted(class.channel.as_deref()?),
        Seconds(class.shape.duration()),
        100.0 * class.cut
    ))
}

fn bursts(question: &Question, answer: &Answer) -> Option<String> {
    let bursty = || question.classes.iter().filter(|class| class.may_burst && class.count > 0);
    let shortest = bursty().map(|class| class.shape.slot).reduce(f64::min)?;
    let (buffer, spare) =
        (question.buffer.bits_at(question.capacity), question.room() - question.mean_rate());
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
    is_notable(risk, answer).then(|| {
        "this takes each frame to be spread over its slot. If frames leave back to back, the risk may be far higher, and a \
         stress test gives it: set line_rate to the sender's rate, to at_once, or to paced"
            .into()
    })
}

fn shortness(question: &Question, answer: &Answer) -> Option<String> {
    let recorded = question.classes.iter().filter(|class| class.may_be_a_sample && class.count > 0);
    let shortest = recorded.map(|class| class.shape.duration()).reduce(f64::min)?;
    let draining = question.buffer.bits_at(question.capacity) / question.capacity;
    let scale = answer.diagnostics.time_scale.map_or(draining, |scale| scale.max(draining));
    // A trace that is too short for a margin would be refused as a sample.
    let cure = if shortest < SHORTEST_SAMPLE {
        "record a minute or more"
    } else {
        "record a longer one, or set sample to true"
    };
    (shortest < ENOUGH_SCALES * scale).then(|| {
        format!(
            "a trace lasts {}, which is short beside the {} over which this buffer fills, and is taken to repeat: \
            {cure}, or set sample to false if it is all of the traffic",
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
