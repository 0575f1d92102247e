//! The rate of all of a transport stream's packets, by the clock that the stream carries.

use mpeg2ts_reader::packet::Packet;

use super::stream::unwrapped;
use crate::error::Result;
use crate::ingest::fault;
use crate::ingest::reader::check_count;
use crate::ingest::uneven::{Piece, duration, spread};
use crate::traffic::{MAX_SLOTS, Trace};

const PACKET_BITS: f64 = 8.0 * Packet::SIZE as f64;
/// The clock's base counts at this rate, and its extension 300 times as fast.
const TICKS_A_SECOND: f64 = 90_000.0;
/// The standard asks for the clock every 0.1 s, so a longer gap, in seconds, is a join.
const LONGEST_GAP: f64 = 10.0;
/// DVB sends the clock at least this often, in seconds.
const SLOT: f64 = 0.04;

#[derive(Default)]
pub struct Multiplex {
    /// The first PID that has a clock, with its last reading in ticks and in seconds.
    clock: Option<(u16, i64, f64)>,
    /// The packets since then.
    packets: f64,
    /// From one reading to the next. A length of NaN is unknown.
    pieces: Vec<Piece>,
}

impl Multiplex {
    pub fn add(&mut self, packet: &Packet) -> Result<()> {
        let pid = u16::from(packet.pid());
        let is_its_clock =
            self.clock.is_none_or(|clock| clock.0 == pid) && !packet.transport_error_indicator();
        if let Some(reading) =
            packet.adaptation_field().filter(|_| is_its_clock).and_then(|field| field.pcr().ok())
        {
            let ticks = unwrapped(reading.base() as i64, self.clock.map(|clock| clock.1));
            let time = (ticks as f64 + f64::from(reading.extension()) / 300.0) / TICKS_A_SECOND;
            let gap = self.clock.replace((pid, ticks, time)).map(|before| time - before.2);
            self.end_piece(gap.filter(|gap| (0.0..LONGEST_GAP).contains(gap)).unwrap_or(f64::NAN))?;
        }
        self.packets += 1.0;
        Ok(())
    }

    fn end_piece(&mut self, seconds: f64) -> Result<()> {
        self.pieces.push(Piece { seconds, bits: PACKET_BITS * std::mem::take(&mut self.packets) });
        check_count(self.pieces.len())
    }

    /// Packets before the first reading, after the last and across a join take the mean rate of the others.
    pub fn into_trace(mut self, slot: Option<f64>) -> Result<Trace> {
        self.end_piece(f64::NAN)?;
        let timed: Vec<Piece> = self.pieces.iter().copied().filter(|piece| !piece.seconds.is_nan()).collect();
        let pace = duration(&timed) / timed.iter().map(|piece| piece.bits).sum::<f64>();
        if !pace.is_normal() {
            return Err(fault(
                "the stream carries no clock (PCR) to time its packets by: give a capture of it",
            )
            .at("holds"));
        }
        self.pieces
            .iter_mut()
            .filter(|piece| piece.seconds.is_nan())
            .for_each(|piece| piece.seconds = pace * piece.bits);
        let whole = duration(&self.pieces);
        let (slot, count) = match (whole / slot.unwrap_or(SLOT)).floor() as usize {
            count @ 1..=MAX_SLOTS => (slot.unwrap_or(SLOT), count),
            count => (whole / count.clamp(1, MAX_SLOTS) as f64, count.clamp(1, MAX_SLOTS)),
        };
        // The part of a slot that is left at the end is left out, which keeps the rate.
        let share = count as f64 * slot / whole;
        Ok(Trace::Frames {
            sizes: spread(&self.pieces, count).iter().map(|bits| bits * share).collect(),
            slot,
        })
    }
}
