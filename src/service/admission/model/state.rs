//! How a link stands, in brief, and how it stood.

use serde::Serialize;

use super::link::Link;
use super::measurement::Measured;

#[derive(Debug, Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct LinkSummary {
    #[serde(flatten)]
    pub link: Link,
    /// What its reservations hold now.
    pub streams: i64,
    #[serde(flatten)]
    pub state: LinkState,
    /// The calls that it has refused in about the last hour, or in shadow mode would have.
    pub refused: i64,
    /// Null if no measurement has ever come.
    pub measured: Option<Measured>,
}

#[derive(Clone, Debug, Default, Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct LinkState {
    /// The mean rate over the capacity. This and the rest are null until they are found, and a warning says why.
    pub load: Option<f64>,
    /// Its streams, over about the most that it would admit in the same proportions. Above 1 when it is over its target.
    pub fullness: Option<f64>,
    pub risk: Option<LinkRisk>,
    /// Whether the present mix would be refused.
    pub over_target: Option<bool>,
    /// The bit/s that other traffic may use in all. Found only for a link that is measured or has `other_traffic`.
    pub other_traffic_allowed: Option<f64>,
    /// When these were found, in seconds since 1970.
    pub checked_at: Option<f64>,
    pub warnings: Vec<String>,
}

#[derive(Clone, Copy, Debug, Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct LinkRisk {
    /// To about 10%. Null where samples could not find it in a moment.
    pub estimate: Option<f64>,
    pub upper_bound: f64,
    /// Whether `upper_bound` is a theorem's, and not the end of an interval.
    pub proved: bool,
}

/// Five minutes of one link.
#[derive(Debug, Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct HistoryStep {
    /// Its start, in seconds since 1970.
    pub time: f64,
    /// The highest that were seen. Null if none was found.
    pub load: Option<f64>,
    pub streams: Option<i64>,
    /// The link's verdicts. In shadow mode, `refused` counts what it would have refused.
    pub admitted: i64,
    pub refused: i64,
    /// What players have reported by CMCD.
    pub stalls: i64,
    /// The mean of what was measured, over the capacity. This and the rest are null if nothing was.
    pub measured_load: Option<f64>,
    /// The sum of those that the measurements counted.
    pub dropped_bits: Option<f64>,
    /// The highest, in bit/s.
    pub unexplained: Option<f64>,
}
