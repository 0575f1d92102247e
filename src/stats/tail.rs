//! A distribution's tail, threshold by threshold.

use serde::Serialize;

use super::{Interval, Reading, Tally};

#[derive(Clone, Copy, Debug, Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct TailPoint {
    pub threshold: f64,
    /// The probability of passing the threshold. Null if nothing in the simulation did.
    #[cfg_attr(feature = "openapi", schema(required))]
    pub estimate: Option<f64>,
    pub interval: Interval,
    pub reached: bool,
    /// How many times more work independent direct samples would need for this precision.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub speed_up: Option<f64>,
}

/// `thresholds` rise. A tail cannot, so one with too few hits is bounded by the one before it.
pub fn tail(thresholds: &[f64], readings: &[Reading]) -> Vec<TailPoint> {
    let mut ceiling = 1.0_f64;
    let point = |(&threshold, reading): (&f64, &Reading)| {
        let estimate = reading.estimate.filter(|&estimate| estimate > 0.0);
        ceiling = ceiling.min(reading.interval.high).max(estimate.unwrap_or(0.0));
        let interval = Interval { high: ceiling, ..reading.interval };
        TailPoint { threshold, estimate, interval, reached: estimate.is_some(), speed_up: None }
    };
    thresholds.iter().zip(readings).map(point).collect()
}

/// Adds one replication. `bins[n]` is the weight of the values that pass exactly `n` thresholds.
pub fn add_tail(bins: &[f64], tallies: &mut [Tally]) {
    let whole: f64 = bins.iter().rev().sum();
    let mut above = 0.0;
    for (tally, weight) in tallies.iter_mut().zip(&bins[1..]).rev() {
        above += weight;
        tally.add_ratio(above, whole);
    }
}
