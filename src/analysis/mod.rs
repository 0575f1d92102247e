//! The large-deviations approximations of Lauwens and others, sections 2 and 3.

pub mod bandwidth;
pub mod occupancy;
#[cfg(test)]
mod tests;

/// Every reply from here carries this.
pub const LABEL: &str =
    "A large-deviations approximation, with no guarantee. For an admission, use /estimate.";
