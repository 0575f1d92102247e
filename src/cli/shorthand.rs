//! Flags as people write them.

use serde_json::{Map, Value};

use crate::error::Error;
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

/// A bare number is bits, as in the API, and is seldom meant so.
pub fn buffer(text: &str) -> Result<String, String> {
    if text.trim().parse::<f64>().is_ok_and(|bits| bits > 0.0) {
        eprintln!("warning: --buffer {text} means {text} bits: for a time, write {text}ms");
    }
    Ok(text.into())
}

/// A source's index, or `all`.
pub fn varied(text: &str) -> Result<Value, String> {
    let index =
        || text.parse::<u32>().map(Value::from).map_err(|_| "must be a source's index from 0, or all".into());
    if text == "all" { Ok(text.into()) } else { index() }
}

/// The flags that were given, by their fields' names.
pub fn given(flags: &impl serde::Serialize) -> Result<Map<String, Value>, Error> {
    let mut flags: Map<_, _> =
        serde_json::to_value(flags).and_then(serde_json::from_value).map_err(Error::internal)?;
    flags.retain(|_, value| !value.is_null());
    Ok(flags)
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
