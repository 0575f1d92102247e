//! Which packets are kept: those of the flow and the interface asked for, each once.

use std::collections::BTreeMap;

use super::Packet;
use super::headers::{Datagram, Headers, Unparsed, cooked_place};
use super::recent::Recent;
use crate::error::{Result, quoted};
use crate::ingest::fault;
use crate::ingest::reader::{Reader, Rows};
use crate::ingest::series::{MOST_SERIES, SUM, matches};

/// A copy on another interface comes within this many nanoseconds, and so do a datagram's fragments.
const SOON: i128 = 1_000_000_000;
/// A datagram of 64 KiB has 45 fragments on Ethernet.
const MOST_FRAGMENTS: usize = 128;

/// Where a packet was seen: the file's interface from 1, the system's, and whether it went out. 0 is unknown.
type Place = (u32, u32, Option<bool>);

/// A time in nanoseconds, and bytes.
type Piece = (i128, u32);

enum Fragments {
    /// The first fragment came at this time, and did or did not match.
    Decided(i128, bool),
    Waiting(Vec<Piece>),
}

pub struct Sieve {
    rows: Rows,
    origin: Option<i128>,
    /// The user's `series`.
    wanted: Option<String>,
    /// Each place's name, and whether it is wanted.
    places: BTreeMap<Place, (String, bool)>,
    sightings: Recent<u64, (Place, i128)>,
    copies: usize,
    datagrams: Recent<Datagram, Fragments>,
    unknown_link: Option<u32>,
}

impl Sieve {
    pub fn new(reader: &Reader) -> Self {
        Self {
            rows: Rows::default(),
            origin: None,
            wanted: reader.options.series.clone(),
            places: BTreeMap::new(),
            sightings: Recent::new(),
            copies: 0,
            datagrams: Recent::new(),
            unknown_link: None,
        }
    }

    /// Says whether the packet was kept.
    pub fn offer(&mut self, packet: &Packet, reader: &Reader) -> Result<bool> {
        let cooked = cooked_place(packet.link, packet.captured);
        let place = (packet.interface.is_some() || cooked.is_some()).then(|| {
            let own = packet.interface.map_or(0, |(number, _)| number);
            (own, cooked.map_or(0, |(index, _)| index), cooked.map(|(_, is_out)| is_out))
        });
        if place.is_some_and(|place| !self.is_wanted(place, packet)) {
            return Ok(false);
        }
        let place = place.filter(|_| self.wanted.is_none());
        if reader.filters() || place.is_some() {
            match Headers::of(packet.link, packet.captured) {
                Ok(headers) if reader.filters() && !self.is_of_the_flow(&headers, packet, reader)? => {
                    return Ok(false);
                }
                Ok(headers) if place.is_some_and(|place| self.is_copy(&headers, place, packet)) => {
                    return Ok(false);
                }
                Err(why) if reader.filters() => {
                    self.unknown_link =
                        self.unknown_link.or(matches!(why, Unparsed::UnknownLink).then_some(packet.link));
                    return Ok(false);
                }
                _ => {}
            }
        }
        self.keep((packet.nanoseconds, packet.bytes)).map(|()| true)
    }

    fn keep(&mut self, (nanoseconds, bytes): Piece) -> Result<()> {
        let since = nanoseconds - *self.origin.get_or_insert(nanoseconds);
        // Converting 64 bits takes one instruction, and 128 a call.
        let since = i64::try_from(since).map_or_else(|_| since as f64, |since| since as f64);
        self.rows.push(Some(since / 1e9), 8.0 * f64::from(bytes))
    }

    fn is_wanted(&mut self, place: Place, packet: &Packet) -> bool {
        if let Some((_, is_wanted)) = self.places.get(&place) {
            return *is_wanted;
        }
        let (own, index, is_out) = place;
        let parts = [
            (own > 0).then(|| own.to_string()),
            packet.interface.map(|(_, name)| name.to_owned()).filter(|name| !name.is_empty()),
            (index > 0).then(|| format!("ifindex={index}")),
            is_out.map(|is_out| if is_out { "out" } else { "in" }.into()),
        ];
        let label = parts.into_iter().flatten().collect::<Vec<_>>().join(",");
        let is_wanted = self.wanted.as_deref().is_none_or(|wanted| wanted == SUM || matches(&label, wanted));
        if self.places.len() < MOST_SERIES {
            self.places.insert(place, (label, is_wanted));
        }
        is_wanted
    }

    /// A fragment goes with the first of its datagram, which has the ports and may come after it.
    fn is_of_the_flow(&mut self, headers: &Headers, packet: &Packet, reader: &Reader) -> Result<bool> {
        let fits = reader.keeps(headers.source, headers.destination);
        let Some(fragment) = headers.fragment.as_ref().filter(|_| reader.options.port.is_some()) else {
            return Ok(fits);
        };
        let is_soon = |time: i128| (packet.nanoseconds - time).abs() <= SOON;
        let mut waiting = match self.datagrams.take(&fragment.datagram) {
            Some(Fragments::Decided(time, fits)) if fragment.offset > 0 && is_soon(time) => {
                self.datagrams.insert(fragment.datagram, Fragments::Decided(time, fits));
                return Ok(fits);
            }
            Some(Fragments::Waiting(pieces)) => pieces,
            _ => Vec::new(),
        };
        waiting.retain(|&(time, _)| is_soon(time));
        if fragment.offset > 0 {
            waiting.truncate(MOST_FRAGMENTS);
            waiting.push((packet.nanoseconds, packet.bytes));
            self.datagrams.insert(fragment.datagram, Fragments::Waiting(waiting));
            return Ok(false);
        }
        self.datagrams.insert(fragment.datagram, Fragments::Decided(packet.nanoseconds, fits));
        waiting.into_iter().filter(|_| fits).try_for_each(|piece| self.keep(piece))?;
        Ok(fits)
    }

    /// The same packet in the same place is sent again, and so is traffic.
    fn is_copy(&mut self, headers: &Headers, place: Place, packet: &Packet) -> bool {
        let fingerprint = headers.fingerprint();
        let is_copy = self
            .sightings
            .get(&fingerprint)
            .is_some_and(|&(first, time)| first != place && (packet.nanoseconds - time).abs() <= SOON);
        if !is_copy {
            self.sightings.insert(fingerprint, (place, packet.nanoseconds));
        }
        self.copies += usize::from(is_copy);
        is_copy
    }

    pub fn finish(self, seen: usize, reader: &mut Reader) -> Result<Rows> {
        let names =
            self.places.values().take(8).map(|(label, _)| quoted(label)).collect::<Vec<_>>().join(", ");
        let kept = self.rows.values.len();
        if !self.places.is_empty()
            && let Some(wanted) = reader.series()
            && !self.places.values().any(|&(_, is_wanted)| is_wanted)
        {
            return Err(
                fault(format!("no interface is {}: the capture has {names}", quoted(wanted))).at("series")
            );
        }
        if let Some(link) = self.unknown_link {
            let problem = format!("packets of link type {link} cannot be filtered by address or port");
            if kept == 0 {
                return Err(fault(format!(
                    "{problem}: filter them first, with tshark -r FILE -Y FILTER -w flow.pcapng"
                )));
            }
            reader.warn(format!("{problem}, and were left out"));
        }
        if reader.filters() || kept < seen {
            reader.filtered(kept, seen)?;
        }
        if self.copies > 0 {
            reader.warn(format!(
                "{} packets were seen on two interfaces, and counted once: set series to sum, or to one of {names}",
                self.copies
            ));
        } else if self.places.len() > 1 && self.wanted.is_none() {
            reader.warn(format!(
                "several interfaces or directions were added up: set series to keep one of {names}"
            ));
        }
        Ok(self.rows)
    }
}
