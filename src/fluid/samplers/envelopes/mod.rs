//! The mixture for the overflow of a few slotted streams. It twists an upper envelope of each window, so that its weights have a bound.
//!
//! The queue is above the buffer exactly when the traffic of some window that ends now passes the
//! buffer plus the capacity times the window's length. Each window length on a grid gets its own
//! exponential twist and Chernoff bound b. A draw picks a length in proportion to b, draws the phases
//! under its twist, and a hit counts `B / sum(exp(theta * excess))`, where B is the sum of the bounds.
//! That is unbiased, and lies in `[0, B]`. `docs/method.md` has the steps.

mod batch;
mod bound;
mod cover;
mod envelope;
mod page;
mod sampler;
mod screen;
mod span;

pub use bound::BYTES_PER_SLOT;
pub use cover::Cover;
pub use sampler::Mixture;
