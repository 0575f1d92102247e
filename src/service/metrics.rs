//! Prometheus metrics. The only user's text in a label is a link's or a gate's name.

use std::fmt::Write;
use std::time::Duration;

use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;

use super::Service;
use super::admission::AdmissionControl;
use super::admission::model::LinkSummary;
use super::pool::Priority;

/// A scrape waits this long for the database, and then leaves the links out.
const LINKS_PATIENCE: Duration = Duration::from_secs(3);

/// A link's figure. One that is unknown has no series.
type Figure = fn(&LinkSummary) -> Option<f64>;

const LINK_GAUGES: [(&str, &str, Figure); 13] = [
    ("load", "The mean rate over the capacity", |link| link.state.load),
    ("risk", "The estimate of the link's metric", |link| link.state.risk?.estimate),
    ("risk_bound", "The guaranteed bound on it", |link| Some(link.state.risk?.upper_bound)),
    ("target", "What it may be", |link| Some(link.link.target)),
    ("over_target", "1 if the present mix would be refused", |link| link.state.over_target.map(f64::from)),
    ("streams", "What its reservations hold", |link| Some(link.streams as f64)),
    ("capacity_bits_per_second", "The capacity", |link| Some(link.link.capacity)),
    ("measured_load", "What it was measured to send, over the capacity", |link| link.measured.as_ref()?.load),
    ("booked_load", "What was booked meanwhile, over the capacity", |link| {
        link.measured.as_ref()?.booked_load
    }),
    ("dropped_bits_per_second", "What its queue dropped", |link| link.measured.as_ref()?.dropped),
    ("unexplained_bits_per_second", "What no booking explains", |link| {
        Some(link.measured.as_ref()?.unexplained)
    }),
    ("measurement_age_seconds", "The time since its last measurement", |link| {
        Some(link.measured.as_ref()?.age)
    }),
    ("other_traffic_allowed_bits_per_second", "What other traffic may use", |link| {
        link.state.other_traffic_allowed
    }),
];

pub(super) type Labels = Vec<(&'static str, String)>;

pub struct Metrics {
    registry: Registry,
    requests: Family<Labels, Counter>,
    durations: Family<Labels, Histogram>,
    jobs: Family<Labels, Counter>,
    in_hand: Family<Labels, Gauge>,
    cache_bytes: Family<Labels, Gauge>,
    pub(super) unprepared: Gauge,
}

pub(super) fn label(name: &'static str, value: impl std::fmt::Debug) -> (&'static str, String) {
    (name, format!("{value:?}").trim_matches('"').to_lowercase())
}

impl Metrics {
    pub(super) fn new(admission: &AdmissionControl) -> Self {
        let mut metrics = Self {
            registry: Registry::with_prefix("overbrim"),
            requests: Family::default(),
            durations: Family::new_with_constructor(|| {
                Histogram::new(exponential_buckets(0.000_25, 2.0, 17))
            }),
            jobs: Family::default(),
            in_hand: Family::default(),
            cache_bytes: Family::default(),
            unprepared: Gauge::default(),
        };
        let registry = &mut metrics.registry;
        registry.register("requests", "HTTP requests, by route template", metrics.requests.clone());
        registry.register("request_duration_seconds", "The time to a reply", metrics.durations.clone());
        admission.counters.register(registry);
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
            ("verdicts", self.admission.verdict_bytes()),
        ] {
            metrics.cache_bytes.get_or_create(&vec![label("cache", cache)]).set(bytes as i64);
        }
        let links = tokio::time::timeout(LINKS_PATIENCE, self.admission.last_known_links());
        let (links, ready) = tokio::join!(links, tokio::time::timeout(LINKS_PATIENCE, self.ready()));
        let mut text = self
            .live_series(&links.ok().and_then(Result::ok).unwrap_or_default(), matches!(ready, Ok(Ok(()))));
        // Writing to a string cannot fail.
        _ = prometheus_client::encoding::text::encode(&mut text, &metrics.registry);
        text
    }

    /// They are written here, since the registry would keep the series of a link or a gate that is gone.
    fn live_series(&self, links: &[LinkSummary], is_ready: bool) -> String {
        let mut text = String::new();
        let mut family = |name: &str, help: &str, kind: &str, series: Vec<(String, f64)>| {
            _ = writeln!(text, "# HELP overbrim_{name} {help}.\n# TYPE overbrim_{name} {kind}");
            let suffix = if kind == "counter" { "_total" } else { "" };
            for (labels, value) in series {
                _ = match &*labels {
                    "" => writeln!(text, "overbrim_{name}{suffix} {value}"),
                    _ => writeln!(text, "overbrim_{name}{suffix}{{{labels}}} {value:?}"),
                };
            }
        };
        // A name has no backslash or line break.
        let named = |label: &str, name: &str| format!("{label}=\"{}\"", name.replace('"', "\\\""));
        let by_link = |figure: &dyn Fn(&LinkSummary) -> Option<f64>| {
            links.iter().filter_map(|link| Some((named("link", &link.link.name), figure(link)?))).collect()
        };
        let alone = |value: f64| vec![(String::new(), value)];
        family("database_up", "1 if the database answers and takes writes", "gauge", alone(is_ready.into()));
        family(
            "unwritten_changes",
            "Stops and recounts that wait for the database",
            "gauge",
            alone(self.admission.unwritten() as f64),
        );
        LINK_GAUGES
            .iter()
            .for_each(|(name, help, figure)| family(&format!("link_{name}"), help, "gauge", by_link(figure)));
        let total =
            |index: usize| by_link(&|link| Some(self.admission.totals(&link.link.name)[index] as f64));
        family("link_refusals", "Calls that it refused here, or would have", "counter", total(0));
        family("link_stalls", "Stalls that its players reported here", "counter", total(1));
        let gap = |link: &LinkSummary| {
            let cause = serde_json::json!(link.measured.as_ref()?.alert.as_ref()?.cause);
            Some((format!("{},cause={cause}", named("link", &link.link.name)), 1.0))
        };
        family(
            "link_gap",
            "1 while it carries more than is booked, by likely cause",
            "gauge",
            links.iter().filter_map(gap).collect(),
        );
        let viewers = self.admission.viewer_totals().into_iter();
        let viewers = viewers.map(|((gate, tally), count)| {
            (format!("{},{}", named("gate", &gate), named("outcome", tally.name())), count as f64)
        });
        family("gate_viewers", "Viewers who came to a gate here", "counter", viewers.collect());
        text
    }
}
