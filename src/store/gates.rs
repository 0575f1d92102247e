//! Gates.

use super::database::{Row, params};
use super::{Existing, Store};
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
        self.add_or_change(
            [(add, params![name, body, hash]), (change, params![name, body, hash, is_given])],
            existing,
        )
        .await
    }

    /// Changes a gate's settings if they are still `before`. Returns whether it did.
    pub async fn change_gate(&self, name: &str, before: &str, body: &str) -> Result<bool> {
        let sql = "UPDATE gates SET body = $3 WHERE name = $1 AND body = $2 RETURNING name";
        Ok(!self.write(sql, params![name, before, body]).await?.is_empty())
    }

    /// An empty `name` stands for all.
    pub async fn gates(&self, name: &str) -> Result<Vec<GateRow>> {
        let sql = "SELECT name, secret_hash, body FROM gates WHERE $1 IN ('', name) ORDER BY name";
        let gate = |row: &Row| Ok(GateRow { name: row.get(0)?, secret_hash: row.get(1)?, body: row.get(2)? });
        self.read(sql, params![name]).await?.iter().map(gate).collect()
    }

    pub async fn delete_gate(&self, name: &str) -> Result<bool> {
        let mut transaction = self.begin().await?;
        let deleted =
            transaction.run("DELETE FROM gates WHERE name = $1 RETURNING name", params![name]).await?;
        transaction.run("DELETE FROM gate_history WHERE gate = $1", params![name]).await?;
        transaction.commit().await.map(|()| !deleted.is_empty())
    }
}
