//! A fixed grid of window lengths. Block i holds the lengths from number i - 1 to number i.

/// Five lengths to an octave are 15% apart.
const PER_OCTAVE: i32 = 5;
/// Slotted lengths are consecutive until geometric steps would be about two slots.
const CONSECUTIVE: i32 = 15;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Lengths {
    pub slotted: bool,
}

impl Lengths {
    /// In ticks.
    pub fn time(self, index: i32) -> f64 {
        let geometric = |steps: i32| (f64::from(steps) / f64::from(PER_OCTAVE)).exp2();
        match self.slotted {
            false => geometric(index),
            true if index <= CONSECUTIVE => f64::from(index),
            true => (f64::from(CONSECUTIVE) * geometric(index - CONSECUTIVE)).round(),
        }
    }

    /// The number of a length that is at most `time`, and within about a step of it.
    pub fn below(self, time: f64) -> i32 {
        let steps = |ratio: f64| (ratio.log2() * f64::from(PER_OCTAVE)).floor() as i32;
        let consecutive = f64::from(CONSECUTIVE);
        match self.slotted {
            false => steps(time),
            true if time <= consecutive => time as i32,
            true => CONSECUTIVE + steps(time.floor() / consecutive),
        }
    }

    /// A block's ends. They are equal if it holds one whole length only.
    pub fn block(self, index: i32) -> [f64; 2] {
        let [from, to] = [index - 1, index].map(|index| self.time(index));
        [if self.slotted && to - from <= 1.0 { to } else { from }, to]
    }
}
