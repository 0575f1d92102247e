//! A trace as a table that reads back equal, with no options.

use std::fmt::Write;
use std::ops::Range;

use crate::traffic::{Sending, Trace};

/// The lines of the given rows. The notes and the header come with row 0.
pub fn export(trace: &Trace, sending: &Sending, rows: Range<usize>) -> String {
    let holds = sending.holds.map(|holds| format!("# holds: {holds:?}\n").to_lowercase());
    let audio = sending
        .audio_track
        .map(|audio| format!("# audio: {} bit/s at {} fps\n", audio.rate, audio.frame_rate));
    let notes = holds.unwrap_or_default() + &audio.unwrap_or_default() + "# decimal: point";
    let mut text = match trace {
        _ if rows.start > 0 => String::new(),
        Trace::Frames { slot, .. } => format!("# kind: frames\n# slot: {slot} s\n{notes}\nsize [bit]\n"),
        Trace::Packets(_) => format!("# kind: packets\n{notes}\ntime [s],size [bit]\n"),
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
