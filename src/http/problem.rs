//! Errors as RFC 9457 problem documents.

use axum::Json;
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::Serialize;

use crate::error::{Code, Error};

pub const MEDIA_TYPE: &str = "application/problem+json";

#[derive(Debug, Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Problem {
    /// Always `about:blank`: `code` tells problems apart.
    r#type: &'static str,
    title: &'static str,
    status: u16,
    code: Code,
    /// The cause, and the cure.
    detail: String,
    /// The field at fault, as a path such as `sources[1].count`.
    #[serde(skip_serializing_if = "Option::is_none")]
    field: Option<String>,
}

fn status(code: Code) -> StatusCode {
    match code {
        Code::MalformedRequest => StatusCode::BAD_REQUEST,
        Code::Unauthorized => StatusCode::UNAUTHORIZED,
        Code::Forbidden => StatusCode::FORBIDDEN,
        Code::NotFound => StatusCode::NOT_FOUND,
        Code::MethodNotAllowed => StatusCode::METHOD_NOT_ALLOWED,
        Code::SlowBody => StatusCode::REQUEST_TIMEOUT,
        Code::Conflict | Code::InUse | Code::Refused => StatusCode::CONFLICT,
        Code::PreconditionFailed => StatusCode::PRECONDITION_FAILED,
        Code::TooLarge => StatusCode::PAYLOAD_TOO_LARGE,
        Code::InvalidRequest
        | Code::InvalidTrace
        | Code::UnreachableTarget
        | Code::KeyReused
        | Code::DeadlineExceeded => StatusCode::UNPROCESSABLE_ENTITY,
        Code::Internal => StatusCode::INTERNAL_SERVER_ERROR,
        Code::Overloaded | Code::DatabaseUnavailable => StatusCode::SERVICE_UNAVAILABLE,
        Code::StorageFull => StatusCode::INSUFFICIENT_STORAGE,
    }
}

impl From<Error> for Problem {
    fn from(error: Error) -> Self {
        let (status, detail) = (status(error.code), error.to_string());
        let title = status.canonical_reason().unwrap_or("Error");
        Self {
            r#type: "about:blank",
            title,
            status: status.as_u16(),
            code: error.code,
            detail,
            field: error.field,
        }
    }
}

/// `document` is a [`Problem`], perhaps with more members.
pub fn respond(code: Code, document: impl Serialize) -> Response {
    let mut response = (status(code), [(header::CONTENT_TYPE, MEDIA_TYPE)], Json(document)).into_response();
    let extra = match status(code) {
        StatusCode::SERVICE_UNAVAILABLE => Some((header::RETRY_AFTER, "1")),
        StatusCode::UNAUTHORIZED => Some((header::WWW_AUTHENTICATE, "Bearer")),
        _ => None,
    };
    response.headers_mut().extend(extra.map(|(name, value)| (name, HeaderValue::from_static(value))));
    response
}

impl IntoResponse for Error {
    fn into_response(self) -> Response {
        if self.code == Code::Internal {
            tracing::error!(cause = ?self.message, "a request failed");
        }
        respond(self.code, Problem::from(self))
    }
}
