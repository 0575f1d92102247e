//! Runs simulations on rayon, away from tokio's threads.
//!
//! Each running request has a rayon pool to itself, a crew. In a shared pool, a thread that waits for its
//! own short task may steal another request's long one, and miss its deadline.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use rayon::{ThreadPool, ThreadPoolBuilder};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, oneshot};

use super::system::step_back;
use crate::error::{Code, Error, Result};
use crate::watch::{Claim, RightOfWay, Signals, Watch};

/// Each has its own crews and its own queue, so that slow work never stands before quick work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Priority {
    Admission,
    Estimate,
    /// Plans, sweeps and the other long requests.
    Study,
    Job,
    /// Work that nobody has asked for yet.
    Idle,
}

impl Priority {
    pub const ALL: [Self; 5] = [Self::Admission, Self::Estimate, Self::Study, Self::Job, Self::Idle];

    /// Admissions and the HTTP threads come first, but no work is starved on a busy machine.
    fn niceness(self) -> i32 {
        match self {
            Self::Admission | Self::Estimate => 0,
            Self::Study => 2,
            Self::Job | Self::Idle => 7,
        }
    }

    pub fn crews(self) -> usize {
        match self {
            Self::Admission | Self::Estimate | Self::Study => 4,
            Self::Job => 2,
            Self::Idle => 1,
        }
    }
}

struct Backlog {
    priority: Priority,
    threads: usize,
    /// For the requests that run or wait.
    places: Arc<Semaphore>,
    all_places: usize,
    crews: Arc<Semaphore>,
    /// The last one used is used first, as its threads may still be awake.
    spare: Mutex<Vec<Arc<ThreadPool>>>,
    admissions: Arc<RightOfWay>,
}

pub struct Pool([Arc<Backlog>; 5]);

/// A place in a queue.
pub struct Ticket {
    backlog: Arc<Backlog>,
    _place: OwnedSemaphorePermit,
}

pub struct Crew {
    backlog: Arc<Backlog>,
    threads: Arc<ThreadPool>,
    _permit: OwnedSemaphorePermit,
}

pub fn overloaded() -> Error {
    Error::new(Code::Overloaded, "the service is too busy to answer in time: try again shortly")
}

impl Pool {
    pub fn new(threads: usize, queue: usize) -> Self {
        let admissions = Arc::<RightOfWay>::default();
        Self(Priority::ALL.map(|priority| {
            // Most admissions need no simulation, and calls come in bursts.
            let all_places = priority.crews() + queue * if priority == Priority::Admission { 8 } else { 1 };
            Arc::new(Backlog {
                priority,
                threads,
                places: Arc::new(Semaphore::new(all_places)),
                all_places,
                crews: Arc::new(Semaphore::new(priority.crews())),
                spare: Mutex::default(),
                admissions: Arc::clone(&admissions),
            })
        }))
    }

    pub fn ticket(&self, priority: Priority) -> Result<Ticket> {
        let backlog = Arc::clone(&self.0[priority as usize]);
        Ok(Ticket {
            _place: Arc::clone(&backlog.places).try_acquire_owned().map_err(|_| overloaded())?,
            backlog,
        })
    }

    /// The requests that run or wait.
    pub fn in_hand(&self, priority: Priority) -> usize {
        let backlog = &self.0[priority as usize];
        backlog.all_places - backlog.places.available_permits()
    }

    /// Other work pauses while this is held.
    pub fn right_of_way(&self) -> Claim {
        self.0[0].admissions.claim()
    }
}

impl Ticket {
    pub async fn crew(&self, deadline: Instant) -> Result<Crew> {
        let backlog = Arc::clone(&self.backlog);
        // The timer has a grain of a millisecond, and a free crew is taken before it is looked at.
        let waited = tokio::time::timeout_at(
            (deadline + Duration::from_millis(1)).into(),
            Arc::clone(&backlog.crews).acquire_owned(),
        )
        .await;
        let permit = waited.ok().and_then(Result::ok).ok_or_else(overloaded)?;
        let spare = backlog.spare.lock().unwrap_or_else(PoisonError::into_inner).pop();
        let priority = backlog.priority;
        let build = || {
            let named = ThreadPoolBuilder::new().thread_name(move |_| format!("{priority:?}").to_lowercase());
            named
                .num_threads(backlog.threads)
                .start_handler(move |_| step_back(priority.niceness()))
                .build()
                .map(Arc::new)
        };
        Ok(Crew { threads: spare.map_or_else(build, Ok).map_err(Error::internal)?, backlog, _permit: permit })
    }
}

impl Crew {
    /// Dropping the future cancels the work. The crew stays taken until the work has stopped.
    pub async fn run<T: Send + 'static>(
        self,
        deadline: Instant,
        signals: Arc<Signals>,
        work: impl FnOnce(&Watch) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        struct CancelOnDrop(Arc<Signals>);

        impl Drop for CancelOnDrop {
            fn drop(&mut self) {
                self.0.cancel();
            }
        }

        let mut watch = Watch::new(deadline, Arc::clone(&signals));
        if self.backlog.priority != Priority::Admission {
            watch = watch.yielding_to(Arc::clone(&self.backlog.admissions));
        }
        let (_cancel, (sender, receiver)) = (CancelOnDrop(signals), oneshot::channel());
        Arc::clone(&self.threads).spawn(move || {
            // A panic that left `spawn` would abort the process.
            let outcome = catch_unwind(AssertUnwindSafe(|| work(&watch)));
            drop(self);
            _ = sender.send(outcome.unwrap_or_else(|_| Err(Error::internal("the computation failed"))));
        });
        receiver.await.map_err(Error::internal)?
    }
}

impl Drop for Crew {
    fn drop(&mut self) {
        self.backlog.spare.lock().unwrap_or_else(PoisonError::into_inner).push(Arc::clone(&self.threads));
    }
}
