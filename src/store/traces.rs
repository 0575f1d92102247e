//! Traces, each with its description and its numbers in parts.

use super::Store;
use super::database::{Row, Transaction, params};
use crate::error::{Error, Result};
use crate::traffic::Sending;

/// The numbers in a part: 1 MiB, so that no statement needs a copy of a whole trace.
const PART: usize = 1 << 17;

pub struct TraceRow {
    pub version: TraceVersion,
    pub body: String,
}

/// All of a trace that a risk depends on.
#[derive(Clone, Debug, PartialEq)]
pub struct TraceVersion {
    /// A hash of the traffic.
    pub content: u128,
    pub sending: Sending,
}

pub struct TraceUse {
    pub name: String,
    pub version: TraceVersion,
    /// Whether a reservation holds it.
    pub is_held: bool,
}

impl TraceVersion {
    pub(super) fn from_texts(content: &str, sending: &str) -> Result<Self> {
        let sending = if sending.is_empty() {
            Sending::default()
        } else {
            serde_json::from_str(sending).map_err(Error::internal)?
        };
        Ok(Self { content: u128::from_str_radix(content, 16).map_err(Error::internal)?, sending })
    }

    /// From a row's columns `first` and the next.
    pub(super) fn at(row: &Row, first: usize) -> Result<Self> {
        Self::from_texts(row.get(first)?, row.get(first + 1)?)
    }

    pub fn sending_text(&self) -> String {
        if self.sending == Sending::default() {
            String::new()
        } else {
            serde_json::json!(self.sending).to_string()
        }
    }
}

/// A content hash as it is stored.
fn content_text(content: u128) -> String {
    format!("{content:032x}")
}

fn trace_row(row: &Row) -> Result<TraceRow> {
    Ok(TraceRow { version: TraceVersion::at(row, 0)?, body: row.get(2)? })
}

impl Transaction {
    /// Gives each link that holds a trace a new version, in the order that admissions take them.
    async fn advance_holders(&mut self, trace: &str) -> Result<()> {
        let rows = self.run("SELECT DISTINCT link FROM loads WHERE trace = $1", params![trace]).await?;
        let mut links = rows.iter().map(|row| row.get(0)).collect::<Result<Vec<String>>>()?;
        links.sort();
        for link in &links {
            self.run("UPDATE links SET version = $2 WHERE name = $1", params![link, rand::random::<i64>()])
                .await?;
        }
        Ok(())
    }
}

impl Store {
    /// Stores a trace if its name still holds `before`, or is still free. Returns whether it did.
    pub async fn put_trace(
        &self,
        name: &str,
        before: Option<&TraceVersion>,
        row: &TraceRow,
        columns: [&[f64]; 2],
    ) -> Result<bool> {
        let mut transaction = self.begin().await?;
        let (content, sending) = (content_text(row.version.content), row.version.sending_text());
        let written = match before {
            None => {
                let add = "INSERT INTO traces (name, content, body, sending) VALUES ($1, $2, $3, $4) \
                    ON CONFLICT DO NOTHING RETURNING name";
                transaction.run(add, params![name, &content, &row.body, &sending]).await?
            }
            Some(before) => {
                let change = "UPDATE traces SET content = $2, body = $3, sending = $4 \
                    WHERE name = $1 AND content = $5 AND sending = $6 RETURNING name";
                let (old_content, old_sending) = (content_text(before.content), before.sending_text());
                transaction
                    .run(change, params![name, &content, &row.body, &sending, &old_content, &old_sending])
                    .await?
            }
        };
        if written.is_empty() {
            return Ok(false);
        }
        transaction.run("DELETE FROM trace_parts WHERE trace = $1", params![name]).await?;
        for (part, numbers) in (0..).zip(columns[0].chunks(PART).chain(columns[1].chunks(PART))) {
            let data: Vec<[u8; 8]> = numbers.iter().map(|number| number.to_le_bytes()).collect();
            let add = "INSERT INTO trace_parts (trace, part, data) VALUES ($1, $2, $3)";
            transaction.run(add, params![name, part, data.as_flattened()]).await?;
        }
        transaction.advance_holders(name).await?;
        transaction.commit().await.map(|()| true)
    }

    /// Changes how a trace is sent, if it is still as `before`. The links that hold it must then look again.
    pub async fn set_sending(
        &self,
        name: &str,
        before: &TraceVersion,
        sending: Sending,
        body: &str,
    ) -> Result<bool> {
        let mut transaction = self.begin().await?;
        let (content, after) = (content_text(before.content), TraceVersion { sending, ..*before });
        let change = "UPDATE traces SET sending = $4, body = $5 WHERE name = $1 AND content = $2 AND sending = $3 RETURNING name";
        if transaction
            .run(change, params![name, &content, &before.sending_text(), &after.sending_text(), body])
            .await?
            .is_empty()
        {
            return Ok(false);
        }
        transaction.advance_holders(name).await?;
        transaction.commit().await.map(|()| true)
    }

    pub async fn trace(&self, name: &str) -> Result<Option<TraceRow>> {
        let rows =
            self.read("SELECT content, sending, body FROM traces WHERE name = $1", params![name]).await?;
        rows.first().map(trace_row).transpose()
    }

    pub async fn traces(&self) -> Result<Vec<TraceRow>> {
        self.read("SELECT content, sending, body FROM traces ORDER BY name", &[])
            .await?
            .iter()
            .map(trace_row)
            .collect()
    }

    /// The links that hold a trace, in order.
    pub async fn holders(&self, name: &str) -> Result<Vec<String>> {
        self.read("SELECT DISTINCT link FROM loads WHERE trace = $1 ORDER BY link", params![name])
            .await?
            .iter()
            .map(|row| row.get(0))
            .collect()
    }

    /// Every trace, the held ones first.
    pub async fn trace_uses(&self) -> Result<Vec<TraceUse>> {
        let sql = "SELECT name, content, sending, EXISTS (SELECT 1 FROM holdings WHERE trace = name) FROM traces \
            ORDER BY 4 DESC, 1";
        let trace = |row: &Row| {
            Ok(TraceUse { name: row.get(0)?, version: TraceVersion::at(row, 1)?, is_held: row.get(3)? })
        };
        self.read(sql, &[]).await?.iter().map(trace).collect()
    }

    /// The name and version of those of `names` that exist.
    pub async fn versions(&self, names: &[&str]) -> Result<Vec<(String, TraceVersion)>> {
        let sql = "SELECT name, content, sending FROM traces WHERE name IN (SELECT item ->> 0 FROM ITEMS)";
        let pair = |row: &Row| Ok((row.get(0)?, TraceVersion::at(row, 1)?));
        self.read_each(sql, names.iter().map(|name| [name])).await?.iter().map(pair).collect()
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
