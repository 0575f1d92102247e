//! A curve's risks, as SVG.

use serde_json::Value;

use super::report::escaped;
use super::text::{items, number, on_axis};
use crate::traffic::extremes;

/// The plot's edges within a picture of 720 by 300.
const ACROSS: [f64; 2] = [55.0, 680.0];
const UP: [f64; 2] = [265.0, 20.0];
/// The plot reaches this many powers of ten below the target, and lower risks lie on its floor.
const DEPTH: f64 = 4.0;
const MOST_TICKS: f64 = 8.0;

/// Empty if the curve has under two points.
pub fn risk(curve: &Value, plan: &Value) -> String {
    let point = |point: &Value| {
        point["value"].as_f64().zip(point["estimate"].as_f64().or(point["upper_bound"].as_f64()))
    };
    let points: Vec<(f64, f64)> = items(&curve["points"]).filter_map(point).collect();
    let (target, answer) = (number(&plan["target"]), number(&plan["value"]));
    let (left, right) = extremes(points.iter().map(|point| point.0).chain([answer]));
    if points.len() < 2 || !(target > 0.0 && target < 1.0 && (right - left).is_normal()) {
        return String::new();
    }
    let floor = (target.log10() - DEPTH).floor();
    let between = |[from, to]: [f64; 2], share: f64| from + (to - from) * share;
    let x = |value: f64| between(ACROSS, (value - left) / (right - left));
    let y = |risk: f64| between(UP, 1.0 - (risk.log10() / floor).clamp(0.0, 1.0));
    let label = |x: f64, y: f64, anchor: &str, text: &str| {
        format!(
            r##"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}" fill="#566174">{}</text>"##,
            escaped(text)
        )
    };
    let line = |[x1, y1, x2, y2]: [f64; 4], look: &str| {
        format!(r#"<path d="M{x1:.1} {y1:.1}L{x2:.1} {y2:.1}" {look}/>"#)
    };
    let shown = |value: f64| {
        let value = if curve["sweep"] == "count" { value.round() } else { value };
        on_axis(&curve["sweep"], &curve["metric"], &value.into())
    };
    let mut marks = String::new();
    for power in (0..=-floor as usize).step_by((-floor / MOST_TICKS).ceil() as usize) {
        let level = y(10f64.powi(-(power as i32)));
        marks += &line([ACROSS[0], level, ACROSS[1], level], r##"stroke="#e3e7ee""##);
        marks += &label(
            ACROSS[0] - 8.0,
            level + 4.0,
            "end",
            &if power == 0 { "1".into() } else { format!("1e-{power}") },
        );
    }
    for value in [0.0, 0.25, 0.5, 0.75, 1.0].map(|share| between([left, right], share)) {
        marks += &label(x(value), UP[0] + 20.0, "middle", &shown(value));
    }
    let dashed = r##"stroke="#b4432f" stroke-dasharray="5 4""##;
    marks += &(line([ACROSS[0], y(target), ACROSS[1], y(target)], dashed)
        + &label(ACROSS[0] + 4.0, y(target) - 5.0, "start", "target"));
    marks += &(line([x(answer), UP[0], x(answer), UP[1]], dashed)
        + &label(x(answer), UP[1] - 6.0, "middle", &shown(answer)));
    let path: String =
        points.iter().map(|&(value, risk)| format!("{:.1},{:.1} ", x(value), y(risk))).collect();
    format!(
        r##"<svg viewBox="0 0 720 300" role="img" aria-label="The risk near the answer">{marks}<polyline points="{path}" fill="none" stroke="#1f5fbf" stroke-width="2"/></svg>"##
    )
}
