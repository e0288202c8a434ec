//! The number types, and elementary functions that are cheap on a microcontroller.

use num_traits::{Float, NumAssign};

/// `f32` or `f64`.
pub trait Real: Float + NumAssign + nalgebra::Scalar + Default + Elementary {}

impl Real for f32 {}
impl Real for f64 {}

/// Seals [`Real`]. `libm` takes hundreds of instructions for these on a Cortex-M4F.
pub trait Elementary: Copy {
    fn of(value: f64) -> Self;
    fn of_count(count: u32) -> Self;
    /// The square root of a number that is not negative.
    fn root(self) -> Self;
    /// The natural logarithm of a positive, normal number.
    fn logarithm(self) -> Self;
    fn exponential(self) -> Self;
    /// Whether it is within a million of zero, so that its fourth power fits an `f32`.
    fn is_modest(self) -> bool;
}

impl Elementary for f64 {
    #[inline(always)]
    fn of(value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn of_count(count: u32) -> Self {
        count.into()
    }

    #[inline(always)]
    fn root(self) -> Self {
        Float::sqrt(self)
    }

    fn logarithm(self) -> Self {
        Float::ln(self)
    }

    fn exponential(self) -> Self {
        Float::exp(self)
    }

    #[inline(always)]
    fn is_modest(self) -> bool {
        self.abs() <= 1e6
    }
}

impl Elementary for f32 {
    #[inline(always)]
    fn of(value: f64) -> Self {
        value as f32
    }

    #[inline(always)]
    fn of_count(count: u32) -> Self {
        count as f32
    }

    #[inline(always)]
    fn root(self) -> Self {
        if cfg!(feature = "std") { Float::sqrt(self) } else { heron(self) }
    }

    #[inline]
    fn logarithm(self) -> Self {
        // Splits off a power of two to leave a mantissa in [1/√2, √2), then sums the atanh series.
        let power = (self.to_bits().wrapping_sub(0x3f35_04f3) as i32) >> 23;
        let mantissa = f32::from_bits(self.to_bits().wrapping_sub((power << 23) as u32));
        let s = (mantissa - 1.0) / (mantissa + 1.0);
        let s2 = s * s;
        power as f32 * core::f32::consts::LN_2 + s * (2.0 + s2 * (2.0 / 3.0 + s2 * 0.41))
    }

    #[inline]
    fn exponential(self) -> Self {
        if self < -87.0 {
            return 0.0;
        }
        let x = if self > 88.0 { 88.0 } else { self };
        let biased_power = (x * core::f32::consts::LOG2_E + 127.5) as u32;
        let r = x - (biased_power as f32 - 127.0) * core::f32::consts::LN_2;
        // The (2, 2) Padé approximant.
        let even = 12.0 + r * r;
        f32::from_bits(biased_power << 23) * ((even + 6.0 * r) / (even - 6.0 * r))
    }

    #[inline(always)]
    fn is_modest(self) -> bool {
        self.abs() <= 1e6
    }
}

/// Two steps of Heron's method from a guess that halves the exponent.
#[inline(always)]
fn heron(square: f32) -> f32 {
    let guess = f32::from_bits((square.to_bits() >> 1) + 0x1fbb_4f2e);
    let twice = guess + square / guess;
    0.25 * twice + square / twice
}

#[inline(always)]
pub fn square<T: Real>(value: T) -> T {
    value * value
}

/// Unlike `Float::max`, this needs no library call on a Cortex-M.
#[inline(always)]
pub fn larger<T: Real>(a: T, b: T) -> T {
    if a > b { a } else { b }
}

#[inline(always)]
pub fn smaller<T: Real>(a: T, b: T) -> T {
    if a < b { a } else { b }
}

/// e⁻ˣ for x ≥ 0, close enough for a memory that fades.
pub fn fade<T: Real>(x: T) -> T {
    T::one() / (T::one() + x + T::of(0.5) * x * x)
}

/// Saturates at 49 days.
pub fn seconds<T: Real>(milliseconds: u64) -> T {
    T::of_count(u32::try_from(milliseconds).unwrap_or(u32::MAX)) * T::of(1e-3)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cheap_functions_match_the_exact_ones() {
        for step in -4000..4000 {
            let power = f64::from(step) / 100.0;
            let x = Float::exp(power) as f32;
            assert!((f64::from(heron(x)) / Float::sqrt(f64::from(x)) - 1.0).abs() < 5e-7, "{x}");
            assert!((f64::from(x.logarithm()) - power).abs() < 1e-5, "{x}");
            assert!(((power as f32).exponential() / x - 1.0).abs() < 2e-5, "{x}");
        }
        assert!(heron(0.0) < 1e-18);
        assert_eq!(f32::NEG_INFINITY.exponential(), 0.0);
    }
}
