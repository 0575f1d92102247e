//! Linux's counters of what has left by an interface or a queue.

use std::process::Command;
use std::time::Instant;

use crate::error::{Code, Error, Result, quoted};
use crate::service::admission::model::Measurement;

/// Ethernet's preamble, checksum and gap, which take a link's time and which the kernel does not count.
const UNSEEN_BYTES: f64 = 24.0;

pub enum Counter {
    Interface(String),
    /// `handle` is `root`, a queue's such as `10:`, or a class's such as `1:10`.
    Queue {
        interface: String,
        handle: String,
    },
    /// It holds a number of bytes on the wire.
    File(String),
}

/// Bytes, packets, and dropped packets.
type Count = [u64; 3];

/// Turns readings into measurements.
pub struct Meter {
    counters: Vec<Counter>,
    last: (Instant, Vec<Count>),
}

fn unread(message: String) -> Error {
    Error::new(Code::InvalidRequest, message)
}

/// A line of `/proc/net/dev` has the name, eight numbers of what came in, and then bytes, packets, errors and drops.
fn of_interface(table: &str, name: &str) -> Option<Count> {
    let (_, numbers) =
        table.lines().filter_map(|line| line.rsplit_once(':')).find(|line| line.0.trim() == name)?;
    let number = |index: usize| numbers.split_whitespace().nth(index)?.parse().ok();
    Some([number(8)?, number(9)?, number(11)?])
}

/// `tc -s` has a line such as `qdisc tbf 1: root ...`, and then `Sent 9 bytes 3 pkt (dropped 0, ...`.
fn of_queue(listing: &str, handle: &str) -> Option<Count> {
    let is_its = |line: &str| {
        let words: Vec<&str> = line.split(' ').collect();
        !line.starts_with(' ') && words.get(if handle == "root" { 3 } else { 2 }) == Some(&handle)
    };
    let sent =
        listing.lines().skip_while(|line| !is_its(line)).find(|line| line.trim().starts_with("Sent "))?;
    let mut numbers = sent.split([' ', ',']).filter_map(|word| word.parse().ok());
    Some([numbers.next()?, numbers.next()?, numbers.next()?])
}

impl Counter {
    pub fn named(name: &str, interface: &str) -> Self {
        match name {
            _ if name.contains('/') => Self::File(name.into()),
            _ if name.contains(':') => Self::Queue { interface: interface.into(), handle: name.into() },
            _ => Self::Interface(name.into()),
        }
    }

    fn read(&self) -> Result<Count> {
        let text =
            |path: &str| std::fs::read_to_string(path).map_err(|error| unread(format!("{path}: {error}")));
        match self {
            // Unlike /sys, this follows the process's network namespace.
            Self::Interface(name) => of_interface(&text("/proc/net/dev")?, name)
                .ok_or_else(|| unread(format!("there is no interface {}: see ip link", quoted(name)))),
            Self::Queue { interface, handle } => {
                let kind = if handle == "root" || handle.ends_with(':') { "qdisc" } else { "class" };
                let output = Command::new("tc").args(["-s", kind, "show", "dev", interface]).output();
                let output =
                    output.map_err(|error| unread(format!("a queue is read by tc, of iproute2: {error}")))?;
                of_queue(&String::from_utf8_lossy(&output.stdout), handle).ok_or_else(|| {
                    unread(format!(
                        "there is no queue {}: see tc {kind} show dev {interface}",
                        quoted(handle)
                    ))
                })
            }
            Self::File(path) => match text(path)?.trim().parse() {
                Ok(bytes) => Ok([bytes, 0, 0]),
                Err(_) => Err(unread(format!("{path} must hold one whole number of bytes"))),
            },
        }
    }
}

/// The bits that were sent and dropped between two counts. `None` if the counter has been reset.
fn bits(before: &Count, after: &Count) -> Option<[f64; 2]> {
    let rise = |index: usize| Some(after[index].checked_sub(before[index])? as f64);
    let (bytes, packets, drops) = (rise(0)?, rise(1)?, rise(2)?);
    let sent = 8.0 * (bytes + UNSEEN_BYTES * packets);
    // The sizes of dropped packets are not counted, so they are taken to be like the others.
    Some([sent, drops * sent / packets.max(1.0)])
}

impl Meter {
    pub fn new(all: Counter, other: Option<Counter>) -> Result<Self> {
        let mut meter =
            Self { counters: [all].into_iter().chain(other).collect(), last: (Instant::now(), Vec::new()) };
        meter.measure().map(|_| meter)
    }

    /// Since the last call. `None` if a counter has been reset meanwhile.
    pub fn measure(&mut self) -> Result<Option<Measurement>> {
        let counts = self.counters.iter().map(Counter::read).collect::<Result<_>>()?;
        let (then, before) = std::mem::replace(&mut self.last, (Instant::now(), counts));
        let rises: Option<Vec<_>> =
            before.iter().zip(&self.last.1).map(|(before, after)| bits(before, after)).collect();
        let Some([[sent, dropped], other @ ..]) = rises.as_deref() else { return Ok(None) };
        Ok(Some(Measurement {
            seconds: (self.last.0 - then).as_secs_f64(),
            bits: *sent,
            dropped_bits: Some(*dropped),
            // The counters are not read in the same instant.
            other_bits: other.first().map(|[other, _]| other.min(*sent)),
        }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_the_kernels_tables() {
        let table = "Inter-|   Receive\n face |bytes\n    lo: 1 2 0 0 0 0 0 0 1 2 0 0 0 0 0 0\n  eth0:5 6 0 0 0 0 0 0 7000 8 0 9 0 0 0 0\n";
        assert_eq!(["eth0", "eth"].map(|name| of_interface(table, name)), [Some([7000, 8, 9]), None]);
        let listing = "qdisc htb 1: root refcnt 2\n Sent 900 bytes 30 pkt (dropped 2, overlimits 5 requeues 0)\n backlog 0b 0p\n\
            qdisc pfifo 10: parent 1:10 limit 9p\n Sent 90 bytes 3 pkt (dropped 1, overlimits 0 requeues 0)\n";
        let counts = ["root", "10:", "1:10"].map(|handle| of_queue(listing, handle));
        assert_eq!(counts, [Some([900, 30, 2]), Some([90, 3, 1]), None]);
    }

    #[test]
    fn counts_ethernets_bytes_and_skips_a_reset() {
        assert_eq!(bits(&[0, 0, 0], &[1514 * 2, 2, 1]), Some([8.0 * 1538.0 * 2.0, 8.0 * 1538.0]));
        assert_eq!(bits(&[5000, 4, 0], &[1514, 1, 0]), None);
    }
}
