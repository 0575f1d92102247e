//! A request for a reservation, from its checks to its reply.

use std::sync::Arc;
use std::time::Instant;

use super::AdmissionControl;
use super::links::sorted_links;
use super::model::{Admission, ReservationRequest};
use super::reservations::{check_label, expiry};
use super::rounds::{Errand, Order, Outcome, all_of};
use crate::error::{Code, Error, Result, require};
use crate::requests::lasting;
use crate::service::{from_json, to_json};
use crate::stats::Fingerprint;
use crate::store::Key;

impl AdmissionControl {
    pub async fn admit(
        self: &Arc<Self>,
        request: ReservationRequest,
        key: Option<&[u8]>,
        started: Instant,
    ) -> Result<Admission> {
        let (deadline, dry_run) = (started + lasting(request.deadline)?, request.dry_run == Some(true));
        let routes = match &request.any_of[..] {
            [] => vec![sorted_links(&request.links, "links")?],
            choices => {
                require(request.links.is_empty(), "any_of", "give links or any_of, not both")?;
                let sorted =
                    |(index, links): (usize, &Vec<String>)| sorted_links(links, &format!("any_of[{index}]"));
                choices.iter().enumerate().map(sorted).collect::<Result<_>>()?
            }
        };
        require(!request.sources.is_empty(), "sources", "give at least one")?;
        expiry(request.ttl, 0)?;
        request.label.as_deref().map_or(Ok(()), check_label)?;
        let hash = |text: &str| Fingerprint::default().text(text).hexadecimal();
        let mut asked = to_json(&(&request.links, &request.sources, request.ttl))?;
        if !request.any_of.is_empty() {
            asked += &to_json(&request.any_of)?;
        }
        let request_hash = hash(&(asked + request.label.as_deref().unwrap_or("")));
        let keyed = |key: &[u8]| Key {
            hash: hash(&key.escape_ascii().to_string()),
            request_hash: request_hash.clone(),
        };
        // The header's value is a quoted string, which many clients send bare. The first release stored it as it came.
        let as_sent = key.filter(|_| !dry_run);
        let bare = as_sent.and_then(|key| key.strip_prefix(b"\"")?.strip_suffix(b"\""));
        let (key, earlier_key) = (bare.or(as_sent).map(keyed), bare.and(as_sent).map(keyed));
        if let Some(earlier) = self.repeated(earlier_key.as_ref()).await? {
            return Ok(earlier);
        }

        let (lane, order) = (all_of(&routes), Arc::new(Order { request, routes, key }));
        loop {
            let errand = Errand::Call(Arc::clone(&order));
            let outcome = if dry_run {
                self.rehearse(errand, deadline).await
            } else {
                self.ask(&lane, errand, deadline).await
            };
            if let Outcome::Called(admission) = outcome? {
                return Ok(*admission);
            }
            if let Some(earlier) = self.repeated(order.key.as_ref()).await? {
                return Ok(earlier);
            }
        }
    }

    /// The outcome of the key's first use, if it had one.
    async fn repeated(&self, key: Option<&Key>) -> Result<Option<Admission>> {
        let Some(key) = key else { return Ok(None) };
        let Some((request_hash, outcome)) = self.store.first_use(key).await? else { return Ok(None) };
        let reused = |code, message: &str| {
            Err(Error::new(code, format!("{message}: use a new key")).at("Idempotency-Key"))
        };
        if request_hash != key.request_hash {
            return reused(Code::KeyReused, "it was used for another request");
        }
        let mut admission: Admission = from_json(&outcome)?;
        if let Some(id) = &admission.id {
            // Repeating an admission that holds nothing would let a call in unreserved.
            match self.reservation(id).await {
                Err(error) if error.code == Code::NotFound => {
                    return reused(Code::Conflict, "its reservation was released or has expired");
                }
                held => admission.expires_at = held?.expires_at,
            }
        }
        Ok(Some(admission))
    }
}
