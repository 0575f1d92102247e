//! Reservations, the log of decisions, and idempotency keys.

use sqlx::AssertSqlSafe;

use super::database::{Row, params};
use super::traces::content_text;
use super::{Holding, Millis, Store};
use crate::error::{Code, Result};

pub struct ReservationRow {
    pub id: String,
    pub created: Millis,
    pub expires: Option<Millis>,
    pub body: String,
}

/// A reservation, with the link versions and the traces that it was decided on.
pub struct Grant<'a> {
    pub row: ReservationRow,
    /// In order of name, so that two transactions cannot wait for each other.
    pub versions: Vec<(&'a str, i64)>,
    /// In order of name too.
    pub holdings: &'a [Holding],
    pub label: &'a str,
    /// The keys of the viewer that it is for, if it came through a gate.
    pub viewer: &'a [String],
}

/// Which reservations to list. An empty text stands for all.
pub struct Selection<'a> {
    pub link: &'a str,
    pub trace: &'a str,
    pub label: &'a str,
}

pub struct DecisionRow<'a> {
    pub link: &'a str,
    pub refused: bool,
    pub body: String,
}

#[derive(Clone)]
pub struct Key {
    pub hash: String,
    pub request_hash: String,
}

/// All that one admission writes.
pub struct Entry<'a> {
    pub grant: Option<Grant<'a>>,
    pub decisions: Vec<DecisionRow<'a>>,
    /// With the outcome to repeat.
    pub key: Option<(&'a Key, String)>,
    pub now: Millis,
}

pub(super) fn reservation(row: &Row) -> Result<ReservationRow> {
    Ok(ReservationRow { id: row.get(0)?, created: row.get(1)?, expires: row.get(2)?, body: row.get(3)? })
}

impl Store {
    /// Writes all of it, or nothing if a link, a trace or the key has changed since it was read.
    pub async fn enter(&self, entry: &Entry<'_>) -> Result<bool> {
        let mut transaction = self.begin().await?;
        if let Some(Grant { row, versions, holdings, label, viewer }) = &entry.grant {
            for &(link, version) in versions {
                let advance = "UPDATE links SET version = $3 WHERE name = $1 AND version = $2 RETURNING name";
                if transaction.run(advance, params![link, version, rand::random::<i64>()]).await?.is_empty() {
                    return Ok(false);
                }
            }
            let add =
                "INSERT INTO reservations (id, created, expires, body, label) VALUES ($1, $2, $3, $4, $5)";
            transaction.run(add, params![&row.id, row.created, row.expires, &row.body, *label]).await?;
            for key in *viewer {
                let add = "INSERT INTO viewers (key_hash, reservation) VALUES ($1, $2) ON CONFLICT DO NOTHING \
                    RETURNING key_hash";
                if transaction.run(add, params![key, &row.id]).await?.is_empty() {
                    return Ok(false);
                }
            }
            for &(link, _) in versions {
                for Holding { trace, version, streams } in *holdings {
                    let hold = "INSERT INTO holdings (reservation, link, trace, streams) \
                        SELECT $1, $2, name, $5 FROM traces WHERE name = $3 AND content = $4 AND sending = $6 \
                        RETURNING trace";
                    match transaction
                        .run(
                            hold,
                            params![
                                &row.id,
                                link,
                                trace,
                                &content_text(version.content),
                                *streams,
                                &version.sending_text()
                            ],
                        )
                        .await
                    {
                        Ok(rows) if !rows.is_empty() => {}
                        Err(error) if error.code != Code::InUse => return Err(error),
                        _ => return Ok(false),
                    }
                }
            }
        }
        if let Some((key, outcome)) = &entry.key {
            let add = "INSERT INTO idempotency_keys (key_hash, request_hash, created, body) \
                VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING RETURNING key_hash";
            if transaction
                .run(add, params![&key.hash, &key.request_hash, entry.now, outcome])
                .await?
                .is_empty()
            {
                return Ok(false);
            }
        }
        for DecisionRow { link, refused, body } in &entry.decisions {
            let add = "INSERT INTO decisions (link, refused, body) VALUES ($1, $2, $3)";
            transaction.run(add, params![*link, i64::from(*refused), body]).await?;
        }
        transaction.commit().await.map(|()| true)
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

    pub async fn has_expired(&self, now: Millis) -> Result<bool> {
        Ok(!self
            .read("SELECT id FROM reservations WHERE expires <= $1 LIMIT 1", params![now])
            .await?
            .is_empty())
    }

    pub async fn release_expired(&self, now: Millis) -> Result<Vec<ReservationRow>> {
        let sql = "DELETE FROM reservations WHERE expires <= $1 RETURNING id, created, expires, body";
        self.write(sql, params![now]).await?.iter().map(reservation).collect()
    }

    /// Newest first. An empty `link` stands for all.
    pub async fn decisions(
        &self,
        link: &str,
        refused: Option<bool>,
        before: i64,
        limit: i64,
    ) -> Result<Vec<(i64, String)>> {
        let of_link = if link.is_empty() { "$1 = ''" } else { "link = $1" };
        let outcome =
            refused.map_or("", |refused| if refused { "AND refused = 1" } else { "AND refused = 0" });
        let sql = format!(
            "SELECT id, body FROM decisions WHERE {of_link} {outcome} AND id < $2 ORDER BY id DESC LIMIT $3"
        );
        self.read(AssertSqlSafe(sql), params![link, before, limit])
            .await?
            .iter()
            .map(|row| Ok((row.get(0)?, row.get(1)?)))
            .collect()
    }

    /// Keeps the last `decisions` of the log, and the keys that were first used since `keys_since`.
    pub async fn forget(&self, decisions: i64, keys_since: Millis) -> Result<()> {
        self.write(
            "DELETE FROM decisions WHERE id <= (SELECT MAX(id) FROM decisions) - $1",
            params![decisions],
        )
        .await?;
        self.write("DELETE FROM idempotency_keys WHERE created < $1", params![keys_since]).await.map(drop)
    }
}
