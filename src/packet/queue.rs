//! A first-come, first-served queue that drops a packet for which it has no room.

use crate::stats::Random;
use crate::traffic::Packets;
use crate::watch::{Halt, Watch};

/// How many packets pass between two looks at the clock.
pub const BETWEEN_CHECKS: usize = 1 << 15;

#[derive(Clone, Copy, Debug)]
pub enum Server {
    /// `rate` packets a second, with `places` for packets, the one in service included.
    Exponential { rate: f64, places: usize },
    /// Real sizes, in bit/s and bits.
    Link { capacity: f64, buffer: f64 },
}

impl Server {
    /// The service rate and the room, in packets of `mean_size`.
    pub fn in_packets(self, mean_size: f64) -> (f64, f64) {
        match self {
            Self::Exponential { rate, places } => (rate, places as f64),
            Self::Link { capacity, buffer } => (capacity / mean_size, buffer / mean_size),
        }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Queue {
    /// Packets, or bits on a link.
    pub held: f64,
    /// The next departure, or on a link the last arrival.
    clock: f64,
    /// When a packet last found the queue empty.
    pub busy_since: f64,
}

impl Queue {
    /// Whether a packet that arrives at `time` is kept. Times never fall.
    #[inline]
    pub fn offer(&mut self, server: Server, time: f64, size: f64, random: &mut Random) -> bool {
        let (size, room) = match server {
            Server::Exponential { rate, places } => {
                while self.held > 0.0 && self.clock <= time {
                    self.held -= 1.0;
                    if self.held > 0.0 {
                        self.clock += random.exponential() / rate;
                    }
                }
                if self.held == 0.0 {
                    self.clock = time + random.exponential() / rate;
                }
                (1.0, places as f64)
            }
            Server::Link { capacity, buffer } => {
                self.drain(time, capacity);
                (size, buffer)
            }
        };
        if self.held == 0.0 {
            self.busy_since = time;
        }
        self.accept(size, room)
    }

    #[inline]
    pub fn drain(&mut self, time: f64, capacity: f64) {
        self.held = (self.held - capacity * (time - self.clock)).max(0.0);
        self.clock = time;
    }

    #[inline]
    pub fn accept(&mut self, size: f64, room: f64) -> bool {
        // A packet that fits exactly must not be lost to the rounding of times.
        let fits = self.held + size <= room * (1.0 + 1e-9);
        self.held += if fits { size } else { 0.0 };
        fits
    }
}

/// The packets and the bits lost in one pass over a trace, from an empty queue.
pub fn replay(
    packets: &Packets,
    server: Server,
    random: &mut Random,
    watch: &Watch,
) -> Result<(f64, f64), Halt> {
    let (mut queue, mut lost) = (Queue::default(), (0.0, 0.0));
    for (times, sizes) in packets.times.chunks(BETWEEN_CHECKS).zip(packets.sizes.chunks(BETWEEN_CHECKS)) {
        watch.check()?;
        for (&time, &size) in times.iter().zip(sizes) {
            if !queue.offer(server, time, size, random) {
                lost = (lost.0 + 1.0, lost.1 + size);
            }
        }
    }
    Ok(lost)
}
