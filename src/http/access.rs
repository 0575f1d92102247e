//! Who may ask: bearer tokens where there are any, and else no foreign web page.

use std::net::IpAddr;
use std::sync::Arc;

use axum::extract::{MatchedPath, Request, State};
use axum::http::{HeaderMap, HeaderName, HeaderValue, Method, header};
use axum::middleware::Next;
use axum::response::Response;
use tower_http::cors::{Any, CorsLayer};

use crate::error::{Code, Error, Result, require};
use crate::stats::Fingerprint;

/// Too long to be guessed, if it is random.
const SHORTEST_TOKEN: usize = 16;

/// Each includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Scope {
    Read,
    Admit,
    Admin,
}

impl Scope {
    /// What a route needs. `None` for the probes and the pages, which hold no data.
    pub(super) fn needed(method: &Method, route: &str) -> Option<Self> {
        let reads = method == Method::GET || method == Method::HEAD;
        match route.split('/').nth(1).unwrap_or("") {
            "" | "assets" | "docs" | "openapi.yaml" | "healthz" | "readyz" if reads => None,
            _ if is_gate_call(route) => Some(Self::Admit),
            "reservations" if !reads => Some(Self::Admit),
            _ if route == "/links/{name}/measurements" => Some(Self::Admit),
            "traces" | "links" | "gates" | "ladders" if !reads => Some(Self::Admin),
            _ => Some(Self::Read),
        }
    }

    pub fn name(self) -> &'static str {
        ["read", "admit", "admin"][self as usize]
    }
}

fn is_gate_call(route: &str) -> bool {
    route.starts_with("/gates/{name}/") && !route.starts_with("/gates/{name}/edges/")
}

/// What the usual check made of a media server's call. The gate's own secret can overrule it.
#[derive(Clone)]
pub struct Clearance {
    pub outcome: Result<()>,
    pub by_token: bool,
}

pub fn bearer(headers: &HeaderMap) -> Option<&str> {
    let (scheme, token) = text(headers, "authorization")?.split_once(' ')?;
    scheme.eq_ignore_ascii_case("bearer").then(|| token.trim())
}

#[derive(Default)]
pub struct Access {
    /// Only hashes are compared, so the time taken says nothing of a token.
    tokens: Vec<(u128, Scope)>,
    origins: Vec<HeaderValue>,
    hosts: Vec<String>,
}

fn hash(token: &str) -> u128 {
    Fingerprint::default().text(token).finish()
}

impl Access {
    pub fn new(tokens: &[(Scope, String)], origins: &[String], hosts: &[String]) -> Result<Self> {
        let fit = tokens.iter().all(|(_, token)| {
            token.len() >= SHORTEST_TOKEN && token.bytes().all(|byte| byte.is_ascii_graphic())
        });
        require(
            fit,
            "tokens",
            format_args!("each needs at least {SHORTEST_TOKEN} ASCII characters, and no space"),
        )?;
        let origin = |origin: &String| {
            let origin = origin.trim_end_matches('/').to_lowercase();
            let bare = origin
                .split_once("://")
                .is_some_and(|(_, host)| !host.is_empty() && !host.contains(['/', '*']));
            origin.parse().ok().filter(|_| bare).ok_or_else(|| {
                Error::invalid("--cors-origin", "must be an origin such as https://noc.example.org")
            })
        };
        Ok(Self {
            tokens: tokens.iter().map(|(scope, token)| (hash(token), *scope)).collect(),
            origins: origins.iter().map(origin).collect::<Result<_>>()?,
            hosts: hosts.iter().map(|host| host.to_lowercase()).collect(),
        })
    }

    pub fn has_tokens(&self) -> bool {
        !self.tokens.is_empty()
    }

    pub(super) fn cors(&self) -> Option<CorsLayer> {
        let sent =
            ["authorization", "content-type", "prefer", "idempotency-key"].map(HeaderName::from_static);
        let layer = CorsLayer::new()
            .allow_methods(Any)
            .allow_headers(sent)
            .expose_headers([header::LOCATION, header::RETRY_AFTER]);
        (!self.origins.is_empty()).then(|| layer.allow_origin(self.origins.clone()))
    }

    /// Returns the token's scope.
    fn check_token(&self, headers: &HeaderMap, needed: Scope) -> Result<Scope> {
        let given = bearer(headers).map(hash);
        match self.tokens.iter().filter(|(token, _)| Some(*token) == given).map(|(_, scope)| *scope).max() {
            None => {
                Err(Error::new(Code::Unauthorized, "send a valid token as `Authorization: Bearer TOKEN`"))
            }
            Some(scope) if scope < needed => Err(Error::new(
                Code::Forbidden,
                format!("this needs a token with the scope {}", needed.name()),
            )),
            Some(scope) => Ok(scope),
        }
    }

    fn check_browser(&self, headers: &HeaderMap) -> Result<()> {
        let host = text(headers, "host").unwrap_or("localhost").to_lowercase();
        let name =
            host.rsplit_once(':').filter(|(_, port)| !port.contains(']')).map_or(&*host, |(name, _)| name);
        // A foreign page can point its own name at this address, but it cannot be served from an address.
        let is_address = name.trim_matches(['[', ']']).parse::<IpAddr>().is_ok();
        if !is_address
            && name != "localhost"
            && !self.hosts.iter().any(|known| known == name || *known == host)
        {
            return Err(Error::new(
                Code::Forbidden,
                "without tokens, this name must be given with --allowed-host",
            )
            .at("Host"));
        }
        let welcome = match headers.get(header::ORIGIN) {
            Some(origin) => {
                self.origins.contains(origin)
                    || text(headers, "origin")
                        .and_then(|origin| origin.split_once("://"))
                        .is_some_and(|(_, from)| from == host)
            }
            None => {
                text(headers, "sec-fetch-site").is_none_or(|site| ["same-origin", "none"].contains(&site))
            }
        };
        if welcome {
            Ok(())
        } else {
            Err(Error::new(Code::Forbidden, "another site's pages must be given with --cors-origin")
                .at("Origin"))
        }
    }
}

fn text<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers.get(name).map(|value| value.to_str().unwrap_or(""))
}

pub async fn guard(State(access): State<Arc<Access>>, mut request: Request, next: Next) -> Result<Response> {
    let route = request.extensions().get::<MatchedPath>().map_or("/unknown", MatchedPath::as_str);
    let outcome = match Scope::needed(request.method(), route) {
        Some(needed) if access.has_tokens() => access.check_token(request.headers(), needed),
        Some(_) => access.check_browser(request.headers()).map(|()| Scope::Admin),
        None => Ok(Scope::Read),
    };
    if is_gate_call(route) {
        request
            .extensions_mut()
            .insert(Clearance { outcome: outcome.map(drop), by_token: access.has_tokens() });
    } else {
        request.extensions_mut().insert(outcome?);
    }
    Ok(next.run(request).await)
}
