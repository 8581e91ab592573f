//! Building blocks that the compiler turns into vector code.
//!
//! Only an [`Arithmetic`] uses fused multiply-add. All else gives the same bits on every instruction set.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

use crate::vector;

/// How many numbers are worked on at once.
pub const LANES: usize = 8;
/// A number in each lane.
pub type Lanes = [f64; LANES];

/// Runs `work` compiled for the best instruction set of this processor. Only code that is inlined
/// into it benefits, so mark the closure and all that it calls `#[inline(always)]`.
#[inline(always)]
pub fn dispatch<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}

/// Runs `work` compiled for the best instruction set of this processor, as [`dispatch`] does, and
/// gives it that set's best arithmetic.
#[inline(always)]
pub fn dispatch_fused<T>(work: impl FnOnce(Arithmetic) -> T) -> T {
    // `Arch::dispatch` would inline `work` once more, for a scalar arm that is ruled out.
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    if let Some(simd) = pulp::x86::V3::try_new() {
        return simd.vectorize(
            #[inline(always)]
            || work(Arithmetic { fused: true }),
        );
    }
    // Every aarch64 processor can fuse, so its plain code does.
    work(Arithmetic { fused: cfg!(target_arch = "aarch64") })
}

/// A way to multiply and add. Fusing the two saves an instruction within [`dispatch_fused`], and is
/// a slow call anywhere else, so pass it only to code that is inlined.
#[derive(Clone, Copy, Debug)]
pub struct Arithmetic {
    fused: bool,
}

impl Arithmetic {
    /// Rounds the product and then the sum.
    pub const PLAIN: Self = Self { fused: false };

    /// ab + c
    #[inline(always)]
    pub fn mul_add(self, a: f64, b: f64, c: f64) -> f64 {
        if self.fused { a.mul_add(b, c) } else { a * b + c }
    }

    /// `sum += a(lane) * b(lane)` in every lane.
    #[inline(always)]
    pub fn add_products(self, sum: &mut Lanes, a: impl Fn(usize) -> f64, b: impl Fn(usize) -> f64) {
        for (lane, sum) in sum.iter_mut().enumerate() {
            *sum = self.mul_add(a(lane), b(lane), *sum);
        }
    }

    /// eˣ in this arithmetic: see [`exp`].
    #[inline(always)]
    pub fn exp(self, x: f64) -> f64 {
        // Adding this leaves the nearest integer in the low bits.
        const SHIFTER: f64 = 6_755_399_441_055_744.0;
        // ln 2 in two parts; the first ends in enough zeros that its multiples are exact.
        const LN2_HIGH: f64 = 0.693_147_180_369_123_8;
        const LN2_LOW: f64 = 1.908_214_929_270_587_7e-10;

        let shifted = self.mul_add(x, LOG2_E, SHIFTER);
        let twos = shifted - SHIFTER;
        let r = self.mul_add(twos, -LN2_LOW, self.mul_add(twos, -LN2_HIGH, x));
        // Taylor's series on |r| ≤ ½ ln 2, grouped by Estrin's scheme for short dependency chains.
        let r2 = r * r;
        let r4 = r2 * r2;
        let low = self.mul_add(
            r2,
            self.mul_add(r, 1.0 / 120.0, 1.0 / 24.0),
            self.mul_add(r, 1.0 / 6.0, 0.5),
        );
        let middle = self.mul_add(
            r2,
            self.mul_add(r, 1.0 / 362_880.0, 1.0 / 40_320.0),
            self.mul_add(r, 1.0 / 5040.0, 1.0 / 720.0),
        );
        let high = self.mul_add(
            r2,
            1.0 / 479_001_600.0,
            self.mul_add(r, 1.0 / 39_916_800.0, 1.0 / 3_628_800.0),
        );
        let tail = self.mul_add(r4, self.mul_add(r4, high, middle), low);
        let series = 1.0 + self.mul_add(r2, tail, r);
        let result = series * f64::from_bits(shifted.to_bits().wrapping_add(1023) << 52);
        let result = if x < -708.0 { 0.0 } else { result };
        if x > 709.0 { f64::INFINITY } else { result }
    }
}

/// The sum over lanes. The barrier stops the compiler from fitting the loop that made `v` to this
/// tree of additions, which would halve that loop's vector width.
#[inline(always)]
pub fn total(v: Lanes) -> f64 {
    let v = std::hint::black_box(v);
    ((v[0] + v[4]) + (v[2] + v[6])) + ((v[1] + v[5]) + (v[3] + v[7]))
}

/// Ends the body of a loop over groups of lanes, so that the compiler vectorizes within each group
/// and not across them. A group's vectors then overlap, which hides the latency of [`exp`].
#[inline(always)]
pub fn keep_lanes_together() {
    std::hint::black_box(());
}

/// `sum += term(lane)` in every lane.
#[inline(always)]
pub fn accumulate(sum: &mut Lanes, term: impl Fn(usize) -> f64) {
    for (lane, sum) in sum.iter_mut().enumerate() {
        *sum += term(lane);
    }
}

/// a·b for long vectors, summed in lanes. Call it within [`dispatch`].
#[inline(always)]
pub fn dot_in_lanes(a: &[f64], b: &[f64]) -> f64 {
    let len = a.len().min(b.len());
    let (a, a_rest) = a[..len].as_chunks::<LANES>();
    let (b, b_rest) = b[..len].as_chunks::<LANES>();
    let mut sum = [0.0; LANES];
    for (a, b) in a.iter().zip(b) {
        accumulate(&mut sum, |lane| a[lane] * b[lane]);
    }
    a_rest.iter().zip(b_rest).fold(sum.iter().sum(), |sum, (a, b)| sum + a * b)
}

/// [`vector::dot`] for long vectors.
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    dispatch(
        #[inline(always)]
        || dot_in_lanes(a, b),
    )
}

/// [`vector::add_scaled`] for long vectors.
pub fn add_scaled(sum: &mut [f64], scale: f64, v: &[f64]) {
    dispatch(
        #[inline(always)]
        || vector::add_scaled(sum, scale, v),
    );
}

/// eˣ to within two units in the last place, without calls, so that loops over it vectorize.
///
/// It is 0 below −708 and infinite above 709.
#[inline(always)]
pub fn exp(x: f64) -> f64 {
    Arithmetic::PLAIN.exp(x)
}

/// ln(1 + x) for x ≥ 0, to a few units in the last place and without calls.
#[inline(always)]
pub fn ln_1p(x: f64) -> f64 {
    const MANTISSA_BITS: u32 = 52;
    // A small integer in the low bits of this number's mantissa adds itself to it.
    const TWO_TO_52: f64 = 4_503_599_627_370_496.0;

    // 1 + x = 2ᵏm, with m between √½ and √2.
    let sum = 1.0 + x;
    let twos = sum.to_bits().wrapping_sub(FRAC_1_SQRT_2.to_bits()) >> MANTISSA_BITS;
    let m = f64::from_bits(sum.to_bits().wrapping_sub(twos << MANTISSA_BITS));
    let k = f64::from_bits(TWO_TO_52.to_bits() | twos) - TWO_TO_52;
    // Where k is 0, x itself still has the digits that the sum rounded away.
    let excess = if k == 0.0 { x } else { m - 1.0 };
    // ln m = 2 artanh t, by its series on |t| < 0.172.
    let t = excess / (2.0 + excess);
    let t2 = t * t;
    let t4 = t2 * t2;
    let t8 = t4 * t4;
    let low = (1.0 / 3.0 + t2 * (1.0 / 5.0)) + t4 * (1.0 / 7.0 + t2 * (1.0 / 9.0));
    let high = (1.0 / 11.0 + t2 * (1.0 / 13.0)) + t4 * (1.0 / 15.0 + t2 * (1.0 / 17.0));
    let series = 1.0 + t2 * (low + t8 * (high + t8 * (1.0 / 19.0)));
    if x < f64::INFINITY { k * LN_2 + 2.0 * t * series } else { x }
}
