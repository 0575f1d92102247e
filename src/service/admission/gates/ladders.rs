//! Ladders: the renditions of one title, among which an adaptive player moves.

use std::sync::Arc;

use crate::error::{Code, Error, Result, quoted, require};
use crate::requests::{no_such_ladder, no_such_trace};
use crate::service::admission::AdmissionControl;
use crate::service::admission::model::{Ladder, LadderRequest, Rendition};
use crate::service::description::Description;
use crate::service::{check_name, from_json, is_name, to_json};
use crate::store::Existing;

impl AdmissionControl {
    /// Also returns whether the ladder is new.
    pub async fn put_ladder(
        &self,
        name: &str,
        request: LadderRequest,
        existing: Existing,
    ) -> Result<(Arc<Ladder>, bool)> {
        check_name(name)?;
        require(!request.renditions.is_empty(), "renditions", "give at least one")?;
        let mut renditions: Vec<Rendition> = Vec::new();
        for (index, rendition) in request.renditions.into_iter().enumerate() {
            let field = |name: &str| format!("renditions[{index}].{name}");
            check_name(&rendition.name).map_err(|error| error.at(format!("renditions[{index}]")))?;
            require(
                renditions.iter().all(|other| other.name != rendition.name),
                &field("name"),
                "another rendition has this name",
            )?;
            require(
                renditions.iter().all(|other| other.trace != rendition.trace),
                &field("trace"),
                "another rendition has this trace",
            )?;
            let is_fit = rendition
                .pattern
                .as_ref()
                .is_none_or(|pattern| super::PATTERN_BYTES.contains(&pattern.len()));
            require(is_fit, &field("match"), "must be 1 to 200 bytes")?;
            let row =
                if is_name(&rendition.trace) { self.store.trace(&rendition.trace).await? } else { None };
            let trace: Description =
                from_json(&row.ok_or_else(|| no_such_trace(&rendition.trace).at(field("trace")))?.body)?;
            renditions.push(Rendition { mean_rate: trace.mean_rate, ..rendition });
        }
        let is_new = self
            .store
            .put_ladder(name, &to_json(&Ladder { name: name.into(), renditions })?, existing)
            .await?;
        Ok((self.ladder(name).await?, is_new))
    }

    /// As it is stored now.
    pub async fn ladder(&self, name: &str) -> Result<Arc<Ladder>> {
        let body = if is_name(name) { self.store.ladders(name).await?.pop() } else { None };
        let ladder = Arc::new(from_json::<Ladder>(&body.ok_or_else(|| no_such_ladder(name))?)?);
        self.directory.ladders.insert(name.into(), Arc::clone(&ladder));
        Ok(ladder)
    }

    pub async fn ladders(&self) -> Result<Vec<Arc<Ladder>>> {
        self.store.ladders("").await?.iter().map(|body| from_json(body)).collect()
    }

    /// Its traces stay.
    pub async fn delete_ladder(&self, name: &str) -> Result<()> {
        let ladder = self.ladder(name).await?;
        self.check_no_gate(|gate| {
            gate.settings.streams.iter().any(|rule| rule.ladder.as_deref() == Some(name))
        })
        .await?;
        for rendition in &ladder.renditions {
            if let Some(link) = self.store.holders(&rendition.trace).await?.first() {
                let message = format!(
                    "viewers on the link {} hold its renditions: wait until they have left",
                    quoted(link)
                );
                return Err(Error::new(Code::InUse, message).at("name"));
            }
        }
        self.store.delete_ladder(name).await?;
        self.directory.ladders.remove(name);
        Ok(())
    }

    /// Refuses to delete a trace that a gate or a ladder names.
    pub async fn check_trace_is_free(&self, name: &str) -> Result<()> {
        self.check_no_gate(|gate| gate.settings.streams.iter().any(|rule| rule.trace == name)).await?;
        let ladders = self.ladders().await?;
        let Some(ladder) =
            ladders.iter().find(|ladder| ladder.renditions.iter().any(|rendition| rendition.trace == name))
        else {
            return self.release_expired().await;
        };
        let message =
            format!("the ladder {} names it: change or delete that ladder first", quoted(&ladder.name));
        Err(Error::new(Code::InUse, message).at("name"))
    }
}
