//! Run-time choice of vector instructions.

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

#[cfg(test)]
mod tests {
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
