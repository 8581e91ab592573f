//! Kernel expansions and their gradients: the innermost loop of the knowledge gradient.

use super::Radial;
use crate::profiles::off_zero;
use crate::vector::{LANES, accumulate, dispatch, total};
use crate::{Expansion, Profile};

/// Groups of centres in one pass, whose scratch stays on the stack.
const PASS: usize = 8;

impl<P: Profile> Radial<P> {
    /// The expansion at `x`, differentiated along `u` if `ALONG`, over centres that have slopes if `SLOPES`.
    ///
    /// With z = ∇s, a centre of weight w and direction g adds wφ − φ′ g·z. Each further derivative
    /// is a multiple of z, of g/ℓ² and of u/ℓ².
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
                let (centres, dimension) = (sum.centres(), self.axes.len());
                let (mut value, mut times_u) = ([0.0; LANES], [0.0; LANES]);
                let mut s = [[0.0; LANES]; PASS];
                let (mut terms, mut times_z, mut times_g, mut terms_u) = (s, s, s, s);
                let (mut g_z, mut u_z, mut u_g) = (s, s, s);
                gradient.fill(0.0);
                for (pass, weights) in sum.values.chunks(PASS).enumerate() {
                    let (first, groups) = (pass * PASS, weights.len().min(PASS));
                    self.fill_distances(x, centres, first, &mut s[..groups]);
                    for group in (0..groups).filter(|_| ALONG || SLOPES) {
                        let [mut gz, mut uz, mut ug] = [[0.0; LANES]; 3];
                        for (i, (axis, at)) in
                            self.axes.iter().zip(centres.group(first + group)).enumerate()
                        {
                            let (x, precision) = (x[i], axis.precision);
                            let u = if ALONG { u[i] * precision } else { 0.0 };
                            if ALONG {
                                accumulate(&mut uz, |lane| u * (x - at[lane]));
                            }
                            if SLOPES {
                                let g = &sum.slopes[(first + group) * dimension + i];
                                accumulate(&mut gz, |lane| g[lane] * precision * (x - at[lane]));
                                if ALONG {
                                    accumulate(&mut ug, |lane| u * g[lane]);
                                }
                            }
                        }
                        (g_z[group], u_z[group], u_g[group]) = (gz, uz, ug);
                    }
                    // Zipped, since a bounds check would leave the last few centres to scalar code.
                    let inputs = weights
                        .as_flattened()
                        .iter()
                        .zip(s.as_flattened())
                        .zip(g_z.as_flattened())
                        .zip(u_z.as_flattened())
                        .zip(u_g.as_flattened());
                    let outputs = terms
                        .as_flattened_mut()
                        .iter_mut()
                        .zip(times_z.as_flattened_mut())
                        .zip(times_g.as_flattened_mut())
                        .zip(terms_u.as_flattened_mut());
                    for (((((&weight, &s), &gz), &uz), &ug), (((term, z), g), term_u)) in
                        inputs.zip(outputs)
                    {
                        let s = off_zero(s);
                        let p0 = self.profile.derivative(0, s);
                        let p1 = self.profile.derivative(1, s);
                        let p2 = if ALONG || SLOPES { self.profile.derivative(2, s) } else { 0.0 };
                        let p3 = if ALONG && SLOPES { self.profile.derivative(3, s) } else { 0.0 };
                        let slope = if SLOPES { weight * p1 - p2 * gz } else { weight * p1 };
                        let entries = match (ALONG, SLOPES) {
                            (false, false) => (weight * p0, slope, 0.0),
                            (false, true) => (weight * p0 - p1 * gz, slope, -p1),
                            (true, _) => (
                                slope * uz - p1 * ug,
                                (weight * p2 - p3 * gz) * uz - p2 * ug,
                                -p2 * uz,
                            ),
                        };
                        (*term, *z) = (entries.0, entries.1);
                        if SLOPES {
                            *g = entries.2;
                        }
                        if ALONG {
                            *term_u = slope;
                        }
                    }
                    for group in 0..groups {
                        accumulate(&mut value, |lane| terms[group][lane]);
                        if ALONG {
                            accumulate(&mut times_u, |lane| terms_u[group][lane]);
                        }
                    }
                    let coordinates = centres.groups(first, groups);
                    for (i, (gradient, &x)) in gradient.iter_mut().zip(x).enumerate() {
                        let mut partial = [0.0; LANES];
                        for group in 0..groups {
                            let at = &coordinates[group * dimension + i];
                            accumulate(&mut partial, |lane| times_z[group][lane] * (x - at[lane]));
                            if SLOPES {
                                let g = &sum.slopes[(first + group) * dimension + i];
                                accumulate(&mut partial, |lane| times_g[group][lane] * g[lane]);
                            }
                        }
                        *gradient += total(partial);
                    }
                }
                for (i, (gradient, axis)) in gradient.iter_mut().zip(&self.axes).enumerate() {
                    *gradient = axis.precision
                        * if ALONG { *gradient + total(times_u) * u[i] } else { *gradient };
                }
                total(value)
            },
        )
    }
}
