//! A trace as a table that reads back equal, with no options.

use std::fmt::Write;
use std::ops::Range;

use crate::traffic::Trace;

/// The lines of the given rows. The notes and the header come with row 0.
pub fn export(trace: &Trace, rows: Range<usize>) -> String {
    let mut text = match trace {
        _ if rows.start > 0 => String::new(),
        Trace::Frames { slot, .. } => {
            format!("# kind: frames\n# slot: {slot} s\n# decimal: point\nsize [bit]\n")
        }
        Trace::Packets(_) => "# kind: packets\n# decimal: point\ntime [s],size [bit]\n".into(),
    };
    for row in rows.take_while(|&row| row < trace.sizes().len()) {
        // Writing to a string cannot fail.
        _ = match trace {
            Trace::Frames { sizes, .. } => writeln!(text, "{}", sizes[row]),
            // An exponent keeps a long time from being read in two parts, which would round it twice.
            Trace::Packets(packets) if packets.times[row] >= 1e8 => {
                writeln!(text, "{:e},{}", packets.times[row], packets.sizes[row])
            }
            Trace::Packets(packets) => writeln!(text, "{},{}", packets.times[row], packets.sizes[row]),
        };
    }
    text
}
