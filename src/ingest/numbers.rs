//! Numbers as people and spreadsheets write them.

use std::borrow::Cow;

use super::options::Decimal;
use crate::units::Unit;

const SPACES: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\'', '\u{2019}', '_'];

/// Whether a cell says that it has no value.
pub fn is_missing(cell: &str) -> bool {
    let words = [
        "",
        "-",
        "--",
        "n/a",
        "#n/a",
        "na",
        "nan",
        "-nan",
        "-nan(ind)",
        "null",
        "none",
        "undefined",
        "no data",
    ];
    !cell.starts_with(|c: char| c.is_ascii_digit())
        && words.iter().any(|word| cell.eq_ignore_ascii_case(word))
}

/// As `#DIV/0!`, `#NAME?`, `#WERT!`, LibreOffice's `Err:502`, or the hashes of a column that is too narrow.
pub fn is_spreadsheet_error(cell: &str) -> bool {
    let is_code = |code: &str| {
        code.len() > 2 && code.chars().all(|c| c.is_uppercase() || c.is_ascii_digit() || "/¡¿_".contains(c))
    };
    let code = cell.strip_prefix('#').and_then(|rest| rest.strip_suffix(['!', '?']));
    code.is_some_and(is_code)
        || cell.starts_with("Err:5")
        || (cell.len() > 2 && cell.bytes().all(|byte| byte == b'#'))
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

/// What may follow a number in its cell.
pub enum Suffix {
    Unit(Unit),
    /// A bare multiplier, as in Grafana's `1.5 Mil`.
    Times(f64),
}

/// Parts a cell such as `12.5 Mb/s` into its number and its suffix.
pub fn split_suffix(cell: &str) -> (&str, Option<Suffix>) {
    let number = cell.trim_end_matches(|c: char| c.is_ascii_alphabetic() || c == '/');
    let suffix = match &cell[number.len()..] {
        _ if number.len() == cell.len() || number.is_empty() => None,
        "k" | "K" => Some(Suffix::Times(1e3)),
        "M" | "Mil" => Some(Suffix::Times(1e6)),
        "G" | "Bil" => Some(Suffix::Times(1e9)),
        "T" | "Tri" => Some(Suffix::Times(1e12)),
        unit => unit.parse().ok().map(Suffix::Unit),
    };
    (if suffix.is_some() { number.trim_end() } else { cell }, suffix)
}

/// The marks under which a cell is a number: with a decimal point, and with a decimal comma.
pub fn readings(cell: &str) -> [Option<f64>; 2] {
    [Decimal::Point, Decimal::Comma].map(|decimal| number(split_suffix(cell).0, decimal))
}

/// A number that a workbook or JSON holds as such, written so that its point cannot pass for a separator of thousands.
pub fn unmistakable(number: impl ToString) -> String {
    let text = number.to_string();
    if text
        .split_once('.')
        .is_some_and(|(whole, fraction)| fraction.len() == 3 && whole.len() <= 4 && !fraction.contains('e'))
    {
        text + "0"
    } else {
        text
    }
}

pub fn is_number(cell: &str) -> bool {
    readings(cell).iter().any(Option::is_some)
}
