//! People copy a plan's value as it is printed, so that must be the value that was confirmed.

const ROUNDING: f64 = 1e-13;

pub fn four_digits(value: f64) -> f64 {
    crate::units::significant(value, 4)
}

/// The least value of four digits that is not under `value` by more than rounding.
pub fn four_digits_up(value: f64) -> f64 {
    let near = four_digits(value);
    if near >= value * (1.0 - ROUNDING) { near } else { four_digits(near + last_digit(value)) }
}

/// The greatest that is not above it.
pub fn four_digits_down(value: f64) -> f64 {
    let near = four_digits(value);
    if near <= value * (1.0 + ROUNDING) { near } else { four_digits(near - last_digit(value)) }
}

fn last_digit(value: f64) -> f64 {
    10f64.powf(value.log10().floor() - 3.0)
}
