//! Runs simulations on rayon, away from tokio's threads.
//!
//! Each running request has a rayon pool to itself, a lane. In a shared pool, a thread that waits for its
//! own short task may steal another request's long one, and miss its deadline.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use rayon::{ThreadPool, ThreadPoolBuilder};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, oneshot};

use super::system::step_back;
use crate::error::{Code, Error, Result};
use crate::watch::{Claim, RightOfWay, Signals, Watch};

/// Each has its own lanes and its own queue, so that slow work never stands before quick work.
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

    pub fn lanes(self) -> usize {
        match self {
            Self::Admission | Self::Estimate | Self::Study => 4,
            Self::Job => 2,
            Self::Idle => 1,
        }
    }
}

struct Class {
    priority: Priority,
    threads: usize,
    /// For the requests that run or wait.
    places: Arc<Semaphore>,
    all_places: usize,
    lanes: Arc<Semaphore>,
    /// The last one used is used first, as its threads may still be awake.
    spare: Mutex<Vec<Arc<ThreadPool>>>,
    admissions: Arc<RightOfWay>,
}

pub struct Pool([Arc<Class>; 5]);

/// A place in a queue.
pub struct Ticket {
    class: Arc<Class>,
    _place: OwnedSemaphorePermit,
}

pub struct Lane {
    class: Arc<Class>,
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
            let all_places = priority.lanes() + queue * if priority == Priority::Admission { 8 } else { 1 };
            Arc::new(Class {
                priority,
                threads,
                places: Arc::new(Semaphore::new(all_places)),
                all_places,
                lanes: Arc::new(Semaphore::new(priority.lanes())),
                spare: Mutex::default(),
                admissions: Arc::clone(&admissions),
            })
        }))
    }

    pub fn ticket(&self, priority: Priority) -> Result<Ticket> {
        let class = Arc::clone(&self.0[priority as usize]);
        Ok(Ticket { _place: Arc::clone(&class.places).try_acquire_owned().map_err(|_| overloaded())?, class })
    }

    /// The requests that run or wait.
    pub fn in_hand(&self, priority: Priority) -> usize {
        let class = &self.0[priority as usize];
        class.all_places - class.places.available_permits()
    }

    /// Other work pauses while this is held.
    pub fn right_of_way(&self) -> Claim {
        self.0[0].admissions.claim()
    }
}

impl Ticket {
    pub async fn lane(&self, deadline: Instant) -> Result<Lane> {
        let class = Arc::clone(&self.class);
        // The timer has a grain of a millisecond, and a free lane is taken before it is looked at.
        let waited = tokio::time::timeout_at(
            (deadline + Duration::from_millis(1)).into(),
            Arc::clone(&class.lanes).acquire_owned(),
        )
        .await;
        let permit = waited.ok().and_then(Result::ok).ok_or_else(overloaded)?;
        let spare = class.spare.lock().unwrap_or_else(PoisonError::into_inner).pop();
        let priority = class.priority;
        let build = || {
            let named = ThreadPoolBuilder::new().thread_name(move |_| format!("{priority:?}").to_lowercase());
            named
                .num_threads(class.threads)
                .start_handler(move |_| step_back(priority.niceness()))
                .build()
                .map(Arc::new)
        };
        Ok(Lane { threads: spare.map_or_else(build, Ok).map_err(Error::internal)?, class, _permit: permit })
    }
}

impl Lane {
    /// Dropping the future cancels the work. The lane stays taken until the work has stopped.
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
        if self.class.priority != Priority::Admission {
            watch = watch.yielding_to(Arc::clone(&self.class.admissions));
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

impl Drop for Lane {
    fn drop(&mut self) {
        self.class.spare.lock().unwrap_or_else(PoisonError::into_inner).push(Arc::clone(&self.threads));
    }
}
