//! The bytes that a transport adds to a trace on Ethernet, with IPv4 and an MTU of 1500.
//!
//! Sizes here are in bytes. Where a specification leaves a choice, it is made as ffmpeg and nginx make it.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use super::{Packets, Sending, Trace};

/// IEEE 802.3: the preamble (8), the checksum (4) and the gap between frames (12). No capture or counter has these.
const UNSEEN: f64 = 24.0;
/// Without those, an Ethernet frame is padded to the first, and holds at most the second.
const ETHERNET_FRAME: [f64; 2] = [60.0, 1514.0];
/// With Ethernet's header (14) and that of IPv4 (20, RFC 791).
const IP: f64 = UNSEEN + 14.0 + 20.0;
/// RFC 768.
const UDP: f64 = IP + 8.0;
/// RFC 3550.
const RTP: f64 = UDP + 12.0;
const RTP_PAYLOAD: f64 = 1460.0;
/// RFC 9293, with the timestamps of RFC 7323.
const TCP: f64 = IP + 20.0 + 12.0;
const TCP_PAYLOAD: f64 = 1448.0;
/// SRT's header has 16 bytes. Its sender also answers acknowledgements, about this often a second, in packets of this size.
const SRT: f64 = UDP + 16.0;
const SRT_ANSWERS: [f64; 2] = [36.0, SRT + 4.0];

/// An MP4 has a length before each NAL unit, which RTP leaves out. A unit in fragments has 2 bytes in each in place of
/// its own first byte (RFC 6184). AAC has 2 bytes for each packet and for each frame (RFC 3640).
const NAL_LENGTH: f64 = 4.0;
const FRAGMENT_HEADER: f64 = 2.0;
const AAC_HEADER: f64 = 2.0;
/// An RTP packet gathers audio for at most this many seconds.
const RTP_AUDIO_SECONDS: f64 = 0.7;

/// ISO/IEC 13818-1: a transport packet, here called a unit, and its payload. Seven fit an IP packet.
const UNIT: f64 = 188.0;
const UNIT_PAYLOAD: f64 = 184.0;
const UNITS_A_PACKET: f64 = 7.0;
/// A PES header with both times (19), a delimiter (6), and the clock (8) in every other frame.
const TS_VIDEO_HEADER: f64 = 29.0;
/// Each frame of audio has an ADTS header. Frames are gathered under a PES header, up to so many bytes or seconds.
const ADTS_HEADER: f64 = 7.0;
const TS_AUDIO_HEADER: f64 = 16.0;
const TS_AUDIO_GATHERED: [f64; 2] = [2930.0, 0.35];
/// A stream repeats PAT and PMT ten times a second and SDT twice. A segment has each once.
const TABLES_A_SECOND: f64 = 21.0;
const TABLES_A_SEGMENT: f64 = 3.0;

/// RTMP cuts a message into chunks, and nginx sends each by itself. The first has a header of 8 bytes, and the others of 1.
const RTMP_CHUNK: f64 = 4096.0;
const RTMP_HEADERS: [f64; 2] = [8.0, 1.0];
/// FLV's tag for a frame of H.264, and for one of AAC.
const FLV_VIDEO: f64 = 5.0;
const FLV_AUDIO: f64 = 2.0;

/// ISO/IEC 14496-12: a frame's entry in its fragment's index, for video and for audio, and the fragment's other boxes.
const MP4_ENTRIES: [f64; 2] = [12.0, 4.0];
const MP4_FRAGMENT: f64 = 280.0;
/// A reply's header, and one packet more for its short end and the acknowledgement of its request.
const HTTP_REPLY: f64 = 270.0 + TCP;
/// A film is taken to be cut into segments of this many seconds, the shortest in wide use.
const SEGMENT_SECONDS: f64 = 2.0;

/// No frame or segment lasts this many seconds, so longer slots are the steps of monitoring data.
const SHORTEST_POLL: f64 = 30.0;
/// The range of growth over all transports is found from at most this many frames.
const FRAMES_TRIED: usize = 5000;

/// How frames travel. Each adds the bytes of its container, its protocol and Ethernet that the trace lacks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, clap::ValueEnum)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(rename_all = "snake_case")]
#[value(rename_all = "snake_case")]
pub enum Transport {
    Rtp,
    TsUdp,
    TsRtp,
    Srt,
    Rtmp,
    HlsTs,
    /// DASH too.
    HlsFmp4,
    /// The trace is counted as it is.
    None,
}

/// Which bytes a trace has already.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, clap::ValueEnum)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(rename_all = "snake_case")]
pub enum Holds {
    /// The frames' own bytes.
    Film,
    /// Whole segments, with their container.
    Segments,
    /// A whole transport stream.
    Multiplex,
    /// Packets with their headers.
    Capture,
    /// What an interface counted in each step.
    Counter,
}

/// The audio that was added to a film's frames. It travels in packets of its own.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct AudioTrack {
    /// In bit/s.
    pub rate: f64,
    /// Its frames a second.
    pub frame_rate: f64,
}

impl Holds {
    /// The least that a trace can hold.
    pub fn least_of(trace: &Trace) -> Self {
        if trace.slot().is_some_and(|slot| slot >= SHORTEST_POLL) { Self::Counter } else { Self::Film }
    }

    /// Whether it was measured on a network, and so has its headers and its own timing.
    pub fn is_measured(self) -> bool {
        matches!(self, Self::Capture | Self::Counter)
    }
}

impl Transport {
    const REAL: [Self; 7] =
        [Self::Rtp, Self::TsUdp, Self::TsRtp, Self::Srt, Self::Rtmp, Self::HlsTs, Self::HlsFmp4];

    pub fn is_over_tcp(self) -> bool {
        matches!(self, Self::Rtmp | Self::HlsTs | Self::HlsFmp4)
    }

    /// The bytes on the wire for `bytes` that fill whole packets.
    fn streamed(self, bytes: f64) -> f64 {
        let (header, payload) = match self {
            Self::Rtp => (RTP, RTP_PAYLOAD),
            Self::TsUdp => (UDP, UNIT * UNITS_A_PACKET),
            Self::TsRtp => (RTP, UNIT * UNITS_A_PACKET),
            Self::Srt => (SRT, UNIT * UNITS_A_PACKET),
            Self::Rtmp | Self::HlsTs | Self::HlsFmp4 => (TCP, TCP_PAYLOAD),
            Self::None => return bytes,
        };
        bytes * (1.0 + header / payload)
    }

    /// The bytes on the wire for so many units that are written together, and the `tables` that come with them on average.
    fn in_units(self, units: f64, tables: f64) -> f64 {
        let header = match self {
            Self::TsUdp => UDP,
            Self::Srt => SRT,
            _ => return self.streamed(UNIT * (units + tables)),
        };
        // The last packet leaves at once, however short it is.
        UNIT * (units + tables) + header * ((units / UNITS_A_PACKET).ceil() + tables / UNITS_A_PACKET)
    }

    /// The bytes on the wire for a frame of video.
    fn frame(self, bytes: f64) -> f64 {
        match self {
            Self::Rtp => match (bytes - NAL_LENGTH).max(1.0) {
                unit @ ..=RTP_PAYLOAD => unit + RTP,
                unit => in_packets(unit - 1.0, RTP_PAYLOAD - FRAGMENT_HEADER, RTP + FRAGMENT_HEADER),
            },
            Self::TsUdp | Self::TsRtp | Self::Srt | Self::HlsTs => {
                self.in_units(((bytes + TS_VIDEO_HEADER) / UNIT_PAYLOAD).ceil(), 0.0)
            }
            Self::Rtmp => rtmp_message(bytes + FLV_VIDEO),
            Self::HlsFmp4 => self.streamed(bytes + MP4_ENTRIES[0]),
            Self::None => bytes,
        }
    }

    /// The bytes on the wire in a second of audio.
    fn audio(self, AudioTrack { rate, frame_rate }: AudioTrack) -> f64 {
        let with = |header: f64| rate / 8.0 + header * frame_rate;
        // Whole frames leave half of one unused on average.
        let gatherings = |bytes: f64, [room, seconds]: [f64; 2]| {
            (bytes / (room - 0.5 * bytes / frame_rate).max(0.5 * room)).max(frame_rate.min(1.0 / seconds))
        };
        match self {
            _ if rate == 0.0 => 0.0,
            Self::Rtp => {
                let bytes = with(AAC_HEADER);
                bytes + (RTP + AAC_HEADER) * gatherings(bytes, [RTP_PAYLOAD, RTP_AUDIO_SECONDS])
            }
            Self::TsUdp | Self::TsRtp | Self::Srt | Self::HlsTs => {
                let bytes = with(ADTS_HEADER);
                let count = gatherings(bytes, TS_AUDIO_GATHERED);
                // Half of the last unit is stuffing on average.
                let units = (bytes / count + TS_AUDIO_HEADER) / UNIT_PAYLOAD + 0.5;
                count * self.in_units(units.floor(), units.fract())
            }
            Self::Rtmp => frame_rate * rtmp_message(with(FLV_AUDIO) / frame_rate),
            Self::HlsFmp4 => self.streamed(with(MP4_ENTRIES[1])),
            Self::None => rate / 8.0,
        }
    }

    /// The bytes on the wire in a second that belong to no frame.
    fn upkeep(self, holds: Holds) -> f64 {
        let container = match self {
            Self::TsUdp | Self::TsRtp | Self::Srt => self.in_units(0.0, TABLES_A_SECOND),
            Self::HlsTs => self.in_units(0.0, TABLES_A_SEGMENT) / SEGMENT_SECONDS,
            Self::HlsFmp4 => self.streamed(MP4_FRAGMENT) / SEGMENT_SECONDS,
            Self::Rtp | Self::Rtmp | Self::None => 0.0,
        };
        let protocol = match self {
            Self::Srt => SRT_ANSWERS[0] * SRT_ANSWERS[1],
            Self::HlsTs | Self::HlsFmp4 => self.streamed(HTTP_REPLY) / SEGMENT_SECONDS,
            _ => 0.0,
        };
        match holds {
            Holds::Film => container + protocol,
            Holds::Segments | Holds::Multiplex => protocol,
            Holds::Capture | Holds::Counter => 0.0,
        }
    }
}

fn in_packets(bytes: f64, payload: f64, header: f64) -> f64 {
    bytes + header * (bytes / payload).ceil()
}

fn rtmp_message(bytes: f64) -> f64 {
    let chunk = |bytes: f64, header: f64| in_packets(bytes + header, TCP_PAYLOAD, TCP);
    let [first, other] = RTMP_HEADERS;
    let rest = (bytes - RTMP_CHUNK).max(0.0);
    let (whole, last) = ((rest / RTMP_CHUNK).floor(), rest % RTMP_CHUNK);
    chunk(bytes - rest, first)
        + whole * chunk(RTMP_CHUNK, other)
        + if last > 0.0 { chunk(last, other) } else { 0.0 }
}

/// How one trace reaches the wire.
#[derive(Clone, Copy, Debug)]
pub struct Wire {
    transport: Transport,
    pub holds: Holds,
    audio: AudioTrack,
    overhead: f64,
}

impl Wire {
    pub fn of(trace: &Trace, sending: &Sending) -> Self {
        Self {
            transport: sending.transport.unwrap_or(Transport::None),
            holds: sending.holds.unwrap_or_else(|| Holds::least_of(trace)),
            audio: sending.audio_track.unwrap_or_default(),
            overhead: sending.overhead(),
        }
    }

    /// From the bits of one of the trace's frames or packets to its bits on the wire.
    fn each(self, trace: &Trace) -> impl Fn(f64) -> f64 {
        let Self { transport, holds, audio, overhead } = self;
        let seconds = trace.duration() / trace.sizes().len() as f64;
        let own_audio = audio.rate / 8.0 * seconds;
        let steady = seconds * transport.upkeep(holds)
            + if holds == Holds::Film { seconds * transport.audio(audio) } else { 0.0 };
        let ([shortest, longest], is_packets) = (ETHERNET_FRAME, trace.slot().is_none());
        move |bits: f64| {
            let bytes = bits / 8.0;
            let carried = match holds {
                _ if transport == Transport::None => return bits * (1.0 + overhead),
                Holds::Film if bytes > own_audio => transport.frame(bytes - own_audio),
                Holds::Film => 0.0,
                Holds::Segments | Holds::Multiplex => transport.streamed(bytes),
                // A network card cuts a larger packet into several after it is captured.
                Holds::Capture if is_packets && bytes > longest + UNSEEN => {
                    in_packets(bytes - (TCP - UNSEEN), TCP_PAYLOAD, TCP)
                }
                Holds::Capture if is_packets => bytes.max(shortest) + UNSEEN,
                Holds::Capture | Holds::Counter => bytes * (1.0 + UNSEEN / longest),
            };
            8.0 * (carried + steady) * (1.0 + overhead)
        }
    }

    pub fn carry(self, trace: &Trace) -> Cow<'_, Trace> {
        if self.transport == Transport::None && self.overhead == 0.0 {
            return Cow::Borrowed(trace);
        }
        let sizes = trace.sizes().iter().copied().map(self.each(trace)).collect();
        Cow::Owned(match trace {
            Trace::Frames { slot, .. } => Trace::Frames { sizes, slot: *slot },
            Trace::Packets(Packets { times, repeats_after, .. }) => {
                Trace::Packets(Packets { times: times.clone(), sizes, repeats_after: *repeats_after })
            }
        })
    }

    /// The least and the most times that a transport would raise the trace's mean rate.
    pub fn growths(self, trace: &Trace) -> [f64; 2] {
        let tried = &trace.sizes()[..trace.sizes().len().min(FRAMES_TRIED)];
        let growth = |transport| {
            let each = Self { transport, overhead: 0.0, ..self }.each(trace);
            tried.iter().map(|&bits| each(bits)).sum::<f64>() / tried.iter().sum::<f64>()
        };
        let suits = |transport: &Transport| self.holds != Holds::Segments || transport.is_over_tcp();
        super::extremes(Transport::REAL.into_iter().filter(suits).map(growth)).into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn carried(transport: Transport, holds: Holds, trace: &Trace) -> Vec<f64> {
        let sending = Sending { transport: Some(transport), holds: Some(holds), ..Sending::default() };
        Wire::of(trace, &sending).carry(trace).sizes().iter().map(|bits| bits / 8.0).collect()
    }

    fn frames(bytes: &[f64], slot: f64) -> Trace {
        Trace::Frames { sizes: bytes.iter().map(|bytes| 8.0 * bytes).collect(), slot }
    }

    #[test]
    fn each_frame_gets_its_own_packets() {
        let film = frames(&[0.0, 104.0, 1464.0, 1465.0, 10_000.0], 0.04);
        // 78 bytes a packet, and 80 a fragment.
        assert_eq!(carried(Transport::Rtp, Holds::Film, &film), [0.0, 178.0, 1538.0, 1620.0, 10_555.0]);
        // 90 bytes a packet. The last is chunks of 4,104, 4,097 and 1,814 bytes, in 3, 3 and 2 packets.
        assert_eq!(carried(Transport::Rtmp, Holds::Film, &film), [0.0, 207.0, 1657.0, 1658.0, 10_735.0]);
    }

    #[test]
    fn nothing_is_counted_twice() {
        let growth = |transport, holds, trace: &Trace| {
            8.0 * carried(transport, holds, trace).iter().sum::<f64>() / trace.sizes().iter().sum::<f64>()
        };
        let steps = frames(&[1e6; 5], 2.0);
        assert_eq!(
            growth(Transport::HlsTs, Holds::Segments, &steps),
            growth(Transport::HlsFmp4, Holds::Segments, &steps)
        );
        assert!((growth(Transport::HlsTs, Holds::Segments, &steps) - 1538.0 / 1448.0).abs() < 1e-3);
        assert!((growth(Transport::TsUdp, Holds::Multiplex, &steps) - 1382.0 / 1316.0).abs() < 1e-9);
        assert!((growth(Transport::Srt, Holds::Counter, &steps) - 1538.0 / 1514.0).abs() < 1e-9);
        let sizes = [42.0, 1514.0, 66.0 + 2.0 * 1448.0].map(|bytes| 8.0 * bytes).into();
        let capture = Trace::Packets(Packets { times: vec![0.0, 1.0, 2.0], sizes, repeats_after: None });
        assert_eq!(carried(Transport::HlsTs, Holds::Capture, &capture), [84.0, 1538.0, 3076.0]);
    }

    #[test]
    fn a_larger_frame_is_never_smaller_on_the_wire() {
        let film = frames(&(0..20_000).map(f64::from).collect::<Vec<_>>(), 0.04);
        for transport in Transport::REAL {
            let sizes = carried(transport, Holds::Film, &film);
            assert!(sizes.is_sorted(), "{transport:?}");
            assert!(sizes.iter().zip(film.sizes()).all(|(wire, own)| 8.0 * wire >= *own), "{transport:?}");
        }
    }
}
