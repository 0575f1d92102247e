//! Traces, each with its description and its numbers in parts.

use std::fmt::Write;

use sqlx::AssertSqlSafe;

use super::Store;
use super::database::{Param, Row, params};
use crate::error::{Error, Result};

/// The numbers in a part: 1 MiB, so that no statement needs a copy of a whole trace.
const PART: usize = 1 << 17;

pub struct TraceRow {
    /// A hash of the traffic.
    pub content: u128,
    pub body: String,
}

pub struct TraceUse {
    pub name: String,
    pub content: u128,
    /// Whether a reservation holds it.
    pub is_held: bool,
}

/// A content hash as it is stored.
pub(super) fn content_text(content: u128) -> String {
    format!("{content:032x}")
}

pub(super) fn content_from(text: &str) -> Result<u128> {
    u128::from_str_radix(text, 16).map_err(Error::internal)
}

impl Store {
    /// Stores a trace unless its name is taken. Returns whether it did.
    pub async fn add_trace(&self, name: &str, row: &TraceRow, columns: [&[f64]; 2]) -> Result<bool> {
        let mut transaction = self.begin().await?;
        let add = "INSERT INTO traces (name, content, body) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING \
            RETURNING name";
        if transaction.run(add, params![name, &content_text(row.content), &row.body]).await?.is_empty() {
            return Ok(false);
        }
        for (part, numbers) in (0..).zip(columns[0].chunks(PART).chain(columns[1].chunks(PART))) {
            let data: Vec<[u8; 8]> = numbers.iter().map(|number| number.to_le_bytes()).collect();
            let add = "INSERT INTO trace_parts (trace, part, data) VALUES ($1, $2, $3)";
            transaction.run(add, params![name, part, data.as_flattened()]).await?;
        }
        transaction.commit().await.map(|()| true)
    }

    pub async fn trace(&self, name: &str) -> Result<Option<TraceRow>> {
        let rows = self.read("SELECT content, body FROM traces WHERE name = $1", params![name]).await?;
        rows.first()
            .map(|row| Ok(TraceRow { content: content_from(row.get(0)?)?, body: row.get(1)? }))
            .transpose()
    }

    pub async fn trace_bodies(&self) -> Result<Vec<String>> {
        self.read("SELECT body FROM traces ORDER BY name", &[]).await?.iter().map(|row| row.get(0)).collect()
    }

    /// Every trace, the held ones first.
    pub async fn trace_uses(&self) -> Result<Vec<TraceUse>> {
        let sql = "SELECT name, content, EXISTS (SELECT 1 FROM holdings WHERE trace = name) FROM traces ORDER BY 3 DESC, 1";
        let trace = |row: &Row| {
            Ok(TraceUse { name: row.get(0)?, content: content_from(row.get(1)?)?, is_held: row.get(2)? })
        };
        self.read(sql, &[]).await?.iter().map(trace).collect()
    }

    /// The name and content hash of those of `names` that exist.
    pub async fn contents(&self, names: &[&str]) -> Result<Vec<(String, u128)>> {
        let Some(last) = names.last() else { return Ok(Vec::new()) };
        // Few lengths of list keep the prepared statements few.
        let padded = names.iter().chain(std::iter::repeat(last)).take(names.len().next_power_of_two());
        let params: Vec<Param> = padded.map(|&name| name.into()).collect();
        let mut sql = String::from("SELECT name, content FROM traces WHERE name IN ($1");
        (2..=params.len()).for_each(|index| _ = write!(sql, ", ${index}"));
        let pair = |row: &Row| Ok((row.get(0)?, content_from(row.get(1)?)?));
        self.read(AssertSqlSafe(sql + ")"), &params).await?.iter().map(pair).collect()
    }

    /// The `count` numbers of a column that starts at `part`, which moves past it. `None` if the trace
    /// was deleted or replaced meanwhile.
    pub async fn trace_column(
        &self,
        name: &str,
        content: u128,
        part: &mut i64,
        count: usize,
    ) -> Result<Option<Vec<f64>>> {
        let mut numbers = Vec::with_capacity(count);
        while numbers.len() < count {
            let sql = "SELECT data FROM trace_parts JOIN traces ON name = trace WHERE trace = $1 \
                AND part = $2 AND content = $3";
            let Some(row) = self.read(sql, params![name, *part, &content_text(content)]).await?.pop() else {
                return Ok(None);
            };
            numbers.extend(row.get::<&[u8]>(0)?.as_chunks().0.iter().copied().map(f64::from_le_bytes));
            *part += 1;
        }
        Ok(Some(numbers))
    }

    pub async fn delete_trace(&self, name: &str) -> Result<bool> {
        Ok(!self.write("DELETE FROM traces WHERE name = $1 RETURNING name", params![name]).await?.is_empty())
    }
}
