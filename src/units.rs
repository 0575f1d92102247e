//! Quantities as people write them: `"50.4 Mbit/s"`, `"64 KiB"`, `"40 ms"`, or a number in the base unit.

use std::fmt;
use std::marker::PhantomData;
use std::str::FromStr;

use serde::{Deserialize, Deserializer, Serialize, de};

use crate::error::{Error, quoted, require};

/// Far above any real quantity, and low enough that sums and products of quantities stay finite.
pub const LARGEST: f64 = 1e18;

/// What a unit multiplies by. The power of ten stands apart so that decimal text is rounded once.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scale {
    power: i32,
    factor: f64,
}

impl Scale {
    const ONE: Self = Self { power: 0, factor: 1.0 };

    pub fn value(self) -> f64 {
        self.factor * 10f64.powi(self.power)
    }

    /// Bits per `unit`, for spellings such as `bit`, `kB`, `MiB` and `megabytes`.
    pub fn of_size(unit: &str) -> Option<Self> {
        let lower = unit.to_ascii_lowercase();
        let words = [("bits", 1.0), ("bit", 1.0), ("bytes", 8.0), ("byte", 8.0), ("octets", 8.0)];
        let letter = || Some((lower.strip_suffix('b')?, if unit.ends_with('B') { 8.0 } else { 1.0 }));
        let word = words.iter().find_map(|&(word, bits)| Some((lower.strip_suffix(word)?, bits)));
        let (prefix, bits) = word.or_else(letter)?;
        let (power, binary) = match prefix {
            "" => (0, 0),
            "k" | "kilo" => (3, 0),
            "m" | "mega" => (6, 0),
            "g" | "giga" => (9, 0),
            "t" | "tera" => (12, 0),
            "ki" => (0, 1),
            "mi" => (0, 2),
            "gi" => (0, 3),
            "ti" => (0, 4),
            _ => return None,
        };
        Some(Self { power, factor: bits * 1024f64.powi(binary) })
    }

    /// Bit/s per `unit`. `MBPS` is refused: in capitals, nobody can tell bits from bytes.
    pub fn of_rate(unit: &str) -> Option<Self> {
        let endings = ["/s", "/S", "/sec", "/second", "ps"];
        Self::of_size(endings.iter().find_map(|ending| unit.strip_suffix(ending))?.trim_end())
    }

    /// Seconds per `unit`.
    pub fn of_time(unit: &str) -> Option<Self> {
        let (power, factor) = match unit.to_lowercase().as_str() {
            "ns" | "nsec" | "nanosecond" | "nanoseconds" => (-9, 1.0),
            "us" | "µs" | "μs" | "usec" | "microsecond" | "microseconds" => (-6, 1.0),
            "ms" | "msec" | "millisecond" | "milliseconds" => (-3, 1.0),
            "s" | "sec" | "secs" | "second" | "seconds" => (0, 1.0),
            "min" | "minute" | "minutes" => (0, 60.0),
            "h" | "hour" | "hours" => (0, 3600.0),
            "d" | "day" | "days" => (0, 86_400.0),
            _ => return None,
        };
        Some(Self { power, factor })
    }
}

fn in_range(value: f64) -> Result<f64, String> {
    if (0.0..=LARGEST).contains(&value) {
        Ok(value.abs())
    } else {
        Err(format!("{value:e} is out of range: give a number from 0 to {LARGEST:e}"))
    }
}

fn parse(text: &str, scale_of: fn(&str) -> Option<Scale>, wanted: &str) -> Result<f64, String> {
    let trimmed = text.trim();
    // No unit starts with an `e`, so every leading one is an exponent's.
    let end = trimmed.find(|c: char| !c.is_ascii_digit() && !"+-.eE".contains(c)).unwrap_or(trimmed.len());
    let (number, unit) = (&trimmed[..end], trimmed[end..].trim_start());
    let scale = if unit.is_empty() { Some(Scale::ONE) } else { scale_of(unit) };
    let (Ok(plain), Some(scale)) = (number.parse::<f64>(), scale) else {
        return Err(format!("{} is not {wanted}", quoted(text)));
    };
    let scaled = format!("{number}e{}", scale.power).parse().unwrap_or(plain * 10f64.powi(scale.power));
    in_range(scaled * scale.factor)
}

trait Quantity: FromStr<Err = String> {
    const WANTED: &'static str;

    fn from_base(value: f64) -> Self;
}

struct NumberOrText<Q>(PhantomData<Q>);

impl<Q: Quantity> de::Visitor<'_> for NumberOrText<Q> {
    type Value = Q;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(Q::WANTED)
    }

    fn visit_f64<E: de::Error>(self, value: f64) -> Result<Q, E> {
        in_range(value).map(Q::from_base).map_err(E::custom)
    }

    fn visit_u64<E: de::Error>(self, value: u64) -> Result<Q, E> {
        self.visit_f64(value as f64)
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<Q, E> {
        self.visit_f64(value as f64)
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Q, E> {
        text.parse().map_err(E::custom)
    }
}

/// Says in the API's schema that a type is a number or text.
macro_rules! number_or_text_schema {
    ($name:ident, $description:literal) => {
        #[cfg(feature = "openapi")]
        impl utoipa::PartialSchema for $name {
            fn schema() -> utoipa::openapi::RefOr<utoipa::openapi::Schema> {
                use utoipa::openapi::schema::{ObjectBuilder, SchemaType, Type};

                let either = SchemaType::from_iter([Type::Number, Type::String]);
                ObjectBuilder::new().schema_type(either).description(Some($description)).into()
            }
        }

        #[cfg(feature = "openapi")]
        impl utoipa::ToSchema for $name {}
    };
}

pub(crate) use number_or_text_schema;

/// Makes a type readable from a JSON number or string, and says so in the API's schema.
macro_rules! number_or_text {
    ($name:ident, $from_base:expr, $wanted:literal) => {
        impl Quantity for $name {
            const WANTED: &'static str = $wanted;

            fn from_base(value: f64) -> Self {
                $from_base(value)
            }
        }

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                deserializer.deserialize_any(NumberOrText(PhantomData))
            }
        }

        number_or_text_schema!($name, $wanted);
    };
}

macro_rules! quantity {
    ($name:ident, $scale_of:path, $steps:expr, $wanted:literal) => {
        #[doc = $wanted]
        #[derive(Clone, Copy, Debug, PartialEq, Serialize)]
        pub struct $name(pub f64);

        number_or_text!($name, $name, $wanted);

        impl FromStr for $name {
            type Err = String;

            fn from_str(text: &str) -> Result<Self, String> {
                parse(text, $scale_of, $wanted).map(Self)
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(&for_people(self.0, &$steps))
            }
        }
    };
}

/// A bare prefix, as in `60M`, stands for bit/s.
fn rate_scale(unit: &str) -> Option<Scale> {
    Scale::of_rate(unit).or_else(|| Scale::of_size(&format!("{unit}bit")).filter(|_| unit.len() == 1))
}

quantity!(
    Bits,
    Scale::of_size,
    [(1e12, "Tbit"), (1e9, "Gbit"), (1e6, "Mbit"), (1e3, "kbit"), (1.0, "bit")],
    "a size: a number of bits, or text such as \"9 Mbit\" or \"64 KiB\""
);
quantity!(
    Rate,
    rate_scale,
    [(1e12, "Tbit/s"), (1e9, "Gbit/s"), (1e6, "Mbit/s"), (1e3, "kbit/s"), (1.0, "bit/s")],
    "a rate: a number of bit/s, or text such as \"85 Mbit/s\", \"85Mbps\", \"85M\" or \"2 MB/s\""
);
quantity!(
    Seconds,
    Scale::of_time,
    [(1.0, "s"), (1e-3, "ms"), (1e-6, "us"), (1e-9, "ns")],
    "a time: a number of seconds, or text such as \"40 ms\" or \"5 min\""
);

/// Rounds to `digits` significant decimal digits.
pub fn significant(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

/// A number, or a percentage.
pub fn share(text: &str) -> Result<f64, String> {
    let number =
        text.trim().strip_suffix('%').map_or(text.trim().into(), |percent| format!("{}e-2", percent.trim()));
    number.parse().map_err(|_| "give a number such as 1e-6, or a percentage such as 0.01%".into())
}

/// Four significant digits in the largest unit that fits.
fn for_people(value: f64, steps: &[(f64, &str)]) -> String {
    let fits = |&&(size, _): &&(f64, &str)| value >= size || (value == 0.0 && size == 1.0);
    let (size, unit) = steps.iter().find(fits).unwrap_or(&steps[steps.len() - 1]);
    let rounded: f64 = format!("{:.3e}", value / size).parse().unwrap_or(value / size);
    format!("{rounded} {unit}")
}

/// Writes a whole number with no decimal point, so that a count can be sent back as one.
pub fn plain_number<S: serde::Serializer>(value: &f64, serializer: S) -> Result<S::Ok, S::Error> {
    let whole = value.fract() == 0.0 && (0.0..9e15).contains(value);
    if whole { serializer.serialize_u64(*value as u64) } else { serializer.serialize_f64(*value) }
}

/// A buffer's size, or the time that the link needs to empty it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Buffer {
    Size(f64),
    Time(f64),
}

number_or_text!(
    Buffer,
    Buffer::Size,
    "a size such as \"9 Mbit\", or a time at the link's capacity such as \"40 ms\""
);

/// A size is a number of bits. A time keeps its unit, so that it reads back as one.
impl Serialize for Buffer {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Size(bits) => serializer.serialize_f64(*bits),
            Self::Time(seconds) => serializer.collect_str(&format_args!("{seconds} s")),
        }
    }
}

impl Buffer {
    pub fn bits_at(self, capacity: f64) -> f64 {
        match self {
            Self::Size(bits) => bits,
            Self::Time(seconds) => seconds * capacity,
        }
    }
}

impl FromStr for Buffer {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let size = parse(text, Scale::of_size, Self::WANTED).map(Self::Size);
        size.or_else(|error| parse(text, Scale::of_time, Self::WANTED).map(Self::Time).map_err(|_| error))
    }
}

/// Frames per second.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct FrameRate(pub f64);

number_or_text!(FrameRate, FrameRate, "a frame rate such as 25 or \"30000/1001\"");

impl FromStr for FrameRate {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let bare = text.trim().trim_end_matches("fps");
        let (frames, seconds) = bare.split_once('/').unwrap_or((bare, "1"));
        match (frames.trim().parse::<f64>(), seconds.trim().parse::<f64>()) {
            (Ok(frames), Ok(seconds)) => in_range(frames / seconds).map(Self),
            _ => Err(format!("{} is not {}", quoted(text), Self::WANTED)),
        }
    }
}

/// The slot that a request gives in either way.
pub fn slot_of(slot: Option<Seconds>, frame_rate: Option<FrameRate>) -> Result<Option<f64>, Error> {
    match (slot, frame_rate) {
        (Some(_), Some(_)) => Err(Error::invalid("frame_rate", "give slot or frame_rate, not both")),
        (Some(Seconds(slot)), None) => check_slot(slot, "slot").map(Some),
        (None, rate) => rate.map(|FrameRate(rate)| check_slot(1.0 / rate, "frame_rate")).transpose(),
    }
}

pub fn check_slot(slot: f64, field: &str) -> Result<f64, Error> {
    require((1e-9..=1e8).contains(&slot), field, "must give a time between 1 ns and 1e8 s").map(|()| slot)
}

/// The unit of the numbers in a trace: a size per row, or a rate.
#[derive(Clone, Debug, PartialEq)]
pub struct Unit {
    pub name: String,
    /// Bits, or bit/s, per unit.
    pub factor: f64,
    pub is_rate: bool,
}

impl Unit {
    pub fn bytes() -> Self {
        Self { name: "byte".into(), factor: 8.0, is_rate: false }
    }

    /// The rate of one of these in `seconds`.
    pub fn per(&self, seconds: f64) -> Self {
        let time = if seconds == 1.0 { "s".into() } else { Seconds(seconds).to_string() };
        Self { name: format!("{}/{time}", self.name), factor: self.factor / seconds, is_rate: true }
    }
}

impl FromStr for Unit {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let size = Scale::of_size(text.trim());
        let Some(scale) = size.or_else(|| Scale::of_rate(text.trim())) else {
            return Err(format!("{} is not a unit: use bit or byte, or a rate such as Mbit/s", quoted(text)));
        };
        let (factor, is_rate) = (scale.value(), size.is_none());
        let name = match (factor, is_rate) {
            (1.0, false) => "bit",
            (8.0, false) => "byte",
            (1.0, true) => "bit/s",
            (8.0, true) => "byte/s",
            _ => text.trim(),
        };
        Ok(Self { name: name.into(), factor, is_rate })
    }
}

impl Serialize for Unit {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.name)
    }
}

impl<'de> Deserialize<'de> for Unit {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(de::Error::custom)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_the_usual_spellings() {
        assert_eq!("50.4 Mbit/s".parse(), Ok(Rate(50_400_000.0)));
        assert_eq!("50.4Mbps".parse(), Ok(Rate(50_400_000.0)));
        assert_eq!(["60M", "2.5 g"].map(str::parse), [Ok(Rate(60e6)), Ok(Rate(2.5e9))]);
        assert_eq!("2 MB/s".parse(), Ok(Rate(16e6)));
        assert_eq!("1.5e3 kbps".parse(), Ok(Rate(1.5e6)));
        assert_eq!("2 MB".parse(), Ok(Bits(16e6)));
        assert_eq!("2 Mb".parse(), Ok(Bits(2e6)));
        assert_eq!(" 64 KiB ".parse(), Ok(Bits(524_288.0)));
        assert_eq!("40 ms".parse(), Ok(Seconds(0.04)));
        assert_eq!("40ms".parse(), Ok(Buffer::Time(0.04)));
        assert_eq!("12".parse(), Ok(Buffer::Size(12.0)));
        assert_eq!("30000/1001".parse(), Ok(FrameRate(30000.0 / 1001.0)));
    }

    #[test]
    fn refuses_what_it_would_have_to_guess() {
        for text in ["", "Mbps", "85 Mbit", "85 MBPS", "85 Mi", "1,5 Mbps", "-1 bps", "NaN", "inf", "1e400"] {
            assert!(text.parse::<Rate>().is_err(), "{text}");
        }
        assert!("9 Mbit/s".parse::<Buffer>().is_err());
        assert!("0/0".parse::<FrameRate>().is_err());
    }

    #[test]
    fn prints_for_people() {
        assert_eq!(Rate(85_123_456.0).to_string(), "85.12 Mbit/s");
        assert_eq!(Seconds(0.04).to_string(), "40 ms");
        assert_eq!(Seconds(0.0).to_string(), "0 s");
        assert_eq!(Bits(0.5).to_string(), "0.5 bit");
    }
}
