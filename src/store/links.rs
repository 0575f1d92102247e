//! Links, and the streams that they hold.

use super::Store;
use super::database::params;
use crate::error::Result;

/// A link at one moment.
#[derive(Clone, Debug)]
pub struct LinkRow {
    pub version: i64,
    pub body: String,
    pub holdings: Vec<Holding>,
}

#[derive(Clone, Debug)]
pub struct Holding {
    pub trace: String,
    /// The trace's content hash.
    pub content: String,
    pub streams: i64,
}

impl Store {
    /// Returns whether the link is new.
    pub async fn put_link(&self, name: &str, body: &str) -> Result<bool> {
        let values = params![name, rand::random::<i64>(), body];
        loop {
            let add = "INSERT INTO links (name, version, body) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING \
                RETURNING name";
            if !self.write(add, values).await?.is_empty() {
                return Ok(true);
            }
            if !self
                .write("UPDATE links SET version = $2, body = $3 WHERE name = $1 RETURNING name", values)
                .await?
                .is_empty()
            {
                return Ok(false);
            }
        }
    }

    /// One statement reads the version and the holdings, so that they belong together.
    pub async fn link(&self, name: &str) -> Result<Option<LinkRow>> {
        let sql = "SELECT links.version, links.body, held.trace, traces.content, held.streams FROM links \
            LEFT JOIN (SELECT trace, CAST(SUM(streams) AS BIGINT) AS streams FROM holdings WHERE link = $1 \
            GROUP BY trace) AS held ON TRUE \
            LEFT JOIN traces ON traces.name = held.trace WHERE links.name = $1 ORDER BY held.trace";
        let rows = self.read(sql, params![name]).await?;
        let Some(first) = rows.first() else { return Ok(None) };
        let mut link = LinkRow { version: first.get(0)?, body: first.get(1)?, holdings: Vec::new() };
        for row in &rows {
            if let Some(trace) = row.get(2)? {
                link.holdings.push(Holding { trace, content: row.get(3)?, streams: row.get(4)? });
            }
        }
        Ok(Some(link))
    }

    /// Each link's name and settings.
    pub async fn links(&self) -> Result<Vec<(String, String)>> {
        self.read("SELECT name, body FROM links ORDER BY name", &[])
            .await?
            .iter()
            .map(|row| Ok((row.get(0)?, row.get(1)?)))
            .collect()
    }

    pub async fn delete_link(&self, name: &str) -> Result<bool> {
        Ok(!self.write("DELETE FROM links WHERE name = $1 RETURNING name", params![name]).await?.is_empty())
    }
}
