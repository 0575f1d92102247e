//! Values that are read as they pass, within the limit on a trace's length.

use std::fmt;
use std::marker::PhantomData;

use serde::Deserialize;
use serde::de::{self, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};

use crate::error::{Error, quoted};
use crate::ingest::fault;
use crate::ingest::ffprobe::Entry;
use crate::ingest::reader::check_count;

/// One of our own errors. The parser carries only text, so it travels as JSON.
pub fn own<E: de::Error>(error: Error) -> E {
    E::custom(serde_json::json!(error))
}

/// The error that [`own`] was given, if it made this one.
pub fn unpacked(error: &serde_json::Error) -> Option<Error> {
    serde_json::Deserializer::from_str(&error.to_string()).into_iter().next()?.ok()
}

/// A number, a number in a string, or NaN for null.
#[derive(Clone, Copy)]
pub struct Number(pub f64);

pub struct List<T>(pub Vec<T>);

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
        text.trim().parse().map(Number).map_err(|_| own(fault(format!("{} is not a number", quoted(text)))))
    }
});

visited!(<T> for List<T>, "a list", {
    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<List<T>, A::Error> {
        let mut list = Vec::new();
        while let Some(item) = items.next_element()? {
            list.push(item);
            check_count(list.len()).map_err(own)?;
        }
        Ok(List(list))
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
                entry.set(&key, &fields.next_value::<Text>()?.0).map_err(|problem| own(fault(problem)))?;
            } else {
                fields.next_value::<IgnoredAny>()?;
            }
        }
        Ok(entry)
    }
});
