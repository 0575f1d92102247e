//! Each link's load and calls, and each gate's viewers, over time.

use super::database::{Row, params};
use super::{Millis, Store};
use crate::error::Result;

/// One step of a link's history.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct HistoryRow {
    pub start: Millis,
    /// The highest load in millionths, and the most streams. -1 if none was found.
    pub load: i64,
    pub streams: i64,
    pub admitted: i64,
    pub refused: i64,
    pub stalls: i64,
    /// The time that was measured, and the sum of each millisecond's load in millionths.
    pub measured: Millis,
    pub measured_load: i64,
    pub dropped_bits: i64,
    /// The highest bit/s.
    pub unexplained: i64,
}

/// A gate, the start of a step, and an outcome.
pub type GateStep = (String, Millis, &'static str);

impl Store {
    /// Adds the counts to those that are stored, and keeps the higher load. Both lists are in order, so that two replicas
    /// cannot wait for each other.
    pub async fn add_history(
        &self,
        links: &[(String, HistoryRow)],
        gates: &[(GateStep, i64)],
        kept_since: Millis,
    ) -> Result<()> {
        let add = "INSERT INTO link_history AS past \
            (link, start, load, streams, admitted, refused, stalls, measured, measured_load, dropped_bits, unexplained) \
            SELECT name, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11 FROM links WHERE name = $1 \
            ON CONFLICT (link, start) DO UPDATE SET load = CASE WHEN $3 > past.load THEN $3 ELSE past.load END, \
            streams = CASE WHEN $4 > past.streams THEN $4 ELSE past.streams END, \
            admitted = past.admitted + $5, refused = past.refused + $6, stalls = past.stalls + $7, \
            measured = past.measured + $8, measured_load = past.measured_load + $9, \
            dropped_bits = past.dropped_bits + $10, \
            unexplained = CASE WHEN $11 > past.unexplained THEN $11 ELSE past.unexplained END";
        let mut transaction = self.begin().await?;
        for (link, row) in links {
            let HistoryRow {
                start, load, streams, admitted, refused, stalls, measured, measured_load, ..
            } = *row;
            let values = params![
                link,
                start,
                load,
                streams,
                admitted,
                refused,
                stalls,
                measured,
                measured_load,
                row.dropped_bits,
                row.unexplained
            ];
            transaction.run(add, values).await?;
        }
        let add = "INSERT INTO gate_history AS past (gate, start, outcome, viewers) SELECT name, $2, $3, $4 FROM gates \
            WHERE name = $1 ON CONFLICT (gate, start, outcome) DO UPDATE SET viewers = past.viewers + $4";
        for ((gate, start, outcome), viewers) in gates {
            transaction.run(add, params![gate, *start, *outcome, *viewers]).await?;
        }
        transaction.run("DELETE FROM link_history WHERE start < $1", params![kept_since]).await?;
        transaction.run("DELETE FROM gate_history WHERE start < $1", params![kept_since]).await?;
        transaction.commit().await
    }

    /// Oldest first.
    pub async fn history(&self, link: &str) -> Result<Vec<HistoryRow>> {
        let sql = "SELECT start, load, streams, admitted, refused, stalls, measured, measured_load, dropped_bits, \
            unexplained FROM link_history WHERE link = $1 ORDER BY start";
        let step = |row: &Row| {
            Ok(HistoryRow {
                start: row.get(0)?,
                load: row.get(1)?,
                streams: row.get(2)?,
                admitted: row.get(3)?,
                refused: row.get(4)?,
                stalls: row.get(5)?,
                measured: row.get(6)?,
                measured_load: row.get(7)?,
                dropped_bits: row.get(8)?,
                unexplained: row.get(9)?,
            })
        };
        self.read(sql, params![link]).await?.iter().map(step).collect()
    }

    /// Each gate and outcome, with its viewers in the steps from `since` on.
    pub async fn gate_outcomes(&self, since: Millis) -> Result<Vec<(String, String, i64)>> {
        let sql = "SELECT gate, outcome, CAST(SUM(viewers) AS BIGINT) FROM gate_history WHERE start >= $1 \
            GROUP BY gate, outcome";
        self.read(sql, params![since])
            .await?
            .iter()
            .map(|row| Ok((row.get(0)?, row.get(1)?, row.get(2)?)))
            .collect()
    }
}
