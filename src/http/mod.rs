//! The HTTP interface. A handler parses, calls the service and renders.

mod access;
mod admission;
mod body;
mod computing;
mod extract;
pub mod gates;
mod jobs;
mod ladders;
mod links;
#[cfg(feature = "openapi")]
mod openapi;
mod operation;
mod presentation;
mod problem;
mod report;
mod routing;
mod server;
mod traces;

use std::sync::Arc;
use std::time::Instant;

pub use access::{Access, Scope};
use axum::Router;
use axum::extract::{MatchedPath, Request, State};
use axum::http::{HeaderValue, header};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
#[cfg(feature = "openapi")]
pub use openapi::yaml;
use routing::Routes;
pub use server::serve;
use tower::ServiceBuilder;
use tower_http::catch_panic::CatchPanicLayer;

use crate::error::{Code, Error};
use crate::service::Service;

type App = State<Arc<Service>>;

/// The API's description, as the feature `openapi` last generated it. Generating it would slow every build.
#[cfg(not(feature = "openapi"))]
pub fn yaml() -> String {
    include_str!("../../openapi.yaml").into()
}

fn routes() -> Routes {
    let groups = [
        computing::routes(),
        traces::routes(),
        links::routes(),
        admission::routes(),
        gates::routes(),
        ladders::routes(),
        report::routes(),
        jobs::routes(),
        operation::routes(),
    ];
    groups.into_iter().fold(Routes::new(), Routes::merge)
}

/// `pages` are the routes that need no token and are no part of the API.
pub fn router(service: Arc<Service>, access: Access, pages: Router<Arc<Service>>) -> Router {
    let unknown = || async { Error::new(Code::NotFound, "there is no such route: see /docs") };
    let unsupported =
        || async { Error::new(Code::MethodNotAllowed, "this route does not take that method: see /docs") };
    let layers = ServiceBuilder::new()
        .layer(middleware::from_fn_with_state(Arc::clone(&service), observe))
        .layer(CatchPanicLayer::custom(|_| Error::internal("the request failed").into_response()))
        .layer(middleware::from_fn(body::drain_the_rest))
        .option_layer(access.cors())
        .layer(middleware::from_fn_with_state(Arc::new(access), access::guard));
    Router::new()
        .merge(routes())
        .merge(pages)
        .fallback(unknown)
        .method_not_allowed_fallback(unsupported)
        .layer(layers)
        .with_state(service)
}

/// Logs and counts by route template, so that no name, query or header is ever written.
async fn observe(State(service): App, request: Request, next: Next) -> Response {
    const METHODS: [&str; 7] = ["GET", "POST", "PUT", "PATCH", "DELETE", "HEAD", "OPTIONS"];
    let (started, route) = (Instant::now(), request.extensions().get::<MatchedPath>().cloned());
    let method = METHODS.into_iter().find(|method| request.method() == *method).unwrap_or("other");
    let mut response = next.run(request).await;
    response.headers_mut().insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    let (route, status) = (route.as_ref().map_or("unknown", MatchedPath::as_str), response.status().as_u16());
    service.metrics.count_request(method, route, status, started.elapsed());
    let seconds = started.elapsed().as_secs_f64();
    match route {
        "/healthz" | "/readyz" | "/metrics" if status == 200 => {
            tracing::debug!(method, route, status, seconds, "request")
        }
        // There is one for every segment of every viewer.
        "/gates/{name}/auth" if status == 200 => tracing::debug!(method, route, status, seconds, "request"),
        // And one a second for every link that is measured.
        "/links/{name}/measurements" if status == 200 => {
            tracing::debug!(method, route, status, seconds, "request")
        }
        // A flood of refusals must stay cheap. The metrics count them.
        _ if status == 503 => tracing::debug!(method, route, status, seconds, "request"),
        _ => tracing::info!(method, route, status, seconds, "request"),
    }
    response
}
