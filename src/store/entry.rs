//! All that one round of admission writes, in one transaction.

use super::database::{Transaction, params};
use super::places::Renewal;
use super::reservations::Key;
use super::{Holding, Millis, ReservationRow, Store, TraceVersion};
use crate::error::{Code, Result};

/// A new reservation.
pub struct Grant {
    pub row: ReservationRow,
    pub label: String,
    pub links: std::sync::Arc<[String]>,
    pub holdings: Vec<Holding>,
    /// These three are those of a viewer's place.
    pub ttl: Option<Millis>,
    pub kept: Millis,
    pub client: String,
}

pub struct DecisionRow {
    pub link: String,
    pub refused: bool,
    pub body: String,
    /// The id of the mix that its own is told against.
    pub mix: Option<String>,
}

#[derive(Default)]
pub struct Entry {
    pub now: Millis,
    /// The links that gain a reservation, in order of name, each with the version that it was decided on.
    pub versions: Vec<(String, i64)>,
    pub released: Vec<String>,
    /// Reservations that give way to a grant, each with its `kept` as it was read.
    pub replaced: Vec<(String, Millis)>,
    pub renewed: Vec<Renewal>,
    pub grants: Vec<Grant>,
    /// Viewers' keys that end, and those that begin, each with its reservation.
    pub old_keys: Vec<String>,
    pub new_keys: Vec<(String, String)>,
    /// A key, and the reservation that is from now on only its own.
    pub sole_keys: Vec<(String, String)>,
    /// Idempotency keys, each with the outcome to repeat.
    pub outcomes: Vec<(Key, String)>,
    /// Each mix's id and body.
    pub mixes: Vec<(String, String)>,
    pub decisions: Vec<DecisionRow>,
}

/// A transaction in which nobody else can add to some links.
pub struct Hold(Transaction);

impl Entry {
    fn is_empty(&self) -> bool {
        self.released.is_empty()
            && self.renewed.is_empty()
            && self.grants.is_empty()
            && self.decisions.is_empty()
    }
}

impl Store {
    /// `links` are in order of name, so that two transactions cannot wait for each other.
    pub async fn hold(&self, links: &[String]) -> Result<Hold> {
        let mut transaction = self.begin().await?;
        for link in links {
            transaction.run("UPDATE links SET version = version WHERE name = $1", params![link]).await?;
        }
        Ok(Hold(transaction))
    }

    /// Writes all of it, or nothing if anything that it rests on has changed since it was read. Returns whether it did.
    pub async fn enter(&self, entry: &Entry, hold: Option<Hold>) -> Result<bool> {
        if entry.is_empty() {
            return Ok(true);
        }
        let mut transaction =
            if let Some(Hold(transaction)) = hold { transaction } else { self.begin().await? };
        match transaction.write_entry(entry).await {
            Ok(true) => transaction.commit().await.and_then(|()| self.acknowledge()).map(|()| true),
            // A row that it refers to is gone.
            Err(error) if error.code == Code::InUse => Ok(false),
            other => other,
        }
    }
}

impl Transaction {
    async fn write_entry(&mut self, entry: &Entry) -> Result<bool> {
        for (link, version) in &entry.versions {
            let advance = "UPDATE links SET version = $3 WHERE name = $1 AND version = $2 RETURNING name";
            if self.run(advance, params![link, *version, rand::random::<i64>()]).await?.is_empty() {
                return Ok(false);
            }
        }
        Ok(self.end_places(entry).await?
            && self.renew(&entry.renewed).await?.len() == entry.renewed.len()
            && self.add_grants(&entry.grants).await?
            && self.change_keys(entry).await?
            && self.add_to_the_log(entry).await?)
    }

    async fn end_places(&mut self, Entry { released, replaced, .. }: &Entry) -> Result<bool> {
        // One statement, so that the loads are locked in one order.
        let sql = "DELETE FROM reservations WHERE id IN (SELECT item ->> 0 FROM ITEMS) RETURNING id, kept";
        let ids = released.iter().chain(replaced.iter().map(|(id, _)| id));
        let rows = self.each(sql, ids.map(|id| [id])).await?;
        let ended = rows.iter().map(|row| Ok((row.get(0)?, row.get(1)?)));
        let ended = ended.collect::<Result<std::collections::HashSet<(String, Millis)>>>()?;
        Ok(replaced.iter().all(|place| ended.contains(place)))
    }

    async fn add_grants(&mut self, grants: &[Grant]) -> Result<bool> {
        let mut decided: Vec<&Holding> = grants.iter().flat_map(|grant| &grant.holdings).collect();
        decided.sort_by_key(|held| &held.trace);
        decided.dedup_by_key(|held| &held.trace);
        let sql = "SELECT name, content, sending FROM traces WHERE name IN (SELECT item ->> 0 FROM ITEMS)";
        for row in self.each(sql, decided.iter().map(|held| [&held.trace])).await? {
            let (name, stored) = (row.get::<&str>(0)?, TraceVersion::at(&row, 1)?);
            if decided
                .binary_search_by_key(&name, |held| &held.trace)
                .is_ok_and(|at| decided[at].version != stored)
            {
                return Ok(false);
            }
        }
        let add = "INSERT INTO reservations (id, created, expires, body, label, ttl, kept, client) \
            SELECT item ->> 0, CAST(item ->> 1 AS BIGINT), CAST(item ->> 2 AS BIGINT), item ->> 3, item ->> 4, \
            CAST(item ->> 5 AS BIGINT), CAST(item ->> 6 AS BIGINT), item ->> 7 FROM ITEMS";
        let rows = grants.iter().map(|Grant { row, label, ttl, kept, client, .. }| {
            (&row.id, row.created, row.expires, &row.body, label, ttl, kept, client)
        });
        self.each(add, rows).await?;
        let mut holdings = Vec::new();
        for grant in grants {
            for link in &*grant.links {
                holdings.extend(
                    grant
                        .holdings
                        .iter()
                        .map(|held| (&grant.row.id, link, &held.trace, &held.channel, held.streams)),
                );
            }
        }
        let hold = "INSERT INTO holdings (reservation, link, trace, channel, streams) \
            SELECT item ->> 0, item ->> 1, item ->> 2, item ->> 3, CAST(item ->> 4 AS BIGINT) FROM ITEMS";
        self.each(hold, holdings).await.map(|_| true)
    }

    async fn change_keys(&mut self, Entry { old_keys, new_keys, sole_keys, .. }: &Entry) -> Result<bool> {
        let shed = "DELETE FROM viewers WHERE reservation IN (SELECT item ->> 1 FROM ITEMS) \
            AND key_hash NOT IN (SELECT item ->> 0 FROM ITEMS)";
        let end = "DELETE FROM viewers WHERE key_hash IN (SELECT item ->> 0 FROM ITEMS) RETURNING key_hash";
        let add = "INSERT INTO viewers (key_hash, reservation) SELECT item ->> 0, item ->> 1 FROM ITEMS WHERE true \
            ON CONFLICT DO NOTHING RETURNING key_hash";
        self.each(shed, sole_keys).await?;
        Ok(self.each(end, old_keys.iter().map(|key| [key])).await?.len() == old_keys.len()
            && self.each(add, new_keys).await?.len() == new_keys.len())
    }

    async fn add_to_the_log(
        &mut self,
        Entry { outcomes, mixes, decisions, now, .. }: &Entry,
    ) -> Result<bool> {
        let add = "INSERT INTO idempotency_keys (key_hash, request_hash, created, body) \
            SELECT item ->> 0, item ->> 1, CAST(item ->> 2 AS BIGINT), item ->> 3 FROM ITEMS WHERE true \
            ON CONFLICT DO NOTHING RETURNING key_hash";
        let rows = outcomes.iter().map(|(key, outcome)| (&key.hash, &key.request_hash, now, outcome));
        if self.each(add, rows).await?.len() < outcomes.len() {
            return Ok(false);
        }
        for (id, body) in mixes {
            self.run(
                "INSERT INTO mixes (id, body) VALUES ($1, $2) ON CONFLICT DO NOTHING",
                params![id, body],
            )
            .await?;
        }
        let add = "INSERT INTO decisions (link, refused, mix, body) \
            SELECT item ->> 0, CAST(item ->> 1 AS BIGINT), item ->> 2, item ->> 3 FROM ITEMS";
        let rows = decisions.iter().map(|row| (&row.link, u8::from(row.refused), &row.mix, &row.body));
        self.each(add, rows).await.map(|_| true)
    }
}
