//! Connections, transactions and rows of either database.

use std::str::FromStr;
use std::time::Duration;

use sqlx::postgres::{PgConnectOptions, PgPoolOptions, PgRow};
use sqlx::sqlite::{
    SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions, SqliteRow, SqliteSynchronous,
};
use sqlx::{ConnectOptions, PgPool, Postgres, Row as _, SqlSafeStr, Sqlite, SqlitePool};

use crate::error::{Code, Error, Result};

/// A SQLite writer may have to wait for a large upload. A PostgreSQL that is this slow counts as down.
const SQLITE_PATIENCE: Duration = Duration::from_secs(60);
const POSTGRES_PATIENCE: Duration = Duration::from_secs(8);
const CONNECTING: Duration = Duration::from_secs(2);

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

impl Store {
    /// Opens `sqlite:PATH` or `postgres://...`, and brings its tables up to date. No error repeats the URL,
    /// which may hold a password.
    pub async fn open(url: &str) -> Result<Self> {
        let unopened = |cause: &dyn std::fmt::Display| {
            Error::new(Code::DatabaseUnavailable, format!("cannot be opened: {cause}")).at("database")
        };
        if let Some(path) = url.strip_prefix("sqlite:") {
            let path = path.strip_prefix("//").unwrap_or(path);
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
            sqlx::migrate!("migrations/sqlite").run(&writer).await.map_err(|error| unopened(&error))?;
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
        let pool = PgPoolOptions::new().max_connections(16).acquire_timeout(CONNECTING);
        let pool =
            pool.connect_with(options.disable_statement_logging()).await.map_err(|error| match error {
                sqlx::Error::PoolTimedOut => unopened(&"PostgreSQL does not answer"),
                error => unopened(&error),
            })?;
        sqlx::migrate!("migrations/postgres").run(&pool).await.map_err(|error| unopened(&error))?;
        Ok(Self::Postgres(pool))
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

    pub async fn ping(&self) -> Result<()> {
        self.read("SELECT 1 FROM links LIMIT 1", &[]).await.map(drop)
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

impl From<sqlx::Error> for Error {
    fn from(error: sqlx::Error) -> Self {
        let reported = error.as_database_error();
        if reported.is_some_and(|error| error.is_foreign_key_violation()) {
            return Self::new(Code::InUse, "reservations hold it: release them first");
        }
        tracing::warn!(%error, "the database failed");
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
