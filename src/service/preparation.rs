//! Builds what a decision needs of each trace in idle time, and keeps that of the traces that links hold.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::Service;
use super::pool::Priority;
use crate::error::Result;
use crate::fluid::bounds;
use crate::fluid::tables::{Key, Table, Tables};
use crate::requests::sent;
use crate::store::TraceUse;
use crate::traffic::MAX_SLOTS;

/// Other replicas store traces too, and tell nobody.
const ROUNDS: Duration = Duration::from_secs(5);
/// An upload is often followed by another, or by a question, and those come first.
const PAUSE: Duration = Duration::from_millis(250);
/// Each trace waits at most this many pauses for the service to be idle.
const MOST_PAUSES: usize = 4;
const TIME_EACH: Duration = Duration::from_secs(120);

fn identity(trace: &TraceUse) -> Key {
    (trace.version.content, Table::sent(None, &trace.version.sending))
}

impl Service {
    pub(super) async fn prepare_traces(&self) {
        // By trace as it is sent: the keys of its tables, or none if it cannot be a source as it is.
        let mut prepared: HashMap<Key, Vec<Key>> = HashMap::new();
        loop {
            tokio::time::sleep(PAUSE).await;
            // A failure is logged where it happens, and the next round tries again.
            if let Ok(uses) = self.store.trace_uses().await {
                self.prepare_each(&uses, &mut prepared).await;
            }
            _ = tokio::time::timeout(ROUNDS, self.new_trace.notified()).await;
        }
    }

    async fn prepare_each(&self, uses: &[TraceUse], prepared: &mut HashMap<Key, Vec<Key>>) {
        let keep_held = |prepared: &HashMap<Key, Vec<Key>>| {
            let held =
                uses.iter().filter(|trace| trace.is_held).filter_map(|trace| prepared.get(&identity(trace)));
            self.tables.keep(held.flatten().copied().collect());
        };
        *prepared = uses.iter().filter_map(|trace| prepared.remove_entry(&identity(trace))).collect();
        keep_held(prepared);
        let new: HashSet<Key> = uses.iter().map(identity).filter(|id| !prepared.contains_key(id)).collect();
        self.metrics.unprepared.set(new.len() as i64);
        for trace in uses {
            let is_whole = |keys: &Vec<Key>| !trace.is_held || keys.iter().all(|key| self.tables.holds(key));
            if prepared.get(&identity(trace)).is_some_and(is_whole) {
                continue;
            }
            for _ in 0..MOST_PAUSES {
                if self.pool.in_hand(Priority::Estimate) + self.pool.in_hand(Priority::Study) > 0 {
                    tokio::time::sleep(PAUSE).await;
                }
            }
            if let Ok(keys) = self.prepare(trace).await {
                self.metrics.unprepared.dec_by(prepared.insert(identity(trace), keys).is_none().into());
                keep_held(prepared);
            }
        }
    }

    async fn prepare(&self, trace: &TraceUse) -> Result<Vec<Key>> {
        // A long capture takes much memory to load, and is seldom reserved.
        if !trace.is_held && self.description(&trace.name).await?.length > MAX_SLOTS {
            return Ok(Vec::new());
        }
        let deadline = Instant::now() + TIME_EACH;
        let crew = self.pool.ticket(Priority::Idle)?.crew(deadline).await?;
        let (known, cache) = (self.trace(&trace.name).await?, Arc::clone(&self.tables));
        let (key, sending) = (identity(trace), trace.version.sending.clone());
        let build = move |watch: &_| {
            let tables = Tables::new(&cache);
            let Ok(sent) = sent(&known, None, &sending, &tables) else { return Ok(Vec::new()) };
            let mut keys = vec![key];
            for shape in sent.shapes() {
                keys.extend(bounds::prepare(shape, &tables, watch)?);
            }
            Ok(keys)
        };
        crew.run(deadline, Arc::default(), build).await
    }
}
