//! A queue that is fed frame by frame. It shares no code with the estimator.

use crate::stats::{Random, Streams};

/// Streams of one trace, in slots of 1 s.
#[derive(Clone, Debug)]
pub struct Senders {
    pub trace: Vec<u32>,
    pub count: usize,
    /// Infinite for frames that come at once.
    pub line: Option<f64>,
    pub spread: Option<f64>,
    pub channel: Option<usize>,
}

/// A time, a change of the total rate, and bits that come at once.
type Change = (f64, f64, f64);

impl Senders {
    /// Four periods of one stream, which is a queue of its own.
    fn send(&self, start: f64, changes: &mut Vec<Change>) {
        let mut free = 0.0_f64;
        for (frame, &size) in self.trace.iter().cycle().take(4 * self.trace.len()).enumerate() {
            let (begin, size) = (free.max(start + frame as f64), f64::from(size));
            match self.line {
                _ if size == 0.0 => {}
                Some(f64::INFINITY) => changes.push((begin, 0.0, size)),
                Some(line) => {
                    free = begin + size / line;
                    changes.extend([(begin, line, 0.0), (free, -line, 0.0)]);
                }
                None => changes.extend([(begin, size, 0.0), (begin + 1.0, -size, 0.0)]),
            }
        }
    }
}

/// With a `clock`, every group starts a whole number of its intervals after one time.
fn draw(mix: &[Senders], clock: Option<usize>, random: &mut Random) -> Vec<Change> {
    let (period, offset) = (mix[0].trace.len(), random.uniform());
    let group = |random: &mut Random| match clock {
        Some(frames) => (offset + random.below((period / frames) as u64) as f64) * frames as f64,
        None => random.uniform() * period as f64,
    };
    let channels: Vec<f64> = mix.iter().map(|_| group(random)).collect();
    let mut changes = vec![(3.0 * period as f64, 0.0, 0.0), (4.0 * period as f64, 0.0, 0.0)];
    for senders in mix {
        let shared = senders.channel.map_or(group(random), |channel| channels[channel]);
        for _ in 0..senders.count {
            let start = senders.spread.map(|spread| shared + random.uniform() * spread);
            senders.send(start.unwrap_or_else(|| group(random)) % period as f64, &mut changes);
        }
    }
    changes.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    changes
}

/// What leaves a queue of this rate that loses nothing.
fn through_a_port(changes: &[Change], port: f64) -> Vec<Change> {
    let (mut leaving, mut arriving, mut held, mut sent) = (Vec::new(), 0.0, 0.0_f64, 0.0);
    let mut send =
        |time: f64, rate: f64| leaving.push((time, rate - std::mem::replace(&mut sent, rate), 0.0));
    for (index, &(time, change, bits)) in changes.iter().enumerate() {
        let span = changes.get(index + 1).map_or(0.0, |next| next.0 - time);
        (arriving, held) = (arriving + change, held + bits);
        send(time, if held > 0.0 { port } else { port.min(arriving) });
        if held > 0.0 && held < (port - arriving) * span {
            send(time + held / (port - arriving), arriving);
        }
        held = (held + (arriving - port) * span).max(0.0);
    }
    leaving
}

/// Overflow and loss with their relative 95% errors, in the fourth period. All traces have one length.
pub fn fed_by_frames(mix: &[Senders], clock: Option<usize>, link: [f64; 2], runs: usize) -> [(f64, f64); 2] {
    fed_by(mix, link, runs, |random| draw(mix, clock, random))
}

/// The same for the second of two queues in series.
pub fn fed_by_a_port(mix: &[Senders], port: f64, link: [f64; 2], runs: usize) -> [(f64, f64); 2] {
    fed_by(mix, link, runs, |random| through_a_port(&draw(mix, None, random), port))
}

fn fed_by(
    mix: &[Senders],
    link: [f64; 2],
    runs: usize,
    draw: impl Fn(&mut Random) -> Vec<Change>,
) -> [(f64, f64); 2] {
    let ([capacity, buffer], period) = (link, mix[0].trace.len() as f64);
    let sent: f64 =
        mix.iter().map(|each| each.count as f64 * f64::from(each.trace.iter().sum::<u32>())).sum();
    let (mut random, mut sums) = (Streams::new(78).random(), [[0.0; 2]; 2]);
    for _ in 0..runs {
        let (mut net, mut unbounded, mut bounded, mut scores) = (-capacity, 0.0_f64, 0.0_f64, [0.0; 2]);
        for pair in draw(&mut random).windows(2).filter(|pair| pair[1].0 <= 4.0 * period) {
            let ((time, change, bits), span) = (pair[0], pair[1].0 - pair[0].0);
            net += change;
            let (before, spilled) = (unbounded + bits, (bounded + bits - buffer).max(0.0));
            (unbounded, bounded) = (before + net * span, (bounded + bits - spilled + net * span).max(0.0));
            if time >= 3.0 * period {
                let above = (before.max(unbounded) - buffer).max(0.0);
                scores[0] += (above / net.abs().max(f64::MIN_POSITIVE)).min(span) / period;
                scores[1] += (spilled + (bounded - buffer).max(0.0)) / sent;
            }
            (unbounded, bounded) = (unbounded.max(0.0), bounded.min(buffer));
        }
        (0..2).for_each(|i| sums[i] = [sums[i][0] + scores[i], sums[i][1] + scores[i] * scores[i]]);
    }
    let doubt = |sum: f64, squares: f64| 1.96 * (squares / (sum * sum) - 1.0 / runs as f64).max(0.0).sqrt();
    sums.map(|[sum, squares]| (sum / runs as f64, if sum > 0.0 { doubt(sum, squares) } else { 1.0 }))
}
