//! The errands that wait, by lane, in bounded memory.

use std::collections::{HashMap, VecDeque};
use std::sync::{Arc, Mutex, Weak};
use std::time::{Duration, Instant};

use tokio::sync::{OwnedMutexGuard, oneshot};

use super::{Errand, Links, Outcome};
use crate::error::{Error, Result};
use crate::service::locked;
use crate::service::pool::overloaded;
use crate::store::Millis;

/// A round takes at most this many errands, which SQLite writes in about a tenth of a second.
const BATCH: usize = 2048;
/// Errands that are dropped at their deadline: several for each connection that the service takes.
const MOST_ASKED: usize = 32_768;
/// Stops and recounts, which are kept until they are written. They take under 1 KB each.
const MOST_KEPT: usize = 500_000;
/// A caller whose errand is being decided waits this long past its deadline, for the last step of the decision.
const LAST_STEP: Duration = Duration::from_secs(2);

/// How far an errand is. Its caller can withdraw it until it is being written.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Queued,
    Deciding,
    Writing,
    Withdrawn,
}

pub struct Waiting {
    pub errand: Errand,
    pub came: Millis,
    pub deadline: Instant,
    /// Whether it is carried out even if its caller has gone.
    pub is_kept: bool,
    /// Whether other errands have taken some of its time.
    pub has_queued: bool,
    stage: Arc<Mutex<Stage>>,
    reply: Option<oneshot::Sender<Result<Outcome>>>,
}

/// Dropping it withdraws the errand, if that can still be done.
pub struct Caller {
    deadline: Instant,
    is_kept: bool,
    stage: Arc<Mutex<Stage>>,
    reply: oneshot::Receiver<Result<Outcome>>,
}

/// Moves an errand on if it is at one of the stages `from`, and returns whether it was.
fn advance(stage: &Mutex<Stage>, from: &[Stage], to: Stage) -> bool {
    let mut stage = locked(stage);
    from.contains(&stage).then(|| *stage = to).is_some()
}

impl Waiting {
    pub fn new(errand: Errand, came: Millis, deadline: Instant, is_kept: bool) -> (Self, Caller) {
        let ((sender, reply), stage) = (oneshot::channel(), Arc::new(Mutex::new(Stage::Queued)));
        let caller = Caller { deadline, is_kept, stage: Arc::clone(&stage), reply };
        (Self { errand, came, deadline, is_kept, has_queued: false, stage, reply: Some(sender) }, caller)
    }

    pub fn is_withdrawn(&self) -> bool {
        *locked(&self.stage) == Stage::Withdrawn
    }

    pub fn is_pointless(&self) -> bool {
        !self.is_kept && self.is_withdrawn()
    }

    /// Returns whether it is still wanted. Its caller then waits for the outcome, however long that takes.
    pub fn start_writing(&self) -> bool {
        self.is_kept || advance(&self.stage, &[Stage::Queued, Stage::Deciding], Stage::Writing)
    }

    pub fn answer(mut self, outcome: Result<Outcome>) {
        _ = self.reply.take().map(|reply| reply.send(outcome));
    }

    /// Sends its caller away, and leaves the errand.
    fn dismiss(&mut self) {
        *locked(&self.stage) = Stage::Withdrawn;
        self.reply = None;
    }
}

impl Caller {
    pub async fn outcome(mut self) -> Result<Outcome> {
        let last = self.deadline + if self.is_kept { Duration::ZERO } else { LAST_STEP };
        for (time, stages) in
            [(self.deadline, &[Stage::Queued][..]), (last, &[Stage::Queued, Stage::Deciding])]
        {
            match tokio::time::timeout_at(time.into(), &mut self.reply).await {
                Ok(reply) => return reply.map_err(|_| overloaded())?,
                Err(_) if advance(&self.stage, stages, Stage::Withdrawn) => return Err(overloaded()),
                Err(_) => {}
            }
        }
        (&mut self.reply).await.map_err(|_| overloaded())?
    }
}

impl Drop for Caller {
    fn drop(&mut self) {
        advance(&self.stage, &[Stage::Queued, Stage::Deciding], Stage::Withdrawn);
    }
}

#[derive(Default)]
struct Lane {
    waiting: VecDeque<Waiting>,
    has_worker: bool,
    /// Whether its last round failed.
    is_stalled: bool,
    /// When the oldest errand of the present round came.
    in_hand: Option<Millis>,
}

#[derive(Default)]
struct Lanes {
    lanes: HashMap<Links, Lane>,
    /// How many errands wait that are not kept, and that are.
    counts: [usize; 2],
}

#[derive(Default)]
pub struct Queue {
    lanes: Mutex<Lanes>,
    /// Rounds that share a link take turns within a process, so that they do not undo each other's work.
    turns: Mutex<HashMap<String, Weak<tokio::sync::Mutex<()>>>>,
}

impl Queue {
    /// Returns whether the lane needs a worker. A stalled lane gets one for a kept errand only when it is resumed.
    pub(super) fn push(&self, links: &Links, mut waiting: Waiting) -> Result<bool> {
        let Lanes { lanes, counts } = &mut *locked(&self.lanes);
        let count = &mut counts[usize::from(waiting.is_kept)];
        if *count >= if waiting.is_kept { MOST_KEPT } else { MOST_ASKED } {
            return Err(overloaded());
        }
        *count += 1;
        let lane = lanes.entry(Arc::clone(links)).or_default();
        let must_wait = lane.is_stalled && waiting.is_kept;
        let needs_worker = !lane.has_worker && !must_wait;
        waiting.has_queued = lane.has_worker || lane.is_stalled;
        if must_wait {
            waiting.dismiss();
        } else if needs_worker {
            advance(&waiting.stage, &[Stage::Queued], Stage::Deciding);
        }
        lane.has_worker |= needs_worker;
        lane.waiting.push_back(waiting);
        Ok(needs_worker)
    }

    /// The next round's errands. `None` ends the worker.
    pub(super) fn take(&self, links: &Links) -> Option<Vec<Waiting>> {
        let Lanes { lanes, counts } = &mut *locked(&self.lanes);
        let (lane, mut batch) = (lanes.get_mut(links)?, Vec::new());
        while batch.len() < BATCH
            && let Some(waiting) = lane.waiting.pop_front()
        {
            counts[usize::from(waiting.is_kept)] -= 1;
            advance(&waiting.stage, &[Stage::Queued], Stage::Deciding);
            batch.extend((!waiting.is_pointless()).then_some(waiting));
        }
        lane.in_hand = batch.first().map(|first| first.came);
        if batch.is_empty() {
            lanes.remove(links);
        }
        Some(batch).filter(|batch| !batch.is_empty())
    }

    /// Ends a round that the database answered. These errands come first in the next, if they still have time.
    pub(super) fn put_back(&self, links: &Links, errands: Vec<Waiting>) {
        let Lanes { lanes, counts } = &mut *locked(&self.lanes);
        let lane = lanes.entry(Arc::clone(links)).or_default();
        (lane.in_hand, lane.is_stalled) = (None, false);
        for waiting in
            errands.into_iter().rev().filter(|waiting| waiting.is_kept || waiting.deadline > Instant::now())
        {
            advance(&waiting.stage, &[Stage::Writing], Stage::Deciding);
            counts[usize::from(waiting.is_kept)] += 1;
            lane.waiting.push_front(Waiting { has_queued: true, ..waiting });
        }
    }

    /// Ends a round that failed, and its worker. Only the errands that are kept go on waiting.
    pub(super) fn stall(&self, links: &Links, batch: Vec<Waiting>, error: &Error) {
        let Lanes { lanes, counts } = &mut *locked(&self.lanes);
        let lane = lanes.entry(Arc::clone(links)).or_default();
        lane.waiting.iter().for_each(|waiting| counts[usize::from(waiting.is_kept)] -= 1);
        for mut waiting in batch.into_iter().chain(std::mem::take(&mut lane.waiting)) {
            if waiting.is_kept {
                waiting.dismiss();
                counts[1] += 1;
                lane.waiting.push_back(waiting);
            } else {
                waiting.answer(Err(error.clone()));
            }
        }
        (lane.in_hand, lane.has_worker, lane.is_stalled) = (None, false, true);
        if lane.waiting.is_empty() {
            lanes.remove(links);
        }
    }

    /// The stalled lanes, each of which then needs a worker.
    pub(super) fn resume(&self) -> Vec<Links> {
        let lanes = &mut locked(&self.lanes).lanes;
        let stalled = lanes
            .iter_mut()
            .filter_map(|(links, lane)| (!std::mem::replace(&mut lane.has_worker, true)).then_some(links));
        stalled.cloned().collect()
    }

    /// When the oldest errand came that is not done.
    pub fn oldest(&self) -> Option<Millis> {
        let oldest = |lane: &Lane| lane.in_hand.or(lane.waiting.front().map(|first| first.came));
        locked(&self.lanes).lanes.values().filter_map(oldest).min()
    }

    /// How many stops and recounts wait to be written.
    pub fn unwritten(&self) -> usize {
        locked(&self.lanes).counts[1]
    }

    pub fn is_empty(&self) -> bool {
        locked(&self.lanes).lanes.is_empty()
    }

    /// Waits until every lane is empty or stalled.
    pub async fn idle(&self) {
        while locked(&self.lanes).lanes.values().any(|lane| lane.has_worker) {
            tokio::time::sleep(Duration::from_millis(1)).await;
        }
    }

    /// `links` are in order, so that two rounds cannot wait for each other.
    pub(super) async fn turns(&self, links: &[String]) -> Vec<OwnedMutexGuard<()>> {
        let turns: Vec<_> = {
            let mut known = locked(&self.turns);
            known.retain(|_, turn| turn.strong_count() > 0);
            let turn = |link: &String| {
                let turn = known.get(link).and_then(Weak::upgrade).unwrap_or_default();
                known.insert(link.clone(), Arc::downgrade(&turn));
                turn
            };
            links.iter().map(turn).collect()
        };
        let mut taken = Vec::new();
        for turn in turns {
            taken.push(turn.lock_owned().await);
        }
        taken
    }
}
