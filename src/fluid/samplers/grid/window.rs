//! One length of the grid, and the component of the mixture that it stands for.

#[derive(Clone, Copy, Debug)]
pub struct Window {
    /// In ticks.
    pub time: f64,
    /// The start of the block of lengths that ends here, if it has others to be walked.
    pub from: Option<f64>,
    pub theta: f64,
    /// The sum of W to which it is twisted.
    pub aim: f64,
    /// The logarithm of its Chernoff bound on passing `aim`, about. Minus infinity if it is only read.
    pub log_bound: f64,
    /// The variance of a Brownian path that strays from the block's chord as far as X does.
    pub bridge: f64,
    /// In a covering run: how far X may rise in the block above the higher of its ends.
    pub margin: f64,
    pub onset: Onset,
}

/// A second twist, on the traffic of the last moment. A link loses only while that is above its capacity.
#[derive(Clone, Copy, Debug, Default)]
pub struct Onset {
    pub theta: f64,
    pub aim: f64,
}

impl Window {
    pub fn read_only(time: f64) -> Self {
        Self {
            time,
            from: None,
            theta: 0.0,
            aim: 0.0,
            log_bound: f64::NEG_INFINITY,
            bridge: 0.0,
            margin: 0.0,
            onset: Onset::default(),
        }
    }
}
