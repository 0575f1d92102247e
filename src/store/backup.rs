//! A whole copy of a SQLite database, made while a service writes to it.

use std::path::Path;

use sqlx::sqlite::SqliteConnectOptions;
use sqlx::{ConnectOptions, Connection};

use super::database::sqlite_path;
use crate::error::{Error, Result, require};

/// The source is only read, and is not migrated, so that this can come before an upgrade.
pub async fn backup(url: &str, file: &Path) -> Result<()> {
    let cure = "this copies sqlite:PATH only: back PostgreSQL up with pg_dump";
    let path = sqlite_path(url)?.ok_or_else(|| Error::invalid("--database", cure))?;
    require(Path::new(path).is_file(), "--database", format_args!("there is no file {path}"))?;
    require(!file.exists(), "FILE", format_args!("{} exists, and is never overwritten", file.display()))?;
    let unread = |error: sqlx::Error| Error::invalid("--database", format!("{path} cannot be read: {error}"));
    let options = SqliteConnectOptions::new().filename(path).read_only(true).disable_statement_logging();
    let mut source = options.connect().await.map_err(unread)?;
    sqlx::query("SELECT 1 FROM links LIMIT 1").execute(&mut source).await.map_err(unread)?;

    // A copy that is cut short must not pass for a backup.
    let partial = format!("{}.{}.partial", file.display(), std::process::id());
    let copied = sqlx::query("VACUUM INTO $1").bind(&partial).execute(&mut source).await;
    _ = source.close().await;
    let keep = || {
        std::fs::OpenOptions::new()
            .write(true)
            .open(&partial)?
            .sync_all()
            .and_then(|()| std::fs::rename(&partial, file))
    };
    copied.map_err(|error| error.to_string()).and_then(|_| keep().map_err(|error| error.to_string())).map_err(
        |cause| {
            _ = std::fs::remove_file(&partial);
            Error::invalid("FILE", format!("{} cannot be written: {cause}", file.display()))
        },
    )
}
