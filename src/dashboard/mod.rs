//! The dashboard and the API's reference page, embedded in the binary. Both use only the public API.

use std::io::{Cursor, Read};
use std::sync::LazyLock;

use axum::Router;
use axum::extract::Path;
use axum::http::header;
use axum::response::{IntoResponse, Response};
use axum::routing::get;

use crate::error::{Code, Error};

const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; \
    connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

macro_rules! assets {
    ($($name:literal),+) => { [$(($name, include_str!(concat!("assets/", $name)))),+] };
}

const ASSETS: &[(&str, &str)] = &assets![
    "analyses.js",
    "analysis-parts.js",
    "analysis.js",
    "api.js",
    "app.js",
    "cell-delay.js",
    "chart.js",
    "charts.css",
    "deliveries.json",
    "docs.html",
    "docs.js",
    "dom.js",
    "form.js",
    "format.js",
    "gate-activity.js",
    "gate-configs.js",
    "gates.js",
    "heatmap.js",
    "icon.svg",
    "index.html",
    "intervals.js",
    "link-calls.js",
    "link-figures.js",
    "link-page.js",
    "link-parts.js",
    "links.js",
    "meaning.js",
    "mix.js",
    "parts.css",
    "plan-figures.js",
    "plan.js",
    "senders.js",
    "share.js",
    "start.js",
    "style.css",
    "titles.js",
    "trace-figures.js",
    "traces.js",
    "uploads.js"
];

const SWAGGER_FILES: [&str; 2] = ["swagger-ui-bundle.js", "swagger-ui.css"];
/// Unpacked at their first use. Doing it in the build takes a second copy of zip and of regex.
static SWAGGER: LazyLock<[Option<Vec<u8>>; 2]> = LazyLock::new(|| SWAGGER_FILES.map(unpack));

fn unpack(name: &str) -> Option<Vec<u8>> {
    let mut archive =
        zip::ZipArchive::new(Cursor::new(utoipa_swagger_ui_vendored::SWAGGER_UI_VENDORED)).ok()?;
    let mut bytes = Vec::new();
    archive.by_name(&format!("swagger-ui-5.32.6/dist/{name}")).ok()?.read_to_end(&mut bytes).ok()?;
    Some(bytes)
}

pub fn routes<S: Clone + Send + Sync + 'static>() -> Router<S> {
    Router::new()
        .route("/", get(|| async { asset("index.html") }))
        .route("/docs", get(|| async { asset("docs.html") }))
        .route("/docs/", get(|| async { axum::response::Redirect::permanent("../docs") }))
        .route("/assets/{name}", get(|Path(name): Path<String>| async move { asset(&name) }))
}

fn asset(name: &str) -> Response {
    let own = ASSETS.iter().find(|asset| asset.0 == name).map(|asset| asset.1.as_bytes());
    let swagger = || SWAGGER[SWAGGER_FILES.iter().position(|file| *file == name)?].as_deref();
    let Some(bytes) = own.or_else(swagger) else {
        return Error::new(Code::NotFound, "there is no such file").into_response();
    };
    let media_type = match name.rsplit('.').next() {
        Some("html") => "text/html; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        Some("json") => "application/json",
        Some("svg") => "image/svg+xml",
        _ => "text/javascript; charset=utf-8",
    };
    let headers = [
        (header::CONTENT_TYPE, media_type),
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::CACHE_CONTROL, "no-cache"),
    ];
    (headers, bytes).into_response()
}
