//! SQLite and PostgreSQL behind one interface. Each statement is written once, in the SQL that both speak.
//!
//! The store reads no clock: times are arguments, in milliseconds since 1970.

mod backup;
mod database;
mod entry;
mod gates;
mod gauges;
mod history;
mod jobs;
mod ladders;
mod links;
mod migrations;
mod places;
mod reservations;
mod traces;

pub use backup::backup;
#[cfg(test)]
pub use database::Outage;
pub use database::Store;
pub use entry::{DecisionRow, Entry, Grant, Hold};
pub use gates::GateRow;
pub use gauges::GaugeRow;
pub use history::{GateStep, HistoryRow};
pub use jobs::{Claimed, JobRow};
pub use links::{Holding, LinkRow, LinkStamp, ListedLink};
pub use places::{Beat, PlaceRow, Renewal};
pub use reservations::{Key, ReservationRow, Selection};
pub use traces::{TraceRow, TraceUse, TraceVersion};

use crate::error::{Code, Error, Result};

pub type Millis = i64;

/// What storing does where the name is taken.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Existing {
    Replace,
    Refuse,
}

impl Existing {
    pub fn check(self) -> Result<()> {
        match self {
            Self::Replace => Ok(()),
            Self::Refuse => {
                Err(Error::new(Code::PreconditionFailed, "it exists, and is left as it is")
                    .at("If-None-Match"))
            }
        }
    }
}
