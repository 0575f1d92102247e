//! Connections, transactions and rows of either database.

use std::str::FromStr;
use std::time::Duration;

use serde::Serialize;
use sqlx::postgres::{PgConnectOptions, PgPoolOptions, PgRow};
use sqlx::sqlite::{
    SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions, SqliteRow, SqliteSynchronous,
};
use sqlx::{
    AssertSqlSafe, ConnectOptions, Connection, Executor, PgPool, Postgres, Row as _, SqlSafeStr, Sqlite,
    SqlitePool,
};

use super::{Existing, migrations};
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

/// In a statement for many items, `ITEMS` is a table with a JSON array in the column `item` for each.
const SQLITE_ITEMS: &str = "(SELECT value AS item FROM json_each($1)) AS items";
const POSTGRES_ITEMS: &str = "jsonb_array_elements(CAST($1 AS jsonb)) AS items (item)";

#[derive(Clone)]
pub struct Store {
    pools: Pools,
    #[cfg(test)]
    pub outage: std::sync::Arc<std::sync::Mutex<Option<Outage>>>,
}

/// How a test has made the database fail.
#[cfg(test)]
#[derive(Clone, Copy, PartialEq)]
pub enum Outage {
    Away,
    /// It commits a round of admission, and the reply is lost.
    Mute,
}

#[derive(Clone)]
enum Pools {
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

/// A statement with `ITEMS` filled in, and its one parameter. `None` if there are no items.
fn for_items(
    sql: &'static str,
    is_postgres: bool,
    items: impl IntoIterator<Item = impl Serialize>,
) -> Result<Option<(AssertSqlSafe<String>, String)>> {
    let items: Vec<_> = items.into_iter().collect();
    if items.is_empty() {
        return Ok(None);
    }
    let sql = sql.replace("ITEMS", if is_postgres { POSTGRES_ITEMS } else { SQLITE_ITEMS });
    Ok(Some((AssertSqlSafe(sql), serde_json::to_string(&items).map_err(Error::internal)?)))
}

impl Store {
    fn new(pools: Pools) -> Self {
        Self {
            pools,
            #[cfg(test)]
            outage: Default::default(),
        }
    }

    fn pools(&self) -> Result<&Pools> {
        #[cfg(test)]
        self.fail_during(Outage::Away)?;
        Ok(&self.pools)
    }

    /// The reply to a commit, which only a test can lose.
    pub(super) fn acknowledge(&self) -> Result<()> {
        #[cfg(test)]
        self.fail_during(Outage::Mute)?;
        Ok(())
    }

    #[cfg(test)]
    fn fail_during(&self, outage: Outage) -> Result<()> {
        if *self.outage.lock().unwrap() == Some(outage) {
            Err(sqlx::Error::PoolTimedOut.into())
        } else {
            Ok(())
        }
    }

    pub(super) fn is_postgres(&self) -> bool {
        matches!(self.pools, Pools::Postgres(_))
    }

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
            return Ok(Self::new(Pools::Sqlite { readers, writer }));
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
        Ok(Self::new(Pools::Postgres(pool.connect_lazy_with(options))))
    }

    pub async fn close(&self) {
        match &self.pools {
            Pools::Sqlite { readers, writer } => {
                readers.close().await;
                writer.close().await;
            }
            Pools::Postgres(pool) => pool.close().await,
        }
    }

    /// Whether it answers, and takes writes.
    pub async fn ping(&self) -> Result<()> {
        self.read("SELECT 1 FROM links LIMIT 1", &[]).await?;
        let read_only = "SELECT 1 WHERE current_setting('transaction_read_only') = 'on'";
        if self.is_postgres() && !self.read(read_only, &[]).await?.is_empty() {
            return Err(read_only_error());
        }
        Ok(())
    }

    pub(super) async fn read(&self, sql: impl SqlSafeStr, params: &[Param<'_>]) -> Result<Vec<Row>> {
        match self.pools()? {
            Pools::Sqlite { readers, .. } => fetch!(Sqlite, SQLITE_PATIENCE, readers, sql, params),
            Pools::Postgres(pool) => fetch!(Postgres, POSTGRES_PATIENCE, pool, sql, params),
        }
    }

    pub(super) async fn read_each(
        &self,
        sql: &'static str,
        items: impl IntoIterator<Item = impl Serialize>,
    ) -> Result<Vec<Row>> {
        let Some((sql, items)) = for_items(sql, self.is_postgres(), items)? else { return Ok(Vec::new()) };
        self.read(sql, &[Param::Text(&items)]).await
    }

    /// Runs the first statement, which adds a row, or else the second, which changes it. Returns whether it was added.
    pub(super) async fn add_or_change(
        &self,
        [add, change]: [(&'static str, &[Param<'_>]); 2],
        existing: Existing,
    ) -> Result<bool> {
        loop {
            if !self.write(add.0, add.1).await?.is_empty() {
                return Ok(true);
            }
            existing.check()?;
            if !self.write(change.0, change.1).await?.is_empty() {
                return Ok(false);
            }
        }
    }

    /// One statement, as its own transaction. To learn what it changed, use `RETURNING`.
    pub(super) async fn write(&self, sql: &'static str, params: &[Param<'_>]) -> Result<Vec<Row>> {
        match self.pools()? {
            Pools::Sqlite { writer, .. } => fetch!(Sqlite, SQLITE_PATIENCE, writer, sql, params),
            Pools::Postgres(pool) => fetch!(Postgres, POSTGRES_PATIENCE, pool, sql, params),
        }
    }

    /// It rolls back unless it is committed.
    pub(super) async fn begin(&self) -> Result<Transaction> {
        match self.pools()? {
            Pools::Sqlite { writer, .. } => {
                within(SQLITE_PATIENCE, writer.begin_with("BEGIN IMMEDIATE")).await.map(Transaction::Sqlite)
            }
            Pools::Postgres(pool) => within(POSTGRES_PATIENCE, pool.begin()).await.map(Transaction::Postgres),
        }
    }
}

impl Transaction {
    /// Runs one statement for all of `items`, each of which is a tuple or an array.
    pub async fn each(
        &mut self,
        sql: &'static str,
        items: impl IntoIterator<Item = impl Serialize>,
    ) -> Result<Vec<Row>> {
        let Some((sql, items)) = for_items(sql, matches!(self, Self::Postgres(_)), items)? else {
            return Ok(Vec::new());
        };
        self.run(sql, &[Param::Text(&items)]).await
    }

    pub async fn run(&mut self, sql: impl SqlSafeStr, params: &[Param<'_>]) -> Result<Vec<Row>> {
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
