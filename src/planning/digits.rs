//! People copy a plan's value as it is printed, so that must be the value that was confirmed.

pub fn four_digits(value: f64) -> f64 {
    crate::units::significant(value, 4)
}

/// The least value of four digits that is not under `value` by more than rounding.
pub fn four_digits_up(value: f64) -> f64 {
    let (near, step) = (four_digits(value), 10f64.powf(value.log10().floor() - 3.0));
    if near >= value * (1.0 - 1e-13) { near } else { four_digits(near + step) }
}
