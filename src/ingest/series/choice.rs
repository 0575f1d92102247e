//! Which of several series the user means.

use super::Series;
use crate::error::{Result, quoted};
use crate::ingest::fault;
use crate::ingest::reader::Reader;

pub const SUM: &str = "sum";
const MOST_LISTED: usize = 8;

/// All of them for `sum`, and otherwise one: by its number from 1, its labels, or a part of them.
pub fn choose(mut all: Vec<Series>, reader: &mut Reader) -> Result<Vec<Series>> {
    let (count, wanted) = (all.len(), reader.series().unwrap_or("").trim());
    if wanted == SUM {
        reader.read_as.kept = Some(format!("the sum of {count} series"));
        return Ok(all);
    }
    let bare = wanted.replace(['"', '{', '}'], "");
    let having = |test: fn(&str, &str) -> bool| -> Vec<usize> {
        (0..count).filter(|&index| test(&all[index].label, &bare)).collect()
    };
    let found = match (wanted.parse::<usize>(), having(matches)) {
        (Ok(number), _) if (1..=count).contains(&number) => vec![number - 1],
        (_, whole) if !whole.is_empty() => whole,
        _ => having(has_part),
    };
    let [index] = found[..] else {
        let list = (1..).zip(&all).take(MOST_LISTED);
        let list: Vec<String> =
            list.map(|(number, one)| format!("{number} ({})", quoted(&one.label))).collect();
        let problem = match found.len() {
            _ if wanted.is_empty() => format!("the file has {count} series"),
            0 => format!("no series is {}", quoted(wanted)),
            several => format!("{several} series match {}", quoted(wanted)),
        };
        return Err(
            fault(format!("{problem}: set series to sum, or to one of {}", list.join(", "))).at("series")
        );
    };
    let chosen = all.swap_remove(index);
    if !chosen.label.is_empty() {
        reader.read_as.kept = Some(chosen.label.chars().take(200).collect());
    }
    Ok(vec![chosen])
}

/// Whether each of the `wanted` labels or values is one of the series' own, whole.
pub fn matches(label: &str, wanted: &str) -> bool {
    let has = |part: &str| label.split(',').any(|own| own == part || own.ends_with(&format!("={part}")));
    !wanted.is_empty() && (label == wanted || wanted.split(',').map(str::trim).all(has))
}

/// A part never ends inside a number: `eth1` is no part of `eth10`.
fn has_part(label: &str, wanted: &str) -> bool {
    let is_digit = |c: char| c.is_ascii_digit();
    let ends_well = |(at, _): (usize, &str)| {
        !(wanted.ends_with(is_digit) && label[at + wanted.len()..].starts_with(is_digit))
    };
    label.match_indices(wanted).any(ends_well)
}
