//! Links, and the calls and viewers that they admit.
//!
//! | Part | Its job |
//! |---|---|
//! | `model` | The types of requests and replies |
//! | `calls`, `gates` | From a reservation's request, or a media server's call, to an errand |
//! | `rounds` | Takes all the errands that wait for some links, decides them together, and commits them once |
//! | `verdicts` | Whether one mix meets one link's target |
//! | `measuring` | Holds what a link really carries against its bookings |
//! | `standing` | How a link stands with a mix: its risk, fullness and headroom |
//! | `monitor`, `history`, `log` | Keep those figures current, and remember how each link stood |

mod calls;
mod counters;
mod foresight;
mod fullness;
mod gates;
mod history;
mod links;
mod log;
mod measuring;
pub mod model;
mod monitor;
mod refusals;
mod reservations;
mod rounds;
mod standing;
#[cfg(test)]
mod tests;
mod verdicts;

use std::sync::Arc;
use std::time::Duration;

pub use verdicts::Judge;

use super::{Clock, millis, new_id};
use crate::error::Result;
use crate::store::Store;

/// Renewals are written, and silent viewers released, this often.
const TICKS: Duration = Duration::from_millis(500);
const TIDYING: Duration = Duration::from_secs(1);
/// Longer than any client keeps retrying.
const KEYS_KEPT: Duration = Duration::from_secs(24 * 3600);

/// One replica's admission control. Replicas share nothing but the store.
pub struct AdmissionControl {
    store: Store,
    clock: Clock,
    /// Its name among the replicas, which is new at each start.
    replica: String,
    judge: Judge,
    queue: rounds::Queue,
    directory: gates::Directory,
    seats: gates::Seats,
    log: log::Log,
    history: history::History,
    states: monitor::States,
    foresight: foresight::Agenda,
    pub counters: counters::Counters,
}

impl AdmissionControl {
    pub fn new(store: Store, clock: Clock, judge: Judge, decisions_kept: u32) -> Arc<Self> {
        Arc::new(Self {
            store,
            replica: new_id(clock()),
            clock,
            judge,
            queue: rounds::Queue::default(),
            directory: gates::Directory::default(),
            seats: gates::Seats::default(),
            log: log::Log::keeping(decisions_kept),
            history: history::History::default(),
            states: monitor::States::default(),
            foresight: foresight::Agenda::default(),
            counters: counters::Counters::default(),
        })
    }

    /// Does the background work, for ever.
    pub async fn run(self: &Arc<Self>) {
        tokio::join!(
            repeat(TICKS, || self.tick()),
            repeat(TIDYING, || self.tidy()),
            repeat(gates::ROUNDS, || self.follow_gates()),
            repeat(history::WRITTEN_EVERY, || self.write_history()),
            self.foresee(),
            self.monitor_links(),
        );
    }

    /// Tries again what the database did not take, writes the renewals that are due, and releases silent viewers.
    async fn tick(self: &Arc<Self>) -> Result<()> {
        self.resume_lanes();
        self.keep_places().await
    }

    async fn tidy(&self) -> Result<()> {
        self.release_expired().await?;
        self.store.forget(self.log.kept.into(), (self.clock)() - millis(KEYS_KEPT)).await
    }

    /// How many stops and recounts wait to be written.
    pub fn unwritten(&self) -> usize {
        self.queue.unwritten()
    }

    /// Writes what is still in memory.
    pub async fn close(self: &Arc<Self>) {
        self.resume_lanes();
        self.queue.idle().await;
        if self.write_renewals(true).await.is_ok() && self.queue.is_empty() {
            _ = self.store.sign_off(&self.replica).await;
        }
        _ = self.write_history().await;
    }
}

/// A failure is logged where it happens, and the next round tries again.
async fn repeat<Chore: Future<Output = Result<()>>>(pause: Duration, chore: impl Fn() -> Chore) {
    loop {
        _ = chore().await;
        tokio::time::sleep(pause).await;
    }
}
