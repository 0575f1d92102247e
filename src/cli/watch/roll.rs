//! From one list of viewers after another to renewals and stops.

use std::collections::BTreeMap;

use serde_json::Value;

use crate::error::Result;

/// A viewer who moves between two pages is missed by one list, so it must be missing from this many whole ones.
const MISSES: u8 = 2;
/// The service takes 256 KiB at once.
const BATCH_BYTES: usize = 128 << 10;

/// By its JSON: each viewer, and how many whole lists in a row have lacked it.
#[derive(Default)]
pub struct Roll(BTreeMap<String, (Value, u8)>);

impl Roll {
    pub fn note(&mut self, list: Vec<Value>, is_whole: bool) {
        self.0.values_mut().for_each(|(_, misses)| *misses = misses.saturating_add(is_whole.into()));
        self.0.extend(list.into_iter().map(|viewer| (viewer.to_string(), (viewer, 0))));
    }

    /// Renews all who may still be watching, and stops the rest. A stop is repeated until `send` has taken it.
    pub fn report(&mut self, stop: &str, mut send: impl FnMut(&[Value]) -> Result<()>) -> Result<()> {
        let (mut batch, mut bytes) = (Vec::new(), 0);
        for (text, (viewer, misses)) in &self.0 {
            if bytes + text.len() > BATCH_BYTES {
                send(&std::mem::take(&mut batch))?;
                bytes = 0;
            }
            let mut call = viewer.clone();
            call["action"] = if *misses < MISSES { "renew" } else { stop }.into();
            bytes += call.to_string().len();
            batch.push(call);
        }
        // An empty one still tells the gate that renewals come.
        send(&batch)?;
        self.0.retain(|_, (_, misses)| *misses < MISSES);
        Ok(())
    }
}
