//! Kernel expansions and their gradients: the innermost loop of the knowledge gradient.
//!
//! With z = ∇s, a centre of weight w and direction g adds wφ − φ′ g·z. Each further derivative is a
//! multiple of z, of g/ℓ² and of u/ℓ². `ALONG` says that the expansion is differentiated along u,
//! and `SLOPES` that the centres have directions; as constants, they leave no test in a loop.

use slopewise_numerics::simd::{LANES, Lanes, accumulate, dispatch, total};

use super::Radial;
use crate::profiles::off_zero;
use crate::{Expansion, Profile};

/// Groups of centres in one pass, whose scratch stays on the stack.
const PASS: usize = 8;

/// A number for each centre of a pass.
type Column = [Lanes; PASS];
const ZEROS: Column = [[0.0; LANES]; PASS];

/// The inner products of one group of centres: g·z, u·z and u·g/ℓ².
struct Products {
    g_z: Lanes,
    u_z: Lanes,
    u_g: Lanes,
}

/// One centre's part of the value, and its multiples of z, g/ℓ² and u/ℓ² in the gradient.
struct Term {
    value: f64,
    times_z: f64,
    times_g: f64,
    times_u: f64,
}

impl<P: Profile> Radial<P> {
    /// The expansion at `x`, with its gradient.
    pub(super) fn expand_in_lanes<const ALONG: bool, const SLOPES: bool>(
        &self,
        x: &[f64],
        u: &[f64],
        sum: &Expansion<'_>,
        gradient: &mut [f64],
    ) -> f64 {
        dispatch(
            #[inline(always)]
            || {
                let mut value = [0.0; LANES];
                let mut all_times_u = [0.0; LANES];
                // Separate arrays, so that those which a case does not use are never written.
                let mut s = ZEROS;
                let mut g_z = ZEROS;
                let mut u_z = ZEROS;
                let mut u_g = ZEROS;
                let mut values = ZEROS;
                let mut times_z = ZEROS;
                let mut times_g = ZEROS;
                let mut times_u = ZEROS;
                gradient.fill(0.0);
                for (pass, weights) in sum.values.chunks(PASS).enumerate() {
                    let first = pass * PASS;
                    let groups = weights.len().min(PASS);
                    self.fill_distances(x, sum.centres(), first, &mut s[..groups]);
                    if ALONG || SLOPES {
                        for group in 0..groups {
                            let products = self.products::<ALONG, SLOPES>(x, u, sum, first + group);
                            g_z[group] = products.g_z;
                            u_z[group] = products.u_z;
                            u_g[group] = products.u_g;
                        }
                    }
                    // Zipped, since a bounds check would leave the last few centres to scalar code.
                    let inputs = weights.as_flattened().iter().zip(s.as_flattened());
                    let products =
                        g_z.as_flattened().iter().zip(u_z.as_flattened()).zip(u_g.as_flattened());
                    let always =
                        values.as_flattened_mut().iter_mut().zip(times_z.as_flattened_mut());
                    let optional =
                        times_g.as_flattened_mut().iter_mut().zip(times_u.as_flattened_mut());
                    for ((input, product), (always, optional)) in
                        inputs.zip(products).zip(always.zip(optional))
                    {
                        let (&weight, &s) = input;
                        let ((&g_z, &u_z), &u_g) = product;
                        let (value, times_z) = always;
                        let (times_g, times_u) = optional;
                        let term = self.term::<ALONG, SLOPES>(weight, s, g_z, u_z, u_g);
                        *value = term.value;
                        *times_z = term.times_z;
                        if SLOPES {
                            *times_g = term.times_g;
                        }
                        if ALONG {
                            *times_u = term.times_u;
                        }
                    }
                    for group in 0..groups {
                        accumulate(&mut value, |lane| values[group][lane]);
                        if ALONG {
                            accumulate(&mut all_times_u, |lane| times_u[group][lane]);
                        }
                    }
                    add_partials::<SLOPES>(x, sum, first, &times_z[..groups], &times_g, gradient);
                }
                for (i, (gradient, axis)) in gradient.iter_mut().zip(&self.axes).enumerate() {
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
                accumulate(&mut u_z, |lane| u * (x - at[lane]));
            }
            if SLOPES {
                let g = &sum.slopes[group * self.axes.len() + i];
                accumulate(&mut g_z, |lane| g[lane] * axis.precision * (x - at[lane]));
                if ALONG {
                    accumulate(&mut u_g, |lane| u * g[lane]);
                }
            }
        }
        Products { g_z, u_z, u_g }
    }

    #[inline(always)]
    fn term<const ALONG: bool, const SLOPES: bool>(
        &self,
        weight: f64,
        s: f64,
        g_z: f64,
        u_z: f64,
        u_g: f64,
    ) -> Term {
        let s = off_zero(s);
        let p0 = self.profile.derivative(0, s);
        let p1 = self.profile.derivative(1, s);
        let p2 = if ALONG || SLOPES { self.profile.derivative(2, s) } else { 0.0 };
        let p3 = if ALONG && SLOPES { self.profile.derivative(3, s) } else { 0.0 };
        let slope = if SLOPES { weight * p1 - p2 * g_z } else { weight * p1 };
        if ALONG {
            let times_z = (weight * p2 - p3 * g_z) * u_z - p2 * u_g;
            return Term {
                value: slope * u_z - p1 * u_g,
                times_z,
                times_g: -p2 * u_z,
                times_u: slope,
            };
        }
        let value = if SLOPES { weight * p0 - p1 * g_z } else { weight * p0 };
        Term { value, times_z: slope, times_g: -p1, times_u: 0.0 }
    }
}

/// Adds the multiples of x − centre and of g, for the groups from `first` on.
#[inline(always)]
fn add_partials<const SLOPES: bool>(
    x: &[f64],
    sum: &Expansion<'_>,
    first: usize,
    times_z: &[Lanes],
    times_g: &Column,
    gradient: &mut [f64],
) {
    let dimension = sum.centres().dimension();
    let coordinates = sum.centres().groups(first, times_z.len());
    for (i, (gradient, &x)) in gradient.iter_mut().zip(x).enumerate() {
        let mut partial = [0.0; LANES];
        for (group, (times_z, times_g)) in times_z.iter().zip(times_g).enumerate() {
            let at = &coordinates[group * dimension + i];
            accumulate(&mut partial, |lane| times_z[lane] * (x - at[lane]));
            if SLOPES {
                let g = &sum.slopes[(first + group) * dimension + i];
                accumulate(&mut partial, |lane| times_g[lane] * g[lane]);
            }
        }
        *gradient += total(partial);
    }
}
