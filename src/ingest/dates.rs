//! Dates and times of day in the usual spellings.

use super::options::DateOrder;

const MONTHS: [&str; 12] =
    ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];

/// Whole seconds since 1970, or since midnight where there is no date, and their fraction.
pub fn parse(cell: &str, order: DateOrder) -> Option<(i64, f64)> {
    if cell.len() > 80 {
        return None;
    }
    let Some(colon) = cell.find(':') else { return Some((86_400 * days(cell, order)?, 0.0)) };
    let date = cell[..colon].trim_end_matches(|c: char| c.is_ascii_digit());
    let rest = &cell[date.len()..];
    let (clock, suffix) =
        rest.split_at(rest.find(|c: char| !c.is_ascii_digit() && !":.,".contains(c)).unwrap_or(rest.len()));
    let (clock, fraction) = clock.split_once(['.', ',']).unwrap_or((clock, ""));
    let parts: Vec<i64> =
        clock.split(':').map(|part| part.parse::<u8>().ok().map(i64::from)).collect::<Option<_>>()?;
    let (hour, minute, second) = match parts[..] {
        [hour @ 0..=24, minute @ 0..60] => (hour, minute, 0),
        [hour @ 0..=24, minute @ 0..60, second @ 0..=60] => (hour, minute, second),
        _ => return None,
    };
    let suffix = suffix.trim().to_ascii_lowercase();
    let half = ["am", "pm"].iter().position(|half| suffix.starts_with(half));
    let hour = half.map_or(hour, |half| hour % 12 + 12 * half as i64);
    let day = if date.is_empty() { 0 } else { days(date, order)? };
    let seconds = 86_400 * day + 3600 * hour + 60 * minute + second - offset(&suffix)?;
    Some((seconds, format!("0.{fraction}").parse().ok()?))
}

/// A zone's offset in seconds. A zone's name counts for nothing, since only differences matter.
fn offset(suffix: &str) -> Option<i64> {
    let Some(sign) = suffix.find(['+', '-']) else { return (!suffix.contains(':')).then_some(0) };
    let digits: String = suffix[sign..].chars().filter(char::is_ascii_digit).collect();
    let value = i64::from(digits.parse::<u16>().ok()?);
    let minutes = if digits.len() > 2 { value / 100 * 60 + value % 100 } else { value * 60 };
    Some(if suffix[sign..].starts_with('-') { -60 * minutes } else { 60 * minutes })
}

fn days(date: &str, order: DateOrder) -> Option<i64> {
    let lower = date.to_ascii_lowercase();
    let words = lower.split(|c: char| !c.is_ascii_alphabetic());
    let named = words.filter_map(|word| MONTHS.iter().position(|month| word.starts_with(month))).next();
    let fields: Vec<&str> =
        lower.split(|c: char| !c.is_ascii_digit()).filter(|field| !field.is_empty()).collect();
    let numbers: Vec<i64> =
        fields.iter().map(|field| field.parse::<u16>().ok().map(i64::from)).collect::<Option<_>>()?;
    let (year, month, day) = match (named, &numbers[..]) {
        (Some(month), &[year, day]) if fields[0].len() == 4 => (year, month as i64 + 1, day),
        (Some(month), &[day, year]) => (year, month as i64 + 1, day),
        (None, &[year, month, day]) if fields[0].len() == 4 => (year, month, day),
        (None, &[day, month, year]) if order == DateOrder::DayFirst => (year, month, day),
        (None, &[month, day, year]) => (year, month, day),
        _ => return None,
    };
    if !(1..=12).contains(&month) || !(1..=31).contains(&day) {
        return None;
    }
    // Years that start in March put the leap day last.
    let year = if year < 100 { year + 2000 } else { year } - i64::from(month < 3);
    let day_of_year = (153 * ((month + 9) % 12) + 2) / 5 + day - 1;
    Some(365 * year + year / 4 - year / 100 + year / 400 + day_of_year - 719_468)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_one_moment_in_many_spellings() {
        let spellings = [
            "2024-02-29T13:05:09.25Z",
            "2024-02-29 14:05:09,25+01:00",
            "2024/02/29 08:05:09.250 -0500",
            "29.02.2024 13:05:09.25",
            "29/2/24 1:05:09.25 PM",
            "Feb 29, 2024 13:05:09.250000000 UTC",
            "Thu, 29 February 2024 13:05:09.25 GMT",
        ];
        for spelling in spellings {
            assert_eq!(parse(spelling, DateOrder::DayFirst), Some((1_709_211_909, 0.25)), "{spelling}");
        }
        assert_eq!(parse("2/29/2024 12:00 AM", DateOrder::MonthFirst), Some((1_709_164_800, 0.0)));
        assert_eq!(parse("2/29/2024", DateOrder::DayFirst), None);
        assert_eq!(parse("00:1b:21:0a:00:01", DateOrder::DayFirst), None);
    }
}
