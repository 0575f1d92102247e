//! The log of decisions. A large mix is stored once, and each decision lists only how its own differs.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Mutex};

use serde::Serialize;

use super::AdmissionControl;
use super::model::{LoggedDecision, Replay, Streams, Verdict};
use super::rounds::Judged;
use crate::error::{Error, Result};
use crate::service::{from_json, is_name, locked, to_json};
use crate::stats::Fingerprint;
use crate::store::DecisionRow;

/// A decision lists this many sources at most, and the root of the titles more. That balances its own size against how
/// often a new mix is stored.
const FEWEST_LISTED: usize = 8;
/// Mixes are remembered for this many links.
const MOST_LINKS: usize = 4096;
/// So many digits of a viewer's key tell it from the others who were refused.
const VIEWER_DIGITS: usize = 12;

/// Counts by trace and channel.
type Counts = BTreeMap<(String, String), i64>;

struct Base {
    id: String,
    body: String,
    counts: Counts,
}

pub struct Log {
    pub kept: u32,
    /// By link: the last mix that was stored whole.
    bases: Mutex<HashMap<String, Arc<Base>>>,
}

/// The part of a decision that is its call's own.
#[derive(Serialize)]
pub struct Line<'a> {
    pub time: f64,
    pub reservation: Option<&'a str>,
    pub sources: Vec<Streams>,
    pub label: Option<&'a str>,
    #[serde(skip)]
    pub viewer: Option<&'a str>,
}

/// The part that all the calls of one verdict share.
#[derive(Serialize)]
struct Shared {
    id: i64,
    #[serde(flatten)]
    verdict: Verdict,
    replay: Replay,
}

/// A verdict, the text that its entries share, and the mix that they refer to.
type Written = (Arc<Judged>, String, Option<Arc<Base>>);

/// One round's decisions.
pub struct Page<'a> {
    log: &'a Log,
    /// By the address of the verdict, which is held so that no other can get it.
    shared: HashMap<usize, Written>,
    rows: Vec<DecisionRow>,
}

fn counts(sources: &[Streams]) -> Counts {
    sources
        .iter()
        .map(|source| ((source.trace.clone(), source.channel_name()), source.count.0 as i64))
        .collect()
}

fn sources(counts: Counts) -> Vec<Streams> {
    counts.into_iter().map(|((trace, channel), count)| Streams::on(&trace, &channel, count)).collect()
}

impl Judged {
    pub fn verdict(&self) -> Verdict {
        let (link, evidence) = (self.link.clone(), self.ruling.answer.clone());
        Verdict {
            link,
            decision: self.ruling.decision(),
            mode: self.mix.settings.mode,
            foreseen: self.foreseen,
            evidence,
        }
    }
}

impl Log {
    pub fn keeping(kept: u32) -> Self {
        Self { kept, bases: Mutex::default() }
    }

    pub fn page(&self) -> Page<'_> {
        Page { log: self, shared: HashMap::new(), rows: Vec::new() }
    }

    /// Leaves in `listed` only what differs from the mix that is returned.
    fn shorten(&self, link: &str, listed: &mut Vec<Streams>) -> Result<Option<Arc<Base>>> {
        if listed.len() <= FEWEST_LISTED {
            return Ok(None);
        }
        let (own, mut bases) = (counts(listed), locked(&self.bases));
        if let Some(base) = bases.get(link) {
            let gone = base.counts.keys().filter(|key| !own.contains_key(*key)).map(|key| (key.clone(), 0));
            let changed = own.iter().filter(|(key, count)| base.counts.get(*key) != Some(*count));
            let changes: Counts = changed.map(|(key, count)| (key.clone(), *count)).chain(gone).collect();
            if changes.len() <= FEWEST_LISTED + own.len().isqrt() {
                *listed = sources(changes);
                return Ok(Some(Arc::clone(base)));
            }
        }
        let body = to_json(&std::mem::take(listed))?;
        let base = Arc::new(Base { id: Fingerprint::default().text(&body).hexadecimal(), body, counts: own });
        if bases.len() >= MOST_LINKS {
            bases.clear();
        }
        bases.insert(link.into(), Arc::clone(&base));
        Ok(Some(base))
    }
}

impl Page<'_> {
    pub fn add(&mut self, line: &Line, verdicts: &[Arc<Judged>]) -> Result<()> {
        let own = to_json(line)?;
        for judged in verdicts {
            let address = Arc::as_ptr(judged).addr();
            if !self.shared.contains_key(&address) {
                let mut replay = judged.mix.replay(&judged.ruling)?;
                let base = self.log.shorten(&judged.link, &mut replay.sources)?;
                let shared = to_json(&Shared { id: 0, verdict: judged.verdict(), replay })?;
                self.shared.insert(address, (Arc::clone(judged), shared, base));
            }
            let ((_, shared, base), refused) = (&self.shared[&address], !judged.ruling.answer.admits());
            let viewer =
                line.viewer.filter(|_| refused).map(|key| format!("\"viewer\":\"{key:.VIEWER_DIGITS$}\","));
            // Two objects are joined into one.
            let body = format!("{},{}{}", &own[..own.len() - 1], viewer.unwrap_or_default(), &shared[1..]);
            let mix = base.as_ref().map(|base| base.id.clone());
            self.rows.push(DecisionRow { link: judged.link.clone(), refused, body, mix });
        }
        Ok(())
    }

    /// The mixes that the decisions need, and the decisions.
    pub fn into_rows(self) -> (Vec<(String, String)>, Vec<DecisionRow>) {
        let bases: BTreeMap<_, _> = self
            .shared
            .values()
            .filter_map(|(_, _, base)| base.as_ref())
            .map(|base| (&base.id, &base.body))
            .collect();
        (bases.into_iter().map(|(id, body)| (id.clone(), body.clone())).collect(), self.rows)
    }
}

impl AdmissionControl {
    /// Newest first.
    pub async fn decisions(
        &self,
        link: Option<&str>,
        refused: Option<bool>,
        before: Option<i64>,
        limit: usize,
    ) -> Result<Vec<LoggedDecision>> {
        if link.is_some_and(|link| !is_name(link)) {
            return Ok(Vec::new());
        }
        let rows = self
            .store
            .decisions(link.unwrap_or(""), refused, before.unwrap_or(i64::MAX), limit as i64)
            .await?;
        let needed: std::collections::BTreeSet<&str> =
            rows.iter().filter_map(|row| row.2.as_deref()).collect();
        let bases = self.store.mixes(&Vec::from_iter(needed)).await?;
        let whole = |(id, body, mix): &(i64, String, Option<String>)| {
            let mut decision = LoggedDecision { id: *id, ..from_json(body)? };
            if let Some(mix) = mix {
                // One whose mix is gone was itself forgotten a moment ago.
                let Some(base) = bases.get(mix) else { return Ok(None) };
                let mut all = counts(&from_json::<Vec<Streams>>(base)?);
                all.extend(counts(&decision.replay.sources));
                all.retain(|_, count| *count > 0);
                decision.replay.sources = sources(all);
            }
            Ok::<_, Error>(Some(decision))
        };
        rows.iter().filter_map(|row| whole(row).transpose()).collect()
    }
}
