//! What the search for a twist needs to know of a group: its MGF, without the tables that it takes to draw it.

use std::sync::Arc;

use super::atoms::Grid;
use super::blocks::rough_mgf;
use super::group::{Twist, Twisted};
use super::sources::Group;
use crate::cache::Weigh;
use crate::fluid::tables::{Table, Tables};
use crate::watch::{Halt, Watch};

pub struct Summary {
    /// Whether it is for the twist with its cap.
    pub is_capped: bool,
    /// The highest theta W of the group, or of one of its streams with a spread.
    highest: f64,
    /// The logarithm of the mean favour. On a clock there is one for each atom of an interval, which this grid cuts.
    log_mgfs: Vec<f64>,
    pub grid: Option<Grid>,
}

impl Summary {
    /// If it is in the cache.
    pub fn known(group: &Group, twist: Twist, tables: &Tables) -> Option<Arc<Self>> {
        Self::by(twist, |twist| tables.peek(group.summary_id, Table::Mgf(twist.key())))
    }

    pub fn built(group: &Group, twist: Twist, tables: &Tables, watch: &Watch) -> Result<Arc<Self>, Halt> {
        let build = |twist: Twist| {
            watch.check().ok()?;
            Some(tables.get(group.summary_id, Table::Mgf(twist.key()), || Self::new(group, twist, tables)))
        };
        Self::by(twist, build).ok_or(Halt)
    }

    /// Most groups never reach the cap. Their tables are those with none, which then serve any link.
    fn by(twist: Twist, get: impl Fn(Twist) -> Option<Arc<Self>>) -> Option<Arc<Self>> {
        let whole = get(twist.without_cap())?;
        if whole.highest > twist.cap { get(twist) } else { Some(whole) }
    }

    fn new(group: &Group, twist: Twist, tables: &Tables) -> Self {
        let is_capped = twist.cap.is_finite();
        if group.is_widely_spread() {
            let rough = rough_mgf(group, twist, tables);
            return Self { is_capped, highest: rough.highest, log_mgfs: vec![rough.log_mgf], grid: None };
        }
        let twisted = Twisted::new(group, twist, tables);
        let log_mgfs = match group.interval {
            Some(_) => twisted.strands_of_an_interval().map(|id| twisted.log_mgf([id].into_iter())).collect(),
            None => vec![twisted.log_mgf(twisted.strands(None))],
        };
        Self { is_capped, highest: twisted.highest, log_mgfs, grid: group.interval.map(|_| twisted.grid) }
    }

    /// Given the clock's phase, which matters only to a group on a clock.
    pub fn log_mgf(&self, time_of_day: f64) -> f64 {
        let Some(grid) = &self.grid else { return self.log_mgfs[0] };
        let (cycles, part) = grid.locate(time_of_day);
        self.log_mgfs[(cycles * grid.parts() + part) % self.log_mgfs.len()]
    }
}

impl Weigh for Summary {
    fn bytes(&self) -> usize {
        let cuts = self.grid.as_ref().map_or(0, |grid| grid.cuts.len());
        size_of::<Self>() + size_of::<f64>() * (self.log_mgfs.len() + cuts)
    }
}
