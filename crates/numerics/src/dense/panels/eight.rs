//! Eight numbers in vector registers, however wide those are.
//!
//! Left to itself, the compiler vectorizes the solves along the wrong axis.

use pulp::Simd;

use crate::simd::{LANES, Lanes};

/// Eight numbers in vector registers. Only the first [`REGISTERS`](Self::REGISTERS) are used, and
/// the compiler drops the others.
#[derive(Clone, Copy)]
pub(super) struct Eight<S: Simd> {
    simd: S,
    registers: [S::f64s; LANES],
}

impl<S: Simd> Eight<S> {
    const REGISTERS: usize = LANES / S::F64_LANES;

    #[inline(always)]
    pub(super) fn splat(simd: S, value: f64) -> Self {
        Self { simd, registers: [simd.splat_f64s(value); LANES] }
    }

    #[inline(always)]
    pub(super) fn load(simd: S, lanes: &Lanes) -> Self {
        let mut eight = Self::splat(simd, 0.0);
        let (given, _) = S::as_simd_f64s(lanes);
        for (register, given) in eight.registers.iter_mut().zip(given) {
            *register = *given;
        }
        eight
    }

    #[inline(always)]
    pub(super) fn lanes(self) -> Lanes {
        let mut lanes = [0.0; LANES];
        let (places, _) = S::as_mut_simd_f64s(&mut lanes);
        for (place, register) in places.iter_mut().zip(self.registers) {
            *place = register;
        }
        lanes
    }

    /// `self -= scale * v`, with one rounding where the processor can.
    #[inline(always)]
    pub(super) fn subtract(&mut self, scale: f64, v: Self) {
        let scale = self.simd.splat_f64s(scale);
        for i in 0..Self::REGISTERS {
            self.registers[i] =
                self.simd.negate_mul_add_e_f64s(scale, v.registers[i], self.registers[i]);
        }
    }

    #[inline(always)]
    pub(super) fn times(mut self, scale: f64) -> Self {
        for i in 0..Self::REGISTERS {
            self.registers[i] = self.simd.mul_f64s(self.registers[i], self.simd.splat_f64s(scale));
        }
        self
    }

    #[inline(always)]
    pub(super) fn plus(mut self, other: Self) -> Self {
        for i in 0..Self::REGISTERS {
            self.registers[i] = self.simd.add_f64s(self.registers[i], other.registers[i]);
        }
        self
    }

    #[inline(always)]
    pub(super) fn dot(self, other: Self) -> f64 {
        let mut sum = self.simd.mul_f64s(self.registers[0], other.registers[0]);
        for i in 1..Self::REGISTERS {
            sum = self.simd.mul_add_e_f64s(self.registers[i], other.registers[i], sum);
        }
        self.simd.reduce_sum_f64s(sum)
    }
}
