//! Writes renewals, and releases the places of viewers who have fallen silent.
//!
//! No place expires until its viewer has had a whole ttl in which to be heard. Each replica says up to what time it has
//! written what it heard, and a place is released only if it ran out before all of those times. After an outage, every place
//! gets a whole ttl anew.

use std::time::Duration;

use crate::error::Result;
use crate::service::admission::AdmissionControl;
use crate::service::millis;
use crate::store::{Beat, Renewal};

/// A replica that has given no sign of life for this long is gone. It allows for clocks that differ by a second.
const GONE_AFTER: Duration = Duration::from_secs(3);
/// Other writes get their turn after this many renewals.
const BATCH: usize = 2000;

impl AdmissionControl {
    pub(in crate::service::admission) async fn keep_places(&self) -> Result<()> {
        if self.directory.gates.is_empty() && !self.store.has_places().await? {
            return Ok(());
        }
        let heard_until = (self.clock)();
        let heard_until = self.queue.oldest().map_or(heard_until, |came| came.min(heard_until));
        self.write_renewals(false).await?;
        let now = (self.clock)();
        let beat = Beat { replica: &self.replica, now, heard_until, gone_before: now - millis(GONE_AFTER) };
        self.note_released(self.store.beat(beat).await?)
    }

    /// Writes those that are due, or all if the service is `closing`.
    pub(in crate::service::admission) async fn write_renewals(&self, closing: bool) -> Result<()> {
        for due in self.seats.due((self.clock)(), closing).chunks(BATCH) {
            let places =
                self.store.places(&due.iter().map(|(key, _)| key.as_str()).collect::<Vec<_>>()).await?;
            // Another replica may have given the viewer a new place, whose rendition this one does not know.
            let of_its_place = |(key, renewal): &(String, Renewal)| {
                let id = places.get(key)?.id.clone();
                Some(Renewal { kept: if id == renewal.id { renewal.kept } else { 0 }, id, ..*renewal })
            };
            let mut renewals: Vec<Renewal> = due.iter().filter_map(of_its_place).collect();
            renewals.sort_unstable_by(|a, b| a.id.cmp(&b.id).then(b.expires.cmp(&a.expires)));
            renewals.dedup_by(|later, first| later.id == first.id);
            let found = self.store.renew_places(&renewals).await?;
            due.iter().for_each(|(key, renewal)| {
                self.seats.note_written(key, renewal, places.contains_key(key) && found.contains(&renewal.id))
            });
        }
        Ok(())
    }
}
