//! Paths and queries, whose faults are problem documents like any other.

use axum::extract::{FromRequestParts, Path};
use axum::http::request::Parts;
use axum::http::{HeaderMap, header};
use serde::de::DeserializeOwned;

use crate::error::{Code, Error, Result};
use crate::store::Existing;

/// The first parameter in a route's path.
pub struct Name(pub String);

pub struct Query<T>(pub T);

impl<S: Send + Sync> FromRequestParts<S> for Name {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self> {
        let name = Path::from_request_parts(parts, state).await;
        let name = name.ok().and_then(|Path(all): Path<Vec<String>>| all.into_iter().next());
        name.map(Self).ok_or_else(|| Error::new(Code::MalformedRequest, "the path must be UTF-8 text"))
    }
}

impl<S: Send + Sync, T: DeserializeOwned> FromRequestParts<S> for Query<T> {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self> {
        query(parts.uri.query().unwrap_or("")).map(Self)
    }
}

pub fn query<T: DeserializeOwned>(text: &str) -> Result<T> {
    let pairs = form_urlencoded::parse(text.as_bytes());
    serde_path_to_error::deserialize(serde_urlencoded::Deserializer::new(pairs)).map_err(|error| {
        let field = Some(error.path().to_string()).filter(|path| path != ".");
        Error::invalid(field.unwrap_or("query".into()), error.into_inner().to_string())
    })
}

/// What a `PUT` may do to what its name holds.
pub fn existing(headers: &HeaderMap) -> Existing {
    match headers.get(header::IF_NONE_MATCH).is_some_and(|value| value == "*") {
        true => Existing::Refuse,
        false => Existing::Replace,
    }
}

/// The size of a page.
pub fn limit(limit: Option<u64>) -> Result<usize> {
    Ok(crate::requests::Whole::within(limit.map(crate::requests::Whole), 1..=1000, "limit")?.unwrap_or(100))
}
