//! The viewers that this process has heard from. A renewal only notes the time here, and is written later with
//! the others that are due.

use std::time::Duration;

use dashmap::DashMap;

use crate::error::Result;
use crate::service::{Service, now};
use crate::store::Millis;

const ROUNDS: Duration = Duration::from_millis(200);
/// Other writes get their turn after this many renewals.
const BATCH: usize = 500;

/// By a viewer's key.
#[derive(Default)]
pub struct Seats(DashMap<String, Seat>);

struct Seat {
    heard: Millis,
    ttl: Millis,
    /// When its reservation expires, as stored. `None` if it has none, and must get one again.
    stored: Option<Millis>,
}

impl Seat {
    /// What is stored is never past this, so a viewer who leaves is released within the `ttl`.
    fn expires(&self) -> Millis {
        self.heard + self.ttl
    }

    /// So a crash leaves each viewer at least half of the `ttl`, or all that it had.
    fn is_due(&self, now: Millis, closing: bool) -> bool {
        self.stored.is_some_and(|stored| stored < self.expires() && (closing || stored - now < self.ttl / 2))
    }
}

impl Seats {
    /// Renews a viewer who is in, and returns whether its reservation is thought to exist. `None` if it is not in.
    pub(super) fn renew(&self, key: &str, ttl: Millis) -> Option<bool> {
        let now = now();
        let mut seat = self.0.get_mut(key).filter(|seat| seat.expires() > now)?;
        seat.heard = now;
        seat.ttl = ttl;
        Some(seat.stored.is_some())
    }

    pub(super) fn take(&self, key: &str, ttl: Millis, stored: Millis) {
        self.0.insert(key.into(), Seat { heard: now(), ttl, stored: Some(stored) });
    }

    pub(super) fn leave(&self, key: &str) {
        self.0.remove(key);
    }
}

impl Service {
    pub(in crate::service) async fn keep_seats(&self) {
        loop {
            tokio::time::sleep(ROUNDS).await;
            // A failure is logged where it happens, and the next round tries again.
            _ = self.write_renewals(false).await;
        }
    }

    /// Writes those that are due, or all if the service is `closing`.
    pub(in crate::service) async fn write_renewals(&self, closing: bool) -> Result<()> {
        let seats = &self.seats.0;
        let now = now();
        let mut due = Vec::new();
        seats.retain(|key, seat| {
            due.extend(seat.is_due(now, closing).then(|| (key.clone(), seat.expires())));
            seat.expires() > now
        });
        // In order, so that two replicas cannot wait for each other.
        due.sort_unstable();
        for batch in due.chunks(BATCH) {
            for ((key, expires), found) in batch.iter().zip(self.store.renew_viewers(batch).await?) {
                if let Some(mut seat) = seats.get_mut(key) {
                    seat.stored = found.then_some(*expires);
                }
            }
        }
        Ok(())
    }
}
