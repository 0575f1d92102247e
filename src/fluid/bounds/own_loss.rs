//! A bound on every part's own loss that does not grow with its peak over its mean.

use super::ceiling::Ceiling;
use super::cover::Cover;
use crate::fluid::model::system::System;
use crate::fluid::model::ties::Tie;
use crate::fluid::tables::Tables;
use crate::watch::{Halt, Watch};

/// A paced stream loses the link's share of what it sends, and that share is no higher than if it, and all that is tied to
/// it, always sent at the peak. A frame on a line, or behind a port, is lost only in an overflow, which is no likelier than beside the largest
/// frame in every slot. The work stops once the bound is within `enough`,
/// or else with the ceiling unless it is to be `thorough`.
pub fn bound(
    system: &System,
    enough: f64,
    thorough: bool,
    tables: &Tables,
    watch: &Watch,
) -> Result<f64, Halt> {
    // One source sends at most a burst, and a rate after it.
    let bucket = |tie: &Tie| {
        system.classes[tie.clone()].iter().fold([0.0; 2], |[burst, rate], class| {
            let (shape, streams) =
                (&class.shape, if system.is_plain(class) { system.picks(class).1 } else { class.count });
            let [own_burst, own_rate] = shape.line.map_or([0.0, shape.peak], |_| [shape.frames.largest; 2]);
            [burst + streams as f64 * own_burst, rate + streams as f64 * own_rate * system.pace(shape)]
        })
    };
    let [burst, rate] = system
        .ties
        .iter()
        .map(bucket)
        .fold([0.0_f64; 2], |most, own| [most[0].max(own[0]), most[1].max(own[1])]);
    let beside = System {
        capacity: system.capacity - rate,
        buffer: system.buffer - burst,
        measures_loss: burst == 0.0 && system.port.is_none(),
        port: None,
        apportions: false,
        ..system.clone()
    };
    if beside.spare() <= 0.0 || beside.buffer < 0.0 {
        return Ok(1.0);
    }
    let factor =
        if beside.measures_loss { system.offered / (system.capacity + system.steady()) } else { 1.0 };
    let ceiling = Ceiling::new(&beside, enough / factor, tables, watch)?;
    let mut bound = ceiling.metric();
    let is_close = ceiling.likeliest().is_some_and(|likeliest| likeliest.is_close_to(bound, &beside));
    if thorough && bound * factor > enough && !is_close {
        bound = bound.min(Cover::new(&beside, &ceiling, tables, watch).bound(enough / factor)?);
    }
    Ok(bound * factor)
}
