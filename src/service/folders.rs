//! A ladder and its traces, from a listing of their folder.

use std::sync::Arc;

use tokio::task::spawn_blocking;

use super::catalogue::Upload;
use super::description::Description;
use super::{Service, check_name};
use crate::error::{Code, Error, Result, quoted};
use crate::ingest::{Folder, Listing, Options, Rung, read_ladder};
use crate::requests::{Ladder, LadderRequest, Rendition};
use crate::store::Existing;

impl Service {
    /// Each rendition's trace is named `NAME-RENDITION`.
    pub async fn store_ladder(
        &self,
        name: &str,
        listing: Listing,
        options: Options,
        replace: bool,
    ) -> Result<(Arc<Ladder>, Vec<Description>)> {
        check_name(name)?;
        let (turn, title) = (self.upload_turn().await?, name.to_owned());
        let read = move || -> Result<Vec<(Rendition, Upload)>> {
            let _turn = turn;
            let upload = |Rung { name, pattern, parsed, .. }| {
                let trace = format!("{title}-{name}");
                check_name(&trace)?;
                let upload = Upload::new(&trace, parsed, None)?;
                Ok((Rendition { name, trace, pattern, mean_rate: 0.0 }, upload))
            };
            read_ladder(&Folder::listed(listing), &options)?.into_iter().map(upload).collect()
        };
        let (renditions, uploads): (Vec<_>, Vec<_>) =
            spawn_blocking(read).await.map_err(Error::internal)??.into_iter().unzip();
        let is_kept = |old: &Rendition| renditions.iter().any(|new| new.trace == old.trace);
        if !replace && self.ladders(&[name]).await?.values().any(|old| !old.renditions.iter().all(is_kept)) {
            let message = format!(
                "the ladder {} has other renditions: give replace=true, or choose another name",
                quoted(name)
            );
            return Err(Error::new(Code::Conflict, message).at("name"));
        }
        let mut traces = Vec::new();
        for upload in uploads {
            traces.push(self.store_trace(upload, Existing::Replace, replace).await?.0);
        }
        Ok((
            self.admission.put_ladder(name, LadderRequest { renditions }, Existing::Replace).await?.0,
            traces,
        ))
    }
}
