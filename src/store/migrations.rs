//! The migrations, embedded in the binary.
//!
//! sqlx's own macro would build both drivers, TLS and SQLite a second time, to run in the compiler.

use sqlx::SqlSafeStr;
use sqlx::migrate::{Migration, MigrationType, Migrator};

macro_rules! files {
    ($($name:literal),+) => {[$((
        $name,
        include_str!(concat!("../../migrations/sqlite/", $name, ".sql")),
        include_str!(concat!("../../migrations/postgres/", $name, ".sql")),
    )),+]};
}

/// In order from version 1: each one's name, and its SQL for SQLite and for PostgreSQL.
const FILES: [(&str, &str, &str); 9] = files![
    "0001_start",
    "0002_loads",
    "0003_sending",
    "0004_labels",
    "0005_history",
    "0006_gates",
    "0007_crowds",
    "0008_ladders",
    "0009_measurements"
];

pub fn for_sqlite() -> Migrator {
    migrator(FILES.map(|(name, sql, _)| (name, sql)))
}

pub fn for_postgres() -> Migrator {
    migrator(FILES.map(|(name, _, sql)| (name, sql)))
}

fn migrator(files: [(&'static str, &'static str); FILES.len()]) -> Migrator {
    let migration = |(version, (name, sql)): (i64, (&'static str, &'static str))| {
        let description = name.split_once('_').map_or(name, |(_, description)| description);
        Migration::new(version, description.into(), MigrationType::Simple, sql.into_sql_str(), false)
    };
    Migrator::with_migrations((1..).zip(files).map(migration).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn they_are_those_of_the_folders() {
        for (folder, embedded) in [("sqlite", for_sqlite()), ("postgres", for_postgres())] {
            let path = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("migrations").join(folder);
            let facts = |all: &Migrator| -> Vec<_> {
                all.iter()
                    .map(|one| (one.version, one.description.clone(), one.checksum.clone(), one.no_tx))
                    .collect()
            };
            assert_eq!(facts(&embedded), facts(&Migrator::new(path).await.unwrap()));
        }
    }
}
