//! Traces, each with its description and its numbers in parts.

use std::fmt::Write;

use sqlx::AssertSqlSafe;

use super::Store;
use super::database::{Param, Row, params};
use crate::error::Result;

/// The numbers in a part: 1 MiB, so that no statement needs a copy of a whole trace.
const PART: usize = 1 << 17;

pub struct TraceRow {
    pub content: String,
    pub body: String,
}

impl Store {
    /// Stores a trace unless its name is taken. Returns whether it did.
    pub async fn add_trace(&self, name: &str, row: &TraceRow, columns: [&[f64]; 2]) -> Result<bool> {
        let mut transaction = self.begin().await?;
        let add = "INSERT INTO traces (name, content, body) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING \
            RETURNING name";
        if transaction.run(add, params![name, &row.content, &row.body]).await?.is_empty() {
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
        rows.first().map(|row| Ok(TraceRow { content: row.get(0)?, body: row.get(1)? })).transpose()
    }

    pub async fn trace_bodies(&self) -> Result<Vec<String>> {
        self.read("SELECT body FROM traces ORDER BY name", &[]).await?.iter().map(|row| row.get(0)).collect()
    }

    /// The name and content hash of those of `names` that exist.
    pub async fn contents(&self, names: &[&str]) -> Result<Vec<(String, String)>> {
        let Some(last) = names.last() else { return Ok(Vec::new()) };
        // Few lengths of list keep the prepared statements few.
        let padded = names.iter().chain(std::iter::repeat(last)).take(names.len().next_power_of_two());
        let params: Vec<Param> = padded.map(|&name| name.into()).collect();
        let mut sql = String::from("SELECT name, content FROM traces WHERE name IN ($1");
        (2..=params.len()).for_each(|index| _ = write!(sql, ", ${index}"));
        let pair = |row: &Row| Ok((row.get(0)?, row.get(1)?));
        self.read(AssertSqlSafe(sql + ")"), &params).await?.iter().map(pair).collect()
    }

    /// The `count` numbers of a column that starts at `part`, which moves past it. `None` if the trace
    /// was deleted or replaced meanwhile.
    pub async fn trace_column(
        &self,
        name: &str,
        content: &str,
        part: &mut i64,
        count: usize,
    ) -> Result<Option<Vec<f64>>> {
        let mut numbers = Vec::with_capacity(count);
        while numbers.len() < count {
            let sql = "SELECT data FROM trace_parts JOIN traces ON name = trace WHERE trace = $1 \
                AND part = $2 AND content = $3";
            let Some(row) = self.read(sql, params![name, *part, content]).await?.pop() else {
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
