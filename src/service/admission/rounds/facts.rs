//! What a round reads before it decides.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::sync::Arc;

use super::{Arrival, Candidate, Errand, Links, Waiting};
use crate::error::{Error, Result, require};
use crate::fluid::MAX_SOURCES;
use crate::requests::{Whole, no_such_trace};
use crate::service::admission::links::no_such_link;
use crate::service::admission::model::{Call, Streams};
use crate::service::admission::verdicts::Mix;
use crate::service::{from_json, is_name};
use crate::store::{Holding, Millis, PlaceRow, Store, TraceVersion};
use crate::traffic::Channel;

/// A viewer's reservation.
pub struct Place {
    pub row: PlaceRow,
    pub links: Links,
    pub stream: Streams,
}

pub struct Facts {
    pub now: Millis,
    /// By name, those that exist: the mix, with what this round has changed so far, and the version that was read.
    pub links: BTreeMap<String, (Mix, i64)>,
    pub traces: HashMap<String, TraceVersion>,
    /// By key.
    pub places: HashMap<String, Arc<Place>>,
    /// By client.
    pub unused: HashMap<String, i64>,
    pub used_keys: HashSet<String>,
    /// The keys and places that an earlier errand of this round is about.
    pub touched: HashSet<String>,
}

impl Arrival {
    pub fn links(&self) -> impl Iterator<Item = &Links> {
        self.routes.iter().map(|&route| &self.gate.routes[route].links)
    }
}

impl Place {
    fn new(row: PlaceRow) -> Result<Self> {
        let Call { mut links, mut sources, .. } = from_json(&row.body)?;
        links.sort_unstable();
        Ok(Self {
            row,
            links: links.into(),
            stream: sources.pop().ok_or_else(|| Error::internal("a place is empty"))?,
        })
    }
}

impl Facts {
    /// Links are read before places. So a place that is found and was not in a mix has given its link a new version.
    pub async fn read(store: &Store, batch: &[Waiting], now: Millis) -> Result<Self> {
        let (mut names, mut traces) = (BTreeSet::<&String>::new(), BTreeSet::<&str>::new());
        let (mut keys, mut clients, mut hashes) = (Vec::<&str>::new(), Vec::new(), Vec::new());
        for waiting in batch {
            match &waiting.errand {
                Errand::Call(order) => {
                    names.extend(order.routes.iter().flat_map(|links| links.iter()));
                    traces.extend(order.request.sources.iter().map(|source| source.trace.as_str()));
                    hashes.extend(order.key.as_ref().map(|key| key.hash.as_str()));
                }
                Errand::Viewer(arrival) => {
                    names.extend(arrival.links().flat_map(|links| links.iter()));
                    clients.extend(arrival.unused.as_ref().and_then(|unused| unused.client.as_deref()));
                    for Candidate { key, pair, traces: own, fallback, .. } in &arrival.candidates {
                        keys.extend([key].into_iter().chain(pair).map(String::as_str));
                        let cheaper = fallback.iter().flat_map(|(_, ways)| ways).flat_map(|way| &way.traces);
                        traces.extend(own.iter().chain(cheaper).map(String::as_str));
                    }
                }
                Errand::Stop(own) => keys.extend(own.iter().map(String::as_str)),
            }
        }
        let mut links = BTreeMap::new();
        for name in names.into_iter().filter(|name| is_name(name)) {
            if let Some(row) = store.link(name).await? {
                let version = row.version;
                links.insert(name.clone(), (Mix::new(row)?, version));
            }
        }
        let traces: Vec<&str> = traces.into_iter().filter(|name| is_name(name)).collect();
        let (places, traces, unused, used_keys) = tokio::try_join!(
            store.places(&keys),
            store.versions(&traces),
            store.unused_places(&clients),
            store.used_keys(&hashes)
        )?;
        let places = places
            .into_iter()
            .map(|(key, row)| Ok((key, Arc::new(Place::new(row)?))))
            .collect::<Result<_>>()?;
        Ok(Self {
            now,
            links,
            traces: traces.into_iter().collect(),
            places,
            unused,
            used_keys,
            touched: HashSet::new(),
        })
    }

    pub fn mixes(&self) -> BTreeMap<String, Mix> {
        self.links.iter().map(|(name, (mix, _))| (name.clone(), mix.clone())).collect()
    }

    pub fn check_links<'a>(&self, routes: impl IntoIterator<Item = &'a Links>, field: &str) -> Result<()> {
        let missing =
            routes.into_iter().flat_map(|links| links.iter()).find(|link| !self.links.contains_key(*link));
        missing.map_or(Ok(()), |link| Err(no_such_link(link).at(field)))
    }

    /// One for each trace.
    pub fn holdings(&self, sources: &[Streams]) -> Result<Vec<Holding>> {
        let mut holdings: Vec<Holding> = Vec::new();
        for (index, Streams { trace, count, channel }) in sources.iter().enumerate() {
            let at = |error: Error| error.at(format!("sources[{index}]"));
            let streams =
                Whole::within(Some(*count), 1..=MAX_SOURCES, "count").map_err(at)?.unwrap_or(1) as i64;
            let version = self.traces.get(trace).ok_or_else(|| at(no_such_trace(trace).at("trace")))?;
            let channel = Channel::name_of(channel.as_ref());
            match holdings.iter_mut().find(|held| held.trace == *trace) {
                Some(held) => {
                    require(held.channel == channel, "channel", "a call has one channel for each trace")
                        .map_err(at)?;
                    held.streams += streams;
                }
                None => holdings.push(Holding {
                    trace: trace.clone(),
                    channel,
                    version: version.clone(),
                    streams,
                }),
            }
        }
        holdings.sort_by(|a, b| a.trace.cmp(&b.trace));
        Ok(holdings)
    }

    /// One stream of a trace that exists. It shows `channel` if the trace is live and has no channel of its own.
    pub fn stream(&self, trace: &str, channel: &str) -> Option<Holding> {
        let version = self.traces.get(trace)?;
        let is_open = version.sending.spread().is_some() && version.sending.channel().is_none();
        let channel = if is_open { channel.into() } else { String::new() };
        Some(Holding { trace: trace.into(), channel, version: version.clone(), streams: 1 })
    }

    /// Takes a place out of the mixes.
    pub fn vacate(&mut self, place: &Place) {
        for link in &*place.links {
            self.links.get_mut(link).into_iter().for_each(|(mix, _)| mix.remove(&place.stream));
        }
    }

    /// Adds a stream to the mixes, whether it fits or not.
    pub fn occupy(&mut self, links: &[String], holdings: &[Holding]) {
        for link in links {
            self.links.get_mut(link).into_iter().for_each(|(mix, _)| mix.add(holdings));
        }
    }
}
