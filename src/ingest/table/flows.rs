//! Tables with addresses: filtering their rows, and spreading flow records over their time.

use std::borrow::Cow;

use super::extent::Type;
use super::sheet::{Column, Sheet};
use crate::error::Result;
use crate::ingest::fault;
use crate::ingest::reader::{End, Reader, Rows, check_count};
use crate::traffic::Trace;
use crate::units::Seconds;

const SOURCE: [&str; 6] = ["src", "source", "srcport", "sport", "sa", "sp"];
const DESTINATION: [&str; 6] = ["dst", "destination", "dstport", "dport", "da", "dp"];
/// Exporters stamp flows to about a second. A slot is longer only to keep their count below this.
const MOST_SLOTS: f64 = 500_000.0;

/// The columns of one end of a packet.
struct EndColumns {
    addresses: Vec<usize>,
    ports: Vec<usize>,
}

impl EndColumns {
    fn new(sheet: &Sheet, words: &[&str]) -> Self {
        let is_port = |column: &Column| {
            column.name.text.to_lowercase().contains("port") || column.name.has(&["sp", "dp"])
        };
        let named = (0..sheet.columns.len()).filter(|&index| sheet.columns[index].name.has(words));
        let (ports, addresses) = named.partition(|&index| is_port(&sheet.columns[index]));
        Self { addresses, ports }
    }

    fn read(&self, row: &[Cow<str>]) -> End {
        let outer = |index: &usize| row.get(*index)?.split(',').next();
        let address = self.addresses.iter().filter_map(outer).find_map(|cell| cell.parse().ok());
        (address, self.ports.iter().filter_map(outer).find_map(|cell| cell.parse().ok()))
    }
}

pub struct Filter([EndColumns; 2]);

impl Filter {
    pub fn new(sheet: &Sheet, reader: &Reader) -> Result<Option<Self>> {
        let ends = [SOURCE, DESTINATION].map(|words| EndColumns::new(sheet, &words));
        let lacking = match reader.options {
            options if options.address.is_some() && ends.iter().all(|end| end.addresses.is_empty()) => {
                "address"
            }
            options if options.port.is_some() && ends.iter().all(|end| end.ports.is_empty()) => "port",
            _ => return Ok(reader.filters().then_some(Self(ends))),
        };
        Err(fault(format!("the table has no source or destination {lacking} column: export one")).at(lacking))
    }

    pub fn keeps(&self, row: &[Cow<str>], reader: &Reader) -> bool {
        reader.keeps(self.0[0].read(row), self.0[1].read(row))
    }
}

/// Where a flow record says how long it lasted.
#[derive(Clone, Copy)]
pub enum Lasting {
    /// The column, and the seconds in its unit.
    Duration(usize, f64),
    End(usize),
}

impl Lasting {
    /// `None` unless the rows are flows: each has two ends, and lasts.
    pub fn of(sheet: &Sheet, time: usize) -> Option<Self> {
        let find = |test: &dyn Fn(&Column) -> bool| {
            (0..sheet.columns.len()).find(|&index| index != time && test(&sheet.columns[index]))
        };
        find(&|column| column.name.has(&SOURCE) || column.name.has(&["address", "flows", "orig"]))?;
        let duration =
            find(&|column| column.kind != Type::Text && column.name.has(&["duration", "dur", "td"]));
        let scale = |index: usize| {
            sheet.columns[index]
                .name
                .time_unit()
                .and_then(crate::units::Scale::of_time)
                .map_or(1.0, |scale| scale.value())
        };
        let end = || {
            find(&|column| {
                column.kind == sheet.columns[time].kind && column.name.has(&["te", "end", "last", "etime"])
            })
        };
        duration.map(|index| Self::Duration(index, scale(index))).or_else(|| end().map(Self::End))
    }
}

/// Each flow at an even rate from its time for its length.
pub fn spread(rows: &Rows, lengths: &[f64], reader: &mut Reader) -> Result<Trace> {
    rows.require_some()?;
    let first = rows.times.iter().copied().fold(f64::INFINITY, f64::min);
    let span = rows.times.iter().zip(lengths).map(|(time, length)| time - first + length).fold(0.0, f64::max);
    let slot = reader.slot.unwrap_or((span / MOST_SLOTS).ceil().max(1.0));
    let count = ((span / slot - 1e-9).ceil() as usize).max(1);
    check_count(count)?;
    // `changes` has the steps of the rate that the flows' whole slots add up to.
    let (mut sizes, mut changes) = (vec![0.0; count], vec![0.0; count + 1]);
    for ((time, length), bits) in rows.times.iter().zip(lengths).zip(&rows.values) {
        let (start, end) = ((time - first) / slot, (time - first + length) / slot);
        let [head, tail] = [start, end].map(|place| (place as usize).min(count - 1));
        if head == tail {
            sizes[head] += bits;
            continue;
        }
        let per_slot = bits / (end - start);
        sizes[head] += per_slot * (head as f64 + 1.0 - start);
        sizes[tail] += per_slot * (end - tail as f64);
        if tail > head + 1 {
            changes[head + 1] += per_slot;
            changes[tail] -= per_slot;
        }
    }
    let mut level = 0.0;
    for (size, change) in sizes.iter_mut().zip(changes) {
        level += change;
        *size = crate::ingest::reader::bits((*size + level).max(0.0), 1.0).map_err(fault)?;
    }
    reader.read_as.layout = Some("flows".into());
    reader.warn(format!(
        "these are flow records: each was spread evenly over its time, in slots of {}, which hides the bursts within it",
        Seconds(slot)
    ));
    Ok(Trace::Frames { sizes, slot })
}
