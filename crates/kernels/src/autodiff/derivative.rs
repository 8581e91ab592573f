//! One pass of hyper-dual numbers through a formula.

use std::cell::Cell;
use std::thread::LocalKey;

use super::jet::HyperDual;
use super::{Autodiff, Formula, Real};
use crate::{Functional, Kernel};

/// Room for a formula's inputs, which each thread allocates once. A pass takes it out of its cell,
/// so a formula may itself call a kernel.
type Scratch<T> = LocalKey<Cell<Vec<T>>>;

thread_local! {
    static VALUES: Cell<Vec<f64>> = const { Cell::new(Vec::new()) };
    static FIRST: Cell<Vec<HyperDual<2>>> = const { Cell::new(Vec::new()) };
    static SECOND: Cell<Vec<HyperDual<4>>> = const { Cell::new(Vec::new()) };
    static THIRD: Cell<Vec<HyperDual<8>>> = const { Cell::new(Vec::new()) };
    static FOURTH: Cell<Vec<HyperDual<16>>> = const { Cell::new(Vec::new()) };
    static FIFTH: Cell<Vec<HyperDual<32>>> = const { Cell::new(Vec::new()) };
}

/// The coordinates that a formula gets before and after those of a point.
#[derive(Clone, Copy)]
pub(super) struct Slice<'a> {
    pub(super) before: &'a [f64],
    pub(super) after: &'a [f64],
}

impl Slice<'_> {
    /// The slice for a point that has all of the formula's axes.
    pub(super) const WHOLE: Self = Self { before: &[], after: &[] };
}

/// What one pass differentiates.
#[derive(Clone, Copy)]
struct Pass<'a> {
    slice: Slice<'a>,
    a: Functional<'a>,
    b: Functional<'a>,
    /// The factor on each direction of `a` and `b`, which picks the side of a kink.
    side: f64,
    /// A hyperparameter to differentiate in as well.
    by: Option<usize>,
}

impl<F: Formula> Autodiff<F> {
    /// [`Kernel::evaluate`], for functionals that lie in `slice`.
    pub(super) fn evaluate_in(
        &self,
        slice: Slice<'_>,
        a: Functional<'_>,
        b: Functional<'_>,
    ) -> f64 {
        let order = a.order() + b.order();
        let pass = Pass { slice, a, b, side: 1.0, by: None };
        let forward = self.derivative(&pass);
        if order <= self.order() {
            return forward;
        }
        // This derivative may jump. Reversing every direction reaches the other side of a kink.
        let backward = self.derivative(&Pass { side: -1.0, ..pass });
        forward.midpoint(if order.is_multiple_of(2) { backward } else { -backward })
    }

    /// The derivative of cov(a, b) in the hyperparameter of this `index`.
    pub(super) fn hyperparameter_derivative(
        &self,
        a: Functional<'_>,
        b: Functional<'_>,
        index: usize,
    ) -> f64 {
        self.derivative(&Pass { slice: Slice::WHOLE, a, b, side: 1.0, by: Some(index) })
    }

    fn derivative(&self, pass: &Pass<'_>) -> f64 {
        let Pass { a, b, by, .. } = pass;
        match a.order() + b.order() + usize::from(by.is_some()) {
            0 if a.x().len() == self.dimension() => {
                self.formula.covariance(a.x(), b.x(), self.values())
            }
            0 => self.covariance_of(pass, &VALUES, |_| ()),
            1 => self.mixed(pass, &FIRST),
            2 => self.mixed(pass, &SECOND),
            3 => self.mixed(pass, &THIRD),
            4 => self.mixed(pass, &FOURTH),
            5 => self.mixed(pass, &FIFTH),
            // `Kernel::covariance` refuses these orders.
            _ => f64::NAN,
        }
    }

    /// The mixed derivative of one pass, by hyper-dual numbers. Each direction gets a variable of
    /// its own, and the last term is the derivative along all.
    fn mixed<const N: usize>(
        &self,
        pass: &Pass<'_>,
        scratch: &'static Scratch<HyperDual<N>>,
    ) -> f64 {
        let dimension = self.dimension();
        let seed = |inputs: &mut [HyperDual<N>]| {
            let mut term = 1;
            for (start, functional) in [(0, pass.a), (dimension, pass.b)] {
                let point = &mut inputs[start + pass.slice.before.len()..];
                for direction in functional.directions() {
                    for (x, u) in point.iter_mut().zip(*direction) {
                        x.0[term] = pass.side * u;
                    }
                    term *= 2;
                }
            }
            if let Some(index) = pass.by {
                let rate = if self.declared[index].log_scale { self.values()[index] } else { 1.0 };
                inputs[2 * dimension + index].0[term] = rate;
            }
        };
        self.covariance_of(pass, scratch, seed).0[N - 1]
    }

    /// The formula, once `seed` has changed its inputs: both points, then the hyperparameters.
    fn covariance_of<T: Real>(
        &self,
        pass: &Pass<'_>,
        scratch: &'static Scratch<T>,
        seed: impl FnOnce(&mut [T]),
    ) -> T {
        let Slice { before, after } = pass.slice;
        // A thread that is ending has lost its scratch.
        let mut inputs = scratch.try_with(Cell::take).unwrap_or_default();
        inputs.clear();
        for part in [before, pass.a.x(), after, before, pass.b.x(), after, self.values()] {
            inputs.extend(part.iter().map(|&value| T::from(value)));
        }
        seed(&mut inputs);
        let (a, rest) = inputs.split_at(self.dimension());
        let (b, hyperparameters) = rest.split_at(self.dimension());
        let covariance = self.formula.covariance(a, b, hyperparameters);
        let _ = scratch.try_with(|cell| cell.set(inputs));
        covariance
    }
}
