//! Gates, and the keys by which their viewers' reservations are found.

use super::database::{Row, params};
use super::reservations::reservation;
use super::{Existing, Millis, ReservationRow, Store};
use crate::error::Result;

pub struct GateRow {
    pub name: String,
    /// Empty if it has no secret.
    pub secret_hash: String,
    pub body: String,
}

impl Store {
    /// Without a `secret_hash`, it keeps the one that it has. Returns whether the gate is new.
    pub async fn put_gate(
        &self,
        name: &str,
        body: &str,
        secret_hash: Option<&str>,
        existing: Existing,
    ) -> Result<bool> {
        let add = "INSERT INTO gates (name, body, secret_hash) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING \
            RETURNING name";
        let change = "UPDATE gates SET body = $2, secret_hash = CASE WHEN $4 = 1 THEN $3 ELSE secret_hash END \
            WHERE name = $1 RETURNING name";
        let (hash, is_given) = (secret_hash.unwrap_or(""), i64::from(secret_hash.is_some()));
        loop {
            if !self.write(add, params![name, body, hash]).await?.is_empty() {
                return Ok(true);
            }
            existing.check()?;
            if !self.write(change, params![name, body, hash, is_given]).await?.is_empty() {
                return Ok(false);
            }
        }
    }

    /// An empty `name` stands for all.
    pub async fn gates(&self, name: &str) -> Result<Vec<GateRow>> {
        let sql = "SELECT name, secret_hash, body FROM gates WHERE $1 IN ('', name) ORDER BY name";
        let gate = |row: &Row| Ok(GateRow { name: row.get(0)?, secret_hash: row.get(1)?, body: row.get(2)? });
        self.read(sql, params![name]).await?.iter().map(gate).collect()
    }

    pub async fn delete_gate(&self, name: &str) -> Result<bool> {
        Ok(!self.write("DELETE FROM gates WHERE name = $1 RETURNING name", params![name]).await?.is_empty())
    }

    /// When the reservation of this key expires. `None` if it has none.
    pub async fn viewer(&self, key: &str) -> Result<Option<Millis>> {
        let sql = "SELECT expires FROM viewers JOIN reservations ON id = reservation WHERE key_hash = $1";
        let expires = |row: &Row| Ok(row.get::<Option<Millis>>(0)?.unwrap_or(Millis::MAX));
        self.read(sql, params![key]).await?.first().map(expires).transpose()
    }

    /// Makes the reservation of one key that of another. Returns whether there was one.
    pub async fn hand_over(&self, from: &str, to: &str) -> Result<bool> {
        let sql = "UPDATE viewers SET key_hash = $2 WHERE key_hash = $1 \
            AND NOT EXISTS (SELECT 1 FROM viewers WHERE key_hash = $2) RETURNING reservation";
        Ok(!self.write(sql, params![from, to]).await?.is_empty())
    }

    /// Each key's reservation expires at its time, or later if another replica has said so. Returns whether each
    /// still exists. One that is overdue may go on, since its room is not given away until it is deleted.
    pub async fn renew_viewers(&self, renewals: &[(String, Millis)]) -> Result<Vec<bool>> {
        let sql = "UPDATE reservations SET expires = CASE WHEN expires > $2 THEN expires ELSE $2 END \
            WHERE id = (SELECT reservation FROM viewers WHERE key_hash = $1) RETURNING id";
        let (mut transaction, mut found) = (self.begin().await?, Vec::new());
        for (key, expires) in renewals {
            found.push(!transaction.run(sql, params![key, *expires]).await?.is_empty());
        }
        transaction.commit().await.map(|()| found)
    }

    pub async fn release_viewer(&self, key: &str) -> Result<Option<ReservationRow>> {
        let sql = "DELETE FROM reservations WHERE id = (SELECT reservation FROM viewers WHERE key_hash = $1) \
            RETURNING id, created, expires, body";
        self.write(sql, params![key]).await?.first().map(reservation).transpose()
    }
}
