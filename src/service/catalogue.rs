//! The stored traces. A name is looked up for each request, so every replica sees a change at once.

use std::io::Read;
use std::sync::{Arc, Weak};
use std::time::Duration;

use tokio::sync::{Mutex, OwnedSemaphorePermit, Semaphore};
use tokio::task::spawn_blocking;

use super::description::{Description, Series};
use super::pool::overloaded;
use super::{Service, check_name, from_json, is_name, to_json};
use crate::cache::{Cache, Weigh};
use crate::error::{Code, Error, Result, quoted};
use crate::fluid::frames_an_interval;
use crate::ingest::{self, Options, Parsed, ReadAs};
use crate::requests::{Stored, Traces, no_such_trace};
use crate::store::{Existing, Store, TraceRow, TraceVersion};
use crate::traffic::{Holds, Known, Origin, Packets, Sending, Sent, Trace, examples};

/// Each upload may hold a whole trace in memory.
const UPLOADS: usize = 4;
const UPLOAD_WAIT: Duration = Duration::from_secs(30);
const MOST_BYTES_PER_REQUEST: usize = 2 << 30;

pub struct Catalogue {
    store: Store,
    cache: Cache<u128>,
    /// One load at a time. Traces too large for the cache are shared through here while they are in use.
    loading: Mutex<Vec<Weak<Known>>>,
    uploads: Arc<Semaphore>,
}

impl Catalogue {
    pub fn new(store: Store, cache_bytes: usize, peak_bytes: usize) -> Self {
        Self {
            store,
            cache: Cache::with_peak(cache_bytes, peak_bytes),
            loading: Mutex::default(),
            uploads: Arc::new(Semaphore::new(UPLOADS)),
        }
    }

    pub fn bytes(&self) -> usize {
        self.cache.bytes()
    }
}

/// A file that has been read, and not yet stored.
pub struct Upload {
    pub description: Description,
    pub known: Arc<Known>,
    _turn: Option<OwnedSemaphorePermit>,
}

impl Upload {
    pub(super) fn new(name: &str, parsed: Parsed, turn: Option<OwnedSemaphorePermit>) -> Result<Self> {
        let mut description = Description::new(name, &parsed);
        description.warnings.extend(check_sending(&parsed.trace, &parsed.sending)?);
        Ok(Self { description, known: Arc::new(Known::new(parsed.trace)), _turn: turn })
    }
}

/// Refuses a way of sending that the trace cannot have. Returns a warning about a sample that is too short.
fn check_sending(trace: &Trace, sending: &Sending) -> Result<Option<String>> {
    if sending.line_rate().is_none() && sending.key_clock().is_none() && !sending.is_sample() {
        return Ok(None);
    }
    let slot = trace.default_slot();
    let sent = Sent::new(trace, slot, Origin::Given, sending)?;
    sending.key_clock().map(|interval| frames_an_interval(&sent.shape, interval)).transpose()?;
    Ok(sent.margin.and_then(|margin| margin.shortfall()))
}

/// The description of a trace that is sent another way, and a warning about that.
async fn resent(
    description: Description,
    known: Arc<Known>,
    sending: Sending,
) -> Result<(Description, Option<String>)> {
    let check = move || {
        let warning = check_sending(&known.trace, &sending)?;
        Ok((description.sent(&known.trace, sending), warning))
    };
    spawn_blocking(check).await.map_err(Error::internal)?
}

fn in_use(holders: &[String]) -> Error {
    const NAMED: usize = 10;
    let names: Vec<String> = holders.iter().take(NAMED).map(|link| quoted(link)).collect();
    let others =
        if holders.len() > NAMED { format!(" and {} more", holders.len() - NAMED) } else { String::new() };
    let cure = "release those that GET /reservations?trace= lists, or upload it again with replace=true";
    Error::new(Code::InUse, format!("reservations on the links {}{others} hold it: {cure}", names.join(", ")))
        .at("name")
}

fn described(row: &TraceRow) -> Result<Description> {
    Ok(Description { sending: row.version.sending.clone(), ..from_json(&row.body)? })
}

pub fn example(name: &str) -> Option<Parsed> {
    let (_, make) = examples::ALL.iter().find(|example| example.0 == name)?;
    let read_as = ReadAs {
        layout: Some("synthetic example".into()),
        unit: "bit".into(),
        unit_from: "format".into(),
        ..ReadAs::default()
    };
    let trace = make();
    let holds = Some(if trace.slot().is_some() { Holds::Film } else { Holds::Capture });
    Some(Parsed { trace, sending: Sending { holds, ..Sending::default() }, read_as, warnings: Vec::new() })
}

impl Service {
    pub(super) async fn upload_turn(&self) -> Result<OwnedSemaphorePermit> {
        let turn =
            tokio::time::timeout(UPLOAD_WAIT, Arc::clone(&self.catalogue.uploads).acquire_owned()).await;
        turn.ok().and_then(Result::ok).ok_or_else(overloaded)
    }

    pub async fn read_trace(
        &self,
        name: String,
        input: impl Read + Send + 'static,
        options: Options,
    ) -> Result<Upload> {
        check_name(&name)?;
        let turn = self.upload_turn().await?;
        spawn_blocking(move || Upload::new(&name, ingest::read(input, &options)?, Some(turn)))
            .await
            .map_err(Error::internal)?
    }

    /// Returns what is stored under the name, and whether it is new. Other traffic gives way only to `replace`.
    pub async fn store_trace(
        &self,
        upload: Upload,
        existing: Existing,
        replace: bool,
    ) -> Result<(Description, bool)> {
        let Upload { description, known, .. } = &upload;
        let name = description.name.as_str();
        let times = if let Trace::Packets(packets) = &known.trace { &packets.times[..] } else { &[] };
        loop {
            let stored = self.store.trace(name).await?.map(|row| row.version);
            let mut description = description.clone();
            if let Some(stored) = &stored {
                existing.check()?;
                if stored.content == known.id {
                    return Ok((
                        self.change_sending(name, |stored| description.sending.or(&stored)).await?,
                        false,
                    ));
                }
                if !replace {
                    let cure = "give replace=true, or choose another name";
                    let message = format!("the trace {} has other content: {cure}", quoted(name));
                    return Err(Error::new(Code::Conflict, message).at("name"));
                }
                // The old file's audio has gone with it.
                let sending =
                    description.sending.or(&Sending { audio_track: None, ..stored.sending.clone() });
                description = resent(description, Arc::clone(known), sending).await?.0;
            }
            let row = TraceRow {
                version: TraceVersion { content: known.id, sending: description.sending.clone() },
                body: to_json(&description)?,
            };
            if self.store.put_trace(name, stored.as_ref(), &row, [known.trace.sizes(), times]).await? {
                self.catalogue.cache.insert(known.id, Arc::clone(known));
                self.metrics.unprepared.inc();
                self.trace_changed(name).await?;
                return Ok((description, stored.is_none()));
            }
        }
    }

    /// Sets how a trace is sent to what `change` makes of it. The links that hold it look again.
    pub async fn change_sending(
        &self,
        name: &str,
        change: impl Fn(Sending) -> Sending,
    ) -> Result<Description> {
        loop {
            let row = self.trace_row(name).await?;
            let (description, sending) = (described(&row)?, change(row.version.sending.clone()));
            if sending == row.version.sending {
                return Ok(description);
            }
            let (mut description, warning) =
                resent(description, self.trace(name).await?, sending.clone()).await?;
            if self.store.set_sending(name, &row.version, sending, &to_json(&description)?).await? {
                self.trace_changed(name).await?;
                description.warnings.extend(warning);
                return Ok(description);
            }
        }
    }

    async fn trace_changed(&self, name: &str) -> Result<()> {
        self.new_trace.notify_one();
        self.admission.trace_changed(name).await
    }

    async fn trace_row(&self, name: &str) -> Result<TraceRow> {
        let row = if is_name(name) { self.store.trace(name).await? } else { None };
        row.ok_or_else(|| no_such_trace(name))
    }

    /// Stores the examples whose names are free.
    pub async fn add_examples(&self) -> Result<()> {
        for (name, _) in examples::ALL {
            if self.store.trace(name).await?.is_none()
                && let Some(parsed) = example(name)
            {
                self.store_trace(Upload::new(name, parsed, None)?, Existing::Replace, false).await?;
            }
        }
        Ok(())
    }

    pub async fn descriptions(&self) -> Result<Vec<Description>> {
        self.store.traces().await?.iter().map(described).collect()
    }

    pub async fn description(&self, name: &str) -> Result<Description> {
        described(&self.trace_row(name).await?)
    }

    pub async fn delete_trace(&self, name: &str) -> Result<()> {
        self.admission.check_trace_is_free(name).await?;
        match if is_name(name) { self.store.delete_trace(name).await } else { Ok(false) } {
            Err(error) if error.code == Code::InUse => Err(in_use(&self.store.holders(name).await?)),
            deleted => {
                if deleted? {
                    Ok(())
                } else {
                    Err(no_such_trace(name))
                }
            }
        }
    }

    pub async fn trace(&self, name: &str) -> Result<Arc<Known>> {
        Ok(self.stored_trace(name).await?.known)
    }

    pub async fn stored_trace(&self, name: &str) -> Result<Stored> {
        self.traces(&[name]).await?.remove(name).ok_or_else(|| no_such_trace(name))
    }

    pub async fn series(&self, name: &str, points: usize) -> Result<Series> {
        let known = self.trace(name).await?;
        spawn_blocking(move || Series::new(&known.trace, points)).await.map_err(Error::internal)
    }

    pub(super) async fn versions(&self, names: &[&str]) -> Result<Vec<(String, TraceVersion)>> {
        self.store.versions(&names.iter().copied().filter(|name| is_name(name)).collect::<Vec<_>>()).await
    }

    /// Those of `names` that exist. Whoever needs a missing one can say in which field it was named.
    pub(super) async fn traces(&self, names: &[&str]) -> Result<Traces> {
        self.catalogue.load(self.versions(names).await?).await
    }
}

impl Catalogue {
    pub(super) async fn load(&self, wanted: Vec<(String, TraceVersion)>) -> Result<Traces> {
        let (mut traces, mut bytes) = (Traces::new(), 0);
        for (name, TraceVersion { content: id, sending }) in wanted {
            let known = match self.cache.get(&id) {
                Some(known) => Some(known),
                None => self.fetch(&name, id).await?,
            };
            bytes += known.as_deref().map_or(0, Weigh::bytes);
            if bytes > MOST_BYTES_PER_REQUEST {
                return Err(Error::new(
                    Code::TooLarge,
                    "one request's traces may take 2 GiB: use fewer or shorter ones",
                ));
            }
            // Traces that are all used in turn must not evict each other.
            self.cache.make_room(bytes + bytes / 4);
            traces.extend(known.map(|known| (name, Stored { known, sending })));
        }
        Ok(traces)
    }

    async fn fetch(&self, name: &str, id: u128) -> Result<Option<Arc<Known>>> {
        let mut alive = self.loading.lock().await;
        alive.retain(|known| known.strong_count() > 0);
        if let Some(known) = alive.iter().filter_map(Weak::upgrade).find(|known| known.id == id) {
            return Ok(Some(known));
        }
        let Some(row) = self.store.trace(name).await?.filter(|row| row.version.content == id) else {
            return Ok(None);
        };
        let (Description { length, slot, .. }, mut part) = (from_json(&row.body)?, 0);
        let Some(sizes) = self.store.trace_column(name, id, &mut part, length).await? else {
            return Ok(None);
        };
        let trace = match slot {
            Some(slot) => Trace::Frames { sizes, slot },
            None => match self.store.trace_column(name, id, &mut part, length).await? {
                Some(times) => Trace::Packets(Packets { times, sizes, repeats_after: None }),
                None => return Ok(None),
            },
        };
        let known = Arc::new(Known { id, trace });
        alive.push(Arc::downgrade(&known));
        self.cache.insert(id, Arc::clone(&known));
        Ok(Some(known))
    }
}
