//! `overbrim backup`.

use std::path::PathBuf;

use clap::Args;

use crate::error::{Error, Result};

#[derive(Args)]
pub struct Backup {
    /// sqlite:PATH
    #[arg(long, env = "OVERBRIM_DATABASE", default_value = "sqlite:overbrim.db", hide_env_values = true)]
    database: String,
    /// The new file, which `serve --database sqlite:FILE` can open
    file: PathBuf,
}

impl Backup {
    pub fn run(self) -> Result<String> {
        let runtime = tokio::runtime::Runtime::new().map_err(Error::internal)?;
        runtime.block_on(crate::store::backup(&self.database, &self.file))?;
        Ok(format!("Wrote {}\n", self.file.display()))
    }
}
