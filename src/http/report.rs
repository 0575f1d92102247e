//! The route that lays a plan out as a page.

use axum::body::Body;
use axum::http::header;
use axum::response::IntoResponse;

use super::body;
use super::routing::{Routes, routes};
use crate::error::Result;
use crate::present::report::Report;
use crate::requests::parse;

/// A question of 1,000 sources with long names, its plan and its curve fit.
const MOST_BYTES: usize = 1 << 20;

pub fn routes() -> Routes {
    routes! {
        post "/report" => report,
    }
}

/// Lay out a plan as one page to send on or print. It computes nothing
#[cfg_attr(feature = "openapi", utoipa::path(post, path = "/report", tag = "Planning", request_body = Report,
    responses((status = 200, description = "The page.", body = String, content_type = "text/html"))))]
async fn report(body: Body) -> Result<impl IntoResponse> {
    let report: Report = parse(&body::whole(body, MOST_BYTES).await?.bytes)?;
    let headers = [
        (header::CONTENT_TYPE, "text/html; charset=utf-8"),
        (header::CONTENT_DISPOSITION, "attachment; filename=\"plan.html\""),
    ];
    Ok((headers, report.page()))
}
