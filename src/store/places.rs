//! Viewers' places: finding them by their keys, renewing them, and releasing those that have fallen silent.

use std::collections::{HashMap, HashSet};

use super::database::{Row, Transaction, params};
use super::reservations::reservation;
use super::{Millis, ReservationRow, Store};
use crate::error::Result;

pub struct PlaceRow {
    pub id: String,
    pub expires: Millis,
    /// Until then it is not lowered to a smaller rendition.
    pub kept: Millis,
    pub is_unused: bool,
    pub label: String,
    pub body: String,
}

/// A time that is earlier than the stored one changes nothing.
pub struct Renewal {
    pub id: String,
    pub expires: Millis,
    pub kept: Millis,
    pub is_used: bool,
}

/// One replica's sign of life.
pub struct Beat<'a> {
    pub replica: &'a str,
    pub now: Millis,
    /// It has written every renewal that it heard before this and that could otherwise run out.
    pub heard_until: Millis,
    /// A replica that was last alive before this is gone.
    pub gone_before: Millis,
}

impl Transaction {
    /// Returns the ids that still exist. One that is overdue may go on, since its room is not given away until it is deleted.
    pub(super) async fn renew(&mut self, renewals: &[Renewal]) -> Result<HashSet<String>> {
        let sql = "UPDATE reservations SET expires = CASE WHEN expires > lasts THEN expires ELSE lasts END, \
            kept = CASE WHEN kept > keeps THEN kept ELSE keeps END, client = CASE WHEN used = 1 THEN '' ELSE client END \
            FROM (SELECT item ->> 0 AS place, CAST(item ->> 1 AS BIGINT) AS lasts, CAST(item ->> 2 AS BIGINT) AS keeps, \
            CAST(item ->> 3 AS BIGINT) AS used FROM ITEMS) AS renewals WHERE id = place RETURNING id";
        let rows = renewals
            .iter()
            .map(|renewal| (&renewal.id, renewal.expires, renewal.kept, u8::from(renewal.is_used)));
        self.each(sql, rows).await?.iter().map(|row| row.get(0)).collect()
    }
}

impl Store {
    /// By key, for those of `keys` that have one.
    pub async fn places(&self, keys: &[&str]) -> Result<HashMap<String, PlaceRow>> {
        let sql = "SELECT key_hash, id, expires, kept, client, label, body FROM viewers \
            JOIN reservations ON id = reservation WHERE key_hash IN (SELECT item ->> 0 FROM ITEMS)";
        let place = |row: &Row| {
            let place = PlaceRow {
                id: row.get(1)?,
                expires: row.get::<Option<Millis>>(2)?.unwrap_or(Millis::MAX),
                kept: row.get(3)?,
                is_unused: !row.get::<&str>(4)?.is_empty(),
                label: row.get(5)?,
                body: row.get(6)?,
            };
            Ok((row.get(0)?, place))
        };
        self.read_each(sql, keys.iter().map(|key| [key])).await?.iter().map(place).collect()
    }

    /// By client: the places that it has asked for and not used.
    pub async fn unused_places(&self, clients: &[&str]) -> Result<HashMap<String, i64>> {
        let sql = "SELECT client, COUNT(*) FROM reservations \
            WHERE client <> '' AND client IN (SELECT item ->> 0 FROM ITEMS) GROUP BY client";
        let rows = self.read_each(sql, clients.iter().map(|client| [client])).await?;
        rows.iter().map(|row| Ok((row.get(0)?, row.get(1)?))).collect()
    }

    pub async fn renew_places(&self, renewals: &[Renewal]) -> Result<HashSet<String>> {
        let mut transaction = self.begin().await?;
        let found = transaction.renew(renewals).await?;
        transaction.commit().await.map(|()| found)
    }

    pub async fn has_places(&self) -> Result<bool> {
        Ok(!self.read("SELECT key_hash FROM viewers LIMIT 1", &[]).await?.is_empty())
    }

    /// The reservations with a label, as each body with how many have it.
    pub async fn places_by_body(&self, label: &str) -> Result<Vec<(String, i64)>> {
        let sql = "SELECT body, COUNT(*) FROM reservations WHERE label = $1 GROUP BY body";
        self.read(sql, params![label]).await?.iter().map(|row| Ok((row.get(0)?, row.get(1)?))).collect()
    }

    /// By trace: the streams of a link's places whose ids are above `after`.
    pub async fn new_places(&self, link: &str, after: &str) -> Result<HashMap<String, i64>> {
        let sql = "SELECT trace, COUNT(*) FROM reservations CROSS JOIN holdings \
            WHERE id > $2 AND ttl IS NOT NULL AND reservation = id AND link = $1 GROUP BY trace";
        self.read(sql, params![link, after]).await?.iter().map(|row| Ok((row.get(0)?, row.get(1)?))).collect()
    }

    /// Releases the places that no replica has heard of in time, and returns them.
    ///
    /// If a replica has gone without a word, or none was running, renewals may have been lost. Every place then gets a whole
    /// ttl from now.
    pub async fn beat(
        &self,
        Beat { replica, now, heard_until, gone_before }: Beat<'_>,
    ) -> Result<Vec<ReservationRow>> {
        let mut transaction = self.begin().await?;
        let gone = transaction
            .run("DELETE FROM replicas WHERE alive < $1 RETURNING id", params![gone_before])
            .await?;
        if !gone.is_empty() || transaction.run("SELECT id FROM replicas LIMIT 1", &[]).await?.is_empty() {
            transaction
                .run("UPDATE reservations SET expires = $1 + ttl WHERE expires < $1 + ttl", params![now])
                .await?;
        }
        let note = "INSERT INTO replicas (id, alive, heard_until) VALUES ($1, $2, $3) \
            ON CONFLICT (id) DO UPDATE SET alive = $2, heard_until = $3";
        transaction.run(note, params![replica, now, heard_until]).await?;
        transaction.commit().await?;
        let release = "DELETE FROM reservations WHERE ttl IS NOT NULL \
            AND expires <= (SELECT MIN(heard_until) FROM replicas) RETURNING id, created, expires, body";
        self.write(release, &[]).await?.iter().map(reservation).collect()
    }

    /// For a replica that has written all that it heard.
    pub async fn sign_off(&self, replica: &str) -> Result<()> {
        self.write("DELETE FROM replicas WHERE id = $1", params![replica]).await.map(drop)
    }
}
