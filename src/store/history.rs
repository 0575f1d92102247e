//! Each link's load and calls over time.

use super::database::{Row, params};
use super::{Millis, Store};
use crate::error::Result;

/// One step of a link's history.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct HistoryRow {
    pub start: Millis,
    /// The highest load in millionths, and the most streams. -1 if none was found.
    pub load: i64,
    pub streams: i64,
    pub admitted: i64,
    pub refused: i64,
}

impl Store {
    /// Adds the calls to those that are stored, and keeps the higher load. `rows` are in order, so that two replicas
    /// cannot wait for each other.
    pub async fn add_history(&self, rows: &[(String, HistoryRow)], kept_since: Millis) -> Result<()> {
        let add = "INSERT INTO link_history AS past (link, start, load, streams, admitted, refused) \
            SELECT name, $2, $3, $4, $5, $6 FROM links WHERE name = $1 ON CONFLICT (link, start) DO UPDATE SET \
            load = CASE WHEN $3 > past.load THEN $3 ELSE past.load END, \
            streams = CASE WHEN $4 > past.streams THEN $4 ELSE past.streams END, \
            admitted = past.admitted + $5, refused = past.refused + $6";
        let mut transaction = self.begin().await?;
        for (link, row) in rows {
            transaction
                .run(add, params![link, row.start, row.load, row.streams, row.admitted, row.refused])
                .await?;
        }
        transaction.run("DELETE FROM link_history WHERE start < $1", params![kept_since]).await?;
        transaction.commit().await
    }

    /// Oldest first.
    pub async fn history(&self, link: &str) -> Result<Vec<HistoryRow>> {
        let sql =
            "SELECT start, load, streams, admitted, refused FROM link_history WHERE link = $1 ORDER BY start";
        let step = |row: &Row| {
            Ok(HistoryRow {
                start: row.get(0)?,
                load: row.get(1)?,
                streams: row.get(2)?,
                admitted: row.get(3)?,
                refused: row.get(4)?,
            })
        };
        self.read(sql, params![link]).await?.iter().map(step).collect()
    }
}
