//! Reservations, the log of decisions, and idempotency keys.

use std::collections::{HashMap, HashSet};

use sqlx::AssertSqlSafe;

use super::database::{Row, params};
use super::{Millis, Store};
use crate::error::Result;

pub struct ReservationRow {
    pub id: String,
    pub created: Millis,
    pub expires: Option<Millis>,
    pub body: String,
}

/// Which reservations to list. An empty text stands for all.
pub struct Selection<'a> {
    pub link: &'a str,
    pub trace: &'a str,
    pub label: &'a str,
}

#[derive(Clone)]
pub struct Key {
    pub hash: String,
    pub request_hash: String,
}

pub(super) fn reservation(row: &Row) -> Result<ReservationRow> {
    Ok(ReservationRow { id: row.get(0)?, created: row.get(1)?, expires: row.get(2)?, body: row.get(3)? })
}

impl Store {
    /// Those of these hashes whose keys have been used.
    pub async fn used_keys(&self, hashes: &[&str]) -> Result<HashSet<String>> {
        let sql = "SELECT key_hash FROM idempotency_keys WHERE key_hash IN (SELECT item ->> 0 FROM ITEMS)";
        self.read_each(sql, hashes.iter().map(|hash| [hash])).await?.iter().map(|row| row.get(0)).collect()
    }

    /// The request hash and the outcome of a key's first use.
    pub async fn first_use(&self, key: &Key) -> Result<Option<(String, String)>> {
        let rows = self
            .read("SELECT request_hash, body FROM idempotency_keys WHERE key_hash = $1", params![&key.hash])
            .await?;
        rows.first().map(|row| Ok((row.get(0)?, row.get(1)?))).transpose()
    }

    pub async fn reservation(&self, id: &str) -> Result<Option<ReservationRow>> {
        let rows = self
            .read("SELECT id, created, expires, body FROM reservations WHERE id = $1", params![id])
            .await?;
        rows.first().map(reservation).transpose()
    }

    /// In order of id, which is that of creation.
    pub async fn reservations(
        &self,
        only: &Selection<'_>,
        after: &str,
        limit: i64,
    ) -> Result<Vec<ReservationRow>> {
        // Only a plain comparison can use the labels' index.
        let label = if only.label.is_empty() { "$4 = ''" } else { "label = $4" };
        let sql = format!(
            "SELECT id, created, expires, body FROM reservations WHERE id > $1 AND {label} \
            AND EXISTS (SELECT 1 FROM holdings WHERE reservation = id AND $2 IN ('', link) AND $3 IN ('', trace)) \
            ORDER BY id LIMIT $5"
        );
        let rows =
            self.read(AssertSqlSafe(sql), params![after, only.link, only.trace, only.label, limit]).await?;
        rows.iter().map(reservation).collect()
    }

    pub async fn release_labelled(&self, label: &str) -> Result<Vec<ReservationRow>> {
        let sql = "DELETE FROM reservations WHERE label = $1 RETURNING id, created, expires, body";
        self.write(sql, params![label]).await?.iter().map(reservation).collect()
    }

    /// One that has expired stays so: its room may have been given away.
    pub async fn renew(
        &self,
        id: &str,
        now: Millis,
        expires: Option<Millis>,
    ) -> Result<Option<ReservationRow>> {
        let sql = "UPDATE reservations SET expires = $3 WHERE id = $1 AND (expires IS NULL OR expires > $2) \
            RETURNING id, created, expires, body";
        self.write(sql, params![id, now, expires]).await?.first().map(reservation).transpose()
    }

    /// It leaves the links' versions alone, since a decision made with these streams holds without them.
    pub async fn release(&self, id: &str) -> Result<Option<ReservationRow>> {
        let sql = "DELETE FROM reservations WHERE id = $1 RETURNING id, created, expires, body";
        self.write(sql, params![id]).await?.first().map(reservation).transpose()
    }

    /// This and the next leave viewers' places to [`Self::beat`].
    pub async fn has_expired(&self, now: Millis) -> Result<bool> {
        Ok(!self
            .read("SELECT id FROM reservations WHERE expires <= $1 AND ttl IS NULL LIMIT 1", params![now])
            .await?
            .is_empty())
    }

    pub async fn release_expired(&self, now: Millis) -> Result<Vec<ReservationRow>> {
        let sql = "DELETE FROM reservations WHERE expires <= $1 AND ttl IS NULL RETURNING id, created, expires, body";
        self.write(sql, params![now]).await?.iter().map(reservation).collect()
    }

    /// Each one's id, body and mix, newest first. An empty `link` stands for all.
    pub async fn decisions(
        &self,
        link: &str,
        refused: Option<bool>,
        before: i64,
        limit: i64,
    ) -> Result<Vec<(i64, String, Option<String>)>> {
        let of_link = if link.is_empty() { "$1 = ''" } else { "link = $1" };
        let outcome =
            refused.map_or("", |refused| if refused { "AND refused = 1" } else { "AND refused = 0" });
        let sql = format!(
            "SELECT id, body, mix FROM decisions WHERE {of_link} {outcome} AND id < $2 ORDER BY id DESC LIMIT $3"
        );
        self.read(AssertSqlSafe(sql), params![link, before, limit])
            .await?
            .iter()
            .map(|row| Ok((row.get(0)?, row.get(1)?, row.get(2)?)))
            .collect()
    }

    /// Their bodies, by id.
    pub async fn mixes(&self, ids: &[&str]) -> Result<HashMap<String, String>> {
        let sql = "SELECT id, body FROM mixes WHERE id IN (SELECT item ->> 0 FROM ITEMS)";
        self.read_each(sql, ids.iter().map(|id| [id]))
            .await?
            .iter()
            .map(|row| Ok((row.get(0)?, row.get(1)?)))
            .collect()
    }

    /// Keeps the last `decisions` of the log, and the keys that were first used since `keys_since`.
    pub async fn forget(&self, decisions: i64, keys_since: Millis) -> Result<()> {
        let forget = "DELETE FROM decisions WHERE id <= (SELECT MAX(id) FROM decisions) - $1 RETURNING mix";
        let rows = self.write(forget, params![decisions]).await?;
        let mixes =
            rows.iter().filter_map(|row| row.get(0).transpose()).collect::<Result<HashSet<String>>>()?;
        for mix in &mixes {
            let forget =
                "DELETE FROM mixes WHERE id = $1 AND NOT EXISTS (SELECT 1 FROM decisions WHERE mix = $1)";
            self.write(forget, params![mix]).await?;
        }
        self.write("DELETE FROM idempotency_keys WHERE created < $1", params![keys_since]).await.map(drop)
    }
}
