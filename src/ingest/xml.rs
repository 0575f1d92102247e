//! XML as a stream of elements, for ffprobe's output and DASH manifests.

use std::io::{self, BufRead};

use quick_xml::events::{BytesStart, Event};

use super::fault;
use crate::error::{Error, Result};

pub enum Step<'a> {
    Open(Element),
    Text(&'a str),
    Close,
}

#[derive(Clone, Default)]
pub struct Element {
    pub name: String,
    pub attributes: Vec<(String, String)>,
}

impl Element {
    fn of(tag: &BytesStart) -> Option<Self> {
        let mut attributes = Vec::new();
        // The check for repeated names takes time that grows with the square of their number.
        for attribute in tag.attributes().with_checks(false).take(MOST_ATTRIBUTES) {
            let attribute = attribute.ok()?;
            let value = quick_xml::escape::unescape(&attribute.value).ok()?.into_owned();
            attributes.push((attribute.key.local_name().as_ref().into(), value));
        }
        Some(Self { name: tag.local_name().as_ref().into(), attributes })
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|pair| pair.0 == name).map(|pair| pair.1.as_str())
    }
}

/// Both are several times what ffprobe or a manifest has.
const MOST_ATTRIBUTES: usize = 200;
const DEEPEST: usize = 32;

pub fn walk(input: impl BufRead, mut each: impl FnMut(Step) -> Result<()>) -> Result<()> {
    let mut xml = quick_xml::Reader::from_reader(input);
    let mut buffer = Vec::new();
    let mut depth = 0;
    xml.config_mut().expand_empty_elements = true;
    loop {
        buffer.clear();
        let event = xml.read_event_into(&mut buffer);
        let damaged = || fault(format!("the XML is damaged near byte {}", xml.buffer_position()));
        match event {
            Ok(Event::Start(tag)) if depth < DEEPEST => {
                depth += 1;
                each(Step::Open(Element::of(&tag).ok_or_else(damaged)?))?;
            }
            Ok(Event::End(_)) if depth > 0 => {
                depth -= 1;
                each(Step::Close)?;
            }
            Ok(Event::Text(text)) => each(Step::Text(&text))?,
            Ok(Event::Eof) if depth == 0 => return Ok(()),
            Ok(Event::Eof) => return Err(fault("the XML is cut short: export it again")),
            Err(quick_xml::Error::Io(error)) => {
                let own = error.get_ref().and_then(|cause| cause.downcast_ref::<Error>()).cloned();
                return Err(own.unwrap_or_else(|| io::Error::from(error.kind()).into()));
            }
            Ok(Event::Start(_) | Event::End(_)) | Err(_) => return Err(damaged()),
            Ok(_) => {}
        }
    }
}
