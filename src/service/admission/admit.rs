//! Checks and reserves in one step: simulate outside any transaction, then commit against the versions
//! of the links, and start again if one has changed.

use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use dashmap::DashMap;
use tokio::sync::{Mutex, OwnedMutexGuard};

use super::links::sorted_links;
use super::model::{Admission, Call, LoggedDecision, Mode, ReservationRequest, Streams, Verdict};
use super::reservations::{check_label, expiry};
use super::verdicts::{Mix, Ruling};
use crate::error::{Code, Error, Result, require};
use crate::fluid::MAX_SOURCES;
use crate::requests::{Whole, lasting, no_such_trace};
use crate::service::pool::{Ticket, overloaded};
use crate::service::{Service, from_json, new_id, now, seconds, to_json};
use crate::stats::{Decision, Fingerprint, Stopped};
use crate::store::{DecisionRow, Entry, Grant, Holding, Key, Millis, ReservationRow};

/// Turns that nobody holds are swept out from this many on, so that unknown names cannot fill memory.
const MOST_TURNS: usize = 1024;
/// An admission tries this long for a row that another transaction has locked. Those behind it wait meanwhile.
const LOCK_PATIENCE: Duration = Duration::from_secs(2);

/// Admissions to one link take turns within a process, so that they do not undo each other's work.
/// The versions in the store are what makes them safe.
#[derive(Default)]
pub struct Turns(DashMap<String, Weak<Mutex<()>>>);

impl Turns {
    /// `links` are in order, so that two calls cannot wait for each other.
    async fn take(&self, links: &[&str]) -> Vec<OwnedMutexGuard<()>> {
        if self.0.len() > MOST_TURNS {
            self.0.retain(|_, turn| turn.strong_count() > 0);
        }
        let mut taken = Vec::new();
        for &link in links {
            let turn = {
                let mut entry = self.0.entry(link.into()).or_default();
                let turn = entry.upgrade().unwrap_or_default();
                *entry = Arc::downgrade(&turn);
                turn
            };
            taken.push(turn.lock_owned().await);
        }
        taken
    }
}

/// A link's part in one attempt.
struct Checked {
    mix: Arc<Mix>,
    version: i64,
    verdict: Verdict,
    ruling: Arc<Ruling>,
}

impl Admission {
    fn of(checked: &[Checked]) -> Result<Self> {
        let verdicts = || checked.iter().map(|checked| &checked.verdict);
        let objection = verdicts().rfind(|verdict| verdict.decision != Decision::Admit);
        let nearness = |checked: &&Checked| {
            (checked.verdict.evidence.upper_bound / checked.mix.settings.target).to_bits()
        };
        let nearest = checked.iter().max_by_key(nearness).map(|checked| &checked.verdict);
        let Verdict { link, decision, mode, evidence, .. } =
            objection.or(nearest).cloned().ok_or_else(|| Error::internal("no link was checked"))?;
        let overruled = mode == Mode::Shadow && decision != Decision::Admit;
        Ok(Self {
            id: None,
            decision: if overruled { Decision::Admit } else { decision },
            shadow_decision: overruled.then_some(decision),
            link,
            evidence,
            verdicts: verdicts().cloned().collect(),
            expires_at: None,
        })
    }
}

fn reservation_row(
    request: &ReservationRequest,
    holdings: &[Holding],
    now: Millis,
) -> Result<ReservationRow> {
    let call = Call {
        links: request.links.clone(),
        sources: holdings.iter().map(Streams::from).collect(),
        ttl: request.ttl.map(|ttl| ttl.0),
        label: request.label.clone(),
    };
    Ok(ReservationRow {
        id: new_id(),
        created: now,
        expires: expiry(request.ttl, now)?,
        body: to_json(&call)?,
    })
}

fn grant<'a>(
    request: &'a ReservationRequest,
    row: ReservationRow,
    versions: Vec<(&'a str, i64)>,
    holdings: &'a [Holding],
) -> Grant<'a> {
    Grant { row, versions, holdings, label: request.label.as_deref().unwrap_or(""), viewer: &request.viewer }
}

impl Service {
    pub async fn admit(
        &self,
        ticket: Ticket,
        request: &ReservationRequest,
        key: Option<&[u8]>,
        started: Instant,
    ) -> Result<Admission> {
        let (deadline, dry_run) = (started + lasting(request.deadline)?, request.dry_run == Some(true));
        let links = sorted_links(&request.links)?;
        expiry(request.ttl, 0)?;
        request.label.as_deref().map_or(Ok(()), check_label)?;
        let hash = |text: &str| Fingerprint::default().text(text).hexadecimal();
        let asked = to_json(&(&request.links, &request.sources, request.ttl))?;
        let request_hash = hash(&(asked + request.label.as_deref().unwrap_or("")));
        let keyed = |key: &[u8]| Key {
            hash: hash(&key.escape_ascii().to_string()),
            request_hash: request_hash.clone(),
        };
        // The header's value is a quoted string, which many clients send bare. The first release stored it as it came.
        let as_sent = key.filter(|_| !dry_run);
        let bare = as_sent.and_then(|key| key.strip_prefix(b"\"")?.strip_suffix(b"\""));
        let (key, earlier_key) = (bare.or(as_sent).map(keyed), bare.and(as_sent).map(keyed));
        if let Some(earlier) = self.repeated(earlier_key.as_ref()).await? {
            return Ok(earlier);
        }

        let _first = self.pool.right_of_way();
        let turns =
            tokio::time::timeout_at(deadline.into(), self.turns.take(if dry_run { &[] } else { &links }));
        let _turns = turns.await.map_err(|_| overloaded())?;
        loop {
            if let Some(earlier) = self.repeated(key.as_ref()).await? {
                return Ok(earlier);
            }
            for key in &request.viewer {
                if self.store.viewer(key).await?.is_some() {
                    return Err(Error::new(Code::Conflict, "the viewer has a place already"));
                }
            }
            let (holdings, _) = tokio::try_join!(self.holdings(&request.sources), self.release_expired())?;
            let checked = match self.check(&links, &holdings, &ticket, deadline).await {
                // A trace was replaced between reading the mix and loading it.
                Err(error)
                    if error.field.as_deref() == Some("sources.trace") && Instant::now() < deadline =>
                {
                    continue;
                }
                checked => checked?,
            };
            let mut admission = Admission::of(&checked)?;
            if dry_run {
                return Ok(admission);
            }
            let is_written = match self
                .record(request, &holdings, &checked, &mut admission, key.as_ref())
                .await
            {
                Err(error) if error.code == Code::Overloaded && started.elapsed() < LOCK_PATIENCE => false,
                outcome => outcome?,
            };
            if is_written {
                self.metrics.count_admission(&admission);
                admission.verdicts.iter().for_each(|verdict| self.history.note_verdict(verdict));
                links.iter().for_each(|link| self.foresight.note(link, &holdings));
                return Ok(admission);
            }
            if Instant::now() >= deadline {
                return Err(overloaded());
            }
        }
    }

    /// Reserves with no check, for a call that is running already and must be counted.
    /// It reserves nothing if a link changes meanwhile, so the caller looks, and tries again.
    pub(super) async fn reserve_unchecked(&self, request: &ReservationRequest) -> Result<()> {
        let links = sorted_links(&request.links)?;
        let (_turns, holdings) = (self.turns.take(&links).await, self.holdings(&request.sources).await?);
        let mut versions = Vec::new();
        for link in links {
            versions.push((link, self.mix(link).await?.1));
        }
        let grant = grant(request, reservation_row(request, &holdings, now())?, versions, &holdings);
        self.store
            .enter(&Entry { grant: Some(grant), decisions: Vec::new(), key: None, now: now() })
            .await
            .map(drop)
    }

    /// The outcome of the key's first use, if it had one.
    async fn repeated(&self, key: Option<&Key>) -> Result<Option<Admission>> {
        let Some(key) = key else { return Ok(None) };
        let Some((request_hash, outcome)) = self.store.first_use(key).await? else { return Ok(None) };
        let reused = |code, message: &str| {
            Err(Error::new(code, format!("{message}: use a new key")).at("Idempotency-Key"))
        };
        if request_hash != key.request_hash {
            return reused(Code::KeyReused, "it was used for another request");
        }
        let mut admission: Admission = from_json(&outcome)?;
        if let Some(id) = &admission.id {
            // Repeating an admission that holds nothing would let a call in unreserved.
            match self.reservation(id).await {
                Err(error) if error.code == Code::NotFound => {
                    return reused(Code::Conflict, "its reservation was released or has expired");
                }
                held => admission.expires_at = held?.expires_at,
            }
        }
        Ok(Some(admission))
    }

    /// One for each trace.
    async fn holdings(&self, sources: &[Streams]) -> Result<Vec<Holding>> {
        require(!sources.is_empty(), "sources", "give at least one")?;
        let versions =
            self.versions(&sources.iter().map(|source| source.trace.as_str()).collect::<Vec<_>>()).await?;
        let mut holdings: Vec<Holding> = Vec::new();
        for (index, Streams { trace, count }) in sources.iter().enumerate() {
            let at = |error: Error| error.at(format!("sources[{index}]"));
            let streams =
                Whole::within(Some(*count), 1..=MAX_SOURCES, "count").map_err(at)?.unwrap_or(1) as i64;
            let (_, version) = versions
                .iter()
                .find(|(name, _)| name == trace)
                .ok_or_else(|| at(no_such_trace(trace).at("trace")))?;
            match holdings.iter_mut().find(|held| held.trace == *trace) {
                Some(held) => held.streams += streams,
                None => holdings.push(Holding { trace: trace.clone(), version: version.clone(), streams }),
            }
        }
        holdings.sort_by(|a, b| a.trace.cmp(&b.trace));
        Ok(holdings)
    }

    /// The links' verdicts, up to the first refusal.
    async fn check(
        &self,
        links: &[&str],
        holdings: &[Holding],
        ticket: &Ticket,
        deadline: Instant,
    ) -> Result<Vec<Checked>> {
        let mut mixes = Vec::new();
        for link in links {
            mixes.push(self.mix_among_links(link).await?);
        }
        let mut checked = Vec::new();
        for (link, (present, version)) in links.iter().zip(mixes) {
            let mix = Arc::new(present.with(holdings));
            let (ruling, foreseen) = self.verdict(&mix, ticket, deadline).await?;
            let (decision, mode) = (ruling.answer.decision.unwrap_or(Decision::Undecided), mix.settings.mode);
            checked.push(Checked {
                mix,
                version,
                verdict: Verdict {
                    link: link.to_string(),
                    decision,
                    mode,
                    foreseen,
                    evidence: ruling.answer.clone(),
                },
                ruling,
            });
            if decision != Decision::Admit && mode == Mode::Enforce {
                break;
            }
        }
        Ok(checked)
    }

    /// Returns whether it was written, which it is not if what it was decided on has changed.
    async fn record(
        &self,
        request: &ReservationRequest,
        holdings: &[Holding],
        checked: &[Checked],
        admission: &mut Admission,
        key: Option<&Key>,
    ) -> Result<bool> {
        let (now, sources) = (now(), holdings.iter().map(Streams::from).collect::<Vec<_>>());
        let mut entry = Entry { grant: None, decisions: Vec::new(), key: None, now };
        if admission.decision == Decision::Admit {
            let row = reservation_row(request, holdings, now)?;
            admission.id = Some(row.id.clone());
            admission.expires_at = row.expires.map(seconds);
            let versions =
                checked.iter().map(|checked| (checked.verdict.link.as_str(), checked.version)).collect();
            entry.grant = Some(grant(request, row, versions, holdings));
        }
        for Checked { mix, verdict, ruling, .. } in checked {
            let (reservation, sources) = (admission.id.clone(), sources.clone());
            let line = LoggedDecision {
                id: 0,
                time: seconds(now),
                verdict: verdict.clone(),
                reservation,
                sources,
                label: request.label.clone(),
                replay: mix.replay(ruling)?,
            };
            let refused = verdict.decision != Decision::Admit;
            entry.decisions.push(DecisionRow { link: &verdict.link, refused, body: to_json(&line)? });
        }
        // A refusal for lack of time is not final, so its key may be tried again.
        if let Some(key) =
            key.filter(|_| admission.id.is_some() || admission.evidence.stopped != Stopped::Deadline)
        {
            entry.key = Some((key, to_json(admission)?));
        }
        self.store.enter(&entry).await
    }
}
