//! JSON of every kind, read as a stream: a plain array, or the reply of ffprobe, Prometheus or iperf3.

use std::fmt;
use std::io::Read;
use std::marker::PhantomData;

use serde::Deserialize;
use serde::de::{self, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor, value};

use super::ffprobe::{self, Entry};
use super::options::{Format, Values};
use super::reader::{Reader, Rows, bits, check_count};
use super::{fault, iperf, prometheus, series, timing};
use crate::error::{Result, quoted};
use crate::traffic::Trace;

pub fn recognise(start: &str) -> bool {
    let start = start.trim_start();
    let array = start
        .strip_prefix('[')
        .is_some_and(|rest| !rest.starts_with(char::is_alphabetic) || rest.starts_with("null"));
    array || start.starts_with('{')
}

/// A number, a number in a string, or NaN for null.
#[derive(Clone, Copy)]
pub struct Number(pub f64);

/// A list that stops at the limit on a trace's length.
pub struct List<T>(pub Vec<T>);

#[derive(Deserialize)]
struct Object {
    packets: Option<List<Entry>>,
    frames: Option<List<Entry>>,
    packets_and_frames: Option<List<Entry>>,
    data: Option<prometheus::Data>,
    intervals: Option<List<iperf::Interval>>,
    error: Option<String>,
}

enum Document {
    Array(Vec<Number>),
    Object(Object),
}

pub fn read(input: impl Read, reader: &mut Reader) -> Result<Trace> {
    let document = serde_json::from_reader(input).map_err(|error| match error.is_io() {
        true => std::io::Error::from(error).into(),
        false => fault(format!("the JSON cannot be read: {error}")),
    })?;
    let object = match document {
        Document::Array(numbers) => return array(numbers, reader),
        Document::Object(object) => object,
    };
    match (
        object.packets.or(object.frames).or(object.packets_and_frames),
        object.data,
        object.intervals,
        object.error,
    ) {
        (Some(List(entries)), ..) => ffprobe::finish(entries, "json", reader),
        (_, Some(data), ..) => prometheus::read(data, reader),
        (_, _, Some(List(intervals)), _) if !intervals.is_empty() => iperf::read(&intervals, reader),
        (.., Some(error)) => Err(fault(format!("the file holds an error, not traffic: {}", quoted(&error)))),
        _ => Err(fault("this JSON is neither an array of sizes, nor from ffprobe, Prometheus or iperf3")),
    }
}

fn array(numbers: Vec<Number>, reader: &mut Reader) -> Result<Trace> {
    reader.read_as.format = Some(Format::JsonArray);
    let unit = reader.unit(None)?;
    let values = reader.options.values.or(unit.is_rate.then_some(Values::Rates));
    let size = |(index, Number(value)): (usize, Number)| match value.is_nan() && values.is_some() {
        true => Ok(value),
        false => bits(value, unit.factor).map_err(|problem| fault(format!("item {}: {problem}", index + 1))),
    };
    let rows =
        Rows { times: Vec::new(), values: numbers.into_iter().enumerate().map(size).collect::<Result<_>>()? };
    match values {
        Some(values) => series::read(rows, values, reader),
        None => timing::frames(rows, None, reader),
    }
}

/// The visitor for each of the types here.
struct Of<T>(PhantomData<T>);

macro_rules! visited {
    ($(<$generic:ident>)? for $type:ty, $expected:literal, { $($methods:item)+ }) => {
        impl<'de $(, $generic: Deserialize<'de>)?> Deserialize<'de> for $type {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                deserializer.deserialize_any(Of::<Self>(PhantomData))
            }
        }

        impl<'de $(, $generic: Deserialize<'de>)?> Visitor<'de> for Of<$type> {
            type Value = $type;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str($expected)
            }

            $($methods)+
        }
    };
}

visited!(for Number, "a number", {
    fn visit_f64<E>(self, value: f64) -> Result<Number, E> {
        Ok(Number(value))
    }
    fn visit_u64<E>(self, value: u64) -> Result<Number, E> {
        Ok(Number(value as f64))
    }
    fn visit_i64<E>(self, value: i64) -> Result<Number, E> {
        Ok(Number(value as f64))
    }
    fn visit_unit<E>(self) -> Result<Number, E> {
        Ok(Number(f64::NAN))
    }
    fn visit_str<E: de::Error>(self, text: &str) -> Result<Number, E> {
        text.trim().parse().map(Number).map_err(|_| E::custom(format!("{} is not a number", quoted(text))))
    }
});

visited!(<T> for List<T>, "a list", {
    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<List<T>, A::Error> {
        let mut list = Vec::new();
        while let Some(item) = items.next_element()? {
            list.push(item);
            check_count(list.len()).map_err(de::Error::custom)?;
        }
        Ok(List(list))
    }
});

visited!(for Document, "an array or an object", {
    fn visit_seq<A: SeqAccess<'de>>(self, items: A) -> Result<Document, A::Error> {
        List::deserialize(value::SeqAccessDeserializer::new(items)).map(|list| Document::Array(list.0))
    }
    fn visit_map<A: MapAccess<'de>>(self, fields: A) -> Result<Document, A::Error> {
        Object::deserialize(value::MapAccessDeserializer::new(fields)).map(Document::Object)
    }
});

/// A string, or a number as text.
struct Text(String);

visited!(for Text, "a string or a number", {
    fn visit_str<E>(self, text: &str) -> Result<Text, E> {
        Ok(Text(text.into()))
    }
    fn visit_f64<E>(self, value: f64) -> Result<Text, E> {
        Ok(Text(value.to_string()))
    }
    fn visit_u64<E>(self, value: u64) -> Result<Text, E> {
        Ok(Text(value.to_string()))
    }
    fn visit_i64<E>(self, value: i64) -> Result<Text, E> {
        Ok(Text(value.to_string()))
    }
});

visited!(for Entry, "one of ffprobe's packets or frames", {
    fn visit_map<A: MapAccess<'de>>(self, mut fields: A) -> Result<Entry, A::Error> {
        let mut entry = Entry::default();
        while let Some(key) = fields.next_key::<String>()? {
            if ["size", "time", "type", "index"].iter().any(|ending| key.ends_with(ending)) {
                entry.set(&key, &fields.next_value::<Text>()?.0).map_err(de::Error::custom)?;
            } else {
                fields.next_value::<IgnoredAny>()?;
            }
        }
        Ok(entry)
    }
});
