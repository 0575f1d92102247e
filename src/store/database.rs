//! Connections, transactions and rows of either database.

use std::str::FromStr;
use std::time::Duration;

use sqlx::postgres::{PgConnectOptions, PgPoolOptions, PgRow};
use sqlx::sqlite::{
    SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions, SqliteRow, SqliteSynchronous,
};
use sqlx::{
    ConnectOptions, Connection, Executor, PgPool, Postgres, Row as _, SqlSafeStr, Sqlite, SqlitePool,
};

use super::migrations;
use crate::error::{Code, Error, Result};

/// A SQLite writer may have to wait for a large upload. A PostgreSQL that is this slow counts as down.
const SQLITE_PATIENCE: Duration = Duration::from_secs(60);
const POSTGRES_PATIENCE: Duration = Duration::from_secs(8);
const CONNECTING: Duration = Duration::from_secs(2);
/// Ten replicas, which is twice five during a rolling update, fit PostgreSQL's default of 100 connections.
const POSTGRES_CONNECTIONS: u32 = 8;
/// A wait for a lock ends well before another request gives up on a connection, and a replica that stalls gives its
/// locks back. The links' versions make admission safe, so a stricter isolation would only add failures.
const POSTGRES_SESSION: &str = "SET lock_timeout = '1s'; SET idle_in_transaction_session_timeout = '15s'; \
    SET default_transaction_isolation = 'read committed'";

#[derive(Clone)]
pub enum Store {
    /// One connection writes, so writers queue in order here and never spin on SQLite's lock.
    Sqlite {
        readers: SqlitePool,
        writer: SqlitePool,
    },
    Postgres(PgPool),
}

pub enum Transaction {
    Sqlite(sqlx::Transaction<'static, Sqlite>),
    Postgres(sqlx::Transaction<'static, Postgres>),
}

pub enum Row {
    Sqlite(SqliteRow),
    Postgres(PgRow),
}

#[derive(Clone, Copy)]
pub enum Param<'a> {
    Int(Option<i64>),
    Text(&'a str),
    Blob(&'a [u8]),
}

/// The values of `$1`, `$2` and so on.
macro_rules! params {
    ($($value:expr),*) => { &[$(super::database::Param::from($value)),*] };
}
pub(super) use params;

macro_rules! param_from {
    ($($type:ty => $make:expr),+) => {$(
        impl<'a> From<$type> for Param<'a> {
            fn from(value: $type) -> Self {
                $make(value)
            }
        }
    )+};
}

param_from!(i64 => |int| Param::Int(Some(int)), Option<i64> => Param::Int, &'a str => Param::Text,
    &'a String => Param::Text, &'a [u8] => Param::Blob);

/// Runs a statement and gathers its rows.
macro_rules! fetch {
    ($kind:ident, $patience:expr, $executor:expr, $sql:expr, $params:expr) => {{
        let query = $params.iter().fold(sqlx::query($sql), |query, param| match *param {
            Param::Int(value) => query.bind(value),
            Param::Text(value) => query.bind(value),
            Param::Blob(value) => query.bind(value),
        });
        Ok(within($patience, query.fetch_all($executor)).await?.into_iter().map(Row::$kind).collect())
    }};
}

async fn within<T>(patience: Duration, work: impl Future<Output = sqlx::Result<T>>) -> Result<T> {
    Ok(tokio::time::timeout(patience, work).await.map_err(|_| sqlx::Error::PoolTimedOut)??)
}

/// `None` for another kind of database.
pub(super) fn sqlite_path(url: &str) -> Result<Option<&str>> {
    let Some(path) = url.strip_prefix("sqlite:") else { return Ok(None) };
    let path = path.strip_prefix("//").unwrap_or(path);
    // The first release took the whole text as the file's name, and such a file must still open.
    match path.split_once('?').filter(|_| !std::path::Path::new(path).exists()) {
        None => Ok(Some(path)),
        Some((path, "mode=rwc")) => Ok(Some(path)),
        Some(_) => {
            Err(Error::invalid("database", "sqlite:PATH takes no options: remove the ? and what follows"))
        }
    }
}

impl Store {
    /// Opens `sqlite:PATH` or `postgres://...`, and brings its tables up to date. No error repeats the URL,
    /// which may hold a password.
    pub async fn open(url: &str) -> Result<Self> {
        let unopened = |cause: &dyn std::fmt::Display| {
            Error::new(Code::DatabaseUnavailable, format!("cannot be opened: {cause}")).at("database")
        };
        if let Some(path) = sqlite_path(url)? {
            let options = SqliteConnectOptions::new()
                .filename(path)
                .create_if_missing(true)
                .journal_mode(SqliteJournalMode::Wal)
                // An acknowledged reservation must survive a power cut.
                .synchronous(SqliteSynchronous::Full)
                .busy_timeout(SQLITE_PATIENCE)
                .disable_statement_logging();
            let pool = |size| {
                SqlitePoolOptions::new()
                    .max_connections(size)
                    .test_before_acquire(false)
                    .idle_timeout(None)
                    .max_lifetime(None)
                    .acquire_timeout(SQLITE_PATIENCE)
            };
            let writer = pool(1)
                .connect_with(options.clone())
                .await
                .map_err(|error| unopened(&format_args!("{path}: {error}")))?;
            migrations::for_sqlite().run(&writer).await.map_err(|error| unopened(&error))?;
            let readers =
                if path == ":memory:" { writer.clone() } else { pool(4).connect_lazy_with(options) };
            return Ok(Self::Sqlite { readers, writer });
        }
        let options = Some(url)
            .filter(|url| url.starts_with("postgres"))
            .and_then(|url| PgConnectOptions::from_str(url).ok());
        let options = options.ok_or_else(|| {
            Error::invalid("database", "must be sqlite:PATH or postgres://USER:PASSWORD@HOST/NAME")
        })?;
        // PgBouncer refuses a parameter that it does not know, and no float is read from the database.
        let options = options.extra_float_digits(None).disable_statement_logging();
        // A migration waits for its locks however long it takes, so it has a connection of its own.
        let first = tokio::time::timeout(CONNECTING, options.connect()).await;
        let mut first =
            first.map_err(|_| unopened(&"PostgreSQL does not answer"))?.map_err(|error| match error {
                sqlx::Error::Io(cause) => unopened(&format_args!("PostgreSQL does not answer: {cause}")),
                error => unopened(&error),
            })?;
        migrations::for_postgres().run(&mut first).await.map_err(|error| unopened(&error))?;
        _ = first.close().await;
        let pool = PgPoolOptions::new().max_connections(POSTGRES_CONNECTIONS).acquire_timeout(CONNECTING);
        let pool = pool.after_connect(|connection, _| {
            Box::pin(async move { connection.execute(POSTGRES_SESSION).await.map(drop) })
        });
        Ok(Self::Postgres(pool.connect_lazy_with(options)))
    }

    pub async fn close(&self) {
        match self {
            Self::Sqlite { readers, writer } => {
                readers.close().await;
                writer.close().await;
            }
            Self::Postgres(pool) => pool.close().await,
        }
    }

    /// Whether it answers, and takes writes.
    pub async fn ping(&self) -> Result<()> {
        self.read("SELECT 1 FROM links LIMIT 1", &[]).await?;
        let read_only = "SELECT 1 WHERE current_setting('transaction_read_only') = 'on'";
        if matches!(self, Self::Postgres(_)) && !self.read(read_only, &[]).await?.is_empty() {
            return Err(read_only_error());
        }
        Ok(())
    }

    pub(super) async fn read(&self, sql: impl SqlSafeStr, params: &[Param<'_>]) -> Result<Vec<Row>> {
        match self {
            Self::Sqlite { readers, .. } => fetch!(Sqlite, SQLITE_PATIENCE, readers, sql, params),
            Self::Postgres(pool) => fetch!(Postgres, POSTGRES_PATIENCE, pool, sql, params),
        }
    }

    /// One statement, as its own transaction. To learn what it changed, use `RETURNING`.
    pub(super) async fn write(&self, sql: &'static str, params: &[Param<'_>]) -> Result<Vec<Row>> {
        match self {
            Self::Sqlite { writer, .. } => fetch!(Sqlite, SQLITE_PATIENCE, writer, sql, params),
            Self::Postgres(pool) => fetch!(Postgres, POSTGRES_PATIENCE, pool, sql, params),
        }
    }

    /// It rolls back unless it is committed.
    pub(super) async fn begin(&self) -> Result<Transaction> {
        match self {
            Self::Sqlite { writer, .. } => {
                within(SQLITE_PATIENCE, writer.begin_with("BEGIN IMMEDIATE")).await.map(Transaction::Sqlite)
            }
            Self::Postgres(pool) => within(POSTGRES_PATIENCE, pool.begin()).await.map(Transaction::Postgres),
        }
    }
}

impl Transaction {
    pub async fn run(&mut self, sql: &'static str, params: &[Param<'_>]) -> Result<Vec<Row>> {
        match self {
            Self::Sqlite(open) => fetch!(Sqlite, SQLITE_PATIENCE, &mut **open, sql, params),
            Self::Postgres(open) => fetch!(Postgres, POSTGRES_PATIENCE, &mut **open, sql, params),
        }
    }

    pub async fn commit(self) -> Result<()> {
        match self {
            Self::Sqlite(open) => within(SQLITE_PATIENCE, open.commit()).await,
            Self::Postgres(open) => within(POSTGRES_PATIENCE, open.commit()).await,
        }
    }
}

impl Row {
    pub fn get<'r, T>(&'r self, column: usize) -> Result<T>
    where
        T: sqlx::Decode<'r, Sqlite> + sqlx::Type<Sqlite> + sqlx::Decode<'r, Postgres> + sqlx::Type<Postgres>,
    {
        let value = match self {
            Self::Sqlite(row) => row.try_get(column),
            Self::Postgres(row) => row.try_get(column),
        };
        value.map_err(Error::internal)
    }
}

fn read_only_error() -> Error {
    Error::new(Code::DatabaseUnavailable, "the database is read-only: connect to the primary")
}

impl From<sqlx::Error> for Error {
    fn from(error: sqlx::Error) -> Self {
        let reported = error.as_database_error();
        if reported.is_some_and(|error| error.is_foreign_key_violation()) {
            return Self::new(Code::InUse, "reservations hold it: release them first");
        }
        tracing::warn!(%error, "the database failed");
        match reported.and_then(|error| error.code()).as_deref() {
            // PostgreSQL's lock_not_available and deadlock_detected.
            Some("55P03" | "40P01") => {
                return Self::new(
                    Code::Overloaded,
                    "another transaction has locked it in the database: try again",
                );
            }
            Some("25006") => return read_only_error(),
            _ => {}
        }
        // SQLITE_FULL, the write errors that a quota gives, and PostgreSQL's disk_full.
        if reported
            .and_then(|error| error.code())
            .is_some_and(|code| ["13", "778", "4874", "53100"].contains(&&*code))
        {
            return Self::new(
                Code::StorageFull,
                "the database's disk is full or cannot be written, so nothing was stored: free some space",
            );
        }
        Self::new(Code::DatabaseUnavailable, "the database does not answer: try again")
    }
}
