//! The one mechanism behind every protocol: a start reserves, a sign of life renews, and a stop releases.
//!
//! A viewer's key is a hash of the gate, of who it is and of its stream. The store holds a key once, so no call
//! can count a viewer twice, however it is repeated and whichever replica gets it.

use std::time::{Duration, Instant};

use super::rules::{Choice, choices, split};
use crate::error::{Code, Error, Result};
use crate::service::admission::model::{Asked, Event, Gate, Passage, ReservationRequest, Streams, Visit};
use crate::service::pool::Priority;
use crate::service::{Service, now};
use crate::stats::Fingerprint;
use crate::store::Millis;
use crate::units::Seconds;

/// Servers wait 10 s for a reply, and a start may need two decisions.
const DECIDING: Seconds = Seconds(4.0);
/// A viewer who is in waits no longer than this for the database.
const PATIENCE: Duration = Duration::from_secs(2);
/// Other calls change a link's version all the time.
const RESTORING_TRIES: usize = 3;

fn key(gate: &Gate, role: &str, who: &[String], stream: &str) -> String {
    let print = Fingerprint::default().text(&gate.name).text(role).text(stream);
    who.iter().fold(print, |print, part| print.text(part)).hexadecimal()
}

fn own_key(gate: &Gate, visit: &Visit, choice: &Choice) -> String {
    key(gate, "viewer", &visit.viewer, &choice.stream)
}

fn ttl(gate: &Gate) -> Millis {
    (1000.0 * gate.settings.ttl).ceil() as Millis
}

fn request(gate: &Gate, trace: &str, viewer: Vec<String>) -> ReservationRequest {
    let label = format!("gate:{}", gate.name);
    ReservationRequest {
        links: gate.settings.links.clone(),
        sources: vec![Streams::new(trace, 1)],
        ttl: Some(Seconds(gate.settings.ttl)),
        label: Some(label[..label.floor_char_boundary(crate::service::LONGEST_NAME)].into()),
        dry_run: None,
        deadline: Some(DECIDING),
        viewer,
    }
}

impl Service {
    /// A refusal is the error `Forbidden`. No error repeats the stream's path, which may hold a viewer's token.
    pub async fn visit(&self, gate: &Gate, visit: &Visit) -> Result<Passage> {
        let choices = choices(&gate.settings.streams, &visit.asked);
        let keys: Vec<String> = choices.iter().map(|choice| own_key(gate, visit, choice)).collect();
        if visit.event == Event::Stop {
            for key in &keys {
                self.seats.leave(key);
                self.note_released(self.store.release_viewer(key).await?)?;
            }
            return Ok(Passage::In);
        }
        let seat = keys.iter().find_map(|key| self.seats.renew(key, ttl(gate)));
        match (visit.event, seat) {
            (Event::Fetch | Event::Update, Some(true)) => Ok(Passage::In),
            (Event::Fetch, Some(false)) | (Event::Update, _) => {
                // It is playing, whatever the database says. If that fails, its next call tries again.
                _ = tokio::time::timeout(PATIENCE, self.restore(gate, visit, choices)).await;
                Ok(Passage::In)
            }
            // A start asks the database, since another replica may have had the stop before it.
            _ => match self.start_viewing(gate, visit, choices).await {
                Err(error)
                    if error.code == Code::DatabaseUnavailable && seat.is_some() && !visit.can_redirect =>
                {
                    Ok(Passage::In)
                }
                passage => passage,
            },
        }
    }

    /// The first choice whose trace exists.
    async fn choose(&self, choices: Vec<Choice>) -> Result<Choice> {
        let known =
            self.versions(&choices.iter().map(|choice| choice.trace.as_str()).collect::<Vec<_>>()).await?;
        let choice = choices.into_iter().find(|choice| known.iter().any(|(name, _)| *name == choice.trace));
        choice.ok_or_else(|| {
            Error::new(
                Code::Forbidden,
                "this stream has no trace: add a rule for it to the gate, or a trace of its name",
            )
        })
    }

    /// Counts a viewer who is playing, and whose reservation this process does not know or has lost.
    async fn restore(&self, gate: &Gate, visit: &Visit, choices: Vec<Choice>) -> Result<()> {
        let choice = self.choose(choices).await?;
        let key = own_key(gate, visit, &choice);
        for _ in 0..RESTORING_TRIES {
            if self.take_seat(gate, &key).await? {
                return Ok(());
            }
            self.reserve_unchecked(&request(gate, &choice.trace, vec![key.clone()])).await?;
        }
        self.take_seat(gate, &key).await.map(drop)
    }

    /// Returns whether the key has a reservation, and renews it if so.
    async fn take_seat(&self, gate: &Gate, key: &str) -> Result<bool> {
        let Some(expires) = self.store.viewer(key).await? else { return Ok(false) };
        self.seats.take(key, ttl(gate), expires);
        Ok(true)
    }

    async fn start_viewing(&self, gate: &Gate, visit: &Visit, choices: Vec<Choice>) -> Result<Passage> {
        let choice = self.choose(choices).await?;
        let own = own_key(gate, visit, &choice);
        // Further keys mark a place that is on the fallback, and one that waits for the second of two calls.
        let redirected = key(gate, "redirected", &visit.viewer, &choice.stream);
        let unpaired = visit.pair.as_ref().map(|pair| key(gate, "unpaired", pair, &choice.stream));
        let fallback = choice.fallback.as_deref().filter(|_| visit.can_redirect);
        if let Some(unpaired) = &unpaired {
            self.store.hand_over(unpaired, &own).await?;
        }
        let mut is_in = self.take_seat(gate, &own).await?
            || self.seat(gate, &choice.trace, [own.clone()].into_iter().chain(unpaired).collect()).await?;
        if let Some(path) = fallback.filter(|_| !is_in) {
            let cheaper = self
                .choose(super::rules::choices(&gate.settings.streams, &Asked::Stream(path.into())))
                .await?;
            is_in = self.seat(gate, &cheaper.trace, vec![own.clone(), redirected.clone()]).await?;
        }
        if !is_in {
            self.seats.leave(&own);
            return Err(Error::new(
                Code::Forbidden,
                "there is no room for another viewer: see GET /decisions?refused=true",
            ));
        }
        match fallback {
            Some(path) if self.store.viewer(&redirected).await?.is_some() => {
                Ok(Passage::Redirected(split(path).1.into()))
            }
            _ => Ok(Passage::In),
        }
    }

    /// Returns whether the links admit the viewer. Its own key is the first.
    async fn seat(&self, gate: &Gate, trace: &str, keys: Vec<String>) -> Result<bool> {
        let (request, earliest) = (request(gate, trace, keys), now() + ttl(gate));
        let own = &request.viewer[0];
        match self.admit(self.pool.ticket(Priority::Admission)?, &request, None, Instant::now()).await {
            Ok(admission) if admission.id.is_some() => self.seats.take(own, ttl(gate), earliest),
            Ok(_) => return Ok(false),
            // Another call of the same viewer, or the other of its pair, came first.
            Err(error) if error.code == Code::Conflict => {
                if let Some(other) = request.viewer.get(1) {
                    self.store.hand_over(other, own).await?;
                }
                return self.take_seat(gate, own).await;
            }
            Err(error) => return Err(error),
        }
        Ok(true)
    }
}
