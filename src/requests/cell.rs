//! The question about cell delay.

use super::fields::{rising, simulating};
use super::{Context, Request, at_most};
use crate::cell::{CellDelay, CellMethod, CellQuestion, Indicator, Measure, Stage};
use crate::error::{Result, require};
use crate::stats::Fingerprint;
use crate::units::Seconds;

simulating! {
    #[cfg_attr(feature = "openapi", schema(examples(json!({"stages": [{"places": 64,
        "classes": [{"sources": 24, "load": 0.15, "burst": 3}]}], "thresholds": [10, 20, 40, 60]}))))]
    pub struct CellDelayRequest {
        #[serde(deserialize_with = "at_most::<_, _, 32>")]
        #[cfg_attr(feature = "openapi", schema(min_items = 1, max_items = 32))]
        stages: Vec<Stage>,
        /// In slots, or in cells for the occupancy.
        #[serde(deserialize_with = "at_most::<_, _, 1000>")]
        #[cfg_attr(feature = "openapi", schema(min_items = 1, max_items = 1000))]
        thresholds: Vec<f64>,
        measure: Option<Measure>,
        method: Option<CellMethod>,
        indicator: Option<Indicator>,
    }
}

impl Request for CellDelayRequest {
    const ROUTE: &'static str = "/estimate/cell-delay";
    type Reply = CellDelay;

    fn traces(&self) -> Vec<&str> {
        Vec::new()
    }

    fn deadline(&self) -> Option<Seconds> {
        self.deadline
    }

    fn answer(&self, context: &Context) -> Result<CellDelay> {
        let fit = !self.thresholds.is_empty()
            && self.thresholds.iter().all(|threshold| (0.0..=1e9).contains(threshold));
        require(fit, "thresholds", "give at least one, each from 0 to 1e9")?;
        let question = CellQuestion {
            stages: &self.stages,
            thresholds: rising(self.thresholds.iter().map(|threshold| threshold.abs())),
            measure: self.measure.unwrap_or_default(),
            method: self.method.unwrap_or_default(),
            indicator: self.indicator.unwrap_or_default(),
        };
        let model = serde_json::to_string(&self.stages).unwrap_or_default();
        question.answer(&self.goal(None, Fingerprint::default().text(&model))?, context.watch)
    }
}
