//! The buffer's tail by replaying whole periods from random phases, and its largest term (Lauwens and
//! others, eq. 8 and 12).

use super::scales::grid;
use crate::error::Result;
use crate::fluid::model::question::Question;
use crate::fluid::model::replay::Replay;
use crate::fluid::model::system::System;
use crate::fluid::model::walk::{Piece, Walk};
use crate::stats::{Goal, Range, Reading, Streams, TailPoint, Tally, add_tail, tail, tasks};
use crate::watch::Watch;

/// In continuous time the queue is read at most this often in a period.
const MOST_STEPS: f64 = 200_000.0;
const RUNS_PER_ROUND: usize = 4;

pub struct Replayed {
    pub tail: Vec<TailPoint>,
    /// By buffer: the likeliest single window length's chance of passing it.
    pub largest_terms: Vec<Option<f64>>,
    /// Fewer than were asked for if the deadline came.
    pub runs: usize,
}

/// `buffers` rise, and the link is not overloaded. `None` if a period is too long to replay.
pub fn replay(
    question: &Question,
    buffers: &[f64],
    runs: usize,
    goal: &Goal,
    watch: &Watch,
) -> Result<Option<Replayed>> {
    let system = System::new(question)?;
    let Some(replay) = Replay::new(&system, 0.0).checked(&system).ok().filter(|_| system.sources() > 0)
    else {
        return Ok(None);
    };
    let step =
        if system.slotted { 1.0 } else { (system.shortest_level() / 16.0).max(replay.window / MOST_STEPS) };
    let steps = (replay.window / step).round().max(1.0) as usize;
    let lags: Vec<usize> = grid(1.0, steps as f64, true).iter().map(|&lag| lag as usize).collect();
    let mut totals = vec![Tally::default(); buffers.len() * (1 + lags.len())];
    let mut done = 0;
    while done < runs {
        let count = RUNS_PER_ROUND.min(runs - done);
        let round = tasks(
            count,
            totals.len(),
            Streams::new(goal.seed).branch(done),
            watch,
            |_, random, walk: &mut Walk, tallies| {
                walk.draw_uniform(&system, random);
                replay.run(&system, walk, watch)?;
                let excess = stepped(&walk.pieces, step);
                let mut tallies = tallies.chunks_mut(buffers.len());
                let mut count = |values: &mut dyn Iterator<Item = f64>| {
                    let mut bins = vec![0.0; buffers.len() + 1];
                    values
                        .filter(|&value| value > buffers[0])
                        .for_each(|value| bins[buffers.partition_point(|&buffer| buffer < value)] += 1.0);
                    bins[0] = steps as f64 - bins.iter().sum::<f64>();
                    tallies.next().into_iter().for_each(|tallies| add_tail(&bins, tallies));
                    watch.check()
                };
                // Rounding leaves a trace of a queue where there is none.
                let (mut highest, noise) = (f64::MIN, 1e-12 * system.peak * replay.window);
                let queues = excess.iter().rev().map(|&now| {
                    highest = highest.max(now);
                    highest - now - noise
                });
                count(&mut queues.skip(excess.len().saturating_sub(steps)))?;
                lags.iter().try_for_each(|&lag| {
                    count(
                        &mut excess
                            .iter()
                            .skip(lag)
                            .zip(&excess)
                            .take(steps)
                            .map(|(far, now)| far - now - noise),
                    )
                })
            },
        );
        let Ok(round) = round else { break };
        Tally::merge_each(&mut totals, &round);
        done += count;
        watch.report(done as f64 / runs as f64);
    }
    let (queue, windows) = totals.split_at(buffers.len());
    let readings: Vec<Reading> =
        queue.iter().map(|&tally| Reading::of(tally, Range::WEIGHTED, goal.confidence)).collect();
    let largest = |buffer: usize| {
        windows
            .iter()
            .skip(buffer)
            .step_by(buffers.len())
            .filter(|tally| tally.sum > 0.0)
            .map(Tally::mean)
            .reduce(f64::max)
    };
    Ok(Some(Replayed {
        tail: tail(buffers, &readings),
        largest_terms: (0..buffers.len()).map(largest).collect(),
        runs: done,
    }))
}

/// The traffic less the capacity, summed back to each multiple of `step`.
fn stepped(pieces: &[Piece], step: f64) -> Vec<f64> {
    let mut sums = vec![0.0];
    let mut time = 0.0;
    let mut sum = 0.0;
    for piece in pieces {
        while sums.len() as f64 * step <= time + piece.span && sums.len() < 8 << 20 {
            sums.push(sum + piece.net * (sums.len() as f64 * step - time));
        }
        time += piece.span;
        sum += piece.span * piece.net;
    }
    sums
}
