//! Whether a curve is wanted as JSON or as CSV.

use axum::http::{HeaderMap, header};
use axum::response::{IntoResponse, Response};
use serde::Deserialize;

use crate::error::{Result, require};
use crate::requests::one_queue::CurveRequest;
use crate::requests::{self, Request as _};

#[derive(Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::IntoParams))]
#[serde(deny_unknown_fields)]
#[cfg_attr(feature = "openapi", into_params(parameter_in = Query))]
pub struct Presentation {
    /// `json`, or `csv` for a curve. `Accept: text/csv` does the same.
    format: Option<String>,
}

impl Presentation {
    pub fn wants_csv(&self, route: &str, headers: &HeaderMap) -> Result<bool> {
        let (is_curve, format) = (route == CurveRequest::ROUTE, self.format.as_deref());
        require(
            matches!(format, None | Some("json")) || (is_curve && format == Some("csv")),
            "format",
            "must be json, or csv for a curve",
        )?;
        Ok(is_curve && format.map_or_else(|| prefers_csv(headers), |format| format == "csv"))
    }
}

pub fn csv(curve: &serde_json::Value) -> Response {
    ([(header::CONTENT_TYPE, "text/csv; charset=utf-8")], requests::curve_csv(curve)).into_response()
}

/// Whether `Accept` names CSV, with a weight above 0 and no less than JSON's.
fn prefers_csv(headers: &HeaderMap) -> bool {
    let weight = |wanted: &str| -> f64 {
        let lines = headers.get_all(header::ACCEPT).iter().filter_map(|value| value.to_str().ok());
        let of_range = |range: &str| {
            let mut parts = range.split(';').map(str::trim);
            parts.next().filter(|name| name.eq_ignore_ascii_case(wanted))?;
            Some(
                parts
                    .find_map(|part| part.strip_prefix(['q', 'Q'])?.strip_prefix('=')?.parse().ok())
                    .unwrap_or(1.0),
            )
        };
        lines.flat_map(|line| line.split(',')).find_map(of_range).unwrap_or(0.0)
    };
    weight("text/csv") > 0.0 && weight("text/csv") >= weight("application/json")
}
