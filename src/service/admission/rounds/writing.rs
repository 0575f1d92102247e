//! From a round's steps and awards to its entry, and to what each errand is told once that is committed.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::facts::{Facts, Place};
use super::packing::{Award, Bid, Judged};
use super::steps::{Step, Viewing};
use super::{Links, Order, Outcome, Refusal, Waiting};
use crate::error::{Code, Error, Result};
use crate::service::admission::gates::Held;
use crate::service::admission::log::{Line, Log, Page};
use crate::service::admission::model::{Admission, Call, Mode, Streams};
use crate::service::admission::reservations::expiry;
use crate::service::pool::overloaded;
use crate::service::{new_id, seconds, to_json};
use crate::stats::Decision;
use crate::store::{Entry, Grant, Holding, Millis, Renewal, ReservationRow};

/// Stands for the client of an unused place that counts against nobody.
const ANYONE: &str = "-";

pub struct Effect {
    pub outcome: Result<Outcome>,
    /// A viewer's key, and the place that it then has.
    pub seat: Option<(String, Held)>,
    /// The decision on a newcomer, its verdicts, and what it asked for.
    pub decided: Option<(Decision, Vec<Arc<Judged>>, Vec<Holding>)>,
    /// Links that have changed with no verdict.
    pub changed: Vec<Links>,
}

pub struct Draft {
    pub entry: Entry,
    /// By errand. One with none waits for the next round.
    pub effects: Vec<Option<Effect>>,
}

struct Writer<'a> {
    facts: &'a Facts,
    entry: Entry,
    page: Page<'a>,
    /// The links whose versions must hold.
    versions: BTreeMap<String, i64>,
}

impl From<Result<Outcome>> for Effect {
    fn from(outcome: Result<Outcome>) -> Self {
        Self { outcome, seat: None, decided: None, changed: Vec::new() }
    }
}

impl Award {
    /// The last objection, or else the verdict of the link that is nearest to its target.
    fn deciding(&self) -> Option<&Judged> {
        let nearness =
            |judged: &&Arc<Judged>| (judged.ruling.answer.upper_bound / judged.mix.settings.target).to_bits();
        let objection = self.verdicts.iter().rfind(|judged| !judged.ruling.answer.admits());
        objection.or(self.verdicts.iter().max_by_key(nearness)).map(|judged| &**judged)
    }

    fn decision(&self) -> Decision {
        let refusal = self.deciding().map_or(Decision::Reject, |judged| judged.ruling.decision());
        if self.offer.is_some() { Decision::Admit } else { refusal }
    }

    fn is_late(&self) -> bool {
        self.offer.is_none() && self.deciding().is_some_and(|judged| judged.ruling.is_late())
    }
}

impl Draft {
    /// `awards` are those of the steps that have a bid, in order.
    pub fn new<'a>(
        log: &Log,
        facts: &Facts,
        steps: impl Iterator<Item = (&'a Waiting, Step<'a>)>,
        awards: Vec<Result<Award>>,
        now: Millis,
    ) -> Result<Self> {
        let entry = Entry { now, ..Entry::default() };
        let mut writer = Writer { facts, entry, page: log.page(), versions: BTreeMap::new() };
        let (mut awards, mut effects) = (awards.into_iter(), Vec::new());
        for (waiting, step) in steps {
            let award = step.bid().and_then(|_| awards.next());
            effects.push(match (step, award) {
                (Step::Later, _) => None,
                // A trace was replaced between reading the mix and loading it.
                (_, Some(Err(error))) if error.code == Code::NotFound => None,
                (Step::Answer(outcome), _) => Some(outcome.into()),
                (Step::Release(places), _) => Some(writer.release(&places)),
                // These need no verdict, so they are written whether their callers wait or not.
                (Step::Keep(viewing, place), _) => Some(writer.keep(&viewing, &place, None)),
                (Step::Book(viewing, links, holding), _) => Some(writer.seat(&viewing, links, holding)?),
                (_, Some(Err(error))) => Some(Err(error).into()),
                _ if !waiting.start_writing() => None,
                (Step::Call(order, bid), Some(Ok(award))) => Some(writer.call(waiting, order, &bid, award)?),
                (Step::Ask(viewing, bid), Some(Ok(award))) => Some(writer.ask(&viewing, &bid, award)?),
                (_, None) => return Err(Error::internal("a bid has no award")),
            });
        }
        let Writer { mut entry, page, versions, .. } = writer;
        entry.versions = versions.into_iter().collect();
        (entry.mixes, entry.decisions) = page.into_rows();
        Ok(Self { entry, effects })
    }
}

impl Writer<'_> {
    fn rely_on(&mut self, links: &[String]) {
        for link in links {
            if let Some((_, version)) =
                self.facts.links.get(link).filter(|_| !self.versions.contains_key(link))
            {
                self.versions.insert(link.clone(), *version);
            }
        }
    }

    /// It leaves the links' versions alone, since a decision made with these streams holds without them.
    fn release(&mut self, places: &[Arc<Place>]) -> Effect {
        self.entry.released.extend(places.iter().map(|place| place.row.id.clone()));
        Effect {
            changed: places.iter().map(|place| Arc::clone(&place.links)).collect(),
            ..Ok(Outcome::Done).into()
        }
    }

    fn grant(
        &mut self,
        call: &Call,
        links: Links,
        holdings: Vec<Holding>,
        expires: Option<Millis>,
    ) -> Result<Grant> {
        self.rely_on(&links);
        let now = self.entry.now;
        let row = ReservationRow { id: new_id(now), created: now, expires, body: to_json(call)? };
        let label = call.label.clone().unwrap_or_default();
        Ok(Grant { row, label, links, holdings, ttl: None, kept: 0, client: String::new() })
    }

    fn call(
        &mut self,
        waiting: &Waiting,
        Order { request, key, .. }: &Order,
        bid: &Bid,
        award: Award,
    ) -> Result<Effect> {
        if award.is_late() && waiting.has_queued {
            return Ok(Err(overloaded()).into());
        }
        let (holdings, decision) = (&bid.tiers[0], award.decision());
        let sources: Vec<Streams> = holdings.iter().map(Streams::from).collect();
        let deciding = award.deciding().ok_or_else(|| Error::internal("no link was checked"))?;
        let is_overruled = deciding.mix.settings.mode == Mode::Shadow && !deciding.ruling.answer.admits();
        let mut admission = Admission {
            id: None,
            decision,
            shadow_decision: is_overruled.then(|| deciding.ruling.decision()),
            link: deciding.link.clone(),
            links: Vec::new(),
            evidence: deciding.ruling.answer.clone(),
            verdicts: award.verdicts.iter().map(|judged| judged.verdict()).collect(),
            expires_at: None,
        };
        if let Some(offer) = award.offer {
            admission.links = request.any_of.get(offer.route).unwrap_or(&request.links).clone();
        }
        if request.dry_run == Some(true) {
            return Ok(Ok(Outcome::Called(Box::new(admission))).into());
        }
        if let Some(offer) = award.offer {
            let (ttl, label) = (request.ttl.map(|ttl| ttl.0), request.label.clone());
            let call = Call { links: admission.links.clone(), sources: sources.clone(), ttl, label };
            let expires = expiry(request.ttl, self.entry.now)?;
            let grant = self.grant(&call, Arc::clone(&bid.routes[offer.route]), holdings.clone(), expires)?;
            (admission.id, admission.expires_at) = (Some(grant.row.id.clone()), expires.map(seconds));
            self.entry.grants.push(grant);
        }
        let (reservation, label) = (admission.id.as_deref(), request.label.as_deref());
        self.page.add(
            &Line { time: seconds(self.entry.now), reservation, sources, label, viewer: None },
            &award.verdicts,
        )?;
        // A refusal for lack of time is not final, so its key may be tried again.
        if let Some(key) = key.as_ref().filter(|_| !award.is_late()) {
            self.entry.outcomes.push((key.clone(), to_json(&admission)?));
        }
        let decided = Some((decision, award.verdicts, holdings.clone()));
        Ok(Effect { decided, ..Ok(Outcome::Called(Box::new(admission))).into() })
    }

    fn ask(&mut self, viewing: &Viewing, bid: &Bid, award: Award) -> Result<Effect> {
        let Viewing { arrival, candidate, .. } = viewing;
        let mut effect = match (award.offer, &viewing.place) {
            (Some(offer), _) => {
                self.seat(viewing, Arc::clone(&bid.routes[offer.route]), bid.tiers[offer.tier][0].clone())?
            }
            (None, Some(place)) if arrival.links().any(|links| *links == place.links) => {
                return Ok(self.keep(viewing, place, Some(Refusal::NoStepUp)));
            }
            (None, _) if award.is_late() => return Ok(Err(overloaded()).into()),
            (None, _) => Ok(Outcome::Refused(Refusal::NoRoom)).into(),
        };
        // A refusal is logged as one of what the viewer would have liked.
        let holdings = &bid.tiers[award.offer.map_or(0, |offer| offer.tier)];
        let line = Line {
            time: seconds(self.entry.now),
            reservation: effect.seat.as_ref().map(|(_, held)| held.id.as_str()),
            sources: holdings.iter().map(Streams::from).collect(),
            label: Some(&arrival.gate.label),
            viewer: Some(&candidate.key),
        };
        self.page.add(&line, &award.verdicts)?;
        effect.decided = Some((award.decision(), award.verdicts, holdings.clone()));
        Ok(effect)
    }

    /// Gives a viewer a new place, instead of the one that it has.
    fn seat(&mut self, viewing: &Viewing, links: Links, holding: Holding) -> Result<Effect> {
        let (Viewing { arrival, candidate, place, .. }, now) = (viewing, self.entry.now);
        let (gate, trace) = (&arrival.gate, holding.trace.clone());
        let unused = arrival.unused.as_ref().filter(|_| place.is_none() && !arrival.is_playing);
        let (expires, kept) =
            (now + unused.map_or(gate.ttl(), |unused| unused.lasts), now + gate.rendition_kept());
        let (sources, label) = (vec![Streams::from(&holding)], Some(gate.label.clone()));
        let call = Call { links: links.to_vec(), sources, ttl: Some(gate.settings.ttl), label };
        let client = unused.map_or("", |unused| unused.client.as_deref().unwrap_or(ANYONE)).into();
        let grant = Grant {
            ttl: Some(gate.ttl()),
            kept,
            client,
            ..self.grant(&call, Arc::clone(&links), vec![holding], Some(expires))?
        };
        let held = Held {
            id: grant.row.id.clone(),
            links: Arc::clone(&links),
            trace,
            expires,
            kept,
            is_unused: unused.is_some(),
        };
        let keys = [&candidate.key].into_iter().chain(candidate.pair.iter().filter(|_| place.is_none()));
        self.entry.new_keys.extend(keys.map(|key| (key.clone(), held.id.clone())));
        self.entry.replaced.extend(place.iter().map(|place| (place.row.id.clone(), place.row.kept)));
        self.entry.grants.push(grant);
        let changed = [links].into_iter().chain(place.iter().map(|place| Arc::clone(&place.links))).collect();
        Ok(Effect { changed, ..viewing.effect(held, None) })
    }

    /// Renews the place that a viewer has.
    fn keep(&mut self, viewing: &Viewing, place: &Place, refusal: Option<Refusal>) -> Effect {
        let (Viewing { arrival, candidate, .. }, row, now) = (viewing, &place.row, self.entry.now);
        let is_unused = row.is_unused && !arrival.is_use;
        let lasts =
            arrival.unused.as_ref().filter(|_| is_unused).map_or(arrival.gate.ttl(), |unused| unused.lasts);
        let is_at_its_level =
            candidate.level.is_some_and(|level| candidate.traces[level] == place.stream.trace);
        let kept = if is_at_its_level { now + arrival.gate.rendition_kept() } else { 0 };
        self.entry.renewed.push(Renewal {
            id: row.id.clone(),
            expires: now + lasts,
            kept,
            is_used: arrival.is_use,
        });
        let own_key = (candidate.key.clone(), row.id.clone());
        if viewing.takes_over {
            self.entry.old_keys.extend(candidate.pair.clone());
            self.entry.new_keys.push(own_key);
        } else if row.is_unused && arrival.is_use && arrival.is_playing {
            // Two readers' first calls can pass for one reader's two. The second of them to play then needs its own place.
            self.entry.sole_keys.push(own_key);
            self.rely_on(&place.links);
        }
        let (links, trace) = (Arc::clone(&place.links), place.stream.trace.clone());
        let (expires, kept) = (row.expires.max(now + lasts), row.kept.max(kept));
        viewing.effect(Held { id: row.id.clone(), links, trace, expires, kept, is_unused }, refusal)
    }
}

impl Viewing<'_> {
    fn effect(&self, held: Held, refusal: Option<Refusal>) -> Effect {
        let Self { arrival, candidate, .. } = self;
        let level = candidate.traces.iter().position(|trace| *trace == held.trace);
        let is_cheaper = |(_, ways): &&(String, Vec<super::Candidate>)| {
            level.is_none() && ways.iter().any(|way| way.traces.contains(&held.trace))
        };
        let fallback = candidate.fallback.as_ref().filter(is_cheaper).map(|(name, _)| name.clone());
        let open_first = |&route: &usize| {
            (arrival.gate.routes[route].links != held.links, arrival.gate.routes[route].is_draining())
        };
        let route = arrival.routes.iter().copied().min_by_key(open_first).unwrap_or(0);
        let outcome =
            match refusal.or((level.is_some() && candidate.level > level).then_some(Refusal::NoStepUp)) {
                Some(refusal) => Outcome::Refused(refusal),
                None => Outcome::In { route, fallback, is_new: self.place.is_none() },
            };
        Effect { seat: Some((candidate.key.clone(), held)), ..Ok(outcome).into() }
    }
}
