//! Finds oversampling factors under which all subsets get about the same attention, by pilot runs
//! that each reach a little further.

use rayon::prelude::*;

use super::splitting::Splitting;
use crate::stats::Streams;
use crate::watch::{Halt, Watch};

/// A pilot that reaches less than this factor further into the tail has stalled, and the next one runs longer.
const STALLED: f64 = 0.1;
/// Each round of balancing runs this many, so that one lucky run cannot set the factors.
const PILOTS: usize = 16;
/// A subset's probability is trusted once this many pilots have been there.
const WITNESSES: usize = 5;
/// How far past the trusted subsets the factors go on growing.
const REACH: f64 = 1e4;
/// Subsets that are rarer than this are not sought.
const RAREST: f64 = 1e-60;

/// Returns the slots that it simulated. A halt leaves the best factors so far.
pub fn balance(plan: &mut Splitting, streams: Streams, watch: &Watch) -> Result<u64, Halt> {
    let (subsets, first_length) = (plan.factors.len(), plan.length);
    let (mut spent, mut deepest) = (0, 1.0);
    for round in 0.. {
        // Balanced factors cost about the logarithm of the last one for each slot of the main trajectory.
        let most_slots = (plan.length as f64 * (20.0 + 20.0 * plan.factors[subsets - 1].ln())) as u64;
        let pilot = |index: usize| {
            plan.replicate(
                most_slots,
                &mut Vec::new(),
                &mut streams.branch(round).branch(index).random(),
                watch,
            )
        };
        let pilots = (0..PILOTS).into_par_iter().map(pilot).collect::<Result<Vec<_>, _>>()?;
        spent += pilots.iter().map(|pilot| pilot.slots).sum::<u64>();
        let above =
            |subset: usize| pilots.iter().map(move |pilot| pilot.subsets[subset..].iter().sum::<f64>());
        let trusted = (1..subsets)
            .take_while(|&subset| above(subset).filter(|&weight| weight > 0.0).count() >= WITNESSES)
            .count();
        let whole: f64 = above(0).sum();
        let tail: Vec<f64> = (0..=trusted).map(|subset| above(subset).sum::<f64>() / whole).collect();
        // Below the median there is nothing rare, and a copy there would hardly ever die.
        let known = |subset: usize| (0.5 / tail[subset]).max(1.0);
        let back = (0..trusted)
            .rfind(|&subset| known(subset) * 100.0 <= known(trusted))
            .unwrap_or(tail.partition_point(|&chance| chance > 0.5).saturating_sub(1));
        let growth = (known(trusted) / known(back)).powf(1.0 / (trusted - back).max(1) as f64);
        let factor = |subset: usize| {
            known(subset.min(trusted)) * growth.powi(subset.saturating_sub(trusted) as i32).min(REACH)
        };
        plan.factors = (0..subsets).map(factor).collect();
        watch.report(trusted as f64 / subsets as f64);
        if trusted + 1 == subsets || tail[trusted] < RAREST {
            break;
        }
        if tail[trusted] > STALLED * deepest {
            if plan.length >= first_length << 8 {
                break;
            }
            plan.length *= 2;
        }
        deepest = tail[trusted].min(deepest);
    }
    Ok(spent)
}
