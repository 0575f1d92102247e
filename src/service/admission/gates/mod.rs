//! Admission for media servers. This file keeps the gates, and `visits` answers their calls.

mod rules;
mod seats;
mod visits;

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

use dashmap::DashMap;
pub use seats::Seats;

use super::links::sorted_links;
use super::model::{Gate, GateRequest, GateSettings};
use super::reservations::expiry;
use crate::error::{Code, Error, Result, quoted, require};
use crate::requests::no_such_trace;
use crate::service::{Service, check_name, from_json, is_name, to_json};
use crate::stats::Fingerprint;
use crate::store::{Existing, GateRow};
use crate::units::Seconds;

/// Other replicas change gates too, and tell nobody.
const ROUNDS: Duration = Duration::from_secs(1);
/// Renewals are written several times within this.
const LEAST_TTL: f64 = 1.0;
const SECRET_BYTES: std::ops::RangeInclusive<usize> = 16..=200;
const PATTERN_BYTES: std::ops::RangeInclusive<usize> = 1..=200;

/// Every gate, so that a viewer who is in needs no database.
#[derive(Default)]
pub struct Gates(DashMap<String, Arc<Gate>>);

fn hash(secret: &str) -> String {
    Fingerprint::default().text("gate").text(secret).hexadecimal()
}

impl Gate {
    fn new(GateRow { name, secret_hash, body }: GateRow) -> Result<Self> {
        Ok(Self { name, settings: from_json(&body)?, has_secret: !secret_hash.is_empty(), secret_hash })
    }

    /// Only hashes are compared, so the time taken says nothing of the secret.
    pub fn opens_to(&self, secret: &str) -> bool {
        self.secret_hash == hash(secret)
    }
}

fn no_such_gate(name: &str) -> Error {
    Error::new(
        Code::NotFound,
        format!("there is no gate {}: create it with PUT /gates/{{name}}", quoted(name)),
    )
}

impl Service {
    /// Also returns whether the gate is new. Its viewers keep their places.
    pub async fn put_gate(
        &self,
        name: &str,
        request: GateRequest,
        existing: Existing,
    ) -> Result<(Arc<Gate>, bool)> {
        let (settings, secret) = request.into_parts();
        check_name(name)?;
        self.check_gate(&settings).await?;
        let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-._~".contains(&byte);
        let is_fit = secret
            .iter()
            .flatten()
            .all(|secret| SECRET_BYTES.contains(&secret.len()) && secret.bytes().all(is_plain));
        require(
            is_fit,
            "secret",
            "must be 16 to 200 letters, digits or -._~, which a URL carries as they are",
        )?;
        let secret_hash = secret.map(|secret| secret.as_deref().map(hash).unwrap_or_default());
        let is_new =
            self.store.put_gate(name, &to_json(&settings)?, secret_hash.as_deref(), existing).await?;
        Ok((self.gate(name).await?, is_new))
    }

    async fn check_gate(&self, GateSettings { links, streams, ttl }: &GateSettings) -> Result<()> {
        require(*ttl >= LEAST_TTL, "ttl", "must be 1 s at least")?;
        expiry(Some(Seconds(*ttl)), 0)?;
        for link in sorted_links(links)? {
            self.mix_among_links(link).await?;
        }
        let known =
            self.versions(&streams.iter().map(|rule| rule.trace.as_str()).collect::<Vec<_>>()).await?;
        for (index, rule) in streams.iter().enumerate() {
            let field = |name: &str| format!("streams[{index}].{name}");
            require(PATTERN_BYTES.contains(&rule.pattern.len()), &field("match"), "must be 1 to 200 bytes")?;
            let is_fit = rule.fallback.as_deref().is_none_or(|path| path.split('/').all(is_name));
            require(is_fit, &field("fallback"), "must be a stream's name, such as news-low")?;
            if !known.iter().any(|(name, _)| *name == rule.trace) {
                return Err(no_such_trace(&rule.trace).at(field("trace")));
            }
        }
        Ok(())
    }

    /// As it is stored now.
    pub async fn gate(&self, name: &str) -> Result<Arc<Gate>> {
        let row = if is_name(name) { self.store.gates(name).await?.pop() } else { None };
        let gate = Arc::new(Gate::new(row.ok_or_else(|| no_such_gate(name))?)?);
        self.gates.0.insert(name.into(), Arc::clone(&gate));
        Ok(gate)
    }

    /// As it was at most a second ago, or when the database last answered.
    pub async fn known_gate(&self, name: &str) -> Result<Arc<Gate>> {
        let known = self.gates.0.get(name).map(|gate| Arc::clone(&gate));
        if let Some(gate) = known { Ok(gate) } else { self.gate(name).await }
    }

    pub async fn gates(&self) -> Result<Vec<Gate>> {
        self.store.gates("").await?.into_iter().map(Gate::new).collect()
    }

    /// Its viewers' reservations expire by themselves.
    pub async fn delete_gate(&self, name: &str) -> Result<()> {
        let deleted = is_name(name) && self.store.delete_gate(name).await?;
        self.gates.0.remove(name);
        if deleted { Ok(()) } else { Err(no_such_gate(name)) }
    }

    pub(in crate::service) async fn follow_gates(&self) {
        loop {
            // A failure is logged where it happens, and leaves the gates as they were.
            if let Ok(gates) = self.gates().await {
                let names: HashSet<&String> = gates.iter().map(|gate| &gate.name).collect();
                self.gates.0.retain(|name, _| names.contains(name));
                gates.into_iter().for_each(|gate| _ = self.gates.0.insert(gate.name.clone(), Arc::new(gate)));
            }
            tokio::time::sleep(ROUNDS).await;
        }
    }
}
