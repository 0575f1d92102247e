//! From an errand and the facts to what must be done for it. Nothing here reads the store or runs a simulation.

use std::sync::Arc;

use super::facts::{Facts, Place};
use super::packing::Bid;
use super::{Arrival, Candidate, Errand, Links, Order, Outcome, Refusal, Waiting};
use crate::error::Result;
use crate::service::admission::model::Mode;
use crate::store::Holding;

pub enum Step<'a> {
    /// An earlier errand of this round is about the same key or place, so it waits for the next.
    Later,
    Answer(Result<Outcome>),
    Release(Vec<Arc<Place>>),
    Call(&'a Order, Bid),
    /// The viewer has the place that it needs.
    Keep(Viewing<'a>, Arc<Place>),
    /// It gets this one with no check.
    Book(Viewing<'a>, Links, Holding),
    /// It gets one if the links admit it.
    Ask(Viewing<'a>, Bid),
}

pub struct Viewing<'a> {
    pub arrival: &'a Arrival,
    pub candidate: &'a Candidate,
    /// The place that it has so far.
    pub place: Option<Arc<Place>>,
    /// Whether that was made by the first call of its pair.
    pub takes_over: bool,
}

impl Step<'_> {
    pub fn bid(&self) -> Option<&Bid> {
        if let Self::Call(_, bid) | Self::Ask(_, bid) = self { Some(bid) } else { None }
    }
}

impl Facts {
    pub fn step<'a>(&mut self, waiting: &'a Waiting) -> Step<'a> {
        let step = match &waiting.errand {
            Errand::Call(order) => self.call(order, waiting),
            Errand::Viewer(arrival) => self.arrive(arrival, waiting),
            Errand::Stop(keys) => Ok(self.stop(keys)),
        };
        step.unwrap_or_else(|error| Step::Answer(Err(error)))
    }

    /// Claims these keys and their places for one errand, and returns whether they were free. They are marked either way,
    /// so that a viewer's errands stay in order.
    fn claim<'a>(&mut self, keys: impl IntoIterator<Item = &'a String>) -> bool {
        let with_place = |key: &'a String| {
            [key.clone()].into_iter().chain(self.places.get(key).map(|place| place.row.id.clone()))
        };
        let wanted: Vec<String> = keys.into_iter().flat_map(with_place).collect();
        let is_free = !wanted.iter().any(|name| self.touched.contains(name));
        self.touched.extend(wanted);
        is_free
    }

    fn call<'a>(&mut self, order: &'a Order, waiting: &Waiting) -> Result<Step<'a>> {
        let key = order.key.as_ref().map(|key| &key.hash);
        if key.is_some_and(|key| self.used_keys.contains(key)) {
            return Ok(Step::Answer(Ok(Outcome::Done)));
        }
        let holdings = self.holdings(&order.request.sources)?;
        self.check_links(&order.routes, if order.request.any_of.is_empty() { "links" } else { "any_of" })?;
        let bid = Bid {
            routes: order.routes.clone(),
            tiers: vec![holdings],
            replaces: None,
            deadline: waiting.deadline,
        };
        Ok(if self.claim(key) { Step::Call(order, bid) } else { Step::Later })
    }

    fn stop(&mut self, keys: &[String]) -> Step<'static> {
        let places: Vec<Arc<Place>> = keys.iter().filter_map(|key| self.places.get(key)).cloned().collect();
        if places.is_empty() && !keys.iter().any(|key| self.touched.contains(key)) {
            return Step::Answer(Ok(Outcome::Done));
        }
        if !self.claim(keys) {
            return Step::Later;
        }
        places.iter().for_each(|place| self.vacate(place));
        Step::Release(places)
    }

    fn known<'a>(&self, candidates: &'a [Candidate]) -> Option<&'a Candidate> {
        candidates
            .iter()
            .find(|candidate| candidate.traces.iter().all(|trace| self.traces.contains_key(trace)))
    }

    fn arrive<'a>(&mut self, arrival: &'a Arrival, waiting: &Waiting) -> Result<Step<'a>> {
        self.check_links(arrival.links(), "links")?;
        let Some(candidate) = self.known(&arrival.candidates) else {
            let is_shadow = |link: &String| self.links[link].0.settings.mode == Mode::Shadow;
            let passes = arrival.is_playing || arrival.links().flat_map(|links| links.iter()).all(is_shadow);
            return Ok(Step::Answer(Ok(if passes {
                Outcome::Uncounted
            } else {
                Outcome::Refused(Refusal::NoTrace)
            })));
        };
        if !self.claim([&candidate.key].into_iter().chain(&candidate.pair)) {
            return Ok(Step::Later);
        }
        let (own, paired) =
            (self.places.get(&candidate.key), candidate.pair.as_ref().and_then(|pair| self.places.get(pair)));
        let viewing = Viewing {
            arrival,
            candidate,
            place: own.or(paired).cloned(),
            takes_over: own.is_none() && paired.is_some(),
        };
        let step = match viewing.place.clone() {
            Some(place) => self.follow(viewing, place, waiting),
            None if arrival.is_playing => {
                let level = candidate.level.max(candidate.recent).unwrap_or(candidate.traces.len() - 1);
                self.book(viewing, &candidate.traces[level], &candidate.channel)
            }
            None => self.newcomer(viewing, waiting),
        };
        Ok(step.unwrap_or(Step::Answer(Ok(Outcome::Refused(Refusal::NoTrace)))))
    }

    /// Makes a viewer's place follow its rendition and its gate's links.
    fn follow<'a>(&mut self, viewing: Viewing<'a>, place: Arc<Place>, waiting: &Waiting) -> Option<Step<'a>> {
        let Viewing { arrival, candidate, .. } = viewing;
        let held = candidate.traces.iter().position(|trace| *trace == place.stream.trace);
        let channel = Some(place.stream.channel_name())
            .filter(|name| !name.is_empty())
            .unwrap_or(candidate.channel.clone());
        let is_moved = !arrival.links().any(|links| *links == place.links);
        // A session that another gate has booked elsewhere has not been admitted here.
        let is_foreign = is_moved && place.row.label != arrival.gate.label && !arrival.is_playing;
        let wanted = match candidate.level {
            Some(level) if Some(level) > held => Some(level),
            Some(level) if place.row.kept <= self.now => candidate.recent.max(Some(level)).min(held),
            _ => held,
        };
        let trace = wanted.map_or(&place.stream.trace, |level| &candidate.traces[level]);
        // A caller that has gone was let through, and so is fetching the rendition already.
        if is_foreign || (wanted > held && !(waiting.is_kept && waiting.is_withdrawn())) {
            let routes = arrival.links().cloned().collect();
            let (tiers, replaces) = (vec![vec![self.stream(trace, &channel)?]], Some(Arc::clone(&place)));
            return Some(Step::Ask(viewing, Bid { routes, tiers, replaces, deadline: waiting.deadline }));
        }
        if wanted == held && !is_moved {
            return Some(Step::Keep(viewing, place));
        }
        // Its rule may have changed, so that its old trace was not read.
        let trace =
            Some(trace).filter(|trace| self.traces.contains_key(*trace)).or(candidate.traces.last())?;
        self.vacate(&place);
        self.book(viewing, trace, &channel)
    }

    fn book<'a>(&mut self, viewing: Viewing<'a>, trace: &str, channel: &str) -> Option<Step<'a>> {
        let (links, holding) = (Arc::clone(viewing.arrival.links().next()?), self.stream(trace, channel)?);
        self.occupy(&links, std::slice::from_ref(&holding));
        Some(Step::Book(viewing, links, holding))
    }

    fn newcomer<'a>(&mut self, viewing: Viewing<'a>, waiting: &Waiting) -> Option<Step<'a>> {
        let Viewing { arrival, candidate, .. } = viewing;
        if let Some(client) = arrival.unused.as_ref().and_then(|unused| unused.client.as_ref()) {
            let unused = self.unused.entry(client.clone()).or_default();
            let enforces = |link: &String| self.links[link].0.settings.mode == Mode::Enforce;
            if *unused >= arrival.gate.settings.most_unused.into()
                && arrival.links().flat_map(|links| links.iter()).any(enforces)
            {
                return Some(Step::Answer(Ok(Outcome::Refused(Refusal::TooManyUnused))));
            }
            *unused += 1;
        }
        let top = candidate.level.unwrap_or(candidate.traces.len() - 1);
        let own = candidate.traces[if arrival.can_step_down { 0 } else { top }..=top].iter().rev();
        let cheaper = candidate.fallback.as_ref().and_then(|(_, ways)| self.known(ways));
        let tiers = own
            .map(|trace| (trace, &candidate.channel))
            .chain(cheaper.map(|way| (&way.traces[way.level.unwrap_or(way.traces.len() - 1)], &way.channel)))
            .map(|(trace, channel)| Some(vec![self.stream(trace, channel)?]))
            .collect::<Option<_>>()?;
        let open = arrival
            .routes
            .iter()
            .map(|&route| &arrival.gate.routes[route])
            .filter(|route| !route.is_draining());
        let routes = open.map(|route| Arc::clone(&route.links)).collect();
        Some(Step::Ask(viewing, Bid { routes, tiers, replaces: None, deadline: waiting.deadline }))
    }
}
