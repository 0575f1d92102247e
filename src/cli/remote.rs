//! Calls to a running service.

use std::sync::Arc;
use std::time::Duration;

use clap::Args;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::Value;
use ureq::http::{Method, Request, Response, StatusCode};
use ureq::tls::{Certificate, RootCerts, TlsConfig};
use ureq::{Agent, AsSendBody, Body};

use crate::error::{Code, Error, Result};

const CONNECTING: Duration = Duration::from_secs(10);
/// Far above the longest list of links or viewers.
const MOST_REPLY_BYTES: u64 = 64 << 20;

#[derive(Args, Clone)]
pub struct Address {
    /// The service
    #[arg(long, global = true, env = "OVERBRIM_URL", default_value = "http://127.0.0.1:8080")]
    to: String,
    /// A token for it, if it has any
    #[arg(long, global = true, env = "OVERBRIM_TOKEN", hide_env_values = true)]
    token: Option<String>,
}

pub struct Remote {
    agent: Agent,
    url: String,
    token: Option<String>,
}

/// A name as it stands in a path or a query.
pub fn escaped(name: &str) -> String {
    utf8_percent_encode(name, NON_ALPHANUMERIC).to_string()
}

/// With a scheme, and no slash at the end.
pub fn base_url(address: &str) -> String {
    format!("{}{}", if address.contains("://") { "" } else { "http://" }, address.trim_end_matches('/'))
}

/// A client for `url`, which waits so long for a reply and follows no redirect.
pub fn agent(url: &str, patience: Duration) -> Agent {
    let roots =
        if url.starts_with("https") { rustls_native_certs::load_native_certs().certs } else { Vec::new() };
    let roots: Vec<Certificate> = roots.iter().map(|root| Certificate::from_der(root).to_owned()).collect();
    #[expect(deprecated, reason = "sqlx builds ring already, and the other provider takes minutes to build")]
    let tls = TlsConfig::builder()
        .root_certs(RootCerts::new_with_certs(&roots))
        .unversioned_rustls_crypto_provider(Arc::new(rustls::crypto::ring::default_provider()));
    Agent::config_builder()
        .tls_config(tls.build())
        .http_status_as_error(false)
        .max_redirects(0)
        .timeout_connect(Some(CONNECTING.min(patience)))
        .timeout_recv_response(Some(patience))
        .timeout_recv_body(Some(patience))
        .build()
        .into()
}

pub fn text(response: &mut Response<Body>) -> Result<String, ureq::Error> {
    response.body_mut().with_config().limit(MOST_REPLY_BYTES).read_to_string()
}

pub fn unreached(error: ureq::Error) -> Error {
    Error::internal(format!("the service cannot be reached: {error} (--to)"))
}

/// The reply's JSON, or the service's own error.
pub fn reply(mut response: Response<Body>) -> Result<Value> {
    let (text, status) = (text(&mut response).map_err(unreached)?, response.status());
    let stranger = || match status {
        StatusCode::PAYLOAD_TOO_LARGE => Error::new(
            Code::TooLarge,
            "a proxy refuses a file of this size: raise its limit, as nginx's client_max_body_size",
        ),
        _ => Error::internal(format!("what answered {status} is no Overbrim service (--to)")),
    };
    if status == StatusCode::NO_CONTENT {
        return Ok(Value::Null);
    }
    let reply: Value = serde_json::from_str(&text).map_err(|_| stranger())?;
    if status.is_success() {
        return Ok(reply);
    }
    let code = serde_json::from_value(reply["code"].clone()).map_err(|_| stranger())?;
    Err(Error::new(code, reply["detail"].as_str().unwrap_or("")))
}

impl Address {
    pub fn open(&self, patience: Duration) -> Remote {
        Remote { agent: agent(&self.to, patience), url: base_url(&self.to), token: self.token.clone() }
    }
}

impl Remote {
    /// The service can refuse a large `body` before it is sent.
    pub fn upload(&self, path: &str, body: impl AsSendBody) -> Result<Response<Body>, ureq::Error> {
        self.agent.run(self.request(Method::PUT, path).header("Expect", "100-continue").body(body)?)
    }

    /// A `body` of null is none.
    pub fn call(&self, method: Method, path: &str, body: &Value) -> Result<Value> {
        let request = self.request(method, path);
        let send = || match body {
            Value::Null => self.agent.run(request.body(())?),
            _ => self.agent.run(request.body(body.to_string())?),
        };
        reply(send().map_err(unreached)?)
    }

    fn request(&self, method: Method, path: &str) -> ureq::http::request::Builder {
        let request = Request::builder().method(method).uri(format!("{}{path}", self.url));
        self.token
            .iter()
            .fold(request, |request, token| request.header("Authorization", format!("Bearer {token}")))
    }
}
