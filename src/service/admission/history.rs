//! A bounded history of each link's load and calls. It is gathered in memory, and written every few seconds.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::model::{HistoryStep, Verdict};
use crate::error::Result;
use crate::service::{Service, millis, now, seconds};
use crate::stats::Decision;
use crate::store::{HistoryRow, Millis};

/// 576 rows a link, which is enough to compare an evening with the one before.
const STEP: Duration = Duration::from_secs(300);
const KEPT: Duration = Duration::from_secs(48 * 3600);
const WRITTEN_EVERY: Duration = Duration::from_secs(10);
const MILLIONTHS: f64 = 1e6;
const UNKNOWN: i64 = -1;

#[derive(Default)]
pub struct History(Mutex<Gathered>);

#[derive(Default)]
struct Gathered {
    /// By link and start.
    unwritten: BTreeMap<(String, Millis), HistoryRow>,
    /// By link: the start, load and streams that were last noted, so that a quiet link is written once a step.
    noted: HashMap<String, [i64; 3]>,
    /// By link: the calls that this process has refused.
    refusals: HashMap<String, u64>,
}

fn present_step() -> HistoryRow {
    HistoryRow {
        start: now() / millis(STEP) * millis(STEP),
        load: UNKNOWN,
        streams: UNKNOWN,
        admitted: 0,
        refused: 0,
    }
}

impl Gathered {
    fn add(&mut self, link: &str, more: HistoryRow) {
        let merge = |row: &mut HistoryRow| {
            row.load = row.load.max(more.load);
            row.streams = row.streams.max(more.streams);
            row.admitted += more.admitted;
            row.refused += more.refused;
        };
        self.unwritten.entry((link.into(), more.start)).and_modify(merge).or_insert(more);
    }
}

impl History {
    fn lock(&self) -> MutexGuard<'_, Gathered> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn note_verdict(&self, Verdict { link, decision, .. }: &Verdict) {
        let (mut gathered, refused) = (self.lock(), *decision != Decision::Admit);
        gathered
            .add(link, HistoryRow { admitted: (!refused).into(), refused: refused.into(), ..present_step() });
        if refused {
            *gathered.refusals.entry(link.clone()).or_default() += 1;
        }
    }

    pub(super) fn note_load(&self, link: &str, load: Option<f64>, streams: i64) {
        let load = load.map_or(UNKNOWN, |load| (load * MILLIONTHS).round() as i64);
        let (mut gathered, step) = (self.lock(), HistoryRow { load, streams, ..present_step() });
        if gathered.noted.insert(link.into(), [step.start, load, streams])
            != Some([step.start, load, streams])
        {
            gathered.add(link, step);
        }
    }

    pub(super) fn keep_only(&self, links: &HashSet<&str>) {
        let mut gathered = self.lock();
        gathered.noted.retain(|link, _| links.contains(link.as_str()));
        gathered.refusals.retain(|link, _| links.contains(link.as_str()));
    }

    pub fn refusals(&self, link: &str) -> u64 {
        self.lock().refusals.get(link).copied().unwrap_or(0)
    }
}

impl Service {
    /// Oldest first.
    pub async fn link_history(&self, link: &str) -> Result<Vec<HistoryStep>> {
        let streams = self.mix(link).await?.0.holdings.iter().map(|held| held.streams).sum();
        self.history.note_load(link, self.states.of(link).load, streams);
        self.write_history().await?;
        let step = |row: HistoryRow| HistoryStep {
            time: seconds(row.start),
            load: (row.load != UNKNOWN).then(|| row.load as f64 / MILLIONTHS),
            streams: (row.streams != UNKNOWN).then_some(row.streams),
            admitted: row.admitted,
            refused: row.refused,
        };
        Ok(self.store.history(link).await?.into_iter().map(step).collect())
    }

    pub(in crate::service) async fn keep_history(&self) {
        loop {
            tokio::time::sleep(WRITTEN_EVERY).await;
            _ = self.write_history().await;
        }
    }

    /// What cannot be written is kept for the next time.
    pub(in crate::service) async fn write_history(&self) -> Result<()> {
        let unwritten = std::mem::take(&mut self.history.lock().unwritten);
        let rows: Vec<_> = unwritten.into_iter().map(|((link, _), row)| (link, row)).collect();
        if rows.is_empty() {
            return Ok(());
        }
        let written = self.store.add_history(&rows, now() - millis(KEPT)).await;
        if written.is_err() {
            rows.iter().for_each(|(link, row)| self.history.lock().add(link, *row));
        }
        written
    }
}
