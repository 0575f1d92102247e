//! What was decided on a call, as it is returned and as it is logged.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::call::Streams;
use super::link::Mode;
use crate::fluid::{Alignment, Answer, Metric};
use crate::stats::Decision;
use crate::units::{Buffer, Rate};

#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Verdict {
    pub link: String,
    /// Only `admit` passes a link that enforces.
    pub decision: Decision,
    pub mode: Mode,
    /// Whether it had been decided before, so that this call needed no simulation.
    pub foreseen: bool,
    pub evidence: Answer,
}

#[derive(Debug, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Admission {
    /// The reservation's, if one was made.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub id: Option<String>,
    pub decision: Decision,
    /// What the decision would have been, had the links in shadow mode enforced. Given where it differs.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub shadow_decision: Option<Decision>,
    /// The link that refused, or else the one nearest to its target, and its evidence.
    pub link: String,
    pub evidence: Answer,
    /// The links that it took. Empty for a refusal.
    #[serde(default)]
    pub links: Vec<String>,
    /// Every link that was checked. A refusal ends the checking.
    pub verdicts: Vec<Verdict>,
    /// In seconds since 1970.
    pub expires_at: Option<f64>,
}

/// One link's verdict on one call. It is stored in this form.
#[derive(Debug, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct LoggedDecision {
    pub id: i64,
    /// In seconds since 1970.
    pub time: f64,
    #[serde(flatten)]
    pub verdict: Verdict,
    /// Null if the call was refused, here or on another link.
    pub reservation: Option<String>,
    /// What the call asked for.
    pub sources: Vec<Streams>,
    #[serde(default)]
    pub label: Option<String>,
    /// The body for `POST /estimate` that gives this evidence again.
    #[cfg_attr(feature = "openapi", schema(value_type = Object))]
    pub replay: Replay,
}

/// The calls that a link has refused in the last hour, or in shadow mode would have.
#[derive(Debug, Default, Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Refusals {
    /// A gate's viewer counts once, however often it has tried.
    pub count: usize,
    /// By `over_target`, `max_load`, `near_target` or `out_of_time`.
    #[cfg_attr(feature = "openapi", schema(value_type = HashMap<String, usize>))]
    pub reasons: BTreeMap<Reason, usize>,
    /// The mix at the last refusal, with all that were refused. It takes all of them to have wanted to stay.
    pub sources: Vec<Streams>,
    /// In bit/s: the least at which that mix meets the target. Null if there is none, or a warning says why it is unknown.
    #[cfg_attr(feature = "openapi", schema(required))]
    pub capacity: Option<f64>,
    pub warnings: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Reason {
    OverTarget,
    MaxLoad,
    NearTarget,
    OutOfTime,
}

/// A body for `POST /estimate`.
#[derive(Debug, Serialize, Deserialize)]
pub struct Replay {
    pub sources: Vec<Streams>,
    pub capacity: Rate,
    pub metric: Metric,
    pub alignment: Option<Alignment>,
    pub target: f64,
    pub confidence: f64,
    pub relative_error: f64,
    pub seed: u64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub buffer: Option<Buffer>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub delay: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub port_rate: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub port_buffer: Option<Buffer>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub other_traffic: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub max_load: Option<f64>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub bounds_only: bool,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub worst_source: bool,
}
