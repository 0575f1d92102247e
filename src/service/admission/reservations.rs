//! Reservations once they are made.

use super::AdmissionControl;
use super::model::{Call, Reservation};
use crate::error::{Code, Error, Result, require};
use crate::service::{from_json, is_name, seconds};
use crate::store::{Millis, ReservationRow, Selection};
use crate::units::Seconds;

const LONGEST_TTL: f64 = 1e9;

impl TryFrom<ReservationRow> for Reservation {
    type Error = Error;

    fn try_from(row: ReservationRow) -> Result<Self> {
        Ok(Self {
            call: from_json(&row.body)?,
            id: row.id,
            created_at: seconds(row.created),
            expires_at: row.expires.map(seconds),
        })
    }
}

pub(super) fn expiry(ttl: Option<Seconds>, now: Millis) -> Result<Option<Millis>> {
    require(
        ttl.is_none_or(|Seconds(ttl)| ttl > 0.0 && ttl <= LONGEST_TTL),
        "ttl",
        "must be above 0, and 1e9 s at most",
    )?;
    Ok(ttl.map(|Seconds(ttl)| now + (1000.0 * ttl).ceil() as Millis))
}

pub(super) fn check_label(label: &str) -> Result<()> {
    let is_fit =
        (1..=crate::service::LONGEST_NAME).contains(&label.len()) && !label.contains(char::is_control);
    require(is_fit, "label", "must be 1 to 200 bytes of text, with no control character")
}

fn found(row: Option<ReservationRow>) -> Result<Reservation> {
    row.ok_or_else(|| {
        Error::new(Code::NotFound, "there is no such reservation: it may have been released, or have expired")
    })?
    .try_into()
}

impl AdmissionControl {
    pub async fn reservation(&self, id: &str) -> Result<Reservation> {
        let row = if is_name(id) { self.store.reservation(id).await? } else { None };
        found(row.filter(|row| row.expires.is_none_or(|expires| expires > (self.clock)())))
    }

    /// Oldest first.
    pub async fn reservations(
        &self,
        only: &Selection<'_>,
        after: &str,
        limit: usize,
    ) -> Result<Vec<Reservation>> {
        if [only.link, only.trace, only.label, after]
            .iter()
            .any(|text| !text.is_empty() && check_label(text).is_err())
        {
            return Ok(Vec::new());
        }
        self.release_expired().await?;
        self.store
            .reservations(only, after, limit as i64)
            .await?
            .into_iter()
            .map(Reservation::try_from)
            .collect()
    }

    /// Returns how many there were.
    pub async fn release_labelled(&self, label: &str) -> Result<usize> {
        check_label(label)?;
        let rows = self.store.release_labelled(label).await?;
        let count = rows.len();
        self.note_released(rows).map(|()| count)
    }

    /// Without a `ttl`, it is renewed by the one that it was made with.
    pub async fn renew(&self, id: &str, ttl: Option<Seconds>) -> Result<Reservation> {
        let first = self.reservation(id).await?.call.ttl.map(Seconds);
        found(self.store.renew(id, (self.clock)(), expiry(ttl.or(first), (self.clock)())?).await?)
    }

    /// One that is gone already counts as released.
    pub async fn release(&self, id: &str) -> Result<()> {
        let row = if is_name(id) { self.store.release(id).await? } else { None };
        self.note_released(row)
    }

    pub(super) async fn release_expired(&self) -> Result<()> {
        let now = (self.clock)();
        if !self.store.has_expired(now).await? {
            return Ok(());
        }
        match self.store.release_expired(now).await {
            // One locked row must not stop every link. Holding on a little longer is safe.
            Err(error) if error.code == Code::Overloaded => Ok(()),
            released => self.note_released(released?),
        }
    }

    pub(super) fn note_released(&self, rows: impl IntoIterator<Item = ReservationRow>) -> Result<()> {
        for row in rows {
            from_json::<Call>(&row.body)?.links.iter().for_each(|link| self.foresight.note(link, &[]));
        }
        Ok(())
    }
}
