//! Uses idle time to decide the mixes next to each link's present one.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use tokio::sync::Notify;

use super::AdmissionControl;
use crate::error::Result;
use crate::service::locked;
use crate::service::pool::Priority;
use crate::store::Holding;

/// Per change of a link. The next change makes them stale, so more would seldom be reached.
const MOST_NEIGHBOURS: usize = 64;
const TIME_EACH: Duration = Duration::from_secs(2);
/// Changes that come closer together than this are looked at once.
const PAUSE: Duration = Duration::from_millis(5);
/// Other replicas change links too, and tell nobody.
const ROUNDS: Duration = Duration::from_secs(5);

/// The links that have changed, each with the last call that was asked of it.
#[derive(Default)]
pub struct Agenda {
    links: Mutex<BTreeMap<String, Vec<Holding>>>,
    changed: Notify,
}

impl Agenda {
    pub fn note(&self, link: &str, call: &[Holding]) {
        let mut links = self.lock();
        let last = links.entry(link.into()).or_default();
        if !call.is_empty() {
            *last = call.to_vec();
        }
        self.changed.notify_one();
    }

    fn lock(&self) -> MutexGuard<'_, BTreeMap<String, Vec<Holding>>> {
        locked(&self.links)
    }
}

impl AdmissionControl {
    pub(super) async fn foresee(&self) {
        // The version at which each link was last looked at.
        let mut seen = BTreeMap::new();
        loop {
            let told = tokio::time::timeout(ROUNDS, self.foresight.changed.notified()).await.is_ok();
            tokio::time::sleep(PAUSE).await;
            let mut links = std::mem::take(&mut *self.foresight.lock());
            if !told {
                links.extend(
                    self.listed_links()
                        .await
                        .unwrap_or_default()
                        .into_iter()
                        .map(|link| (link.name, Vec::new())),
                );
                seen.retain(|name, _| links.contains_key(name));
            }
            for (name, call) in links {
                // Whatever fails here is met again, and reported, by the admission that needs it.
                _ = self.decide_neighbours(name, call, told, &mut seen).await;
            }
        }
    }

    async fn decide_neighbours(
        &self,
        link: String,
        call: Vec<Holding>,
        told: bool,
        seen: &mut BTreeMap<String, i64>,
    ) -> Result<()> {
        let (mix, version) = self.mix(&link).await?;
        if seen.insert(link.clone(), version) == Some(version) && !told {
            return Ok(());
        }
        let one_more = mix.holdings.iter().map(|held| vec![Holding { streams: 1, ..held.clone() }]);
        let ticket = self.judge.pool.ticket(Priority::Idle)?;
        for call in Some(call)
            .filter(|call| !call.is_empty())
            .into_iter()
            .chain(one_more)
            .take(MOST_NEIGHBOURS)
            .collect::<Vec<_>>()
        {
            while self.judge.pool.in_hand(Priority::Admission) + self.judge.pool.in_hand(Priority::Estimate)
                > 0
            {
                tokio::time::sleep(PAUSE).await;
            }
            if self.foresight.lock().contains_key(&link) {
                break;
            }
            let mut next = mix.clone();
            next.add(&call);
            let next = Arc::new(next);
            // A verdict by the bound alone is as quick to find as to foresee.
            if self
                .judge
                .verdict(&next, &ticket, Instant::now() + TIME_EACH)
                .await?
                .0
                .answer
                .diagnostics
                .bounds_only
            {
                break;
            }
        }
        Ok(())
    }
}
