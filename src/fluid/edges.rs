//! Warnings about a link's edges: bytes that were not counted, a load near its limit, and a port that is the bottleneck.

use super::answer::Answer;
use super::model::question::{Metric, Question};
use crate::traffic::{Class, extremes};
use crate::units::Rate;

/// From this load on, a small error in any rate decides the answer.
const NEARLY_FULL: f64 = 0.98;
/// Headers are worth a warning if they would make the risk this many times higher, and above the second at all.
const DOUBLED: f64 = 2.0;
const NEGLIGIBLE: f64 = 1e-12;

pub fn warnings(question: &Question, answer: &Answer) -> impl Iterator<Item = String> {
    let any = |test: fn(&Class) -> bool, warning: &str| {
        question.classes.iter().any(|class| class.count > 0 && test(class)).then(|| warning.to_owned())
    };
    let assumed = any(
        |class| class.wire.is_assumed,
        "a trace was stored before traces noted which bytes they hold, so all of the transport's were added: \
         if it has some already, set its holds to segments, capture or counter, or else to film",
    );
    let unused = any(
        |class| class.wire.ignores_its_line,
        "line_rate was not applied to monitoring data, whose steps are no frames",
    );
    [load(question), port(question), headers(question, answer), assumed, unused].into_iter().flatten()
}

fn load(question: &Question) -> Option<String> {
    let (mean, port) = (question.mean_rate(), question.conditions.port());
    let (load, place) = if mean / port > question.load() {
        (mean / port, "port_rate")
    } else {
        (question.load(), "capacity")
    };
    let percent = 100.0 * load;
    if mean > question.room().min(port) {
        let limit = Rate(question.room().min(port));
        let less = if port > question.room() && question.conditions.other_traffic > 0.0 {
            " less other traffic"
        } else {
            ""
        };
        let effect = if question.metric == Metric::Loss {
            "no buffer can prevent loss"
        } else {
            "the queue grows without limit"
        };
        Some(format!("the mean rate, {}, is above the {place}{less}, {limit}, so {effect}", Rate(mean)))
    } else if !question.is_within_max_load() {
        let whose = if question.conditions.max_load.is_some() { "" } else { ", the default over TCP" };
        let limit = question.max_load()?;
        Some(format!(
            "the mean rate is {percent:.1}% of the {place}, and max_load is {limit}{whose}, so this is not admitted"
        ))
    } else {
        (load >= NEARLY_FULL && mean > 0.0).then(|| {
            format!(
                "the mean rate is {percent:.1}% of the {place}, so {:.1}% more traffic overloads it, whatever the risk: \
                 count every byte with transport and other_traffic, and keep room with max_load",
                100.0 * (1.0 / load - 1.0)
            )
        })
    }
}

fn port(question: &Question) -> Option<String> {
    let port = question.conditions.port();
    let queues = (question.mean_rate()..question.peak_rate()).contains(&port);
    let cure = match question.metric {
        Metric::Delay => "",
        _ if question.port_buffer().is_finite() => ", and what port_buffer cannot hold counts",
        _ => ": give it a port_buffer, or ask for the metric delay to see how long it is",
    };
    (port <= question.room() && queues).then(|| {
        format!("the link is as fast as the port, {}, so nothing queues at the link, and the wait is at the port{cure}", Rate(port))
    })
}

/// Raising the traffic g times is lowering the link as much. That takes (1 - 1 / g) × the level off the likeliest window,
/// and as in a normal tail, the root of -ln(risk) is taken to fall in a straight line with that.
fn headers(question: &Question, answer: &Answer) -> Option<String> {
    let bare =
        || question.classes.iter().filter_map(|class| Some((class.mean_rate(), class.wire.uncounted?)));
    let added = |end: usize| bare().map(|(rate, growths)| rate * (growths[end] - 1.0)).sum::<f64>();
    let (mean, room, buffer) =
        (question.mean_rate(), question.room(), question.buffer.bits_at(question.capacity));
    let [least, most] = [0, 1].map(|end| 1.0 + added(end) / mean);
    let risk = answer.estimate.unwrap_or(answer.upper_bound);
    if mean == 0.0 || most == 1.0 || mean > room {
        return None;
    }
    let effect = match answer.diagnostics.time_scale.zip(answer.diagnostics.twist) {
        _ if least * mean > room => "overloads the link".into(),
        Some((time, twist)) if twist > 0.0 && risk > 0.0 => {
            let root = (-risk.ln()).sqrt();
            let raised = |growth: f64| {
                let fall = twist * (1.0 - 1.0 / growth) * (buffer + room * time) / (2.0 * root);
                (-(root - fall).max(0.0).powi(2)).exp()
            };
            let is_notable = raised(most) > (DOUBLED * risk).max(NEGLIGIBLE);
            is_notable.then(|| format!("makes the risk roughly {:.0e}", raised((least * most).sqrt())))?
        }
        _ => {
            let can_overflow =
                most * question.peak_rate() > room && most * question.total(|shape| shape.burst) > buffer;
            (most * mean > room || can_overflow).then(|| String::from("raises the risk"))?
        }
    };
    let (low, high) = extremes(bare().filter(|(rate, _)| *rate > 0.0).flat_map(|(_, growths)| growths));
    let [low, high] = [low, high].map(|growth| format!("{:.0}%", 100.0 * (growth - 1.0)));
    let range = if low == high { low } else { format!("{low} to {high}") };
    Some(format!(
        "this counts no headers, which add {range} on the wire. That {effect}: \
         set transport to how the streams travel, such as ts_udp, rtmp or hls_ts, or to none"
    ))
}
