//! A bounded history of each link and gate. It is gathered in memory, and written every few seconds.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Mutex;
use std::time::Duration;

use super::AdmissionControl;
use super::model::{HistoryStep, Tally};
use crate::error::Result;
use crate::service::{locked, millis, seconds};
use crate::stats::Decision;
use crate::store::{GateStep, HistoryRow, Millis};

/// 576 rows a link, which is enough to compare an evening with the one before.
const STEP: Duration = Duration::from_secs(300);
const KEPT: Duration = Duration::from_secs(48 * 3600);
pub const WRITTEN_EVERY: Duration = Duration::from_secs(10);
/// Refusals and a gate's viewers are summed over this time.
pub const RECENT: Duration = Duration::from_secs(3600);
const MILLIONTHS: f64 = 1e6;
const UNKNOWN: i64 = -1;

#[derive(Default)]
pub struct History(Mutex<Gathered>);

#[derive(Default)]
struct Gathered {
    /// By link and start.
    unwritten: BTreeMap<(String, Millis), HistoryRow>,
    unwritten_viewers: BTreeMap<GateStep, i64>,
    /// By link: the start, load and streams that were last noted, so that a quiet link is written once a step.
    noted: HashMap<String, [i64; 3]>,
    /// What this process has seen: each link's refusals and stalls, and each gate's viewers.
    totals: HashMap<String, [i64; 2]>,
    viewers: BTreeMap<(String, Tally), i64>,
}

fn start_of(time: Millis) -> Millis {
    time / millis(STEP) * millis(STEP)
}

/// The start of the first step that counts as recent.
pub fn recently(now: Millis) -> Millis {
    start_of(now - millis(RECENT))
}

fn empty_step(now: Millis) -> HistoryRow {
    HistoryRow { start: start_of(now), load: UNKNOWN, streams: UNKNOWN, ..HistoryRow::default() }
}

impl Gathered {
    fn add(&mut self, link: &str, more: HistoryRow) {
        let merge = |row: &mut HistoryRow| {
            row.load = row.load.max(more.load);
            row.streams = row.streams.max(more.streams);
            row.unexplained = row.unexplained.max(more.unexplained);
            row.admitted += more.admitted;
            row.refused += more.refused;
            row.stalls += more.stalls;
            row.measured += more.measured;
            row.measured_load += more.measured_load;
            row.dropped_bits += more.dropped_bits;
        };
        self.unwritten.entry((link.into(), more.start)).and_modify(merge).or_insert(more);
    }
}

impl History {
    pub(super) fn note_verdict(&self, link: &str, decision: Decision, now: Millis) {
        let (mut gathered, refused) = (locked(&self.0), decision != Decision::Admit);
        gathered.add(
            link,
            HistoryRow { admitted: (!refused).into(), refused: refused.into(), ..empty_step(now) },
        );
        if refused {
            gathered.totals.entry(link.into()).or_default()[0] += 1;
        }
    }

    pub(super) fn note_stall(&self, link: &str, now: Millis) {
        let mut gathered = locked(&self.0);
        gathered.add(link, HistoryRow { stalls: 1, ..empty_step(now) });
        gathered.totals.entry(link.into()).or_default()[1] += 1;
    }

    pub(super) fn note_load(&self, link: &str, load: Option<f64>, streams: i64, now: Millis) {
        let load = load.map_or(UNKNOWN, |load| (load * MILLIONTHS).round() as i64);
        let (mut gathered, step) = (locked(&self.0), HistoryRow { load, streams, ..empty_step(now) });
        if gathered.noted.insert(link.into(), [step.start, load, streams])
            != Some([step.start, load, streams])
        {
            gathered.add(link, step);
        }
    }

    /// So many seconds at this load, with these bits dropped and this many bit/s unexplained.
    pub(super) fn note_measurement(
        &self,
        link: &str,
        [seconds, load, dropped, unexplained]: [f64; 4],
        now: Millis,
    ) {
        let measured = (1000.0 * seconds).round();
        let step = HistoryRow {
            measured: measured as i64,
            measured_load: (measured * load * MILLIONTHS) as i64,
            dropped_bits: dropped.min(1e15) as i64,
            unexplained: unexplained as i64,
            ..empty_step(now)
        };
        locked(&self.0).add(link, step);
    }

    pub(super) fn note_viewer(&self, gate: &str, tally: Tally, now: Millis) {
        let mut gathered = locked(&self.0);
        *gathered.unwritten_viewers.entry((gate.into(), start_of(now), tally.name())).or_default() += 1;
        *gathered.viewers.entry((gate.into(), tally)).or_default() += 1;
    }

    pub(super) fn keep_only_links(&self, links: &HashSet<&str>) {
        let mut gathered = locked(&self.0);
        gathered.noted.retain(|link, _| links.contains(link.as_str()));
        gathered.totals.retain(|link, _| links.contains(link.as_str()));
    }

    pub(super) fn keep_only_gates(&self, gates: &HashSet<&str>) {
        locked(&self.0).viewers.retain(|(gate, _), _| gates.contains(gate.as_str()));
    }

    /// The link's refusals that are not in the store yet.
    pub(super) fn unwritten_refusals(&self, link: &str) -> i64 {
        let own = (link.to_owned(), Millis::MIN)..=(link.to_owned(), Millis::MAX);
        locked(&self.0).unwritten.range(own).map(|(_, row)| row.refused).sum()
    }
}

impl AdmissionControl {
    /// The refusals and the stalls that this process has seen on a link.
    pub fn totals(&self, link: &str) -> [i64; 2] {
        locked(&self.history.0).totals.get(link).copied().unwrap_or_default()
    }

    /// The viewers that this process has seen, by gate and outcome.
    pub fn viewer_totals(&self) -> BTreeMap<(String, Tally), i64> {
        locked(&self.history.0).viewers.clone()
    }

    /// Oldest first.
    pub async fn link_history(&self, link: &str) -> Result<Vec<HistoryStep>> {
        let streams = self.mix(link).await?.0.holdings.iter().map(|held| held.streams).sum();
        self.history.note_load(link, self.states.of(link).load, streams, (self.clock)());
        self.write_history().await?;
        let step = |row: HistoryRow| {
            let measured = |value: f64| (row.measured > 0).then_some(value);
            HistoryStep {
                time: seconds(row.start),
                load: (row.load != UNKNOWN).then(|| row.load as f64 / MILLIONTHS),
                streams: (row.streams != UNKNOWN).then_some(row.streams),
                admitted: row.admitted,
                refused: row.refused,
                stalls: row.stalls,
                measured_load: measured(row.measured_load as f64 / row.measured as f64 / MILLIONTHS),
                dropped_bits: measured(row.dropped_bits as f64),
                unexplained: measured(row.unexplained as f64),
            }
        };
        Ok(self.store.history(link).await?.into_iter().map(step).collect())
    }

    /// What cannot be written is kept for the next time.
    pub(super) async fn write_history(&self) -> Result<()> {
        let (links, gates): (Vec<_>, Vec<_>) = {
            let Gathered { unwritten, unwritten_viewers, .. } = &mut *locked(&self.history.0);
            let links = std::mem::take(unwritten).into_iter().map(|((link, _), row)| (link, row));
            (links.collect(), std::mem::take(unwritten_viewers).into_iter().collect())
        };
        if links.is_empty() && gates.is_empty() {
            return Ok(());
        }
        if let Err(error) = self.store.add_history(&links, &gates, (self.clock)() - millis(KEPT)).await {
            let mut gathered = locked(&self.history.0);
            links.iter().for_each(|(link, row)| gathered.add(link, *row));
            gates
                .into_iter()
                .for_each(|(step, viewers)| *gathered.unwritten_viewers.entry(step).or_default() += viewers);
            return Err(error);
        }
        for ((gate, ..), viewers) in
            gates.iter().filter(|((_, _, outcome), _)| *outcome == Tally::NoTrace.name())
        {
            tracing::warn!(gate, viewers, "viewers asked for streams that have no trace");
        }
        Ok(())
    }
}
