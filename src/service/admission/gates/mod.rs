//! Admission for media servers. This file keeps the gates, and `visits` answers their calls.

mod activity;
mod expiry;
mod ladders;
mod rules;
mod seats;
mod sessions;
mod visits;

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

use dashmap::{DashMap, DashSet};
pub use seats::{Held, Seats};
use tokio::sync::OnceCell;

use super::AdmissionControl;
use super::links::{no_such_link, sorted_links};
use super::model::{Edge, Gate, GateRequest, GateSettings, Ladder, Route};
use super::reservations::expiry;
use super::rounds::all_of;
use crate::error::{Code, Error, Result, quoted, require};
use crate::requests::no_such_trace;
use crate::service::{LONGEST_NAME, check_name, from_json, is_name, to_json};
use crate::stats::Fingerprint;
use crate::store::{Existing, GateRow, Millis};
use crate::units::Seconds;

/// Other replicas change gates too, and tell nobody.
pub const ROUNDS: Duration = Duration::from_secs(1);
const LEAST_TTL: f64 = 1.0;
/// A ttl is three segments or more, so a rendition is kept for at least one after it was last fetched.
const KEPT_SHARE: Millis = 3;
const SECRET_BYTES: std::ops::RangeInclusive<usize> = 16..=200;
const PATTERN_BYTES: std::ops::RangeInclusive<usize> = 1..=200;

/// Every gate and ladder, so that a viewer who is in needs no database.
#[derive(Default)]
pub struct Directory {
    gates: DashMap<String, Arc<Gate>>,
    ladders: DashMap<String, Arc<Ladder>>,
    /// The gates at which MediaMTX's readers are known to be renewed.
    renewing: DashSet<String>,
    session_key: OnceCell<String>,
}

fn hash(secret: &str) -> String {
    Fingerprint::default().text("gate").text(secret).hexadecimal()
}

/// Whether a URL carries it as it is.
fn is_plain(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-._~".contains(&byte))
}

impl GateSettings {
    fn routes(&self) -> Vec<Route> {
        let route = |edge: Option<&Edge>| {
            let own = edge.map_or(&[][..], |edge| &edge.links);
            Route { links: all_of(&[self.links.as_slice().into(), own.into()]), edge: edge.cloned() }
        };
        if self.edges.is_empty() {
            vec![route(None)]
        } else {
            self.edges.iter().map(Some).map(route).collect()
        }
    }
}

impl Gate {
    fn new(GateRow { name, secret_hash, body }: GateRow) -> Result<Self> {
        let (settings, label) = (from_json::<GateSettings>(&body)?, format!("gate:{name}"));
        let routes = settings.routes();
        Ok(Self {
            lane: all_of(&routes.iter().map(|route| Arc::clone(&route.links)).collect::<Vec<_>>()),
            label: label[..label.floor_char_boundary(LONGEST_NAME)].into(),
            has_secret: !secret_hash.is_empty(),
            name,
            settings,
            routes,
            secret_hash,
        })
    }

    /// Only hashes are compared, so the time taken says nothing of the secret.
    pub fn opens_to(&self, secret: &str) -> bool {
        self.secret_hash == hash(secret)
    }

    pub fn ttl(&self) -> Millis {
        (1000.0 * self.settings.ttl).ceil() as Millis
    }

    /// How long a place stays at a rendition after its viewer has last fetched that.
    pub fn rendition_kept(&self) -> Millis {
        self.ttl() / KEPT_SHARE
    }
}

fn no_such_gate(name: &str) -> Error {
    Error::new(
        Code::NotFound,
        format!("there is no gate {}: create it with PUT /gates/{{name}}", quoted(name)),
    )
}

/// An address with no user, query or fragment, so that whatever is appended stays in its path.
fn check_url(url: &str, field: &str) -> Result<()> {
    let rest = url.strip_prefix("https://").or(url.strip_prefix("http://")).unwrap_or("");
    let (host, path) = rest.split_once('/').unwrap_or((rest, ""));
    let is_a_host =
        !host.starts_with(':') && !host.is_empty() && is_plain(&host.replace([':', '[', ']'], ""));
    let is_fit = is_a_host
        && path.split('/').all(|name| is_plain(name) && name != "..")
        && url.len() <= 2 * LONGEST_NAME;
    require(is_fit, field, "must be an address such as https://a.example or http://192.0.2.1:8000/video")
}

impl AdmissionControl {
    /// Also returns whether the gate is new. Its viewers keep their places.
    pub async fn put_gate(
        &self,
        name: &str,
        request: GateRequest,
        existing: Existing,
    ) -> Result<(Arc<Gate>, bool)> {
        let (settings, secret) = request.into_parts();
        check_name(name)?;
        require(settings.ttl >= LEAST_TTL, "ttl", "must be 1 s at least")?;
        expiry(Some(Seconds(settings.ttl)), 0)?;
        require(settings.most_unused > 0, "most_unused", "must be 1 at least")?;
        self.check_routes(&settings).await?;
        self.check_rules(&settings).await?;
        let is_fit =
            secret.iter().flatten().all(|secret| SECRET_BYTES.contains(&secret.len()) && is_plain(secret));
        require(
            is_fit,
            "secret",
            "must be 16 to 200 letters, digits or -._~, which a URL carries as they are",
        )?;
        let secret_hash = secret.map(|secret| secret.as_deref().map(hash).unwrap_or_default());
        let is_new =
            self.store.put_gate(name, &to_json(&settings)?, secret_hash.as_deref(), existing).await?;
        let gate = self.gate(name).await?;
        // A replica gives no sign of life while there is no gate, and that silence must not pass for an outage.
        _ = self.keep_places().await;
        Ok((gate, is_new))
    }

    async fn check_routes(&self, GateSettings { links, edges, .. }: &GateSettings) -> Result<()> {
        let mut lists = vec![("links".to_owned(), links)];
        lists.retain(|_| edges.is_empty() || !links.is_empty());
        for (index, edge) in edges.iter().enumerate() {
            let field = |name: &str| format!("edges[{index}].{name}");
            require(
                is_name(&edge.name) && is_plain(&edge.name),
                &field("name"),
                "must be 1 to 200 letters, digits or -._~",
            )?;
            require(
                edges[..index].iter().all(|other| other.name != edge.name),
                &field("name"),
                "another edge has this name",
            )?;
            check_url(&edge.url, &field("url"))?;
            lists.push((field("links"), &edge.links));
        }
        for (field, names) in lists {
            for link in &*sorted_links(names, &field)? {
                if !is_name(link) || self.store.link(link).await?.is_none() {
                    return Err(no_such_link(link).at(field));
                }
            }
        }
        Ok(())
    }

    async fn check_rules(&self, GateSettings { streams, .. }: &GateSettings) -> Result<()> {
        let names: Vec<&str> =
            streams.iter().map(|rule| rule.trace.as_str()).filter(|name| is_name(name)).collect();
        let known = self.store.versions(&names).await?;
        for (index, rule) in streams.iter().enumerate() {
            let field = |name: &str| format!("streams[{index}].{name}");
            require(PATTERN_BYTES.contains(&rule.pattern.len()), &field("match"), "must be 1 to 200 bytes")?;
            let is_fit = rule.fallback.as_deref().is_none_or(|path| path.split('/').all(is_name));
            require(is_fit, &field("fallback"), "must be a stream's name, such as news-low")?;
            require(
                rule.trace.is_empty() != rule.ladder.is_none(),
                &field("trace"),
                "give a trace or a ladder, and not both",
            )?;
            match &rule.ladder {
                Some(ladder) => _ = self.ladder(ladder).await.map_err(|error| error.at(field("ladder")))?,
                None if known.iter().any(|(name, _)| *name == rule.trace) => {}
                None => return Err(no_such_trace(&rule.trace).at(field("trace"))),
            }
        }
        Ok(())
    }

    /// An edge that is draining keeps its viewers, and gets no new ones.
    pub async fn drain(&self, name: &str, edge: &str, draining: bool) -> Result<Arc<Gate>> {
        loop {
            let before = self.gate_row(name).await?.body;
            let mut settings: GateSettings = from_json(&before)?;
            let missing = || Error::new(Code::NotFound, format!("the gate has no edge {}", quoted(edge)));
            settings.edges.iter_mut().find(|own| own.name == edge).ok_or_else(missing)?.draining = draining;
            if self.store.change_gate(name, &before, &to_json(&settings)?).await? {
                return self.gate(name).await;
            }
        }
    }

    async fn gate_row(&self, name: &str) -> Result<GateRow> {
        let row = if is_name(name) { self.store.gates(name).await?.pop() } else { None };
        row.ok_or_else(|| no_such_gate(name))
    }

    /// As it is stored now.
    pub async fn gate(&self, name: &str) -> Result<Arc<Gate>> {
        let gate = Arc::new(Gate::new(self.gate_row(name).await?)?);
        self.directory.gates.insert(name.into(), Arc::clone(&gate));
        Ok(gate)
    }

    /// As it was at most a second ago, or when the database last answered.
    pub async fn known_gate(&self, name: &str) -> Result<Arc<Gate>> {
        let known = self.directory.gates.get(name).map(|gate| Arc::clone(&gate));
        if let Some(gate) = known {
            return Ok(gate);
        }
        // Another replica has just made it, and perhaps its ladders too.
        self.gate_row(name).await?;
        self.follow_gates().await?;
        self.gate(name).await
    }

    pub async fn gates(&self) -> Result<Vec<Arc<Gate>>> {
        self.store.gates("").await?.into_iter().map(|row| Gate::new(row).map(Arc::new)).collect()
    }

    /// Its viewers' reservations expire by themselves.
    pub async fn delete_gate(&self, name: &str) -> Result<()> {
        let deleted = is_name(name) && self.store.delete_gate(name).await?;
        self.directory.gates.remove(name);
        if deleted { Ok(()) } else { Err(no_such_gate(name)) }
    }

    /// Refuses to delete something while a gate `needs` it, since that gate would then refuse every viewer.
    pub(super) async fn check_no_gate(&self, needs: impl Fn(&Gate) -> bool) -> Result<()> {
        let gates = self.gates().await?;
        let Some(gate) = gates.iter().find(|gate| needs(gate)) else { return Ok(()) };
        let message = format!("the gate {} names it: change or delete that gate first", quoted(&gate.name));
        Err(Error::new(Code::InUse, message).at("name"))
    }

    /// A failure leaves the gates as they were.
    pub(super) async fn follow_gates(&self) -> Result<()> {
        let Directory { gates: known_gates, ladders: known_ladders, .. } = &self.directory;
        let (gates, ladders) = (self.gates().await?, self.ladders().await?);
        let names: HashSet<&str> = ladders.iter().map(|ladder| ladder.name.as_str()).collect();
        known_ladders.retain(|name, _| names.contains(name.as_str()));
        ladders.iter().for_each(|ladder| _ = known_ladders.insert(ladder.name.clone(), Arc::clone(ladder)));
        let names: HashSet<&str> = gates.iter().map(|gate| gate.name.as_str()).collect();
        known_gates.retain(|name, _| names.contains(name.as_str()));
        self.history.keep_only_gates(&names);
        gates.iter().for_each(|gate| _ = known_gates.insert(gate.name.clone(), Arc::clone(gate)));
        // Sessions must be known as such while the database is away.
        if gates.is_empty() { Ok(()) } else { self.session_key().await.map(drop) }
    }
}
