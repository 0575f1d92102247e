//! Links, and the streams that they hold.

use super::database::{Row, params};
use super::traces::TraceVersion;
use super::{Existing, Millis, Store};
use crate::error::{Error, Result};

/// A link at one moment.
#[derive(Clone, Debug)]
pub struct LinkRow {
    pub version: i64,
    pub body: String,
    pub holdings: Vec<Holding>,
    /// The bit/s that were measured and that no booking explains.
    pub unexplained: i64,
}

#[derive(Clone, Debug)]
pub struct Holding {
    pub trace: String,
    /// The live channel that these streams show. Empty for the trace's own.
    pub channel: String,
    pub version: TraceVersion,
    pub streams: i64,
}

pub struct ListedLink {
    pub name: String,
    pub body: String,
    pub stamp: LinkStamp,
    /// The body of what was last measured.
    pub gauge: Option<String>,
    pub refused: i64,
}

/// It changes with the link's risk: a release lowers the streams, a measurement may move `unexplained`, and all else gives a new version.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LinkStamp {
    pub version: i64,
    pub streams: i64,
    pub unexplained: i64,
}

impl Holding {
    pub fn is_like(&self, other: &Self) -> bool {
        self.trace == other.trace && self.channel == other.channel
    }
}

fn holding(line: &str) -> Option<Holding> {
    let mut fields = line.split('\t');
    Some(Holding {
        trace: fields.next()?.into(),
        channel: fields.next()?.into(),
        version: TraceVersion::from_texts(fields.next()?, fields.next()?).ok()?,
        streams: fields.next()?.parse().ok()?,
    })
}

impl Store {
    /// Returns whether the link is new.
    pub async fn put_link(&self, name: &str, body: &str, existing: Existing) -> Result<bool> {
        let values = params![name, rand::random::<i64>(), body];
        let add = "INSERT INTO links (name, version, body) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING RETURNING name";
        let change = "UPDATE links SET version = $2, body = $3 WHERE name = $1 RETURNING name";
        self.add_or_change([(add, values), (change, values)], existing).await
    }

    /// One statement reads the version and the holdings, so that they belong together. They come as one text, since
    /// a row for each of hundreds of titles would cost more than the decision. A name has no control character.
    pub async fn link(&self, name: &str) -> Result<Option<LinkRow>> {
        let sql = "SELECT version, body, (SELECT string_agg(trace || '\t' || channel || '\t' || content || '\t' || sending || '\t' \
            || streams, '\n') \
            FROM loads JOIN traces ON traces.name = trace WHERE link = $1), \
            COALESCE((SELECT level FROM gauges WHERE link = $1), 0) FROM links WHERE name = $1";
        let Some(row) = self.read(sql, params![name]).await?.pop() else { return Ok(None) };
        let holdings = row.get::<Option<&str>>(2)?.unwrap_or("").lines().map(holding);
        let mut holdings: Vec<Holding> =
            holdings.collect::<Option<_>>().ok_or_else(|| Error::internal("a load is damaged"))?;
        holdings.sort_by(|a, b| (&a.trace, &a.channel).cmp(&(&b.trace, &b.channel)));
        Ok(Some(LinkRow { version: row.get(0)?, body: row.get(1)?, holdings, unexplained: row.get(3)? }))
    }

    /// Changes a link's settings if they are still `before`. Returns whether it did.
    pub async fn change_link(&self, name: &str, before: &str, body: &str) -> Result<bool> {
        let sql = "UPDATE links SET version = $2, body = $3 WHERE name = $1 AND body = $4 RETURNING name";
        Ok(!self.write(sql, params![name, rand::random::<i64>(), body, before]).await?.is_empty())
    }

    /// Refusals are counted in the steps of history from `since` on.
    pub async fn links(&self, since: Millis) -> Result<Vec<ListedLink>> {
        let sql = "SELECT name, links.body, version, \
            (SELECT CAST(COALESCE(SUM(streams), 0) AS BIGINT) FROM loads WHERE loads.link = name), \
            COALESCE(level, 0), gauges.body, (SELECT CAST(COALESCE(SUM(refused), 0) AS BIGINT) FROM link_history \
            WHERE link_history.link = name AND start >= $1) FROM links LEFT JOIN gauges ON gauges.link = name ORDER BY name";
        let listed = |row: &Row| {
            Ok(ListedLink {
                name: row.get(0)?,
                body: row.get(1)?,
                stamp: LinkStamp { version: row.get(2)?, streams: row.get(3)?, unexplained: row.get(4)? },
                gauge: row.get(5)?,
                refused: row.get(6)?,
            })
        };
        self.read(sql, params![since]).await?.iter().map(listed).collect()
    }

    pub async fn delete_link(&self, name: &str) -> Result<bool> {
        let mut transaction = self.begin().await?;
        let deleted =
            transaction.run("DELETE FROM links WHERE name = $1 RETURNING name", params![name]).await?;
        transaction.run("DELETE FROM link_history WHERE link = $1", params![name]).await?;
        transaction.commit().await.map(|()| !deleted.is_empty())
    }
}
