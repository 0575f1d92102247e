//! Cuts traces so that those of one channel end together, and those on a clock hold whole intervals from a key frame on.

use std::collections::HashMap;
use std::sync::Arc;

use crate::error::{Error, Result, quoted, require};
use crate::fluid::tables::{Table, Tables};
use crate::traffic::{Class, KeyFrames, Shape, first_key_frame};
use crate::units::{Seconds, significant};

/// An interval may differ from a whole number of frames by this share, as 2 s does at 29.97 frames a second. The
/// frames are then timed by the clock.
const MOST_DRIFT: f64 = 0.01;
/// Frame counts that are this close are taken to be whole.
const ROUNDING: f64 = 1e-9;

/// An error names the class at fault as an entry of the list at `field`.
pub fn cut_to_fit(classes: &mut [Class], field: &str, tables: &Tables) -> Result<()> {
    let mut channels: HashMap<Arc<str>, Vec<usize>> = HashMap::new();
    for (index, class) in classes.iter_mut().enumerate() {
        *class = on_its_clock(class, tables).map_err(|error| error.at(format!("{field}[{index}]")))?;
        if let Some(name) = &class.channel {
            channels.entry(name.clone()).or_default().push(index);
        }
    }
    let mut groups: Vec<Vec<usize>> = channels.into_values().collect();
    groups.extend(
        (0..classes.len()).filter(|&index| classes[index].channel.is_none()).map(|index| vec![index]),
    );
    groups.sort();
    for members in &groups {
        if members.len() > 1 {
            end_together(classes, members, field, tables)?;
        }
        start_on_a_key_frame(classes, members, tables);
    }
    Ok(())
}

/// Turns the traces of one group on a clock together, by the first of them that shows its key frames.
fn start_on_a_key_frame(classes: &mut [Class], members: &[usize], tables: &Tables) {
    let Some(interval) = classes[members[0]].key_clock else { return };
    let start = members.iter().find_map(|&index| {
        let shape = &classes[index].shape;
        Some(
            first_key_frame(shape, ((interval / shape.slot).round() as usize).clamp(1, shape.slots))? as f64
                * shape.slot,
        )
    });
    let turned = |shape: &Arc<Shape>| {
        let first = (start.unwrap_or(0.0) / shape.slot).round() as usize % shape.slots;
        piece(shape, first, shape.slots, shape.slot, tables)
    };
    for &index in members {
        classes[index] = Class { hides_key_frames: start.is_none(), ..classes[index].reshaped(turned) };
    }
}

/// Refuses a clock that frames of this shape cannot follow. Returns the frames in one interval.
pub fn frames_an_interval(shape: &Shape, interval: f64) -> Result<usize> {
    let frames = (interval / shape.slot).round();
    let slot = Seconds(shape.slot);
    let is_whole = frames >= 1.0 && (frames * shape.slot / interval - 1.0).abs() <= MOST_DRIFT;
    require(is_whole, "key_clock", format_args!("must be a whole number of frames, which last {slot} each"))?;
    let message = format_args!("must be at most the trace's duration, {}", Seconds(shape.duration()));
    require(frames <= shape.slots as f64 || shape.duty.is_some(), "key_clock", message)?;
    let is_a_period = shape.duty.is_none() || (shape.slot / interval - 1.0).abs() < ROUNDING;
    require(is_a_period, "key_clock", "must be the period of an ON-OFF source").map(|()| frames as usize)
}

fn on_its_clock(class: &Class, tables: &Tables) -> Result<Class> {
    let Some(interval) = class.key_clock else { return Ok(class.clone()) };
    let each = frames_an_interval(&class.shape, interval)?;
    Ok(class.reshaped(|shape| piece(shape, 0, shape.slots / each * each, interval / each as f64, tables)))
}

fn end_together(classes: &mut [Class], members: &[usize], field: &str, tables: &Tables) -> Result<()> {
    let shapes = || members.iter().map(|&index| &classes[index].shape);
    let shortest = shapes().map(|shape| shape.duration()).fold(f64::INFINITY, f64::min);
    let step = shapes().map(|shape| shape.slot).fold(0.0, f64::max);
    let (duration, clock) = ((shortest / step + ROUNDING).floor() * step, classes[members[0]].key_clock);
    for &index in members {
        let class = &classes[index];
        let frames = (duration / class.shape.slot).round();
        let drift = (frames * class.shape.slot / duration - 1.0).abs();
        let fault = |name: &str, problem: &str| {
            let channel = quoted(class.channel.as_deref().unwrap_or_default());
            Err(Error::invalid(
                format!("{field}[{index}].{name}"),
                format!("the sources of the channel {channel} {problem}"),
            ))
        };
        if class.key_clock != clock {
            return fault("key_clock", "must all have the same");
        }
        let allowed = if class.shape.duty.is_some() { ROUNDING } else { MOST_DRIFT };
        if frames < 1.0 || drift > allowed {
            return fault("channel", "cannot be cut to one length in whole frames: give longer traces");
        }
        let cut = 1.0 - duration / class.shape.duration();
        let class = class.reshaped(|shape| piece(shape, 0, frames as usize, duration / frames, tables));
        classes[index] = Class { cut, ..class };
    }
    Ok(())
}

/// `frames` frames from number `first` on and round to the start, each `slot` seconds long.
fn piece(shape: &Arc<Shape>, first: usize, frames: usize, slot: f64, tables: &Tables) -> Arc<Shape> {
    let slot = if (slot / shape.slot - 1.0).abs() < ROUNDING { shape.slot } else { slot };
    if first == 0 && frames == shape.slots && slot == shape.slot {
        return Arc::clone(shape);
    }
    let table = Table::Piece { first, frames, slot: slot.to_bits() };
    tables.get(shape.id, table, || {
        let mut sizes = shape.sizes();
        sizes.rotate_left(first);
        shape.with_sizes(&sizes[..frames], slot)
    })
}

pub fn key_frames(shape: &Shape, tables: &Tables) -> Option<KeyFrames> {
    *tables.get(shape.sizes_id, Table::KeyFrames, || KeyFrames::of(shape))
}

/// The same streams, where those that are `wanted` have their key frames on a clock, at the interval that their sizes show.
/// Classes that have a clock, or no such interval, stay as they are. A channel follows the first of its classes.
pub fn on_one_clock(
    classes: &[Class],
    wanted: impl Fn(&Class) -> bool,
    tables: &Tables,
) -> Result<Vec<Class>> {
    let mut found: HashMap<Arc<str>, Option<f64>> = HashMap::new();
    let mut put = |class: &Class| {
        // Frame rates such as 25 and 50 must agree on the interval to the last bit.
        let own = key_frames(&class.shape, tables)
            .map(|keys| significant(keys.interval as f64 * class.shape.slot, 9));
        let interval = class.channel.as_ref().map_or(own, |name| *found.entry(name.clone()).or_insert(own));
        Class { key_clock: class.key_clock.or(interval.filter(|_| wanted(class))), ..class.clone() }
    };
    let mut classes: Vec<Class> = classes.iter().map(&mut put).collect();
    let cure = "no source shows key frames at a fixed interval: if they have one, give it as key_clock";
    require(classes.iter().any(|class| class.key_clock.is_some()), "sources", cure)?;
    cut_to_fit(&mut classes, "sources", tables).map(|()| classes)
}
