//! Links: their settings, and how they stand.

use std::sync::Arc;

use super::AdmissionControl;
use super::history::recently;
use super::measuring::measured;
use super::model::{Link, LinkChange, LinkSettings, LinkStatus, Streams, Survey};
use super::rounds::Links;
use super::standing::Detail;
use super::verdicts::Mix;
use crate::error::{Code, Error, Result, quoted, require};
use crate::service::pool::Priority;
use crate::service::{LONGEST_NAME, check_name, from_json, is_name, to_json};
use crate::store::{Existing, Holding, LinkRow, ListedLink};

/// That one call may cross.
const MOST_LINKS: usize = 64;

pub fn no_such_link(name: &str) -> Error {
    Error::new(
        Code::NotFound,
        format!("there is no link {}: create it with PUT /links/{{name}}", quoted(name)),
    )
}

/// The list of links at `field`, in the order in which their turns are taken.
pub fn sorted_links(names: &[String], field: &str) -> Result<Links> {
    require(
        (1..=MOST_LINKS).contains(&names.len()),
        field,
        format_args!("name at least one, and {MOST_LINKS} at most"),
    )?;
    let mut links = names.to_vec();
    links.sort_unstable();
    require(links.windows(2).all(|pair| pair[0] != pair[1]), field, "name each link once")?;
    let fits = links.iter().all(|link| link.len() <= LONGEST_NAME);
    require(fits, field, format_args!("a name has at most {LONGEST_NAME} bytes")).map(|()| links.into())
}

/// The settings as they are stored.
fn checked(name: &str, settings: &LinkSettings) -> Result<String> {
    require(settings.capacity.0 > 0.0, "capacity", "must be above 0")?;
    Link::new(name, settings)?;
    to_json(settings)
}

impl AdmissionControl {
    /// Returns whether the link is new. A link that is made smaller keeps its reservations.
    pub async fn put_link(&self, name: &str, settings: &LinkSettings, existing: Existing) -> Result<bool> {
        check_name(name)?;
        let is_new = self.store.put_link(name, &checked(name, settings)?, existing).await?;
        self.link_changed(name);
        Ok(is_new)
    }

    /// Changes only what `change` names, also if another request changes the link meanwhile.
    pub async fn change_link(&self, name: &str, change: &LinkChange) -> Result<()> {
        loop {
            let before = self.link_row(name).await?.body;
            let body = checked(name, &change.applied_to(from_json(&before)?))?;
            if self.store.change_link(name, &before, &body).await? {
                self.link_changed(name);
                return Ok(());
            }
        }
    }

    /// The links that hold it look again.
    pub async fn trace_changed(&self, name: &str) -> Result<()> {
        self.store.holders(name).await?.iter().for_each(|link| self.foresight.note(link, &[]));
        Ok(())
    }

    fn link_changed(&self, name: &str) {
        self.states.forget(name);
        self.foresight.note(name, &[]);
    }

    async fn link_row(&self, name: &str) -> Result<LinkRow> {
        let row = if is_name(name) { self.store.link(name).await? } else { None };
        row.ok_or_else(|| no_such_link(name))
    }

    pub async fn delete_link(&self, name: &str) -> Result<()> {
        self.release_expired().await?;
        self.check_no_gate(|gate| gate.lane.iter().any(|link| link == name)).await?;
        let deleted =
            is_name(name) && self.store.delete_link(name).await.map_err(|error| error.at("name"))?;
        if deleted { Ok(()) } else { Err(no_such_link(name)) }
    }

    /// The present mix, and the version that it belongs to.
    pub(super) async fn mix(&self, name: &str) -> Result<(Mix, i64)> {
        let row = self.link_row(name).await?;
        let version = row.version;
        Ok((Mix::new(row)?, version))
    }

    pub(super) async fn listed_links(&self) -> Result<Vec<ListedLink>> {
        self.store.links(recently((self.clock)())).await
    }

    pub async fn link_status(&self, name: &str) -> Result<LinkStatus> {
        self.release_expired().await?;
        let mix = Arc::new(self.mix(name).await?.0);
        let mut survey = match self.judge.standing(&mix, Detail::Headroom, Priority::Study).await {
            Err(error) if error.code != Code::DatabaseUnavailable => {
                Survey { warnings: vec![error.to_string()], ..Survey::default() }
            }
            survey => survey?,
        };
        let of_trace =
            |all: &[Holding]| Streams::on(&all[0].trace, "", all.iter().map(|held| held.streams).sum());
        let gauge = self.store.gauge(name).await?;
        let measured = measured(gauge.as_ref().map(|gauge| &*gauge.body), &mix.settings, (self.clock)())?;
        survey.warnings.extend(measured.iter().flat_map(|measured| measured.warnings.clone()));
        if mix.settings.is_measured() && measured.is_none() {
            survey.warnings.push("other_traffic is measured, but no measurement has come, so none is allowed for: run overbrim watch".into());
        }
        Ok(LinkStatus {
            link: Link::new(name, &mix.settings)?,
            sources: mix.holdings.chunk_by(|a, b| a.trace == b.trace).map(of_trace).collect(),
            survey,
            measured,
        })
    }
}
