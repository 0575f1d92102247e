//! What leaves a port whose queue loses nothing, and which sends faster than the link does.

use super::{Piece, Walk};
use crate::fluid::model::system::System;

/// The port's queue, followed forwards in time.
#[derive(Default)]
struct Port {
    held: f64,
}

impl Port {
    /// What leaves the port while `piece` arrives, the older first. It sends `faster` more than the link does.
    fn pass(&mut self, piece: Piece, faster: f64, slotted: bool) -> impl Iterator<Item = Piece> + use<> {
        let before = self.held;
        self.held = (before + piece.gain() - faster * piece.span).max(0.0);
        let leaving = if slotted {
            [(piece.span, piece.net + before - self.held), (0.0, 0.0)]
        } else {
            let has_emptied = self.held == 0.0 && piece.net < faster;
            let busy = if has_emptied { (before / (faster - piece.net)).min(piece.span) } else { piece.span };
            [(busy, faster), (piece.span - busy, piece.net)]
        };
        leaving.into_iter().filter(|&(span, _)| span > 0.0).map(|(span, net)| Piece { span, net })
    }
}

impl Walk {
    /// Replaces the recorded pieces by those that leave the port, which is empty before the oldest. Returns how many stand
    /// for the first `count`.
    pub fn pass_the_port(&mut self, system: &System, count: usize) -> usize {
        let Some(rate) = system.port.map(|port| port.rate) else { return count };
        let (mut port, mut leaving, mut earlier) = (Port::default(), Vec::new(), 0);
        for (index, &piece) in self.pieces.iter().enumerate().rev() {
            leaving.extend(port.pass(piece, rate - system.capacity, system.slotted));
            earlier = if index >= count { leaving.len() } else { earlier };
        }
        leaving.reverse();
        self.pieces = leaving;
        self.pieces.len() - earlier
    }
}
