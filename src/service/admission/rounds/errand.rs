//! What a round can be asked to do, and what it answers.

use std::sync::Arc;

use crate::service::admission::model::{Admission, Gate, ReservationRequest};
use crate::store::{Key, Millis};

/// Names of links, in order, each once.
pub type Links = Arc<[String]>;

/// Every link of any of `routes`.
pub fn all_of(routes: &[Links]) -> Links {
    let names: std::collections::BTreeSet<&String> = routes.iter().flat_map(|links| links.iter()).collect();
    names.into_iter().cloned().collect()
}

pub enum Errand {
    Call(Arc<Order>),
    Viewer(Box<Arrival>),
    /// The keys under which the viewer may have a place.
    Stop(Vec<String>),
}

pub struct Order {
    pub request: ReservationRequest,
    /// Its `links`, or each of its `any_of`.
    pub routes: Vec<Links>,
    pub key: Option<Key>,
}

/// A viewer who starts, or who plays and whose place this replica is not sure of.
pub struct Arrival {
    pub gate: Arc<Gate>,
    /// The indices of the gate's routes that it may be on.
    pub routes: Vec<usize>,
    /// The first whose traces exist stands for it.
    pub candidates: Vec<Candidate>,
    /// It gets a place whether that fits or not.
    pub is_playing: bool,
    /// Whether the call shows that a place is in use.
    pub is_use: bool,
    /// Whether a newcomer may get a lower rendition than it asked for.
    pub can_step_down: bool,
    /// Set where a new place counts as unused until the next call.
    pub unused: Option<Unused>,
}

pub struct Unused {
    /// A hash of who asked, if its unused places are limited.
    pub client: Option<String>,
    pub lasts: Millis,
}

/// One way to read what a viewer asked for.
pub struct Candidate {
    pub key: String,
    /// For a protocol that asks twice with two ids: the key of the place that waits for the second call.
    pub pair: Option<String>,
    /// One trace, or those of a ladder from the lowest up.
    pub traces: Vec<String>,
    /// The channel that its viewers show, if a trace is live and names none.
    pub channel: String,
    /// The rendition that it asks for, and the highest that it has lately, as indices of `traces`.
    pub level: Option<usize>,
    pub recent: Option<usize>,
    /// The name of a cheaper stream, and the ways to read that.
    pub fallback: Option<(String, Vec<Candidate>)>,
}

pub enum Outcome {
    Called(Box<Admission>),
    /// The call's idempotency key has an outcome already, or the viewer has stopped.
    Done,
    /// `route` is an index of the gate's. A viewer on the fallback is sent to the stream of this name.
    In {
        route: usize,
        fallback: Option<String>,
        is_new: bool,
    },
    /// It passes with no place, since its stream has no trace.
    Uncounted,
    Refused(Refusal),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    NoRoom,
    /// It has a place for a lower rendition.
    NoStepUp,
    NoTrace,
    TooManyUnused,
}
