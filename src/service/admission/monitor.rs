//! Keeps every link's load, risk and state current, so that a list of them needs no simulation.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

use dashmap::DashMap;

use super::AdmissionControl;
use super::measuring::measured;
use super::model::{Link, LinkRisk, LinkState, LinkSummary, Survey};
use super::standing::Detail;
use crate::error::{Code, Result};
use crate::fluid::Answer;
use crate::service::pool::Priority;
use crate::service::{from_json, seconds};
use crate::stats::Stopped;
use crate::store::{LinkStamp, ListedLink};

const ROUNDS: Duration = Duration::from_secs(1);
/// A link whose calls come and go is looked at this often. One that seems unchanged is too, after the longer time,
/// which also tries again what failed.
const BUSY_AGE: Duration = Duration::from_secs(3);
const QUIET_AGE: Duration = Duration::from_secs(120);
/// After each link it rests this many times as long as it worked.
const REST: u32 = 2;
/// A list finds the states itself where at most this many links have changed, and waits this long for them.
const FOUND_AT_ONCE: usize = 4;
const LIST_PATIENCE: Duration = Duration::from_millis(500);

/// By link.
#[derive(Default)]
pub struct States(DashMap<String, Sighting>);

struct Sighting {
    stamp: LinkStamp,
    at: Instant,
    state: LinkState,
}

impl States {
    fn is_current(&self, link: &ListedLink) -> bool {
        self.0.get(&link.name).is_some_and(|seen| seen.stamp == link.stamp)
    }

    fn is_due(&self, link: &ListedLink) -> bool {
        self.0.get(&link.name).is_none_or(|seen| {
            let is_settled = seen.stamp == link.stamp
                && seen.state.load.is_some()
                && (link.gauge.is_none() || seen.state.other_traffic_allowed.is_some());
            seen.at.elapsed() >= if is_settled { QUIET_AGE } else { BUSY_AGE }
        })
    }

    pub(super) fn forget(&self, link: &str) {
        self.0.remove(link);
    }

    pub(super) fn of(&self, link: &str) -> LinkState {
        self.0
            .get(link)
            .map_or_else(|| unknown("its state has not been found yet".into()), |seen| seen.state.clone())
    }
}

fn unknown(reason: String) -> LinkState {
    LinkState { warnings: vec![reason], ..LinkState::default() }
}

impl AdmissionControl {
    pub async fn links(&self) -> Result<Vec<LinkSummary>> {
        let listed = self.listed_links().await?;
        let changed: Vec<&ListedLink> = listed.iter().filter(|link| !self.states.is_current(link)).collect();
        if changed.len() <= FOUND_AT_ONCE {
            let find = async {
                for link in changed {
                    self.look_at(link, Priority::Study).await;
                }
            };
            _ = tokio::time::timeout(LIST_PATIENCE, find).await;
        }
        listed.iter().map(|link| self.summary(link)).collect()
    }

    /// With the states as they were last found.
    pub async fn last_known_links(&self) -> Result<Vec<LinkSummary>> {
        self.listed_links().await?.iter().map(|link| self.summary(link)).collect()
    }

    fn summary(&self, ListedLink { name, body, stamp, gauge, refused }: &ListedLink) -> Result<LinkSummary> {
        let settings = from_json(body)?;
        Ok(LinkSummary {
            link: Link::new(name, &settings)?,
            refused: refused + self.history.unwritten_refusals(name),
            measured: measured(gauge.as_deref(), &settings, (self.clock)())?,
            streams: stamp.streams,
            state: self.states.of(name),
        })
    }

    pub(super) async fn monitor_links(&self) {
        loop {
            // A failure is logged where it happens, and the next round tries again.
            if let Ok(listed) = self.listed_links().await {
                let names: HashSet<&str> = listed.iter().map(|link| link.name.as_str()).collect();
                self.states.0.retain(|name, _| names.contains(name.as_str()));
                self.history.keep_only_links(&names);
                for link in &listed {
                    if self.states.is_due(link) {
                        let started = Instant::now();
                        self.look_at(link, Priority::Idle).await;
                        tokio::time::sleep((REST * started.elapsed()).min(ROUNDS)).await;
                    }
                    self.history.note_load(
                        &link.name,
                        self.states.of(&link.name).load,
                        link.stamp.streams,
                        (self.clock)(),
                    );
                }
            }
            tokio::time::sleep(ROUNDS).await;
        }
    }

    async fn look_at(&self, link: &ListedLink, priority: Priority) {
        let state = match self.state(link, priority).await {
            // A busy moment says nothing new of the link.
            Err(error) if error.code == Code::Overloaded => return,
            state => state.unwrap_or_else(|error| unknown(error.to_string())),
        };
        self.states.0.insert(link.name.clone(), Sighting { stamp: link.stamp, at: Instant::now(), state });
    }

    async fn state(&self, link: &ListedLink, priority: Priority) -> Result<LinkState> {
        let (mix, checked_at) = (Arc::new(self.mix(&link.name).await?.0), Some(seconds((self.clock)())));
        let has_other_traffic = link.gauge.is_some() || mix.settings.other_traffic.is_some();
        let detail = if has_other_traffic { Detail::OtherTraffic } else { Detail::RiskAndFullness };
        let Survey { load, fullness, risk, over_target, other_traffic_allowed, warnings, .. } =
            self.judge.standing(&mix, detail, priority).await?;
        let risk = risk.map(|Answer { estimate, upper_bound, proved, stopped, .. }| LinkRisk {
            estimate: estimate.filter(|_| stopped != Stopped::Deadline),
            upper_bound,
            proved,
        });
        Ok(LinkState { load, fullness, risk, over_target, other_traffic_allowed, checked_at, warnings })
    }
}
