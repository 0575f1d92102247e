//! Links: their settings, and how they stand.

use std::sync::Arc;

use super::model::{Link, LinkChange, LinkSettings, LinkStatus, Streams, Survey};
use super::verdicts::Mix;
use crate::error::{Code, Error, Result, quoted, require};
use crate::service::{LONGEST_NAME, Service, check_name, from_json, is_name, to_json};
use crate::store::{Existing, LinkRow};

pub fn no_such_link(name: &str) -> Error {
    Error::new(
        Code::NotFound,
        format!("there is no link {}: create it with PUT /links/{{name}}", quoted(name)),
    )
}

/// The field `links` of a call or a gate, in the order in which their turns are taken.
pub fn sorted_links(names: &[String]) -> Result<Vec<&str>> {
    let mut links: Vec<&str> = names.iter().map(String::as_str).collect();
    links.sort_unstable();
    require(!links.is_empty(), "links", "name at least one")?;
    require(links.windows(2).all(|pair| pair[0] != pair[1]), "links", "name each link once")?;
    let fits = links.iter().all(|link| link.len() <= LONGEST_NAME);
    require(fits, "links", format_args!("a name has at most {LONGEST_NAME} bytes")).map(|()| links)
}

/// The settings as they are stored.
fn checked(name: &str, settings: &LinkSettings) -> Result<String> {
    require(settings.capacity.0 > 0.0, "capacity", "must be above 0")?;
    Link::new(name, settings)?;
    to_json(settings)
}

impl Service {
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
        let deleted =
            is_name(name) && self.store.delete_link(name).await.map_err(|error| error.at("name"))?;
        if deleted { Ok(()) } else { Err(no_such_link(name)) }
    }

    /// The present mix, and the version that it belongs to.
    pub(super) async fn mix(&self, name: &str) -> Result<(Mix, i64)> {
        let LinkRow { version, body, holdings } = self.link_row(name).await?;
        Ok((Mix { settings: from_json(&body)?, holdings }, version))
    }

    /// The same for a link that a request names in its field `links`.
    pub(super) async fn mix_among_links(&self, name: &str) -> Result<(Mix, i64)> {
        self.mix(name)
            .await
            .map_err(|error| if error.code == Code::NotFound { error.at("links") } else { error })
    }

    pub async fn link_status(&self, name: &str) -> Result<LinkStatus> {
        self.release_expired().await?;
        let mix = Arc::new(self.mix(name).await?.0);
        let survey = match self.survey(&mix).await {
            Err(error) if error.code != Code::DatabaseUnavailable => {
                Survey { warnings: vec![error.to_string()], ..Survey::default() }
            }
            survey => survey?,
        };
        Ok(LinkStatus {
            link: Link::new(name, &mix.settings)?,
            sources: mix.holdings.iter().map(Streams::from).collect(),
            survey,
        })
    }
}
