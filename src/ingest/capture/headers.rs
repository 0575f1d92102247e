//! A packet's addresses and ports. etherparse reads from IP on: it knows few of the link layers below.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::net::IpAddr;

use etherparse::{IpNumber, Ipv6ExtensionSlice, LaxIpSlice};

use crate::ingest::reader::End;

pub const ETHERNET: u32 = 1;
pub const COOKED: u32 = 113;
pub const COOKED_2: u32 = 276;
/// What a cooked header calls a packet that this host sends.
const OUTGOING: u8 = 4;
/// Enough for the link, network and transport headers.
const LOOKED_AT: usize = 512;
/// TCP's ports, sequence and acknowledgement numbers, or UDP's header and the start of RTP's.
const TELLING_BYTES: usize = 16;

pub struct Headers<'a> {
    pub source: End,
    pub destination: End,
    pub fragment: Option<Fragment>,
    /// IPv4's identification, or IPv6's flow label.
    id: u32,
    payload: &'a [u8],
}

pub struct Fragment {
    /// All fragments of a datagram share this (RFC 791).
    pub datagram: Datagram,
    pub offset: u16,
}

pub type Datagram = (IpAddr, IpAddr, u8, u32);

pub enum Unparsed {
    NotIp,
    UnknownLink,
}

impl<'a> Headers<'a> {
    pub fn of(link: u32, frame: &'a [u8]) -> Result<Self, Unparsed> {
        let packet = under_link(link, &frame[..frame.len().min(LOOKED_AT)])?;
        let (ip, _) = LaxIpSlice::from_slice(packet).map_err(|_| Unparsed::NotIp)?;
        let (from, to) = (ip.source_addr(), ip.destination_addr());
        let (id, fragment) = match &ip {
            LaxIpSlice::Ipv4(ip) => {
                let (header, id) = (ip.header(), ip.header().identification().into());
                let fragment = Fragment {
                    datagram: (from, to, header.protocol().0, id),
                    offset: header.fragments_offset().value(),
                };
                (id, header.is_fragmenting_payload().then_some(fragment))
            }
            LaxIpSlice::Ipv6(ip) => {
                let fragment = ip.extensions().clone().into_iter().find_map(|extension| match extension {
                    Ipv6ExtensionSlice::Fragment(header) => Some(Fragment {
                        datagram: (from, to, 0, header.identification()),
                        offset: header.fragment_offset().value(),
                    }),
                    _ => None,
                });
                (ip.header().flow_label().value(), fragment)
            }
        };
        let payload = ip.payload().payload;
        // Only the first fragment has the ports.
        let has_ports = [IpNumber::TCP, IpNumber::UDP, IpNumber::SCTP].contains(&ip.payload_ip_number())
            && fragment.as_ref().is_none_or(|fragment| fragment.offset == 0);
        let port = |offset| short(payload, offset).filter(|_| has_ports);
        Ok(Self { source: (Some(from), port(0)), destination: (Some(to), port(2)), fragment, id, payload })
    }

    /// Equal for the copies of a packet before and after a host forwards it.
    pub fn fingerprint(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        let place = self.fragment.as_ref().map(|fragment| (fragment.datagram, fragment.offset));
        (
            self.source,
            self.destination,
            self.id,
            place,
            &self.payload[..self.payload.len().min(TELLING_BYTES)],
        )
            .hash(&mut hasher);
        hasher.finish()
    }
}

/// From a cooked header: the interface's index, where it has one, and whether the packet goes out.
pub fn cooked_place(link: u32, frame: &[u8]) -> Option<(u32, bool)> {
    match link {
        COOKED => Some((0, *frame.get(1)? == OUTGOING)),
        COOKED_2 => Some((u32::from_be_bytes(*frame.get(4..)?.first_chunk()?), *frame.get(10)? == OUTGOING)),
        _ => None,
    }
}

fn short(bytes: &[u8], offset: usize) -> Option<u16> {
    bytes.get(offset..)?.first_chunk().copied().map(u16::from_be_bytes)
}

/// `link` is a LINKTYPE number.
fn under_link(link: u32, frame: &[u8]) -> Result<&[u8], Unparsed> {
    let typed = |at: usize, length: usize| under_tags(short(frame, at)?, frame.get(length..)?);
    let packet = match link {
        0 | 108 => frame.get(4..),
        ETHERNET => typed(12, 14),
        9 | 50 => under_ppp(frame).or_else(|| typed(2, 4)),
        12 | 14 | 101 | 228 | 229 => Some(frame),
        104 => typed(2, 4),
        105 => under_wireless(frame),
        COOKED => typed(14, 16),
        // Radiotap gives its own length, low byte first.
        127 => short(frame, 2).and_then(|length| under_wireless(frame.get(length.swap_bytes().into()..)?)),
        COOKED_2 => typed(0, 20),
        _ => return Err(Unparsed::UnknownLink),
    };
    packet.ok_or(Unparsed::NotIp)
}

/// The IP packet under any VLAN tags, MPLS labels or PPPoE header.
fn under_tags(ether_type: u16, bytes: &[u8]) -> Option<&[u8]> {
    match ether_type {
        0x0800 | 0x86dd => Some(bytes),
        0x8100 | 0x88a8 | 0x9100 => under_tags(short(bytes, 2)?, &bytes[4..]),
        0x8847 | 0x8848 => bytes.get(4 * (bytes.chunks_exact(4).position(|label| label[2] & 1 == 1)? + 1)..),
        0x8864 => under_ppp(bytes.get(6..)?),
        _ => None,
    }
}

/// Both the address and control bytes and the protocol's leading zero may be left out.
fn under_ppp(frame: &[u8]) -> Option<&[u8]> {
    let frame = frame.strip_prefix(&[0xff, 0x03]).unwrap_or(frame);
    match frame.strip_prefix(&[0]).unwrap_or(frame) {
        [0x21 | 0x57, packet @ ..] => Some(packet),
        _ => None,
    }
}

/// An 802.11 header's length depends on its flags and on the driver's padding, so the SNAP header after it is sought.
fn under_wireless(frame: &[u8]) -> Option<&[u8]> {
    const SNAP: [u8; 6] = [0xaa, 0xaa, 3, 0, 0, 0];
    let start =
        (24..=36).step_by(2).find(|&start| frame.get(start..).is_some_and(|rest| rest.starts_with(&SNAP)))?;
    under_tags(short(frame, start + 6)?, &frame[start + 8..])
}
