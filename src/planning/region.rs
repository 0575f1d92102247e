//! The mixes of two classes that a link can admit (Lauwens and others, eq. 19).

use rayon::prelude::*;
use serde::Serialize;

use super::{Axis, Family, Vary, most_that_fit, plan};
use crate::analysis::LABEL;
use crate::error::{Code, Result, require};
use crate::fluid::papers::scales::{Traffic, Windows};
use crate::fluid::tables::{TableCache, Tables};
use crate::fluid::{MAX_SOURCES, Question};
use crate::stats::{Goal, Stopped};
use crate::watch::{Halt, Watch};

#[derive(Debug, Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Region {
    pub approximation: &'static str,
    pub target: f64,
    pub points: Vec<RegionPoint>,
    pub stopped: Stopped,
    pub seed: u64,
    pub warnings: Vec<String>,
}

#[derive(Debug, Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct RegionPoint {
    /// A count of the first source.
    pub first: usize,
    /// The most of the second that eq. 19 admits beside it.
    pub second: usize,
    /// With `confirm`: the most that a guaranteed bound admits. Null if the first alone passes the target.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub confirmed: Option<usize>,
    /// The most of the second under peak-rate allocation. Null if the first alone does not fit.
    #[cfg_attr(feature = "openapi", schema(required))]
    pub by_peak_rate: Option<usize>,
    pub by_mean_rate: usize,
}

pub struct Survey<'a> {
    /// It has two classes, whose counts do not matter.
    pub question: Question,
    pub target: f64,
    pub points: usize,
    pub confirm: bool,
    pub cache: &'a TableCache,
}

impl Survey<'_> {
    pub fn region(&self, goal: &Goal, watch: &Watch) -> Result<Region> {
        let question = &self.question;
        let (capacity, buffer) = (question.capacity, question.buffer.bits_at(question.capacity));
        let shapes = [0, 1].map(|class| &*question.classes[class].shape);
        require(shapes.iter().all(|shape| shape.mean > 0.0), "sources", "both must send something")?;
        let windows =
            Windows::all(&shapes.map(Traffic::Fluid), question.alignment, &Tables::new(self.cache), watch)?;
        let admits = |counts: [f64; 2]| {
            let rare = |index| {
                windows
                    .saddle(index, &counts, capacity, buffer)
                    .is_none_or(|saddle| saddle.rate >= -self.target.ln())
            };
            watch
                .check()
                .map(|()| windows.mean_rate(&counts) <= capacity && (0..windows.times.len()).all(rare))
        };
        let most_first = largest(MAX_SOURCES / 2, |first| admits([first, 0.0]))?;
        let mut firsts: Vec<usize> =
            (0..self.points).map(|point| point * most_first / (self.points - 1)).collect();
        firsts.dedup();
        let point = |&first: &usize| {
            let beside = |rates: [f64; 2]| (capacity - first as f64 * rates[0]) / rates[1] + 1e-9;
            let by_mean_rate = beside(shapes.map(|shape| shape.mean_rate())) as usize;
            Ok(RegionPoint {
                first,
                second: largest(by_mean_rate.min(MAX_SOURCES / 2), |second| admits([first as f64, second]))?,
                confirmed: None,
                by_peak_rate: Some(beside(shapes.map(|shape| shape.reserved_peak_rate())))
                    .filter(|&count| count >= 0.0)
                    .map(|count| count as usize),
                by_mean_rate,
            })
        };
        let points = firsts.par_iter().map(point).collect::<Result<_, Halt>>()?;
        let mut region = Region {
            approximation: LABEL,
            target: self.target,
            points,
            stopped: Stopped::Precision,
            seed: goal.seed,
            warnings: Vec::new(),
        };
        if self.confirm {
            self.simulate(&mut region, goal, watch)?;
        }
        Ok(region)
    }

    fn simulate(&self, region: &mut Region, goal: &Goal, watch: &Watch) -> Result<()> {
        let confirm = |index: usize, watch: &Watch| {
            let mut question = self.question.clone();
            question.classes[0].count = region.points[index].first;
            let family = Family { vary: Vary::One(1), ..Family::new(question, Axis::Count, self.cache) };
            plan(&family, self.target, &goal.branch(index), watch)
        };
        let plans = watch.each(region.points.len(), confirm);
        for (point, plan) in region.points.iter_mut().zip(plans) {
            let stopped = match plan {
                Ok(plan) => {
                    point.confirmed = Some(plan.value as usize);
                    plan.stopped
                }
                Err(error) if error.code == Code::UnreachableTarget => Stopped::Precision,
                Err(error) if error.code == Code::DeadlineExceeded => Stopped::Deadline,
                Err(error) => return Err(error),
            };
            region.stopped = Stopped::of_all([region.stopped, stopped].into_iter());
        }
        if region.stopped == Stopped::Deadline {
            region
                .warnings
                .push("the deadline cut the simulation short: more may fit than was confirmed".into());
        }
        Ok(())
    }
}

/// The largest count up to `limit` that `admits`, or 0.
fn largest(limit: usize, admits: impl Fn(f64) -> Result<bool, Halt>) -> Result<usize, Halt> {
    most_that_fit([0.0, limit as f64 + 1.0], 0.0, admits).map(|count| count as usize)
}
