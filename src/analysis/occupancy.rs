//! The buffer's tail by the many-sources approximation (eq. 13), beside a replay (eq. 8 and 12).

use rayon::prelude::*;
use serde::Serialize;

use super::LABEL;
use crate::error::{Result, require};
use crate::fluid::papers::scales::{Traffic, Windows};
use crate::fluid::tables::Tables;
use crate::fluid::{Question, papers::occupancy::replay};
use crate::stats::{Goal, Stopped, TailPoint};
use crate::units::Rate;
use crate::watch::{Halt, Watch};

/// The deepest buffer is sought in steps of this factor, which a plot cannot tell from finer ones. So many steps
/// span nine decades.
const SHRINK: f64 = 0.7;
const MOST_SHRINKS: usize = 60;
const POINTS: usize = 25;
/// Unless buffers are given, the tail is followed down to this.
const DEPTH: f64 = 1e-9;

#[derive(Debug, Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Occupancy {
    pub approximation: &'static str,
    pub load: f64,
    pub points: Vec<OccupancyPoint>,
    /// The whole periods that were replayed.
    pub runs: usize,
    pub stopped: Stopped,
    pub seed: u64,
    pub warnings: Vec<String>,
}

#[derive(Debug, Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct OccupancyPoint {
    /// In bits.
    pub buffer: f64,
    /// P(queue > buffer) by eq. 13, made a proper tail: at most 1, and never rising.
    pub many_sources: f64,
    pub time_scale: Option<f64>,
    pub space_scale: Option<f64>,
    /// The share of the replayed time above this buffer (eq. 8).
    pub replay: Option<TailPoint>,
    /// The same for the likeliest single window length (eq. 12). Null if no window passed it.
    pub largest_term: Option<f64>,
}

/// `buffers` rise.
pub fn occupancy(
    question: &Question,
    buffers: Option<Vec<f64>>,
    runs: usize,
    goal: &Goal,
    tables: &Tables,
    watch: &Watch,
) -> Result<Occupancy> {
    let (capacity, mean) = (question.capacity, question.mean_rate());
    require(mean < capacity, "capacity", format_args!("must be above the mean rate, {}", Rate(mean)))?;
    let sources: Vec<Traffic> = question.classes.iter().map(|class| Traffic::Fluid(&class.shape)).collect();
    let counts: Vec<f64> = question.classes.iter().map(|class| class.count as f64).collect();
    let windows = Windows::all(&sources, question.alignment, tables, watch)?;
    let likeliest = |buffer: f64| watch.check().map(|()| windows.operating_point(&counts, capacity, buffer));
    let buffers = match buffers {
        Some(buffers) => buffers,
        None => {
            let mut deepest = question.total(|shape| shape.burst).max(1.0);
            for _ in 0..MOST_SHRINKS {
                if likeliest(SHRINK * deepest)?.is_some_and(|(_, saddle)| saddle.approximation() > DEPTH)
                    || deepest < 1.0
                {
                    break;
                }
                deepest *= SHRINK;
            }
            (0..POINTS).map(|point| deepest * point as f64 / (POINTS - 1) as f64).collect()
        }
    };
    let saddles = buffers.par_iter().map(|&buffer| likeliest(buffer)).collect::<Result<Vec<_>, Halt>>()?;
    let replayed = replay(question, &buffers, runs, goal, watch)?;
    let done = replayed.as_ref().map_or(0, |replayed| replayed.runs);
    let mut beyond = 0.0_f64;
    let point = |index: usize| {
        beyond = beyond.max(saddles[index].map_or(0.0, |(_, saddle)| saddle.approximation()));
        let replayed = replayed.as_ref().filter(|_| done > 0);
        OccupancyPoint {
            buffer: buffers[index],
            many_sources: beyond,
            time_scale: saddles[index].map(|(time, _)| windows.times[time]),
            space_scale: saddles[index].map(|(_, saddle)| saddle.theta),
            replay: replayed.map(|replayed| replayed.tail[index]),
            largest_term: replayed.and_then(|replayed| replayed.largest_terms[index]),
        }
    };
    let mut points: Vec<OccupancyPoint> = (0..buffers.len()).rev().map(point).collect();
    points.reverse();
    let (stopped, warning) = match replayed {
        None => (
            Stopped::Precision,
            Some("these sources are constant, or change rate too often to be replayed".into()),
        ),
        Some(_) if done < runs => {
            (Stopped::Deadline, Some(format!("the deadline came after {done} of {runs} replays")))
        }
        Some(_) => (Stopped::Precision, None),
    };
    Ok(Occupancy {
        approximation: LABEL,
        load: mean / capacity,
        points,
        runs: done,
        stopped,
        seed: goal.seed,
        warnings: Vec::from_iter(warning),
    })
}
