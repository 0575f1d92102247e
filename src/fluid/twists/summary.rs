//! What the search for a twist needs to know of a group: its MGF, without the tables that it takes to draw it.

use std::sync::Arc;

use super::atoms::Grid;
use super::blocks::rough_mgf;
use super::group::{Twist, Twisted};
use super::sources::{Group, Source};
use crate::cache::Weigh;
use crate::fluid::tables::{Table, Tables};
use crate::watch::{Halt, Watch};

pub struct Summary {
    /// Whether it is for the twist with its cap.
    pub is_capped: bool,
    /// The highest theta W of the group, or of one of its streams with a spread.
    highest: f64,
    /// The logarithm of the mean favour. On a clock there is one for each atom of an interval, which this grid cuts.
    pub log_mgfs: Vec<f64>,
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
}

/// By case of the source: the logarithm of its share of the cycle times its mean favour. The `summaries` are by group.
pub fn log_masses(source: &Source, summaries: &[Arc<Summary>], cases: &Grid) -> Vec<f64> {
    // Most groups of a clock have one frame rate and interval, so they are added up before the cases are gone through.
    let mut sums: Vec<(Option<&Grid>, Vec<f64>)> = Vec::new();
    for (group, Summary { log_mgfs, grid, .. }) in source.groups.iter().zip(summaries.iter().map(Arc::as_ref))
    {
        let alike = sums.iter().position(|(own, sum)| *own == grid.as_ref() && sum.len() == log_mgfs.len());
        let alike = alike.unwrap_or_else(|| {
            sums.push((grid.as_ref(), vec![0.0; log_mgfs.len()]));
            sums.len() - 1
        });
        let repeats = (group.repeats / source.copies()) as f64;
        sums[alike].1.iter_mut().zip(log_mgfs).for_each(|(sum, log_mgf)| *sum += repeats * log_mgf);
    }
    let log_mass = |ends: &[f64]| {
        let atom = |grid: &Grid| {
            let (cycles, part) = grid.locate(0.5 * (ends[0] + ends[1]));
            cycles * grid.parts() + part
        };
        let log_mgf: f64 = sums.iter().map(|(grid, sum)| sum[grid.map_or(0, atom) % sum.len()]).sum();
        log_mgf + ((ends[1] - ends[0]) / cases.cycle).ln()
    };
    cases.cuts.windows(2).map(log_mass).collect()
}

impl Weigh for Summary {
    fn bytes(&self) -> usize {
        let cuts = self.grid.as_ref().map_or(0, |grid| grid.cuts.len());
        size_of::<Self>() + size_of::<f64>() * (self.log_mgfs.len() + cuts)
    }
}
