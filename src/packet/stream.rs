//! Packet traces that repeat from random phases, merged in order of time.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::error::{Result, require};
use crate::fluid::papers::scales::Traffic;
use crate::stats::Random;
use crate::traffic::{MAX_RECORDS, Packets};

/// `count` independent copies of a trace whose period is above 0.
#[derive(Clone, Copy)]
pub struct Stream<'a> {
    pub packets: &'a Packets,
    pub id: u128,
    pub count: usize,
}

impl<'a> Stream<'a> {
    pub fn traffic(&self) -> Traffic<'a> {
        Traffic::Packets(self.packets, self.id)
    }

    pub fn packet_rate(&self) -> f64 {
        (self.count * self.packets.times.len()) as f64 / self.packets.period()
    }
}

/// Frames as packets of at most `mtu` bits: back to back at `line_rate`, or else spread over their slot.
pub fn cut(sizes: &[f64], slot: f64, mtu: f64, line_rate: Option<f64>) -> Result<Packets> {
    let count: f64 = sizes.iter().map(|size| (size / mtu).ceil()).sum();
    require(
        count <= MAX_RECORDS as f64,
        "mtu",
        format_args!("cuts this trace into more than {MAX_RECORDS} packets"),
    )?;
    let mut packets = Packets::default();
    for (frame, &size) in sizes.iter().enumerate() {
        let parts = (size / mtu).ceil();
        let gap = line_rate.map_or(slot / parts, |rate| (mtu / rate).min(slot / parts));
        for part in 0..parts as usize {
            packets.times.push(frame as f64 * slot + part as f64 * gap);
            packets.sizes.push(mtu.min(size - part as f64 * mtu));
        }
    }
    let first = packets.times.first().copied().unwrap_or(0.0);
    packets.times.iter_mut().for_each(|time| *time -= first);
    packets.repeats_after = Some(sizes.len() as f64 * slot);
    Ok(packets)
}

struct Cursor<'a> {
    packets: &'a Packets,
    next: usize,
    offset: f64,
    period: f64,
    stream: usize,
}

impl Cursor<'_> {
    /// The bits of a time that is not negative are in the order of the times.
    fn key(&mut self) -> u64 {
        if self.next == self.packets.times.len() {
            self.next = 0;
            self.offset += self.period;
        }
        (self.packets.times[self.next] + self.offset).abs().to_bits()
    }
}

/// Yields each packet's time, its size and the index of its stream, for ever.
pub struct Merged<'a> {
    cursors: Vec<Cursor<'a>>,
    heap: BinaryHeap<Reverse<(u64, usize)>>,
}

impl<'a> Merged<'a> {
    pub fn new(streams: &[Stream<'a>], random: &mut Random) -> Self {
        let copies = streams.iter().enumerate().flat_map(|copy| std::iter::repeat_n(copy, copy.1.count));
        let cursor = |(stream, &Stream { packets, .. }): (usize, &Stream<'a>)| {
            let (period, phase) = (packets.period(), random.uniform() * packets.period());
            Cursor {
                packets,
                next: packets.times.partition_point(|&time| time < phase),
                offset: -phase,
                period,
                stream,
            }
        };
        let mut cursors: Vec<Cursor> = copies.map(cursor).collect();
        let heap =
            cursors.iter_mut().enumerate().map(|(index, cursor)| Reverse((cursor.key(), index))).collect();
        Self { cursors, heap }
    }
}

impl Iterator for Merged<'_> {
    type Item = (f64, f64, usize);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let mut first = self.heap.peek_mut()?;
        let Reverse((time, index)) = *first;
        let cursor = &mut self.cursors[index];
        let size = cursor.packets.sizes[cursor.next];
        cursor.next += 1;
        *first = Reverse((cursor.key(), index));
        Some((f64::from_bits(time), size, cursor.stream))
    }
}
