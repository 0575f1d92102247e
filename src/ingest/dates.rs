//! Dates and times of day in the usual spellings, and the nights on which clocks change.

use chrono::{DateTime, Datelike, Month, NaiveDate, NaiveDateTime, NaiveTime, Timelike, Weekday};

use super::options::DateOrder;

pub const HOUR: f64 = 3600.0;
pub const DAY: i64 = 86_400;
/// Beside the American names, which end in DT.
const SUMMER_ZONES: [&str; 6] = ["cest", "eest", "west", "bst", "mesz", "idt"];

/// Whole seconds since 1970, or since midnight where there is no date, and their fraction.
pub fn parse(cell: &str, order: DateOrder) -> Option<(i64, f64)> {
    if cell.len() > 80 {
        return None;
    }
    let Some(colon) = cell.find(':') else { return Some((midnight(cell, order)?, 0.0)) };
    let date = cell[..colon].trim_end_matches(|c: char| c.is_ascii_digit());
    let rest = &cell[date.len()..];
    let (clock, suffix) =
        rest.split_at(rest.find(|c: char| !c.is_ascii_digit() && !":.,".contains(c)).unwrap_or(rest.len()));
    let (clock, fraction) = clock.split_once(['.', ',']).unwrap_or((clock, ""));
    let suffix = suffix.trim().to_ascii_lowercase();
    let day = if date.is_empty() { 0 } else { midnight(date, order)? };
    let seconds = day + since_midnight(clock, &suffix)? - offset(&suffix)?;
    Some((seconds, format!("0.{fraction}").parse().ok()?))
}

/// Digits alone, as in iperf 2's `20240305100058`.
pub fn parse_packed(cell: &str) -> Option<(i64, f64)> {
    let digits = cell.split('.').next().filter(|digits| digits.len() == 14 && digits.starts_with("20"));
    let time = digits.and_then(|_| NaiveDateTime::parse_from_str(cell, "%Y%m%d%H%M%S%.f").ok())?;
    Some((time.and_utc().timestamp(), f64::from(time.nanosecond()) / 1e9))
}

/// Whether the cell gives its zone, so that no change of the clocks can show in it.
pub fn has_zone(cell: &str) -> bool {
    let after_clock = cell.split_once(':').map_or("", |(_, rest)| rest);
    after_clock
        .replace(['A', 'P', 'M', 'a', 'p', 'm'], "")
        .contains(|c: char| c.is_alphabetic() || "+-".contains(c))
}

/// Whether a local time lies in a night on which some country changes its clocks.
pub fn may_change_clocks(local: f64) -> bool {
    // Changes come between 23:00 on a Saturday and 04:00 on the Sunday.
    let shifted = DateTime::from_timestamp((local + HOUR) as i64, 0);
    shifted.is_some_and(|time| {
        time.weekday() == Weekday::Sun && time.hour() < 5 && [3, 4, 9, 10, 11].contains(&time.month())
    })
}

fn since_midnight(clock: &str, suffix: &str) -> Option<i64> {
    if ["24:00", "24:00:00"].contains(&clock) {
        return Some(DAY);
    }
    let format = if clock.matches(':').count() == 1 { "%H:%M" } else { "%H:%M:%S" };
    let seconds = i64::from(NaiveTime::parse_from_str(clock, format).ok()?.num_seconds_from_midnight());
    let half = ["am", "pm"].iter().position(|half| suffix.starts_with(half));
    Some(half.map_or(seconds, |half| seconds % (DAY / 2) + DAY / 2 * half as i64))
}

/// A zone's offset in seconds. Only differences matter, so a zone's name tells only summer from winter.
fn offset(suffix: &str) -> Option<i64> {
    let Some(sign) = suffix.find(['+', '-']) else {
        let name = suffix.rsplit(' ').next().unwrap_or("");
        let is_summer = name.ends_with("dt") || SUMMER_ZONES.contains(&name);
        return (!suffix.contains(':')).then_some(if is_summer { HOUR as i64 } else { 0 });
    };
    let digits: String = suffix[sign..].chars().filter(char::is_ascii_digit).collect();
    let value = i64::from(digits.parse::<u16>().ok()?);
    let minutes = if digits.len() > 2 { value / 100 * 60 + value % 100 } else { value * 60 };
    Some(if suffix[sign..].starts_with('-') { -60 * minutes } else { 60 * minutes })
}

/// The fields are found here, since a format string for each spelling would take dozens of tries a cell.
fn midnight(date: &str, order: DateOrder) -> Option<i64> {
    let mut words = date.split(|c: char| !c.is_ascii_alphabetic());
    let named = words.find_map(|word| word.get(..3)?.parse::<Month>().ok());
    let fields: Vec<&str> =
        date.split(|c: char| !c.is_ascii_digit()).filter(|field| !field.is_empty()).collect();
    let numbers: Vec<u32> =
        fields.iter().map(|field| field.parse::<u16>().ok().map(u32::from)).collect::<Option<_>>()?;
    let (year, month, day) = match (named.map(|month| month.number_from_month()), &numbers[..]) {
        (Some(month), &[year, day]) if fields[0].len() == 4 => (year, month, day),
        (Some(month), &[day, year]) => (year, month, day),
        (None, &[year, month, day]) if fields[0].len() == 4 => (year, month, day),
        (None, &[day, month, year]) if order == DateOrder::DayFirst => (year, month, day),
        (None, &[month, day, year]) => (year, month, day),
        _ => return None,
    };
    let year = if year < 100 { year + 2000 } else { year };
    Some(NaiveDate::from_ymd_opt(year as i32, month, day)?.and_time(NaiveTime::MIN).and_utc().timestamp())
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
        assert_eq!(parse_packed("20240229130509.25"), Some((1_709_211_909, 0.25)));
        assert_eq!(parse("2/29/2024 12:00 AM", DateOrder::MonthFirst), Some((1_709_164_800, 0.0)));
        assert_eq!(parse("2/29/2024", DateOrder::DayFirst), None);
        assert_eq!(parse("00:1b:21:0a:00:01", DateOrder::DayFirst), None);
    }
}
