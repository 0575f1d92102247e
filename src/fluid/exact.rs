//! Answers that reasoning, or a single replay, gives exactly.

use super::model::replay::Replay;
use super::model::system::System;
use super::model::walk::{Piece, Walk};
use crate::traffic::phase_of;
use crate::watch::{Halt, Watch};

/// Checking that sources fit in step takes a pass over the trace, and only short traces have the ties that it is for.
const IN_STEP_SLOTS: usize = 10_000;

/// The share of the traffic that an overloaded link could not carry if it were never idle.
pub fn least_loss(system: &System) -> f64 {
    1.0 - 1.0 / system.load
}

/// The answer, where rates and bursts alone settle it.
pub fn closed_form(system: &System) -> Option<f64> {
    if system.spare() < 0.0 {
        let never_idle = system.trough >= system.capacity || system.burst <= system.buffer;
        return if system.measures_loss { never_idle.then(|| least_loss(system)) } else { Some(1.0) };
    }
    (system.peak <= system.capacity || system.burst <= system.buffer).then_some(0.0)
}

/// The answer for each output, where no sampling is needed.
pub fn exactly(system: &System, watch: &Watch) -> Result<Option<Vec<f64>>, Halt> {
    let alike = |value: f64| Ok(Some(vec![value; system.outputs()]));
    // On an overloaded link, the parts do not lose alike.
    if let Some(value) = closed_form(system).filter(|&value| value == 0.0 || !system.apportions) {
        return alike(value);
    }
    if let Some(replayed) = as_replayed(system) {
        return lone_source(&replayed, watch).map(Some);
    }
    let may_tie = system.spare() >= 0.0 && !system.slotted && system.classes[0].shape.slots <= IN_STEP_SLOTS;
    if may_tie && fits_in_step(system) { alike(0.0) } else { Ok(None) }
}

/// Whether sources of one shape fit even when all are in step. It settles ties, which no bound can.
fn fits_in_step(system: &System) -> bool {
    let [class] = system.classes.as_slice() else { return false };
    let count = class.count as f64;
    count * class.shape.longest_queue(system.capacity / count / system.pace(&class.shape)) <= system.buffer
}

/// The system that a replay can follow, if it has one source. A replay only passes the traffic through a port. It cannot
/// count what is lost or waits there, or say whose bits come out.
fn as_replayed(system: &System) -> Option<System> {
    let class = system.classes.first().filter(|_| system.sources() == 1)?;
    let Some(port) = system.port else { return Some(system.clone()) };
    let count = class.count as f64;
    let fits =
        count * class.shape.longest_queue(port.rate / count / system.pace(&class.shape)) <= port.buffer;
    (fits && port.weight < 0.0 && !system.apportions)
        .then(|| System { buffer: port.link_buffer, ..system.clone() })
}

/// A lone source's phase only moves the origin of time, so one replay is exact.
fn lone_source(system: &System, watch: &Watch) -> Result<Vec<f64>, Halt> {
    let (mut walk, replay) = (Walk::default(), Replay::new(system, 0.0));
    // Rounding could put a frame that comes at once on either side of a slot's boundary.
    walk.draw(system, |_| if system.has_jumps() { phase_of(0.5) } else { 0 });
    let (count, whole) = replay.run(system, &mut walk, watch)?;
    let own_loss = |part: usize| {
        let share = |piece: &Piece| {
            let rates =
                if piece.is_jump() { [1.0, 0.0] } else { [piece.net + system.capacity, system.steady()] };
            rates[part] / (rates[0] + rates[1])
        };
        replay.mean(system, &walk.pieces, count, share) * system.offered / system.part(part).mean
    };
    Ok([whole].into_iter().chain((0..system.outputs() - 1).map(own_loss)).collect())
}
