//! The viewers that this replica has heard from. A renewal only notes the time here, and is written later with the others
//! that are due.
//!
//! A place is not lowered before its stored `kept`. So until then, any rendition up to its own can pass with no look at the store.

use dashmap::DashMap;

use crate::service::admission::model::Gate;
use crate::service::admission::rounds::{Candidate, Links};
use crate::store::{Millis, Renewal};

/// By a viewer's key.
#[derive(Default)]
pub struct Seats(DashMap<String, Seat>);

/// A viewer's place, as it is stored.
pub struct Held {
    pub id: String,
    pub links: Links,
    pub trace: String,
    pub expires: Millis,
    pub kept: Millis,
    pub is_unused: bool,
}

#[derive(Default)]
struct Seat {
    /// The viewer is in until then. What is stored is never later, so one who leaves is released within the ttl.
    until: Millis,
    /// The gate's ttl, and how long it keeps a rendition.
    spans: [Millis; 2],
    /// When it last fetched each rendition, and until when its place should therefore be kept.
    fetched: Vec<Millis>,
    kept: Millis,
    place: Option<Held>,
    /// Whether the store has shown that it has no place, or another than `place`.
    is_lost: bool,
    /// Whether an errand to count it is waiting.
    is_queued: bool,
}

/// What is known of a viewer who is in.
pub struct Sighting {
    /// Whether its call can pass as it is.
    pub is_settled: bool,
    /// Whether it asks for more than its place holds.
    pub steps_up: bool,
    /// The highest rendition that it has fetched lately.
    pub recent: Option<usize>,
}

impl Seat {
    fn note_call(&mut self, gate: &Gate, level: Option<usize>, held: Option<usize>, now: Millis) {
        self.spans = [gate.ttl(), gate.rendition_kept()];
        self.until = self.until.max(now + gate.ttl());
        if let Some(level) = level.filter(|&level| held.is_none_or(|held| level <= held)) {
            self.fetched.resize(self.fetched.len().max(level + 1), 0);
            self.fetched[level] = now;
            self.kept = if held == Some(level) { now + gate.rendition_kept() } else { self.kept };
        }
    }

    /// A time is written once under half of its span is left.
    fn renewal(&self, now: Millis, closing: bool) -> Option<Renewal> {
        let place = self.place.as_ref().filter(|place| !self.is_lost && !place.is_unused)?;
        let is_due = |stored: Millis, wanted: Millis, span: Millis| {
            stored < wanted && (closing || stored - now < span / 2)
        };
        (is_due(place.expires, self.until, self.spans[0]) || is_due(place.kept, self.kept, self.spans[1]))
            .then(|| Renewal { id: place.id.clone(), expires: self.until, kept: self.kept, is_used: true })
    }
}

impl Seats {
    /// Notes a call, on one of `routes`, of a viewer who is in. `None` if it is not known to be.
    pub(super) fn hear(
        &self,
        gate: &Gate,
        routes: &[usize],
        candidate: &Candidate,
        is_use: bool,
        now: Millis,
    ) -> Option<Sighting> {
        let mut seat = self.0.get_mut(&candidate.key).filter(|seat| seat.until > now)?;
        let held = seat
            .place
            .as_ref()
            .and_then(|place| candidate.traces.iter().position(|trace| *trace == place.trace));
        if is_use {
            seat.note_call(gate, candidate.level, held, now);
        }
        let steps_up = seat.place.is_some() && candidate.level > held;
        let is_sure = |place: &Held| {
            let is_on_its_route = routes.iter().any(|&route| gate.routes[route].links == place.links);
            is_on_its_route
                && !seat.is_lost
                && !place.is_unused
                && (candidate.level.is_none() || now < place.kept)
        };
        let is_settled = !steps_up && (seat.is_queued || seat.place.as_ref().is_some_and(is_sure));
        seat.is_queued |= is_use && !is_settled && !steps_up;
        let recent = seat.fetched.iter().rposition(|&time| time > 0 && time + gate.rendition_kept() > now);
        Some(Sighting {
            is_settled,
            steps_up,
            recent: recent.filter(|&level| level < candidate.traces.len()),
        })
    }

    /// For a viewer who says that it is playing, and is about to be counted.
    pub(super) fn expect(&self, gate: &Gate, key: &str, now: Millis) {
        let mut seat = self.0.entry(key.into()).or_default();
        seat.note_call(gate, None, None, now);
        seat.is_queued = true;
    }

    /// For a viewer who is in, with the place that a round has found or given it, if its stream has a trace. Returns whether
    /// it was heard of before.
    pub(super) fn take(&self, gate: &Gate, candidate: &Candidate, place: Option<Held>, came: Millis) -> bool {
        let mut seat = self.0.entry(candidate.key.clone()).or_default();
        let was_known = seat.place.is_some() || seat.is_lost;
        let held =
            place.as_ref().and_then(|place| candidate.traces.iter().position(|trace| *trace == place.trace));
        match place.as_ref().filter(|place| place.is_unused) {
            Some(unused) => {
                (seat.until, seat.spans) =
                    (seat.until.max(unused.expires), [gate.ttl(), gate.rendition_kept()])
            }
            None => seat.note_call(gate, candidate.level, held, came),
        }
        (seat.is_lost, seat.is_queued, seat.place) = (place.is_none(), false, place);
        was_known
    }

    /// For a viewer whose errand has ended with no place, so that its next call makes another.
    pub(super) fn unqueue(&self, key: &str) {
        self.0.get_mut(key).into_iter().for_each(|mut seat| seat.is_queued = false);
    }

    pub fn leave(&self, key: &str) {
        self.0.remove(key);
    }

    /// The renewals to write, each with its key. Viewers who have fallen silent are forgotten.
    pub(super) fn due(&self, now: Millis, closing: bool) -> Vec<(String, Renewal)> {
        let mut due = Vec::new();
        self.0.retain(|key, seat| {
            due.extend(seat.renewal(now, closing).map(|renewal| (key.clone(), renewal)));
            seat.until > now
        });
        due
    }

    pub(super) fn note_written(&self, key: &str, renewal: &Renewal, was_found: bool) {
        let Some(mut seat) = self.0.get_mut(key) else { return };
        if let Some(place) = seat.place.as_mut().filter(|place| place.id == renewal.id) {
            place.expires = place.expires.max(renewal.expires);
            place.kept = place.kept.max(renewal.kept);
            seat.is_lost = !was_found;
        }
    }
}
