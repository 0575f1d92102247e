//! Short ways to write a target, which only people use.

use crate::units::{share, significant};

/// A percentage above 50 is the share of the time that is free of trouble, as service levels are written.
pub fn target(text: &str) -> Result<f64, String> {
    let share = share(text)?;
    if !text.trim().ends_with('%') || share <= 0.5 {
        return Ok(share);
    }
    // To six digits, which undoes the error of subtracting.
    Ok(significant(1.0 - share, 6))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_what_people_write() {
        assert_eq!(
            ["1e-6", "0.01%", "0.1 %", "99.999%"].map(|text| target(text).unwrap()),
            [1e-6, 1e-4, 1e-3, 1e-5]
        );
        assert!(target("often").is_err());
    }
}
