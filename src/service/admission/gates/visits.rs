//! The one mechanism behind every protocol: a start reserves, a sign of life renews, and a stop releases.
//!
//! A viewer's key is a hash of who it is and of its stream. The store holds a key once, so no call can count a viewer twice,
//! however it is repeated and whichever replica gets it. No error repeats a path, which may hold a token or a session.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::Held;
use super::rules::{Choice, Subject, choices, is_playlist, split, without_extension};
use super::sessions::{self, Session};
use crate::error::{Code, Error, Result};
use crate::service::admission::AdmissionControl;
use crate::service::admission::model::{Asked, Event, Gate, Ladder, Passage, Route, Tally, Visit};
use crate::service::admission::rounds::{Arrival, Candidate, Errand, Outcome, Refusal, Unused};
use crate::stats::Fingerprint;
use crate::store::Millis;

/// Servers wait 10 s for a reply, and a decision may run a little past this.
const DECIDING: Duration = Duration::from_secs(4);
/// A viewer who is in, or who stops, waits no longer than this for the database.
const PATIENCE: Duration = Duration::from_secs(2);
/// A player that has its playlist or its session fetches again within these milliseconds.
const BRIEF: Millis = 15_000;
/// So many digits of a hash name a live channel.
const CHANNEL_DIGITS: usize = 12;

/// A call, as far as it can be read without the store.
struct Caller<'a> {
    gate: &'a Arc<Gate>,
    visit: &'a Visit,
    /// Without a session.
    asked: Asked<&'a str>,
    session: Option<Session>,
    routes: Vec<usize>,
}

impl From<Refusal> for Error {
    fn from(refusal: Refusal) -> Self {
        let message = match refusal {
            Refusal::NoRoom => "there is no room for another viewer: see GET /decisions?refused=true",
            Refusal::NoStepUp => "there is no room for this rendition: play a lower one",
            Refusal::NoTrace => {
                "this stream has no trace: add a rule for it to the gate, or a trace of its name"
            }
            Refusal::TooManyUnused => {
                "this client holds too many places that it does not play: wait, or raise most_unused"
            }
        };
        Self::new(Code::Forbidden, message)
    }
}

impl Caller<'_> {
    fn key(&self, role: &str, who: &[String], stream: &str) -> String {
        let print = Fingerprint::default().text(&self.gate.name).text(role).text(stream);
        who.iter().fold(print, |print, part| print.text(part)).hexadecimal()
    }

    fn candidate(&self, choice: &Choice, ladder: Option<&Ladder>, path: &str) -> Candidate {
        let (Subject::Trace(subject) | Subject::Ladder(subject) | Subject::Named(subject)) = choice.subject;
        let (traces, level) = ladder.map_or_else(|| (vec![subject.into()], None), |ladder| ladder.read(path));
        // All of a ladder's renditions are one stream.
        let stream = ladder.map_or_else(|| choice.stream.clone(), |_| format!("//{subject}"));
        let key = match &self.session {
            // It holds at any gate, so that an edge may have one of its own.
            Some(Session(random)) => {
                Fingerprint::default().text("session").text(random).text(subject).hexadecimal()
            }
            None => self.key("viewer", &self.visit.viewer, &stream),
        };
        let (folder, name) = split(choice.title);
        let name = match ladder {
            Some(ladder)
                if choice.is_a_file || ladder.renditions.iter().any(|rendition| rendition.name == name) =>
            {
                split(folder).1
            }
            // A segment's name need not be its stream's.
            None if choice.is_a_file && !is_playlist(path) => subject,
            _ => without_extension(name),
        };
        let channel = match ladder {
            None if name == subject => String::new(),
            Some(_) if name == subject => subject.into(),
            _ => {
                format!("{:.CHANNEL_DIGITS$}", Fingerprint::default().text(subject).text(name).hexadecimal())
            }
        };
        let pair = self.visit.pair.as_ref().map(|pair| self.key("unpaired", pair, &stream));
        Candidate { key, pair, traces, channel, level, recent: None, fallback: None }
    }
}

impl AdmissionControl {
    /// A refusal is the error `Forbidden`.
    pub async fn visit(self: &Arc<Self>, gate: &Arc<Gate>, visit: &Visit) -> Result<Passage> {
        let (caller, now) = (self.caller(gate, visit).await?, (self.clock)());
        let mut candidates = self.candidates(&caller).await?;
        if visit.event == Event::Stop {
            return self
                .tell(&gate.lane, self.stop(candidates), Instant::now() + PATIENCE)
                .await
                .map(|_| Passage::In);
        }
        let is_use = visit.event != Event::Start;
        let seen = candidates.iter_mut().find_map(|candidate| {
            let sighting = self.seats.hear(gate, &caller.routes, candidate, is_use, now)?;
            candidate.recent = sighting.recent;
            Some(sighting)
        });
        if visit.has_stalled && (seen.is_some() || caller.session.is_some()) {
            gate.routes[caller.routes[0]].links.iter().for_each(|link| self.history.note_stall(link, now));
        }
        if visit.event == Event::Update && visit.may_never_play {
            self.directory.renewing.insert(gate.name.clone());
        }
        // A start always asks the store, since another replica may have had a stop before it.
        if is_use && seen.as_ref().is_some_and(|seen| seen.is_settled) {
            return Ok(Passage::In);
        }
        let steps_up = seen.as_ref().is_some_and(|seen| seen.steps_up);
        let is_playing = visit.event == Event::Update || (is_use && seen.is_some());
        if visit.event == Event::Update && seen.is_none() {
            candidates.iter().for_each(|candidate| self.seats.expect(gate, &candidate.key, now));
        }
        let unused = if is_playing { None } else { self.unused(&caller).await? };
        let (keys, can_step_down) = (keys_of(&candidates), matches!(caller.asked, Asked::File(_)));
        let arrival = Arrival {
            gate: Arc::clone(gate),
            routes: caller.routes,
            candidates,
            is_playing,
            is_use,
            can_step_down,
            unused,
        };
        let errand = Errand::Viewer(Box::new(arrival));
        let outcome = match is_playing && !steps_up {
            // It is playing, whatever the database says.
            true => self.tell(&gate.lane, errand, Instant::now() + PATIENCE).await.unwrap_or_else(|_| {
                keys.iter().for_each(|key| self.seats.unqueue(key));
                None
            }),
            false => match self
                .ask(&gate.lane, errand, Instant::now() + if steps_up { PATIENCE } else { DECIDING })
                .await
            {
                Err(_) if steps_up => Some(Outcome::Refused(Refusal::NoStepUp)),
                Err(error)
                    if error.code == Code::DatabaseUnavailable && seen.is_some() && !visit.can_redirect =>
                {
                    None
                }
                outcome => Some(outcome?),
            },
        };
        match outcome {
            // A refused update would cut the viewer off.
            _ if visit.event == Event::Update => Ok(Passage::In),
            Some(Outcome::Refused(refusal)) => Err(refusal.into()),
            Some(Outcome::In { fallback: Some(stream), .. }) => Ok(Passage::Redirected(stream)),
            _ => Ok(Passage::In),
        }
    }

    /// Books a newcomer on the emptiest edge that admits it. Returns that edge's address up to its session.
    pub async fn play(self: &Arc<Self>, gate: &Arc<Gate>, visit: &Visit) -> Result<String> {
        let routes = (0..gate.routes.len()).collect();
        let caller =
            Caller { gate, visit, asked: visit.asked.as_ref(), session: Some(Session::new()), routes };
        let (candidates, unused) = (self.candidates(&caller).await?, self.unused(&caller).await?);
        let can_step_down = candidates.iter().all(|candidate| candidate.level.is_none());
        let Caller { session, routes, .. } = caller;
        let arrival = Arrival {
            gate: Arc::clone(gate),
            routes,
            candidates,
            is_playing: false,
            is_use: false,
            can_step_down,
            unused,
        };
        let route =
            match self.ask(&gate.lane, Errand::Viewer(Box::new(arrival)), Instant::now() + DECIDING).await? {
                Outcome::In { route, .. } => Some(&gate.routes[route]),
                Outcome::Refused(refusal) => return Err(refusal.into()),
                _ => gate.routes.iter().find(|route| !route.is_draining()),
            };
        let (route, session) = route.zip(session).ok_or(Refusal::NoRoom)?;
        let origin = route.edge.as_ref().map_or("", |edge| edge.url.trim_end_matches('/'));
        Ok(format!("{origin}/v/{}", session.text(self.session_key().await?, route)))
    }

    /// Notes the renewals and stops of a server's whole list of viewers. Each is written later if it must wait.
    pub async fn visit_all(
        self: &Arc<Self>,
        gate: &Arc<Gate>,
        visits: Vec<Visit>,
        may_never_play: bool,
    ) -> Result<()> {
        if may_never_play {
            self.directory.renewing.insert(gate.name.clone());
        }
        let mut calls = tokio::task::JoinSet::new();
        for visit in visits {
            let (control, gate) = (Arc::clone(self), Arc::clone(gate));
            calls.spawn(async move { control.visit(&gate, &visit).await });
        }
        calls.join_all().await.into_iter().try_for_each(|passage| passage.map(drop))
    }

    fn stop(&self, candidates: Vec<Candidate>) -> Errand {
        let keys = keys_of(&candidates);
        keys.iter().for_each(|key| self.seats.leave(key));
        Errand::Stop(keys)
    }

    /// Finds the session in a call, and the edge that it is at.
    async fn caller<'a>(&self, gate: &'a Arc<Gate>, visit: &'a Visit) -> Result<Caller<'a>> {
        let is_named = |route: &Route| route.edge.as_ref().is_none_or(|edge| edge.name == visit.edge);
        let (mut asked, mut session, mut route) =
            (visit.asked.as_ref(), None, gate.routes.iter().position(is_named));
        if let Asked::File(path) = asked
            && let Some((text, rest)) = sessions::split(path)
        {
            let (own, given) = Session::read(text, self.session_key().await?, gate)?;
            if !gate.settings.edges.is_empty() && given.is_some() && route.is_some() && given != route {
                return Err(Error::new(Code::Forbidden, "this session is for another edge"));
            }
            (asked, session, route) = (Asked::File(rest), Some(own), given.or(route));
        }
        // A stop needs no edge.
        let route = route.or((visit.event == Event::Stop).then_some(0));
        let unplaced = || {
            Error::new(
                Code::Forbidden,
                "this gate has edges: start at its route play, or name the edge as ?edge=",
            )
        };
        Ok(Caller { gate, visit, asked, session, routes: vec![route.ok_or_else(unplaced)?] })
    }

    async fn candidates(&self, caller: &Caller<'_>) -> Result<Vec<Candidate>> {
        let rules = &caller.gate.settings.streams;
        let (Asked::Stream(path) | Asked::File(path)) = caller.asked;
        let mut candidates = Vec::new();
        for choice in choices(rules, caller.asked) {
            let ladder = self.ladder_of(choice.subject).await?;
            if ladder.is_some()
                && caller.session.is_none()
                && path.starts_with("v/")
                && !matches!(choice.subject, Subject::Ladder(_))
            {
                return Err(sessions::forged());
            }
            let mut candidate = caller.candidate(&choice, ladder.as_deref(), path);
            if let Some(path) = choice.fallback.as_deref().filter(|_| caller.visit.can_redirect) {
                let mut ways = Vec::new();
                for cheaper in choices(rules, Asked::Stream(path)) {
                    ways.push(caller.candidate(
                        &cheaper,
                        self.ladder_of(cheaper.subject).await?.as_deref(),
                        path,
                    ));
                }
                candidate.fallback = Some((split(path).1.into(), ways));
            }
            // A ladder comes before any trace that has the name of one of its folders.
            candidates.insert(if ladder.is_some() { 0 } else { candidates.len() }, candidate);
        }
        Ok(candidates)
    }

    async fn ladder_of(&self, subject: Subject<'_>) -> Result<Option<Arc<Ladder>>> {
        let known = |name: &str| self.directory.ladders.get(name).map(|ladder| Arc::clone(&ladder));
        match subject {
            Subject::Trace(_) => Ok(None),
            Subject::Named(name) => Ok(known(name)),
            Subject::Ladder(name) => match known(name) {
                None => self.ladder(name).await.map(Some),
                ladder => Ok(ladder),
            },
        }
    }

    /// How a newcomer's place is held until it is used, for a call that does not show that it will be.
    async fn unused(
        &self,
        Caller { gate, visit, asked, session, .. }: &Caller<'_>,
    ) -> Result<Option<Unused>> {
        let (half, is_unconfirmed) =
            (gate.ttl() / 2, visit.may_never_play && self.directory.renewing.contains(&gate.name));
        let lasts = match (visit.event, asked) {
            (Event::Start, _) if session.is_some() => half.min(BRIEF),
            // The first renewal comes within a third of the ttl.
            (Event::Start, _) if is_unconfirmed => half,
            (Event::Start, _) => {
                return Ok(visit.pair.as_ref().map(|_| Unused { client: None, lasts: gate.ttl() }));
            }
            (_, Asked::File(file)) if is_playlist(file) => half.min(BRIEF),
            _ => gate.ttl(),
        };
        // An address has few bits, so its hash needs a secret.
        let print = Fingerprint::default().text(self.session_key().await?).text(&gate.name);
        Ok(Some(Unused {
            client: visit.client.as_ref().map(|client| print.text(client).hexadecimal()),
            lasts,
        }))
    }

    /// Notes what a round has done for a viewer.
    pub(in crate::service::admission) fn note_arrival(
        &self,
        Arrival { gate, candidates, is_playing, .. }: &Arrival,
        seat: Option<(String, Held)>,
        outcome: &Result<Outcome>,
        came: Millis,
    ) {
        let seated = seat.and_then(|(key, held)| {
            Some((candidates.iter().find(|candidate| candidate.key == key)?, Some(held)))
        });
        let uncounted = matches!(outcome, Ok(Outcome::Uncounted)).then(|| (&candidates[0], None));
        let was_known = match seated.or(uncounted) {
            Some((candidate, held)) => self.seats.take(gate, candidate, held, came),
            None if matches!(outcome, Ok(Outcome::Refused(_))) && !is_playing => {
                candidates.iter().for_each(|candidate| self.seats.leave(&candidate.key));
                false
            }
            None => false,
        };
        if *is_playing {
            candidates.iter().for_each(|candidate| self.seats.unqueue(&candidate.key));
        }
        let tally = match outcome {
            Ok(Outcome::In { is_new: true, .. }) => Tally::Admitted,
            Ok(Outcome::Uncounted) if !was_known => Tally::NoTrace,
            Ok(Outcome::Refused(Refusal::NoRoom)) => Tally::Refused,
            Ok(Outcome::Refused(Refusal::NoStepUp)) => Tally::HeldDown,
            Ok(Outcome::Refused(Refusal::NoTrace)) => Tally::NoTrace,
            Ok(Outcome::Refused(Refusal::TooManyUnused)) => Tally::TooManyUnused,
            _ => return,
        };
        self.history.note_viewer(&gate.name, tally, came);
    }
}

fn keys_of(candidates: &[Candidate]) -> Vec<String> {
    let mut keys: Vec<String> = candidates.iter().map(|candidate| candidate.key.clone()).collect();
    keys.dedup();
    keys
}
