//! What admission counts for Prometheus.

use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::registry::Registry;

use super::model::Mode;
use crate::service::metrics::{Labels, label};
use crate::stats::Decision;

#[derive(Default)]
pub struct Counters {
    admissions: Family<Labels, Counter>,
    verdicts: Family<Labels, Counter>,
}

impl Counters {
    pub fn register(&self, registry: &mut Registry) {
        registry.register("admissions", "Calls that were decided", self.admissions.clone());
        registry.register("verdicts", "Links' verdicts on those calls", self.verdicts.clone());
    }

    pub(super) fn count_admission(&self, decision: Decision) {
        self.admissions.get_or_create(&vec![label("decision", decision)]).inc();
    }

    pub(super) fn count_verdict(&self, decision: Decision, mode: Mode, foreseen: bool) {
        let labels = vec![label("decision", decision), label("mode", mode), label("foreseen", foreseen)];
        self.verdicts.get_or_create(&labels).inc();
    }
}
