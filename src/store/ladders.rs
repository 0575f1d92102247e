//! Ladders, and the key that signs viewers' sessions.

use super::database::params;
use super::{Existing, Store};
use crate::error::{Error, Result};

impl Store {
    /// Returns whether the ladder is new.
    pub async fn put_ladder(&self, name: &str, body: &str, existing: Existing) -> Result<bool> {
        let add = "INSERT INTO ladders (name, body) VALUES ($1, $2) ON CONFLICT DO NOTHING RETURNING name";
        let change = "UPDATE ladders SET body = $2 WHERE name = $1 RETURNING name";
        self.add_or_change([(add, params![name, body]), (change, params![name, body])], existing).await
    }

    /// Each one's body. An empty `name` stands for all.
    pub async fn ladders(&self, name: &str) -> Result<Vec<String>> {
        let sql = "SELECT body FROM ladders WHERE $1 IN ('', name) ORDER BY name";
        self.read(sql, params![name]).await?.iter().map(|row| row.get(0)).collect()
    }

    pub async fn delete_ladder(&self, name: &str) -> Result<bool> {
        Ok(!self.write("DELETE FROM ladders WHERE name = $1 RETURNING name", params![name]).await?.is_empty())
    }

    /// The secret of this name, which is `fresh` if there was none.
    pub async fn secret(&self, name: &str, fresh: &str) -> Result<String> {
        let sql = "INSERT INTO secrets AS kept (name, value) VALUES ($1, $2) \
            ON CONFLICT (name) DO UPDATE SET value = kept.value RETURNING value";
        self.write(sql, params![name, fresh])
            .await?
            .first()
            .ok_or_else(|| Error::internal("no secret was stored"))?
            .get(0)
    }
}
