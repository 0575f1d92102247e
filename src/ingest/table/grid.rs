//! Cells that come apart already, from a workbook or from JSON.

use std::io::Cursor;

use super::{Table, WIDEST};
use crate::error::Result;
use crate::ingest::options::Format;
use crate::ingest::text::Lines;
use crate::ingest::too_large;

/// A full sheet of a million rows may have 250 characters in each.
const MOST_BYTES: usize = 256 << 20;

/// Held as lines with tabs, which is compact, and is what the table reader takes.
pub struct Grid {
    format: Format,
    text: String,
    /// The number of the line that the text ends in. Line 0 is for a header that is no row of the file.
    line: usize,
}

impl Grid {
    pub const LONGEST_CELL: usize = 200;

    pub fn new(format: Format) -> Self {
        Self { format, text: String::new(), line: 0 }
    }

    /// Rows come in the order of their numbers.
    pub fn push(&mut self, number: usize, cells: impl Iterator<Item = String>) -> Result<()> {
        let skipped = number.saturating_sub(self.line);
        if self.text.len().saturating_add(skipped) > MOST_BYTES {
            return Err(too_large(format!("a table's cells have at most {} MiB", MOST_BYTES >> 20)));
        }
        self.text.extend(std::iter::repeat_n('\n', skipped));
        for (index, cell) in cells.take(WIDEST).enumerate() {
            self.text.extend((index > 0).then_some('\t'));
            let plain = |c: char| if c.is_control() || c == '"' { ' ' } else { c };
            self.text.extend(cell.replace(" # ", " #").chars().take(Self::LONGEST_CELL).map(plain));
        }
        self.text.push('\n');
        self.line += skipped + 1;
        Ok(())
    }

    pub fn into_table(self) -> Table<'static> {
        let lines = Lines::new(Box::new(Cursor::new(self.text))).numbered_from(0);
        Table { lines, format: self.format, holds_rates: false }
    }
}
