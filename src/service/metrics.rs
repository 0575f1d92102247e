//! Prometheus metrics. The only user's text in a label is a link's name.

use std::fmt::Write;
use std::time::Duration;

use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;

use super::Service;
use super::admission::model::{Admission, LinkSummary};
use super::pool::Priority;

/// A scrape waits this long for the database, and then leaves the links out.
const LINKS_PATIENCE: Duration = Duration::from_secs(3);

/// A link's figure. One that is unknown has no series.
type Figure = fn(&LinkSummary) -> Option<f64>;

const LINK_GAUGES: [(&str, &str, Figure); 7] = [
    ("load", "The mean rate over the capacity", |link| link.state.load),
    ("risk", "The estimate of the link's metric", |link| link.state.risk?.estimate),
    ("risk_bound", "The guaranteed bound on it", |link| Some(link.state.risk?.upper_bound)),
    ("target", "What it may be", |link| Some(link.link.target)),
    ("over_target", "1 if the present mix would be refused", |link| link.state.over_target.map(f64::from)),
    ("streams", "What its reservations hold", |link| Some(link.streams as f64)),
    ("capacity_bits_per_second", "The capacity", |link| Some(link.link.capacity)),
];

type Labels = Vec<(&'static str, String)>;

pub struct Metrics {
    registry: Registry,
    requests: Family<Labels, Counter>,
    durations: Family<Labels, Histogram>,
    admissions: Family<Labels, Counter>,
    verdicts: Family<Labels, Counter>,
    jobs: Family<Labels, Counter>,
    in_hand: Family<Labels, Gauge>,
    cache_bytes: Family<Labels, Gauge>,
    pub(super) unprepared: Gauge,
}

fn label(name: &'static str, value: impl std::fmt::Debug) -> (&'static str, String) {
    (name, format!("{value:?}").trim_matches('"').to_lowercase())
}

impl Metrics {
    pub(super) fn new() -> Self {
        let mut metrics = Self {
            registry: Registry::with_prefix("overbrim"),
            requests: Family::default(),
            durations: Family::new_with_constructor(|| {
                Histogram::new(exponential_buckets(0.000_25, 2.0, 17))
            }),
            admissions: Family::default(),
            verdicts: Family::default(),
            jobs: Family::default(),
            in_hand: Family::default(),
            cache_bytes: Family::default(),
            unprepared: Gauge::default(),
        };
        let registry = &mut metrics.registry;
        registry.register("requests", "HTTP requests, by route template", metrics.requests.clone());
        registry.register("request_duration_seconds", "The time to a reply", metrics.durations.clone());
        registry.register("admissions", "Calls that were decided", metrics.admissions.clone());
        registry.register("verdicts", "Links' verdicts on those calls", metrics.verdicts.clone());
        registry.register("jobs", "Jobs that ended here", metrics.jobs.clone());
        registry.register("requests_in_hand", "Computations that run or wait", metrics.in_hand.clone());
        registry.register("cache_bytes", "The memory that the caches hold", metrics.cache_bytes.clone());
        registry.register(
            "unprepared_traces",
            "Traces whose tables for admission are not yet built",
            metrics.unprepared.clone(),
        );
        metrics
    }

    pub fn count_request(&self, method: &str, route: &str, status: u16, time: Duration) {
        let mut labels = vec![("method", method.into()), ("route", route.into())];
        self.durations.get_or_create(&labels).observe(time.as_secs_f64());
        labels.push(label("status", status));
        self.requests.get_or_create(&labels).inc();
    }

    pub(super) fn count_admission(&self, admission: &Admission) {
        self.admissions.get_or_create(&vec![label("decision", admission.decision)]).inc();
        for verdict in &admission.verdicts {
            let labels = vec![
                label("decision", verdict.decision),
                label("mode", verdict.mode),
                label("foreseen", verdict.foreseen),
            ];
            self.verdicts.get_or_create(&labels).inc();
        }
    }

    pub(super) fn count_job(&self, status: &str) {
        self.jobs.get_or_create(&vec![label("status", status)]).inc();
    }
}

impl Service {
    /// In the OpenMetrics text format.
    pub async fn exposition(&self) -> String {
        let metrics = &self.metrics;
        for priority in Priority::ALL {
            metrics
                .in_hand
                .get_or_create(&vec![label("priority", priority)])
                .set(self.pool.in_hand(priority) as i64);
        }
        for (cache, bytes) in [
            ("tables", self.tables.bytes()),
            ("traces", self.catalogue.bytes()),
            ("verdicts", self.verdicts.bytes()),
        ] {
            metrics.cache_bytes.get_or_create(&vec![label("cache", cache)]).set(bytes as i64);
        }
        let links =
            tokio::time::timeout(LINKS_PATIENCE, self.last_known_links()).await.ok().and_then(Result::ok);
        let mut text = self.link_series(links.as_deref());
        // Writing to a string cannot fail.
        _ = prometheus_client::encoding::text::encode(&mut text, &metrics.registry);
        text
    }

    /// They are written here, since the registry would keep the series of a link that is gone.
    fn link_series(&self, links: Option<&[LinkSummary]>) -> String {
        let mut text = String::from(
            "# HELP overbrim_database_up 1 if the database answers.\n# TYPE overbrim_database_up gauge\n",
        );
        _ = writeln!(text, "overbrim_database_up {}", u8::from(links.is_some()));
        let mut family =
            |name: &str, help: &str, kind: &str, figure: &dyn Fn(&LinkSummary) -> Option<f64>| {
                _ = writeln!(text, "# HELP overbrim_link_{name} {help}.\n# TYPE overbrim_link_{name} {kind}");
                let suffix = if kind == "counter" { "_total" } else { "" };
                for link in links.unwrap_or_default() {
                    // A name has no backslash or line break.
                    let label = link.link.name.replace('"', "\\\"");
                    if let Some(value) = figure(link) {
                        _ = writeln!(text, "overbrim_link_{name}{suffix}{{link=\"{label}\"}} {value:?}");
                    }
                }
            };
        LINK_GAUGES.iter().for_each(|(name, help, figure)| family(name, help, "gauge", figure));
        let refusals = |link: &LinkSummary| Some(self.history.refusals(&link.link.name) as f64);
        family("refusals", "Calls that it refused here, or would have", "counter", &refusals);
        text
    }
}
