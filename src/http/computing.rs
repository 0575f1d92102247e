//! The routes that compute. Each answers at once, or as a job.

use std::time::Instant;

use axum::Json;
use axum::extract::{Request, State};
use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Response};

use super::App;
use super::body::{self, MOST_COMPUTING_BYTES};
use super::extract::Query;
use super::jobs::JobReply;
use super::presentation::{Presentation, csv};
use super::routing::{Routes, routes};
use crate::error::{Error, Result};
use crate::requests::analysis::{BandwidthRequest, OccupancyRequest, RegionRequest};
use crate::requests::cell::CellDelayRequest;
use crate::requests::network::NetworkRequest;
use crate::requests::one_queue::{CurveRequest, EstimateRequest, PlanRequest, StressRequest};
use crate::requests::packet::{PacketLossRequest, WaitingTimeRequest};
use crate::requests::{self, Request as _};
use crate::service::Service;
use crate::service::pool::Priority;
#[cfg(feature = "openapi")]
use crate::{
    analysis::{bandwidth::EffectiveBandwidth, occupancy::Occupancy},
    cell::CellDelay,
    fluid::{Answer, network::NetworkLoss},
    packet::{PacketLoss, WaitingTime},
    planning::{Curve, Plan, Stress, region::Region},
    requests::Timed,
};

/// A larger body is parsed on a thread that may block.
const PARSED_IN_PLACE: usize = 1 << 16;

fn mentions(headers: &HeaderMap, name: &str, word: &str) -> bool {
    headers
        .get_all(name)
        .iter()
        .any(|value| value.to_str().is_ok_and(|value| value.to_ascii_lowercase().contains(word)))
}

async fn compute(
    service: &Service,
    route: &'static str,
    presentation: Presentation,
    request: Request,
) -> Result<Response> {
    let (started, (parts, body)) = (Instant::now(), request.into_parts());
    let as_csv = presentation.wants_csv(route, &parts.headers)?;
    let held = body::whole(body, MOST_COMPUTING_BYTES).await?;
    // A refusal should cost little, so the place in the queue is taken before the body is parsed.
    let priority = if route == EstimateRequest::ROUTE { Priority::Estimate } else { Priority::Study };
    let ticket = (!mentions(&parts.headers, "prefer", "respond-async"))
        .then(|| service.pool.ticket(priority))
        .transpose()?;
    let task = match held.bytes.clone() {
        bytes if bytes.len() <= PARSED_IN_PLACE => requests::task(route, &bytes)?,
        bytes => tokio::task::spawn_blocking(move || requests::task(route, &bytes))
            .await
            .map_err(Error::internal)??,
    };
    let Some(ticket) = ticket else {
        let job = service.submit(route, &held.bytes, &*task).await?;
        let headers =
            [("location", format!("/jobs/{}", job.id)), ("preference-applied", "respond-async".into())];
        return Ok((StatusCode::ACCEPTED, headers, Json(JobReply::from(job))).into_response());
    };
    let reply = service.compute(ticket, task, started, Default::default()).await?;
    Ok(if as_csv { csv(&reply) } else { Json(reply).into_response() })
}

macro_rules! computing {
    ($($(#[$doc:meta])* $name:ident: $path:literal, $tag:literal,
        $request:ident -> $reply:ident $(, $extra:literal)?;)+) => {
        $(
            $(#[$doc])*
            #[cfg_attr(feature = "openapi", utoipa::path(
                post, path = $path, tag = $tag, request_body = $request,
                params(Presentation, ("Prefer" = Option<String>, Header,
                    description = "`respond-async` makes it a job.")),
                responses(
                    (status = 200, description = "The answer.",
                        content((Timed<$reply> = "application/json") $(, (String = $extra))?)),
                    (status = 202, description = "The job, at `Location`.", body = JobReply),
                ),
            ))]
            async fn $name(State(service): App, Query(presentation): Query<Presentation>,
                request: Request) -> Result<Response> {
                compute(&service, $request::ROUTE, presentation, request).await
            }
        )+

        pub fn routes() -> Routes {
            routes! { $(post $path => $name,)+ }
        }
    };
}

computing! {
    /// How likely is this link's buffer to overflow?
    estimate: "/estimate", "Estimates", EstimateRequest -> Answer;
    /// What does each link and each flow of a network lose?
    network: "/estimate/network", "Estimates", NetworkRequest -> NetworkLoss;
    /// What share of a packet trace does a queue lose?
    packet_loss: "/estimate/packet-loss", "Estimates", PacketLossRequest -> PacketLoss;
    /// How long do foreground packets wait behind background traffic?
    waiting_time: "/estimate/waiting-time", "Estimates", WaitingTimeRequest -> WaitingTime;
    /// How likely is a long delay through slotted queues?
    cell_delay: "/estimate/cell-delay", "Estimates", CellDelayRequest -> CellDelay;
    /// What capacity, buffer or count meets a target?
    plan: "/plan", "Planning", PlanRequest -> Plan;
    /// How does the risk change with the capacity, the buffer or a count?
    curve: "/curve", "Planning", CurveRequest -> Curve, "text/csv";
    /// What if frames are not paced, viewers are in step, or the traces are samples?
    stress: "/stress", "Planning", StressRequest -> Stress;
    /// What bandwidth does a source need, on each space and time scale?
    effective_bandwidth: "/analysis/effective-bandwidth", "Analysis", BandwidthRequest -> EffectiveBandwidth;
    /// How full is the buffer likely to be?
    occupancy: "/analysis/occupancy", "Analysis", OccupancyRequest -> Occupancy;
    /// Which mixes of two classes fit a link?
    admissible_region: "/analysis/admissible-region", "Analysis", RegionRequest -> Region;
}
