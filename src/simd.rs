//! Run-time choice of vector instructions.

/// From here on, a number's last bit is worth 1.
pub const TWO_TO_THE_52: f64 = 4_503_599_627_370_496.0;

/// Runs `work` compiled for the widest vectors that this processor has.
///
/// Only code that is inlined into `work` gains, so hot loops are `#[inline(always)]`. They use no
/// fused multiply-add, which keeps their results the same on every processor.
#[inline(always)]
pub fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    struct Work<F>(F);

    impl<T, F: FnOnce() -> T> pulp::WithSimd for Work<F> {
        type Output = T;

        #[inline(always)]
        fn with_simd<S: pulp::Simd>(self, _: S) -> T {
            (self.0)()
        }
    }

    pulp::Arch::new().dispatch(Work(work))
}

/// `std::array::from_fn`, but always inlined, so that it takes the vectors of its caller.
#[inline(always)]
pub fn lanes<const N: usize>(each: impl Fn(usize) -> f64) -> [f64; N] {
    let mut lanes = [0.0; N];
    for (index, lane) in lanes.iter_mut().enumerate() {
        *lane = each(index);
    }
    lanes
}

/// The larger of two numbers, as one vector instruction. `f64::max` pays for its care about NaN.
#[inline(always)]
pub fn larger<T: PartialOrd>(a: T, b: T) -> T {
    if a > b { a } else { b }
}

#[inline(always)]
pub fn smaller<T: PartialOrd>(a: T, b: T) -> T {
    if a < b { a } else { b }
}

/// `e^x` to a relative 1e-6 for `x` in -60..=60, and the nearer end's value outside. Unlike
/// `f32::exp`, it has no branch or call, so loops over it vectorise.
#[inline(always)]
pub fn exp(x: f32) -> f32 {
    // Adding 1.5 * 2^23 leaves the nearest integer in the low bits of the sum.
    const ROUNDER: f32 = 12_582_912.0;
    const LN_2_HIGH: f32 = 355.0 / 512.0;
    const LN_2_LOW: f32 = -2.121_944_4e-4;
    let x = smaller(larger(x, -60.0), 60.0);
    let shifted = x * std::f32::consts::LOG2_E + ROUNDER;
    let octaves = shifted - ROUNDER;
    let r = x - octaves * LN_2_HIGH - octaves * LN_2_LOW;
    let square = r * r;
    let high = 1.0 / 24.0 + r * (1.0 / 120.0) + square * (1.0 / 720.0);
    let series = 1.0 + r + square * (0.5 + r * (1.0 / 6.0) + square * high);
    series * f32::from_bits(shifted.to_bits().wrapping_add(127) << 23)
}

/// `e^x` to a relative 1e-14 for `x` in -700..=700, and the nearer end's value outside. It vectorises too.
#[inline(always)]
pub fn exp_f64(x: f64) -> f64 {
    // Adding 1.5 * 2^52 leaves the nearest integer in the low bits of the sum.
    const ROUNDER: f64 = 6_755_399_441_055_744.0;
    const LN_2_HIGH: f64 = 0.693_145_751_953_125;
    const LN_2_LOW: f64 = 1.428_606_820_309_417_3e-6;
    let x = smaller(larger(x, -700.0), 700.0);
    let shifted = x * std::f64::consts::LOG2_E + ROUNDER;
    let octaves = shifted - ROUNDER;
    let r = x - octaves * LN_2_HIGH - octaves * LN_2_LOW;
    // Taylor's series to the 11th power, in pairs, so that its steps do not wait for each other.
    let pair = |factorial: f64, next: f64| 1.0 / factorial + r * (1.0 / (factorial * next));
    let square = r * r;
    let fourth = square * square;
    let low = 1.0 + r + square * pair(2.0, 3.0);
    let middle = pair(24.0, 5.0) + square * pair(720.0, 7.0);
    let high = pair(40_320.0, 9.0) + square * pair(3_628_800.0, 11.0);
    (low + fourth * (middle + fourth * high)) * f64::from_bits(shifted.to_bits().wrapping_add(1023) << 52)
}

/// A sum in a fixed order that vectorises.
#[inline(always)]
pub fn sum_of(values: &[f64]) -> f64 {
    let (vectors, rest) = values.as_chunks::<8>();
    let mut sums = [0.0; 8];
    for vector in vectors {
        (0..8).for_each(|index| sums[index] += vector[index]);
    }
    sums.iter().chain(rest).sum()
}

/// The highest of some numbers, none of which is NaN, in a way that vectorises.
#[inline(always)]
pub fn highest_of(values: &[f64]) -> f64 {
    let (vectors, rest) = values.as_chunks::<8>();
    let mut highest = [f64::NEG_INFINITY; 8];
    for vector in vectors {
        (0..8).for_each(|index| highest[index] = larger(vector[index], highest[index]));
    }
    highest.iter().chain(rest).copied().fold(f64::NEG_INFINITY, larger)
}

#[inline(always)]
pub fn lowest_of(values: &[f64]) -> f64 {
    let (vectors, rest) = values.as_chunks::<8>();
    let mut lowest = [f64::INFINITY; 8];
    for vector in vectors {
        (0..8).for_each(|index| lowest[index] = smaller(vector[index], lowest[index]));
    }
    lowest.iter().chain(rest).copied().fold(f64::INFINITY, smaller)
}

/// [`highest_of`] for callers that are not vectorised themselves, as the next is.
pub fn highest(values: &[f64]) -> f64 {
    vectorised(
        #[inline(always)]
        || highest_of(values),
    )
}

/// Replaces each x by e^(x - `unit`).
pub fn exponentiate(values: &mut [f64], unit: f64) {
    vectorised(
        #[inline(always)]
        move || {
            for value in values {
                *value = exp_f64(*value - unit);
            }
        },
    );
}

/// A product of numbers within 1e±100 of 1, which takes few logarithms and cannot overflow.
pub struct Product {
    log: f64,
    rest: f64,
}

impl Product {
    pub const ONE: Self = Self { log: 0.0, rest: 1.0 };

    #[inline(always)]
    pub fn multiply(&mut self, factor: f64) {
        self.rest *= factor;
        if !(1e-100..1e100).contains(&self.rest) {
            *self = Self { log: self.ln(), rest: 1.0 };
        }
    }

    pub fn ln(&self) -> f64 {
        self.log + self.rest.ln()
    }
}

/// The natural logarithm of a normal number above 0, to within 1e-15 times the larger of 1 and its size. It vectorises.
#[inline(always)]
pub fn ln(x: f64) -> f64 {
    // x is 2^k times a number m between the root of 1/2 and the root of 2, and ln m = 2 artanh((m - 1) / (m + 1)).
    let lowest = std::f64::consts::FRAC_1_SQRT_2.to_bits();
    let moved = x.to_bits() + (1f64.to_bits() - lowest);
    let octaves = f64::from_bits(moved >> 52 | TWO_TO_THE_52.to_bits()) - (TWO_TO_THE_52 + 1023.0);
    let m = f64::from_bits((moved & ((1 << 52) - 1)) + lowest);
    let z = (m - 1.0) / (m + 1.0);
    let series = (0..10).rev().fold(0.0, |sum, term| sum * (z * z) + 1.0 / f64::from(2 * term + 1));
    octaves * std::f64::consts::LN_2 + 2.0 * z * series
}

#[cfg(test)]
mod tests {
    #[test]
    fn ln_matches_the_standard_library() {
        for step in -70_000..=70_000 {
            let x = (f64::from(step) / 100.0).exp();
            assert!(
                (super::vectorised(|| super::ln(x)) - x.ln()).abs() < 1e-15 * x.ln().abs().max(1.0),
                "{x}"
            );
        }
    }

    #[test]
    fn exp_f64_matches_the_standard_library() {
        for step in -70_000..=70_000 {
            let x = f64::from(step) / 100.0;
            let ratio = super::vectorised(|| super::exp_f64(x)) / x.exp();
            assert!((ratio - 1.0).abs() < 2e-14, "{x}: {ratio}");
        }
    }

    #[test]
    fn exp_matches_the_standard_library() {
        for step in -60_000..=60_000 {
            let x = step as f32 / 1000.0;
            let ratio = f64::from(super::vectorised(|| super::exp(x))) / f64::from(x).exp();
            assert!((ratio - 1.0).abs() < 1e-6, "{x}: {ratio}");
        }
        assert_eq!(super::exp(f32::NEG_INFINITY), super::exp(-60.0));
    }
}
