//! Effective bandwidth over space and time scales (eq. 17).

use serde::Serialize;

use super::LABEL;
use crate::error::Result;
use crate::fluid::papers::scales::{Traffic, Windows};
use crate::fluid::tables::Tables;
use crate::units::Rate;
use crate::watch::Watch;

/// Twist times range. Below this the logarithm is all rounding, and the variance says the same.
const FAINT: f64 = 1e-4;
/// The default twists run between these, over the widest and the shortest window's range: from the mean to the peak.
const TWIST_REACH: (f64, f64) = (0.3, 100.0);
/// The scales on each axis, unless they are given.
const SCALES: usize = 24;

#[derive(Debug, Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct EffectiveBandwidth {
    pub approximation: &'static str,
    /// In seconds.
    pub time_scales: Vec<f64>,
    /// Per bit.
    pub space_scales: Vec<f64>,
    /// In bit/s, for all the sources together: a row for each time scale, a column for each space scale.
    pub surface: Vec<Vec<f64>>,
    pub mean_rate: f64,
    /// The highest rate over each time scale.
    pub peak_rates: Vec<f64>,
    /// Null without a link, or on one that is overloaded or cannot overflow.
    #[cfg_attr(feature = "openapi", schema(required))]
    pub operating_point: Option<OperatingPoint>,
    pub warnings: Vec<String>,
}

#[derive(Debug, Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct OperatingPoint {
    pub time_scale: f64,
    pub space_scale: f64,
    /// Of all the sources together.
    pub effective_bandwidth: f64,
    /// Of one stream of each source.
    pub per_stream: Vec<f64>,
    /// The overflow probability by eq. 13.
    pub overflow: f64,
}

pub struct Question<'a> {
    pub sources: Vec<Traffic<'a>>,
    pub counts: Vec<f64>,
    pub time_scales: Option<Vec<f64>>,
    pub space_scales: Option<Vec<f64>>,
    /// The capacity and the buffer.
    pub link: Option<(f64, f64)>,
}

fn geometric(from: f64, to: f64) -> impl Iterator<Item = f64> {
    (0..SCALES).map(move |step| from * (to / from).powf(step as f64 / (SCALES - 1) as f64))
}

/// One stream's effective bandwidth, for each source.
fn per_stream(windows: &Windows, index: usize, space: f64) -> impl Iterator<Item = f64> {
    windows.spreads[index].iter().zip(&windows.means).map(move |(spread, mean)| {
        let faint = space * spread.range() < FAINT;
        let above = if faint { 0.5 * space * spread.variance } else { spread.twisted(space).log_mgf / space };
        mean + above.min(spread.high).max(0.0) / windows.times[index]
    })
}

impl Question<'_> {
    pub fn answer(self, tables: &Tables, watch: &Watch) -> Result<EffectiveBandwidth> {
        let slot = Windows::shared_slot(&self.sources, None);
        let times = self.time_scales.clone().unwrap_or_else(|| self.default_times(slot));
        let windows = Windows::at(times, &self.sources, slot.is_some(), tables, watch)?;
        let ranges =
            windows.spreads.iter().map(|row| row.iter().map(|spread| spread.range()).fold(1e-9, f64::max));
        let (widest, shortest) = (ranges.clone().fold(0.0, f64::max), ranges.clone().next().unwrap_or(1.0));
        let spaces = self
            .space_scales
            .clone()
            .unwrap_or_else(|| geometric(TWIST_REACH.0 / widest, TWIST_REACH.1 / shortest).collect());
        let row = |index: usize| {
            watch.check().map(|()| {
                spaces.iter().map(|&space| self.total(per_stream(&windows, index, space))).collect()
            })
        };
        let above = |index: usize| {
            self.total(windows.spreads[index].iter().map(|spread| spread.high)) / windows.times[index]
        };
        let mut warnings = Vec::new();
        Ok(EffectiveBandwidth {
            approximation: LABEL,
            surface: (0..windows.times.len()).map(row).collect::<Result<_, _>>()?,
            space_scales: spaces,
            mean_rate: windows.mean_rate(&self.counts),
            peak_rates: (0..windows.times.len())
                .map(|index| windows.mean_rate(&self.counts) + above(index))
                .collect(),
            operating_point: self.operating_point(tables, watch, &mut warnings)?,
            time_scales: windows.times,
            warnings,
        })
    }

    fn total(&self, each: impl Iterator<Item = f64>) -> f64 {
        each.zip(&self.counts).map(|(value, count)| value * count).sum()
    }

    fn default_times(&self, slot: Option<f64>) -> Vec<f64> {
        let longest = self.sources.iter().map(Traffic::period).fold(0.0, f64::max) / 2.0;
        let shortest = self.sources.iter().map(Traffic::grain).fold(f64::INFINITY, f64::min);
        let whole = |time: f64| slot.map_or(time, |slot| slot * (time / slot).round());
        let mut times: Vec<f64> = geometric(shortest, longest.max(shortest)).map(whole).collect();
        times.dedup();
        times
    }

    fn operating_point(
        &self,
        tables: &Tables,
        watch: &Watch,
        warnings: &mut Vec<String>,
    ) -> Result<Option<OperatingPoint>> {
        let Some((capacity, buffer)) = self.link else { return Ok(None) };
        let windows = Windows::all(&self.sources, None, tables, watch)?;
        let mean = windows.mean_rate(&self.counts);
        if mean >= capacity {
            warnings
                .push(format!("the mean rate, {}, fills the link, so it has no operating point", Rate(mean)));
            return Ok(None);
        }
        let Some((index, saddle)) = windows.operating_point(&self.counts, capacity, buffer) else {
            warnings.push("no window can fill this buffer, so the link has no operating point".into());
            return Ok(None);
        };
        Ok(Some(OperatingPoint {
            time_scale: windows.times[index],
            space_scale: saddle.theta,
            effective_bandwidth: self.total(per_stream(&windows, index, saddle.theta)),
            per_stream: per_stream(&windows, index, saddle.theta).collect(),
            overflow: saddle.approximation(),
        }))
    }
}
