//! Kernel expansions and their gradients: the innermost loop of the knowledge gradient.
//!
//! With z = ∇s, a centre of weight w and direction g adds wφ − φ′ g·z. Each further derivative is a
//! multiple of z, of g/ℓ² and of u/ℓ². `ALONG` says that the expansion is differentiated along u,
//! and `SLOPES` that the centres have directions; as constants, they leave no test in a loop.
//! `ROWS` is the room that the case needs for each group of centres.

use slopewise_numerics::simd::{
    Arithmetic, LANES, Lanes, dispatch_fused, keep_lanes_together, total,
};

use super::Erased;
use crate::Expansion;

/// Groups of centres in one pass, whose scratch stays on the stack.
const PASS: usize = 8;

/// The inner products of one group of centres: g·z, u·z and u·g/ℓ².
struct Products {
    g_z: Lanes,
    u_z: Lanes,
    u_g: Lanes,
}

impl Erased<'_> {
    /// The expansion at `x`, with its gradient.
    pub(super) fn expand_in_lanes<const ALONG: bool, const SLOPES: bool, const ROWS: usize>(
        &self,
        x: &[f64],
        u: &[f64],
        sum: &Expansion<'_>,
        gradient: &mut [f64],
    ) -> f64 {
        dispatch_fused(
            #[inline(always)]
            |arithmetic| {
                let mut value = [0.0; LANES];
                let mut all_times_u = [0.0; LANES];
                // Each group's rows start with s, and end with the multiples of z and of g.
                let mut scratch = [[[0.0; LANES]; ROWS]; PASS];
                gradient.fill(0.0);
                for (pass, weights) in sum.values.chunks(PASS).enumerate() {
                    let first = pass * PASS;
                    let groups = &mut scratch[..weights.len().min(PASS)];
                    self.fill_distances(arithmetic, x, sum.centres(), first, groups);
                    if ALONG {
                        self.curve.fill(groups);
                        for (group, (rows, weights)) in groups.iter_mut().zip(weights).enumerate() {
                            let products =
                                self.products::<true, SLOPES>(arithmetic, x, u, sum, first + group);
                            weigh_along::<SLOPES, ROWS>(
                                rows,
                                weights,
                                &products,
                                &mut value,
                                &mut all_times_u,
                            );
                        }
                    } else if SLOPES {
                        let groups = groups.as_flattened_mut().as_chunks_mut().0;
                        for (group, [_, g_z]) in groups.iter_mut().enumerate() {
                            *g_z = self
                                .products::<false, true>(arithmetic, x, u, sum, first + group)
                                .g_z;
                            keep_lanes_together();
                        }
                        self.curve.weigh_slopes(groups, weights, &mut value);
                    } else {
                        let groups = groups.as_flattened_mut().as_chunks_mut().0;
                        self.curve.weigh_values(groups, weights, &mut value);
                    }
                    add_partials::<SLOPES, ROWS>(arithmetic, x, sum, first, groups, gradient);
                }
                for (i, (gradient, axis)) in gradient.iter_mut().zip(self.axes).enumerate() {
                    if ALONG {
                        *gradient += total(all_times_u) * u[i];
                    }
                    *gradient *= axis.precision;
                }
                total(value)
            },
        )
    }

    #[inline(always)]
    fn products<const ALONG: bool, const SLOPES: bool>(
        &self,
        arithmetic: Arithmetic,
        x: &[f64],
        u: &[f64],
        sum: &Expansion<'_>,
        group: usize,
    ) -> Products {
        let [mut g_z, mut u_z, mut u_g] = [[0.0; LANES]; 3];
        for (i, (axis, at)) in self.axes.iter().zip(sum.centres().group(group)).enumerate() {
            let x = x[i];
            let u = if ALONG { u[i] * axis.precision } else { 0.0 };
            if ALONG {
                arithmetic.add_products(&mut u_z, |_| u, |lane| x - at[lane]);
            }
            if SLOPES {
                let g = &sum.slopes[group * self.axes.len() + i];
                arithmetic.add_products(
                    &mut g_z,
                    |lane| g[lane] * axis.precision,
                    |lane| x - at[lane],
                );
                if ALONG {
                    arithmetic.add_products(&mut u_g, |_| u, |lane| g[lane]);
                }
            }
        }
        Products { g_z, u_z, u_g }
    }
}

/// For an expansion along u, replaces φ and its derivatives in one group's `rows` by the multiples of
/// z and of g/ℓ². Adds the group's part of the `value`, and its multiple of u/ℓ².
#[inline(always)]
fn weigh_along<const SLOPES: bool, const ROWS: usize>(
    rows: &mut [Lanes; ROWS],
    weights: &Lanes,
    Products { g_z, u_z, u_g }: &Products,
    value: &mut Lanes,
    times_u: &mut Lanes,
) {
    let weights = *weights;
    for lane in 0..LANES {
        let p1 = rows[1][lane];
        let p2 = rows[2][lane];
        let p3 = if SLOPES { rows[3][lane] } else { 0.0 };
        let slope = weights[lane] * p1 - p2 * g_z[lane];
        value[lane] += slope * u_z[lane] - p1 * u_g[lane];
        times_u[lane] += slope;
        rows[0][lane] = (weights[lane] * p2 - p3 * g_z[lane]) * u_z[lane] - p2 * u_g[lane];
        rows[1][lane] = -p2 * u_z[lane];
    }
    keep_lanes_together();
}

/// Adds the `multiples` of x − centre and of g, each group's first two rows, from group `first` on.
#[inline(always)]
fn add_partials<const SLOPES: bool, const ROWS: usize>(
    arithmetic: Arithmetic,
    x: &[f64],
    sum: &Expansion<'_>,
    first: usize,
    multiples: &[[Lanes; ROWS]],
    gradient: &mut [f64],
) {
    let dimension = sum.centres().dimension();
    let coordinates = sum.centres().groups(first, multiples.len());
    for (i, (gradient, &x)) in gradient.iter_mut().zip(x).enumerate() {
        let mut partial = [0.0; LANES];
        for (group, rows) in multiples.iter().enumerate() {
            let at = &coordinates[group * dimension + i];
            arithmetic.add_products(&mut partial, |lane| rows[0][lane], |lane| x - at[lane]);
            if SLOPES {
                let g = &sum.slopes[(first + group) * dimension + i];
                arithmetic.add_products(&mut partial, |lane| rows[1][lane], |lane| g[lane]);
            }
        }
        *gradient += total(partial);
    }
}
