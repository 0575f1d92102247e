//! Ranges of window lengths. They form one fixed tree, so their tables serve every question.

/// The window lengths in a page: one vector of `f32`.
pub const LANES: usize = 8;

/// The ratio of a top-level span's ends, which puts its lanes about 17% apart.
const GROWTH: f64 = 3.0;

/// Window lengths from `from` to `to` slots, which are a multiple of [`LANES`] whole numbers. The tail's `to` is infinite.
#[derive(Clone, Copy, Debug)]
pub struct Span {
    pub from: f64,
    pub to: f64,
}

impl Span {
    /// The head and the tail, which hold every window length between them.
    pub fn roots() -> [Self; 2] {
        Self { from: 1.0, to: f64::INFINITY }.cut(LANES as f64)
    }

    pub fn is_tail(self) -> bool {
        self.to.is_infinite()
    }

    /// Whether every window length has a lane of its own.
    pub fn is_exact(self) -> bool {
        self.to - self.from < LANES as f64
    }

    pub fn split(self) -> [Self; 2] {
        let before = self.from - 1.0;
        let half = LANES as f64 * ((self.to - before) / (2 * LANES) as f64).floor();
        self.cut(if self.is_tail() { GROWTH * before } else { before + half })
    }

    fn cut(self, at: f64) -> [Self; 2] {
        [Self { to: at, ..self }, Self { from: at + 1.0, ..self }]
    }

    /// The lanes' window lengths. The tail uses its first lane only.
    pub fn times(self) -> [f64; LANES] {
        std::array::from_fn(|lane| {
            if self.is_tail() {
                self.from
            } else if self.is_exact() {
                self.from + lane as f64
            } else {
                (self.from * (self.to / self.from).powf(lane as f64 / (LANES - 1) as f64)).round()
            }
        })
    }
}
