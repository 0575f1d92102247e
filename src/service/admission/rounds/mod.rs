//! Each set of links has a lane, where errands wait. A round takes all of them, decides them together and commits once.
//!
//! A round reads the `facts`, turns each errand into a step, packs the newcomers onto the links, and writes one entry.
//! It decides outside any transaction. The entry commits only if no link's version has changed meanwhile, and otherwise the
//! round starts again, which is what makes it safe across replicas.

mod errand;
mod facts;
mod packing;
mod queue;
mod steps;
mod writing;

use std::sync::Arc;
use std::time::{Duration, Instant};

pub use errand::{Arrival, Candidate, Errand, Links, Order, Outcome, Refusal, Unused, all_of};
use facts::Facts;
pub use packing::Judged;
pub use queue::Queue;
use queue::Waiting;
use writing::{Draft, Effect};

use super::AdmissionControl;
use crate::error::{Code, Error, Result};
use crate::service::pool::overloaded;
use crate::store::Hold;

/// A round tries this long for a row that another transaction has locked.
const LOCK_PATIENCE: Duration = Duration::from_secs(2);
/// A round that has lost to another replica locks its links while it decides again, so that it cannot lose for ever.
/// It lets go after this long, since others wait for the lock.
const LONGEST_HOLD: Duration = Duration::from_millis(250);
/// A long decision looks this often whether anyone still waits for it.
const LOOKS: Duration = Duration::from_millis(100);

impl AdmissionControl {
    /// Waits for an errand's outcome. One that the deadline finds undecided fails as `Overloaded`, and has no effect.
    pub(super) async fn ask(
        self: &Arc<Self>,
        lane: &Links,
        errand: Errand,
        deadline: Instant,
    ) -> Result<Outcome> {
        self.enqueue(lane, errand, deadline, false)?.outcome().await
    }

    /// For an errand that is carried out however long the database is away. `None` if it is not done by the deadline.
    pub(super) async fn tell(
        self: &Arc<Self>,
        lane: &Links,
        errand: Errand,
        deadline: Instant,
    ) -> Result<Option<Outcome>> {
        Ok(self.enqueue(lane, errand, deadline, true)?.outcome().await.ok())
    }

    /// Decides an errand by itself, and writes nothing.
    pub(super) async fn rehearse(&self, errand: Errand, deadline: Instant) -> Result<Outcome> {
        let (waiting, _caller) = Waiting::new(errand, (self.clock)(), deadline, false);
        let effect = self.decide(&[waiting]).await?.effects.pop();
        effect.flatten().map_or_else(|| Err(overloaded()), |effect| effect.outcome)
    }

    pub(super) fn enqueue(
        self: &Arc<Self>,
        lane: &Links,
        errand: Errand,
        deadline: Instant,
        is_kept: bool,
    ) -> Result<queue::Caller> {
        let (waiting, caller) = Waiting::new(errand, (self.clock)(), deadline, is_kept);
        if self.queue.push(lane, waiting)? {
            tokio::spawn(Arc::clone(self).work(Arc::clone(lane)));
        }
        Ok(caller)
    }

    pub(super) fn resume_lanes(self: &Arc<Self>) {
        self.queue.resume().into_iter().for_each(|lane| _ = tokio::spawn(Arc::clone(self).work(lane)));
    }

    /// Does rounds until the lane is empty, or the database fails.
    async fn work(self: Arc<Self>, lane: Links) {
        let (mut is_contended, mut last_written) = (false, Instant::now());
        loop {
            let _turns = self.queue.turns(&lane).await;
            let Some(batch) = self.queue.take(&lane) else { return };
            let _first = self.judge.pool.right_of_way();
            match self.round(&lane, &batch, is_contended).await {
                Ok(Some(effects)) => {
                    let later = batch
                        .into_iter()
                        .zip(effects)
                        .filter_map(|(waiting, effect)| self.finish(waiting, effect));
                    self.queue.put_back(&lane, later.collect());
                    (is_contended, last_written) = (false, Instant::now());
                }
                Ok(None) => {
                    self.queue.put_back(&lane, batch);
                    is_contended = true;
                }
                Err(error) if error.code == Code::Overloaded && last_written.elapsed() < LOCK_PATIENCE => {
                    self.queue.put_back(&lane, batch);
                    tokio::time::sleep(LOOKS).await;
                }
                Err(error) => return self.queue.stall(&lane, batch, &error),
            }
        }
    }

    /// Each errand's effect, or none if it must wait for the next round. `None` if nothing was written.
    async fn round(
        &self,
        lane: &Links,
        batch: &[Waiting],
        is_contended: bool,
    ) -> Result<Option<Vec<Option<Effect>>>> {
        let mut hold: Option<Hold> = if is_contended { Some(self.store.hold(lane).await?) } else { None };
        let (mut deciding, started) = (std::pin::pin!(self.decide(batch)), Instant::now());
        let Draft { entry, effects } = loop {
            if let Ok(draft) = tokio::time::timeout(LOOKS, &mut deciding).await {
                break draft?;
            }
            hold.take_if(|_| started.elapsed() > LONGEST_HOLD);
            if batch.iter().all(Waiting::is_pointless) {
                return Ok(Some(batch.iter().map(|_| None).collect()));
            }
        };
        Ok(self.store.enter(&entry, hold).await?.then_some(effects))
    }

    async fn decide(&self, batch: &[Waiting]) -> Result<Draft> {
        if batch.iter().any(|waiting| !matches!(waiting.errand, Errand::Stop(_))) {
            self.release_expired().await?;
        }
        let mut facts = Facts::read(&self.store, batch, (self.clock)()).await?;
        let steps: Vec<_> = batch.iter().map(|waiting| facts.step(waiting)).collect();
        let bids: Vec<_> = steps.iter().filter_map(steps::Step::bid).collect();
        let awards = packing::pack(&self.judge, facts.mixes(), &bids).await?;
        Draft::new(&self.log, &facts, batch.iter().zip(steps), awards, (self.clock)())
    }

    /// Notes what was committed, and replies. Returns an errand that must wait for the next round.
    fn finish(&self, waiting: Waiting, effect: Option<Effect>) -> Option<Waiting> {
        let Some(Effect { outcome, seat, decided, changed }) = effect else { return Some(waiting) };
        let now = (self.clock)();
        if let Some((decision, verdicts, call)) = &decided {
            self.counters.count_admission(*decision);
            for Judged { link, mix, ruling, foreseen } in verdicts.iter().map(|judged| &**judged) {
                self.counters.count_verdict(ruling.decision(), mix.settings.mode, *foreseen);
                self.history.note_verdict(link, ruling.decision(), now);
                self.foresight.note(link, call);
            }
        }
        changed.iter().flat_map(|links| links.iter()).for_each(|link| self.foresight.note(link, &[]));
        match &waiting.errand {
            Errand::Call(_) => {}
            Errand::Stop(keys) => keys.iter().for_each(|key| self.seats.leave(key)),
            Errand::Viewer(arrival) => self.note_arrival(arrival, seat, &outcome, waiting.came),
        }
        waiting.answer(outcome);
        None
    }
}

/// For an error that says nothing of the errand itself.
fn is_passing(error: &Error) -> bool {
    [Code::DatabaseUnavailable, Code::StorageFull].contains(&error.code)
}
