//! The method's outline: reason, then bound, and sample only what those leave open.

use super::answer::Findings;
use super::bounds::ceiling::Ceiling;
use super::bounds::cover::Cover;
use super::bounds::{Likeliest, own_loss};
use super::choice::suits_envelopes;
use super::context::{Context, Effort};
use super::exact::{closed_form, exactly, least_loss};
use super::method::Method;
use super::papers::{load_selection, shifted_twist};
use super::samplers::{envelopes, mesh};
use crate::error::Result;
use crate::stats::{self, Range, Reading, Run, SMALLEST, Stopped};

/// On spiky traffic, the papers' methods are doubted where the bound is this many times their estimate.
const REPLAYED_SLACK: f64 = 1e3;

pub fn solve(context: Context, effort: Effort, findings: &mut Findings) -> Result<Run> {
    let Context { system, goal, watch, .. } = context;
    let method = if let Effort::Samples(method) = effort { Some(method) } else { None };
    if let Some(values) = exactly(system, watch)? {
        if closed_form(system).is_none() && system.sources() == 1 {
            findings.method = Method::Direct;
        }
        return Ok(exact(context, values));
    }
    if system.spare() < 0.0 {
        let known = system.bounded(least_loss(system), 1.0, goal, Stopped::Precision);
        // The papers' methods aim at a rare overload.
        findings.method = if method == Some(Method::Direct) { Method::Direct } else { Method::Mixture };
        return if findings.bounds_only { Ok(known) } else { sample(context, known, findings) };
    }
    if matches!(method, Some(Method::Auto | Method::Mixture)) && suits_envelopes(system) {
        return by_envelopes(context, findings);
    }
    let bound = bound(context, effort, findings)?;
    let known = known(context, bound, findings)?;
    if findings.bounds_only || known.stopped != Stopped::Precision || bound <= SMALLEST {
        return Ok(bounds_alone(known, findings));
    }
    let run = sample(context, known, findings)?;
    if run.readings[0].tally.hits == 0.0 && run.stopped == Stopped::Precision {
        findings.warn(
            "no sample showed the event, which may be impossible, so it was bounded and not estimated".into(),
        );
    }
    Ok(run)
}

/// A bound on the link's metric. It is tightened only until it meets the target, or is close to the risk.
fn bound(
    Context { system, goal, tables, watch }: Context,
    effort: Effort,
    findings: &mut Findings,
) -> Result<f64> {
    // A port only takes risk away, so the bounds leave it out.
    let open = &system.without_port();
    let enough = goal.target.map_or(0.0, |target| target / system.most_own_loss());
    let ceiling = Ceiling::new(open, enough, tables, watch)?;
    // The queue is empty whenever the link is idle.
    let mut bound =
        ceiling.metric().min(if system.measures_loss || system.slotted { 1.0 } else { system.load });
    findings.note(system, bound, ceiling.likeliest());
    if bound <= enough || (findings.is_close && findings.bounds_only) {
        return Ok(bound);
    }
    let cover = Cover::new(open, &ceiling, tables, watch);
    // Samples need a cover only to show that there is nothing to find.
    let may_be_impossible = !findings.bounds_only && !cover.reaches_a_level();
    if findings.bounds_only {
        bound = bound.min(cover.bound(enough)?);
    }
    if (effort == Effort::TightBound && bound > enough) || may_be_impossible {
        bound = bound.min(cover.thorough().bound(enough)?);
    }
    Ok(bound)
}

/// Where overflow is likeliest, and about how likely.
pub fn guess(Context { system, goal, tables, watch }: Context) -> Result<Likeliest> {
    Ok(match closed_form(system).or((system.spare() < 0.0).then(|| least_loss(system))) {
        Some(risk) => Likeliest::plain(risk),
        None => mesh::Aim::new(system, goal.relative_error, tables, watch)?.likeliest(),
    })
}

fn exact(context: Context, values: Vec<f64>) -> Run {
    let readings = values.into_iter().map(|value| Reading::exact(value, context.goal.confidence)).collect();
    Run { readings, stopped: Stopped::Exact }
}

/// What a `bound` on the link's metric says of each output. It has `Stopped::Precision` if that settles nothing.
fn known(context: Context, bound: f64, findings: &mut Findings) -> Result<Run> {
    let Context { system, goal, tables, watch } = context;
    if bound == 0.0 {
        return Ok(exact(context, vec![0.0; system.outputs()]));
    }
    findings.ceiling = Some(bound);
    let admits =
        |run: &Run| goal.target.is_some_and(|target| Reading::highest(&run.readings).upper_bound <= target);
    let mut run = system.bounded(0.0, bound, goal, Stopped::Precision);
    if system.apportions && !admits(&run) {
        let own = own_loss::bound(system, goal.target.unwrap_or(0.0), findings.bounds_only, tables, watch)?;
        run.readings[1..].iter_mut().for_each(|reading| reading.limit_to(own));
    }
    if !admits(&run) && bound > SMALLEST {
        watch.check()?;
    }
    Ok(Run { stopped: if admits(&run) { Stopped::Decision } else { Stopped::Precision }, ..run })
}

/// Says why a question that is still open gets no samples.
fn bounds_alone(known: Run, findings: &mut Findings) -> Run {
    let bound = known.readings[0].upper_bound;
    if known.stopped == Stopped::Precision && bound <= SMALLEST {
        findings.warn(format!("the probability is below {SMALLEST:e}, so it was bounded and not estimated"));
    } else if known.stopped == Stopped::Precision {
        let rough = findings.guess.filter(|_| findings.is_close).map(|guess| guess.min(bound));
        let rest = rough.map_or("may be far lower".into(), |rough| format!("is roughly {rough:.0e}"));
        findings.warn(format!("only the bound was found, with no samples: the risk itself {rest}"));
    }
    known
}

fn by_envelopes(context: Context, findings: &mut Findings) -> Result<Run> {
    let Context { system, goal, tables, watch } = context;
    let cover = envelopes::Cover::new(system, goal, tables, watch)?;
    let Some(likeliest) = cover.likeliest() else { return Ok(exact(context, vec![0.0])) };
    findings.note(system, cover.ceiling(), Some(likeliest));
    let known = known(context, cover.ceiling(), findings)?;
    if known.stopped != Stopped::Precision || cover.ceiling() <= SMALLEST {
        return Ok(bounds_alone(known, findings));
    }
    Ok(stats::run(&envelopes::Mixture::new(system, &cover, goal, tables, watch)?, goal, watch))
}

/// Runs a paper's method, or else the mesh.
fn sample(context: Context, known: Run, findings: &mut Findings) -> Result<Run> {
    let method = findings.method;
    let Context { system, goal, tables, watch } = context;
    let aim = mesh::Aim::new(system, goal.relative_error, tables, watch)?;
    let Reading { lower_bound: floor, upper_bound: bound, .. } = known.readings[0];
    findings.note(system, bound, Some(aim.likeliest()));
    let range = Range { floor, ceiling: bound, ..Range::WEIGHTED };
    let mut run = match method {
        Method::ShiftedTwist => shifted_twist::run(context, bound, findings)?,
        Method::LoadSelection => load_selection::run(context, bound, &aim.likeliest(), findings)?,
        _ => stats::run(&aim.sampler(method != Method::Direct, range), goal, watch),
    };
    // The papers replay whole periods, which meets a rare peak but does not aim at what it needs beside it.
    let is_loose = run.readings[0].estimate.is_some_and(|estimate| bound > REPLAYED_SLACK * estimate);
    if matches!(method, Method::ShiftedTwist | Method::LoadSelection) && system.is_spiky() && is_loose {
        findings.doubt(&mut run);
    }
    run.readings
        .iter_mut()
        .zip(known.readings)
        .for_each(|(reading, known)| reading.limit_to(known.upper_bound));
    Ok(run)
}
