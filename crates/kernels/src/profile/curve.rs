//! A profile with its type erased.
//!
//! The short loops here are all that is compiled for each profile. The long ones, over axes and
//! directions, are compiled once, and call these for many distances at a time.

use std::fmt::Debug;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use slopewise_numerics::simd::{Arithmetic, LANES, Lanes, dispatch_fused, keep_lanes_together};

use super::{Profile, off_zero, parameters};

/// All that a kernel needs of its profile.
#[derive(Clone, Debug)]
pub struct Curves {
    pub(crate) profile: Arc<dyn Curve>,
    /// The profile's slope in each of its parameters.
    pub(crate) slopes: Vec<Arc<dyn Curve>>,
}

// They only copy a profile that their kernel holds too, so that decides whether it is unwind safe.
impl UnwindSafe for Curves {}
impl RefUnwindSafe for Curves {}

impl Curves {
    /// Compiles the loops for `P`, in the crate that calls this.
    pub(super) fn new<P: Profile>(profile: &P) -> Self {
        Self { profile: Arc::new(profile.clone()), slopes: parameters::slopes(profile) }
    }
}

/// φ(s) with its derivatives. Each method first raises s off zero.
pub(crate) trait Curve: Debug + Send + Sync {
    /// The `n`-th derivative.
    fn at(&self, n: usize, s: f64) -> f64;

    /// φ and its first three derivatives, which share most of their work.
    fn up_to_third(&self, s: f64) -> [f64; 4];

    /// Replaces each s by φ.
    fn fill_one(&self, groups: &mut [[Lanes; 1]]);

    /// Takes s from the first row of each group, and writes φ and φ′.
    fn fill_two(&self, groups: &mut [[Lanes; 2]]);

    /// Takes s from the first row of each group, and writes φ, φ′ and φ″.
    fn fill_three(&self, groups: &mut [[Lanes; 3]]);

    /// Takes s from the first row of each group, and writes φ and its first three derivatives.
    fn fill_four(&self, groups: &mut [[Lanes; 4]]);

    /// For centres of these `weights` w, replaces each s by wφ′, and adds wφ to `sum`.
    fn weigh_values(&self, groups: &mut [[Lanes; 1]], weights: &[Lanes], sum: &mut Lanes);

    /// For centres that have a slope too, takes s and a number t from each group's two rows. Writes
    /// wφ′ − tφ″ and −φ′ there, and adds wφ − tφ′ to `sum`.
    fn weigh_slopes(&self, groups: &mut [[Lanes; 2]], weights: &[Lanes], sum: &mut Lanes);
}

impl dyn Curve + '_ {
    /// Takes s from the first row of each group, and writes the `n`-th derivative in row `n`.
    #[inline(always)]
    pub(crate) fn fill<const ROWS: usize>(&self, groups: &mut [[Lanes; ROWS]]) {
        const { assert!(1 <= ROWS && ROWS <= 4) };
        let rows = groups.as_flattened_mut();
        match ROWS {
            1 => self.fill_one(rows.as_chunks_mut().0),
            2 => self.fill_two(rows.as_chunks_mut().0),
            3 => self.fill_three(rows.as_chunks_mut().0),
            _ => self.fill_four(rows.as_chunks_mut().0),
        }
    }

    /// Replaces each s by `scale` times the `n`-th derivative.
    pub(crate) fn map(&self, n: usize, scale: f64, values: &mut [f64]) {
        match n {
            0 => self.map_last::<1>(scale, values),
            1 => self.map_last::<2>(scale, values),
            2 => self.map_last::<3>(scale, values),
            3 => self.map_last::<4>(scale, values),
            _ => values.iter_mut().for_each(|s| *s = scale * self.at(n, *s)),
        }
    }

    /// [`map`](Self::map) for the last of `ROWS` orders.
    fn map_last<const ROWS: usize>(&self, scale: f64, values: &mut [f64]) {
        /// The groups in one pass, whose scratch stays on the stack.
        const PASS: usize = 16;
        let mut scratch = [[[0.0; LANES]; ROWS]; PASS];
        let (whole, rest) = values.as_chunks_mut::<LANES>();
        for pass in whole.chunks_mut(PASS) {
            let groups = &mut scratch[..pass.len()];
            for (group, s) in groups.iter_mut().zip(&*pass) {
                group[0] = *s;
            }
            self.fill(groups);
            for (out, group) in pass.iter_mut().zip(groups) {
                *out = group[ROWS - 1].map(|derivative| scale * derivative);
            }
        }
        if !rest.is_empty() {
            scratch[0][0] = std::array::from_fn(|lane| rest[lane % rest.len()]);
            self.fill(&mut scratch[..1]);
            for (out, derivative) in rest.iter_mut().zip(scratch[0][ROWS - 1]) {
                *out = scale * derivative;
            }
        }
    }
}

impl<P: Profile> Curve for P {
    fn at(&self, n: usize, s: f64) -> f64 {
        self.derivative(n, off_zero(s))
    }

    fn up_to_third(&self, s: f64) -> [f64; 4] {
        derivatives(self, Arithmetic::PLAIN, s)
    }

    fn fill_one(&self, groups: &mut [[Lanes; 1]]) {
        fill(self, groups);
    }

    fn fill_two(&self, groups: &mut [[Lanes; 2]]) {
        fill(self, groups);
    }

    fn fill_three(&self, groups: &mut [[Lanes; 3]]) {
        fill(self, groups);
    }

    fn fill_four(&self, groups: &mut [[Lanes; 4]]) {
        fill(self, groups);
    }

    fn weigh_values(&self, groups: &mut [[Lanes; 1]], weights: &[Lanes], sum: &mut Lanes) {
        dispatch_fused(
            #[inline(always)]
            |arithmetic| {
                let mut total = *sum;
                for ([row], weights) in groups.iter_mut().zip(weights) {
                    let weights = *weights;
                    for lane in 0..LANES {
                        let [value, first] = derivatives(self, arithmetic, row[lane]);
                        total[lane] += weights[lane] * value;
                        row[lane] = weights[lane] * first;
                    }
                    keep_lanes_together();
                }
                *sum = total;
            },
        );
    }

    fn weigh_slopes(&self, groups: &mut [[Lanes; 2]], weights: &[Lanes], sum: &mut Lanes) {
        dispatch_fused(
            #[inline(always)]
            |arithmetic| {
                let mut total = *sum;
                for ([row, t], weights) in groups.iter_mut().zip(weights) {
                    let weights = *weights;
                    for lane in 0..LANES {
                        let [value, first, second] = derivatives(self, arithmetic, row[lane]);
                        total[lane] += weights[lane] * value - first * t[lane];
                        row[lane] = weights[lane] * first - second * t[lane];
                        t[lane] = -first;
                    }
                    keep_lanes_together();
                }
                *sum = total;
            },
        );
    }
}

/// φ and its next derivatives, up to `COUNT` in all. Written out, so that each order is a constant.
#[inline(always)]
fn derivatives<const COUNT: usize>(
    profile: &impl Profile,
    arithmetic: Arithmetic,
    s: f64,
) -> [f64; COUNT] {
    let s = off_zero(s);
    let mut all = [profile.derivative_in(arithmetic, 0, s); COUNT];
    if COUNT > 1 {
        all[1] = profile.derivative_in(arithmetic, 1, s);
    }
    if COUNT > 2 {
        all[2] = profile.derivative_in(arithmetic, 2, s);
    }
    if COUNT > 3 {
        all[3] = profile.derivative_in(arithmetic, 3, s);
    }
    all
}

#[inline(always)]
fn fill<const ROWS: usize>(profile: &impl Profile, groups: &mut [[Lanes; ROWS]]) {
    dispatch_fused(
        #[inline(always)]
        |arithmetic| {
            for group in groups {
                for lane in 0..group[0].len() {
                    let all: [f64; ROWS] = derivatives(profile, arithmetic, group[0][lane]);
                    for (row, derivative) in group.iter_mut().zip(all) {
                        row[lane] = derivative;
                    }
                }
                keep_lanes_together();
            }
        },
    );
}
