//! A packet's addresses and ports, from its headers.

use std::net::IpAddr;

use crate::ingest::reader::End;

/// The source and the destination of an IP packet. `link` is its capture's LINKTYPE number.
pub fn ends(link: u32, frame: &[u8]) -> Option<(End, End)> {
    let packet = match link {
        0 | 9 | 50 | 104 | 108 => frame.get(4..)?,
        1 => payload(short(frame, 12)?, frame.get(14..)?)?,
        12 | 14 | 101 | 228 | 229 => frame,
        113 => payload(short(frame, 14)?, frame.get(16..)?)?,
        276 => payload(short(frame, 0)?, frame.get(20..)?)?,
        _ => return None,
    };
    let (from, to, transport) = match packet.first()? >> 4 {
        4 => {
            // Only a packet's first fragment has its ports.
            let transport = packet
                .get(4 * usize::from(packet[0] & 15)..)
                .filter(|_| short(packet, 6).is_some_and(|at| at & 0x1fff == 0));
            (
                address::<4>(packet, 12)?,
                address::<4>(packet, 16)?,
                transport.map(|header| (packet[9], header)),
            )
        }
        6 => {
            (address::<16>(packet, 8)?, address::<16>(packet, 24)?, past_extensions(packet[6], &packet[40..]))
        }
        _ => return None,
    };
    let ports = transport.filter(|(protocol, _)| [6, 17, 132].contains(protocol));
    let port = |offset| ports.and_then(|(_, header)| short(header, offset));
    Some(((Some(from), port(0)), (Some(to), port(2))))
}

fn short(bytes: &[u8], offset: usize) -> Option<u16> {
    bytes.get(offset..)?.first_chunk().copied().map(u16::from_be_bytes)
}

fn address<const N: usize>(packet: &[u8], offset: usize) -> Option<IpAddr>
where
    IpAddr: From<[u8; N]>,
{
    packet.get(offset..)?.first_chunk().copied().map(IpAddr::from)
}

/// The IP packet under any VLAN tags, MPLS labels or PPPoE header.
fn payload(ether_type: u16, bytes: &[u8]) -> Option<&[u8]> {
    match ether_type {
        0x0800 | 0x86dd => Some(bytes),
        0x8100 | 0x88a8 | 0x9100 => payload(short(bytes, 2)?, &bytes[4..]),
        0x8847 | 0x8848 => bytes.get(4 * (bytes.chunks_exact(4).position(|label| label[2] & 1 == 1)? + 1)..),
        0x8864 => bytes.get(8..),
        _ => None,
    }
}

fn past_extensions(protocol: u8, bytes: &[u8]) -> Option<(u8, &[u8])> {
    match protocol {
        0 | 43 | 60 => past_extensions(*bytes.first()?, bytes.get(8 * (usize::from(*bytes.get(1)?) + 1)..)?),
        44 if short(bytes, 2)? >> 3 == 0 => past_extensions(bytes[0], bytes.get(8..)?),
        _ => Some((protocol, bytes)),
    }
}
