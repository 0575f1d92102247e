//! Numbers as people and spreadsheets write them.

use std::borrow::Cow;

use super::options::Decimal;
use crate::units::Unit;

const SPACES: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\'', '\u{2019}', '_'];

/// Whether a cell says that it has no value.
pub fn is_missing(cell: &str) -> bool {
    ["", "-", "n/a", "#n/a", "na", "nan", "null", "none", "undefined"]
        .iter()
        .any(|word| cell.eq_ignore_ascii_case(word))
}

/// The cell in Rust's own spelling. Thousands must stand in threes, so that no other mark passes for one.
fn plain(cell: &str, decimal: Decimal) -> Option<Cow<'_, str>> {
    let (mark, separator) = if decimal == Decimal::Point { ('.', ',') } else { (',', '.') };
    if cell
        .bytes()
        .all(|byte| byte.is_ascii_alphanumeric() || b"+-".contains(&byte) || (byte == b'.' && mark == '.'))
    {
        return Some(cell.into());
    }
    let cell = cell.replace('\u{2212}', "-");
    let (whole, fraction) = cell.split_once(mark).map_or((&*cell, None), |(whole, rest)| (whole, Some(rest)));
    let groups: Vec<&str> = whole.split(|c| c == separator || SPACES.contains(&c)).collect();
    let lead = groups[0].trim_start_matches(['-', '+']);
    let in_threes = (1..=3).contains(&lead.len())
        && !lead.starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3);
    (groups.len() == 1 || in_threes)
        .then(|| fraction.map_or(groups.concat(), |rest| format!("{}.{rest}", groups.concat())).into())
}

pub fn number(cell: &str, decimal: Decimal) -> Option<f64> {
    plain(cell, decimal)?.parse().ok()
}

/// A number as its whole part and its fraction, since a time since 1970 has more digits than an `f64`.
pub fn long_number(cell: &str, decimal: Decimal) -> Option<(i64, f64)> {
    let text = plain(cell, decimal)?;
    let value = text.parse::<f64>().ok().filter(|value| value.is_finite())?;
    let (whole, fraction) = text.split_at(text.find('.').unwrap_or(text.len()));
    let split = || Some((whole.parse().ok()?, format!("0{fraction}").parse().ok()?));
    Some(if value >= 1e8 && !text.contains(['e', 'E']) { split().unwrap_or((0, value)) } else { (0, value) })
}

/// Parts a cell such as `12.5 Mb/s` into its number and its unit.
pub fn split_unit(cell: &str) -> (&str, Option<Unit>) {
    let number = cell.trim_end_matches(|c: char| c.is_ascii_alphabetic() || c == '/');
    if number.len() == cell.len() || number.is_empty() {
        return (cell, None);
    }
    cell[number.len()..].parse().map_or((cell, None), |unit| (number.trim_end(), Some(unit)))
}

/// The marks under which a cell is a number: with a decimal point, and with a decimal comma.
pub fn readings(cell: &str) -> [Option<f64>; 2] {
    [Decimal::Point, Decimal::Comma].map(|decimal| number(split_unit(cell).0, decimal))
}

pub fn is_number(cell: &str) -> bool {
    readings(cell).iter().any(Option::is_some)
}
