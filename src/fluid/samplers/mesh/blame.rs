//! Whose bits a cluster has lost. A lost bit belongs to each part of the traffic by its share of the cell in which it came.

use super::cells::Cell;
use super::queue::{LANES, Lanes, rows_of};
use crate::fluid::model::system::System;
use crate::fluid::twists::law::{ROWS, Stream};
use crate::stats::Random;
use crate::traffic::{INSTANT, slots_of};

/// So many lost bits of a cluster are traced to their sources. Each takes a look at every stream.
const TRACED_BITS: usize = 32;

/// Adds each part's share of the lanes' `losses` to `parts`. `behind` has the bits that came after one lost bit of each.
pub fn apportion(
    system: &System,
    streams: &[Stream],
    cells: &[Cell],
    [losses, behind]: [&Lanes; 2],
    random: &mut Random,
    parts: &mut [f64],
) {
    // Systematic sampling: a lane is traced once for each multiple of `each` that its loss reaches.
    let each = losses.iter().sum::<f64>() / TRACED_BITS as f64;
    let mut next = random.uniform() * each;
    // By row: the cells in which its streams are to blame, and how much for each of their bits.
    let mut blamed: [Vec<(&Cell, f64)>; ROWS] = Default::default();
    for lane in (0..LANES).filter(|&lane| losses[lane] > 0.0) {
        let times = ((losses[lane] - next) / each).ceil().max(0.0);
        next += times * each - losses[lane];
        let (rows, mut left) = (rows_of(lane), behind[lane]);
        let arriving =
            |cell: &Cell| rows.iter().map(|&row| cell.bits[row]).sum::<f64>() + system.steady() * cell.width;
        let holds_the_bit = |cell: &&Cell| {
            left -= arriving(cell);
            left < 0.0
        };
        let Some(cell) = (times > 0.0).then(|| cells.iter().find(holds_the_bit)).flatten() else { continue };
        let per_bit = times * each / arriving(cell);
        for row in rows {
            match blamed[row].iter_mut().find(|(known, _)| std::ptr::eq(*known, cell)) {
                Some((_, blame)) => *blame += per_bit,
                None => blamed[row].push((cell, per_bit)),
            }
        }
        if let Some(steady) = parts.get_mut(system.classes.len()) {
            *steady += per_bit * system.steady() * cell.width;
        }
    }
    for Stream { pick, row } in streams {
        let shape = &system.classes[pick.class as usize].shape;
        let (position, pace) = (slots_of(pick.phase), system.pace(shape));
        let bits = |cell: &Cell| {
            // A cell of no width holds the frames that come at once just then, and its neighbours do not.
            let margin = match cell.swing {
                None if cell.width == 0.0 => -slots_of(INSTANT),
                None if shape.is_at_once() => return 0.0,
                _ => 0.0,
            };
            let (start, end) = (position + cell.lag * pace, position + (cell.lag + cell.width) * pace);
            shape.before(end - margin) - shape.before((start + margin).max(0.0))
        };
        let blame: f64 = blamed[*row].iter().map(|(cell, per_bit)| per_bit * bits(cell)).sum();
        parts[pick.class as usize] += f64::from(pick.copies) * blame;
    }
}
