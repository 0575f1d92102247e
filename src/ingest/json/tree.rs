//! JSON held whole, within a limit. Unlike `serde_json::Value`, it keeps a key that comes twice.

use std::cell::Cell;
use std::fmt;
use std::io::Read;

use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};

use super::stream::own;
use crate::ingest::too_large;

/// A value takes up to 100 bytes. Two years of records, one a minute with four fields, fit.
const MOST_VALUES: usize = 6_000_000;
/// Longer text is no number, date or name.
const LONGEST_TEXT: usize = 200;

pub enum Node {
    Null,
    Number(serde_json::Number),
    Text(Box<str>),
    List(Box<[Node]>),
    Object(Box<[(Box<str>, Node)]>),
}

impl Node {
    pub fn fields(&self) -> &[(Box<str>, Node)] {
        if let Self::Object(fields) = self { fields } else { &[] }
    }

    pub fn items(&self) -> &[Node] {
        if let Self::List(items) = self { items } else { &[] }
    }

    /// Null where there is no such field.
    pub fn get(&self, key: &str) -> &Node {
        self.fields().iter().find(|field| *field.0 == *key).map_or(&Self::Null, |field| &field.1)
    }

    pub fn text(&self) -> Option<&str> {
        if let Self::Text(text) = self { Some(text) } else { None }
    }

    pub fn number(&self) -> Option<f64> {
        if let Self::Number(number) = self { number.as_f64() } else { self.text()?.parse().ok() }
    }

    pub fn is_scalar(&self) -> bool {
        !matches!(self, Self::List(_) | Self::Object(_))
    }

    /// As a table's cell.
    pub fn cell(&self) -> String {
        if let Self::Number(number) = self {
            crate::ingest::numbers::unmistakable(number)
        } else {
            self.text().unwrap_or("").into()
        }
    }
}

/// Reads a node, and counts its values.
#[derive(Clone, Copy)]
struct Counted<'a>(&'a Cell<usize>);

/// One document, or those of JSON Lines.
pub fn documents(input: impl Read) -> serde_json::Result<Vec<Node>> {
    let mut json = serde_json::Deserializer::from_reader(input);
    let count = Cell::new(0);
    let mut documents = Vec::new();
    loop {
        documents.push(Counted(&count).deserialize(&mut json)?);
        match json.end() {
            Err(error) if error.is_syntax() => {}
            outcome => return outcome.map(|()| documents),
        }
    }
}

impl<'de> de::Deserialize<'de> for Node {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Counted(&Cell::new(0)).deserialize(deserializer)
    }
}

impl<'de> DeserializeSeed<'de> for Counted<'_> {
    type Value = Node;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Node, D::Error> {
        self.0.set(self.0.get() + 1);
        if self.0.get() > MOST_VALUES {
            return Err(own(too_large(format!("a JSON table has at most {MOST_VALUES} values, unlike CSV"))));
        }
        deserializer.deserialize_any(self)
    }
}

fn short(text: &str) -> Box<str> {
    text[..text.floor_char_boundary(LONGEST_TEXT)].into()
}

impl<'de> Visitor<'de> for Counted<'_> {
    type Value = Node;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("JSON")
    }

    fn visit_unit<E>(self) -> Result<Node, E> {
        Ok(Node::Null)
    }

    fn visit_bool<E>(self, value: bool) -> Result<Node, E> {
        Ok(Node::Text(value.to_string().into()))
    }

    fn visit_u64<E>(self, value: u64) -> Result<Node, E> {
        Ok(Node::Number(value.into()))
    }

    fn visit_i64<E>(self, value: i64) -> Result<Node, E> {
        Ok(Node::Number(value.into()))
    }

    fn visit_f64<E>(self, value: f64) -> Result<Node, E> {
        Ok(serde_json::Number::from_f64(value).map_or(Node::Null, Node::Number))
    }

    fn visit_str<E>(self, text: &str) -> Result<Node, E> {
        Ok(Node::Text(short(text)))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Node, A::Error> {
        std::iter::from_fn(|| items.next_element_seed(self).transpose())
            .collect::<Result<_, _>>()
            .map(Node::List)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<Node, A::Error> {
        let mut fields = Vec::new();
        while let Some(key) = object.next_key::<String>()? {
            fields.push((short(&key), object.next_value_seed(self)?));
        }
        Ok(Node::Object(fields.into()))
    }
}
