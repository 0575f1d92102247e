//! What was last measured on each link.

use super::Store;
use super::database::{Row, params};
use crate::error::Result;

pub struct GaugeRow {
    /// The bit/s that no booking explains.
    pub level: i64,
    pub body: String,
    pub samples: String,
}

impl Store {
    pub async fn gauge(&self, link: &str) -> Result<Option<GaugeRow>> {
        let gauge = |row: &Row| Ok(GaugeRow { level: row.get(0)?, body: row.get(1)?, samples: row.get(2)? });
        let rows =
            self.read("SELECT level, body, samples FROM gauges WHERE link = $1", params![link]).await?;
        rows.first().map(gauge).transpose()
    }

    /// Stores it if the link's samples are still `before`. Returns whether it did.
    pub async fn put_gauge(&self, link: &str, before: &str, gauge: &GaugeRow) -> Result<bool> {
        let sql = "INSERT INTO gauges AS past (link, level, body, samples) SELECT name, $2, $3, $4 FROM links \
            WHERE name = $1 ON CONFLICT (link) DO UPDATE SET level = $2, body = $3, samples = $4 \
            WHERE past.samples = $5 RETURNING link";
        Ok(!self
            .write(sql, params![link, gauge.level, &gauge.body, &gauge.samples, before])
            .await?
            .is_empty())
    }
}
