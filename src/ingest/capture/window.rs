//! Whole records of a stream, as slices for pcap-parser.
//!
//! That crate's own readers lose the cause of a failed read, such as a body that came too slowly.

use std::io::Read;

use crate::error::Result;
use crate::ingest::Input;

const CHUNK: usize = 1 << 16;

pub struct Window<'a> {
    input: Input<'a>,
    bytes: Vec<u8>,
    start: usize,
}

impl<'a> Window<'a> {
    pub fn new(input: Input<'a>) -> Self {
        Self { input, bytes: Vec::new(), start: 0 }
    }

    /// At least the next `count` bytes. `None` if the input ends before.
    pub fn ahead(&mut self, count: usize) -> Result<Option<&[u8]>> {
        if self.bytes.len() - self.start < count {
            self.bytes.drain(..std::mem::take(&mut self.start));
            let wanted = (count - self.bytes.len()).max(CHUNK);
            self.input.by_ref().take(wanted as u64).read_to_end(&mut self.bytes)?;
        }
        Ok(Some(&self.bytes[self.start..]).filter(|bytes| bytes.len() >= count))
    }

    pub fn advance(&mut self, count: usize) {
        self.start += count;
    }

    pub fn is_spent(&self) -> bool {
        self.start == self.bytes.len()
    }
}
