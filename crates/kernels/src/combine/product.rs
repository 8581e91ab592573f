use std::sync::Arc;

use slopewise_numerics::vector::add_scaled;

use super::pair::{Pair, pair_methods};
use crate::{Error, Expansion, Functional, Functionals, IntoKernel, Kernel, Restricted, plain};

/// k₁k₂. Its hyperparameters are those of k₁, then those of k₂.
#[derive(Clone, Debug)]
pub struct Product {
    pair: Pair,
    /// The two kernels before they were put side by side, if they were.
    sides: Option<[Arc<dyn Kernel>; 2]>,
}

impl Product {
    /// The product of two kernels, which must have the same dimension.
    pub fn new(left: impl IntoKernel, right: impl IntoKernel) -> Result<Self, Error> {
        Ok(Self { pair: Pair::new(left.into_kernel(), right.into_kernel())?, sides: None })
    }

    /// k₁(x, x′) k₂(w, w′) on points (x, w): the axes of `leading`, then those of `trailing`.
    /// Averages over w are fastest in this form.
    pub fn side_by_side(
        leading: impl IntoKernel,
        trailing: impl IntoKernel,
    ) -> Result<Self, Error> {
        let leading = leading.into_kernel();
        let trailing = trailing.into_kernel();
        let axes: Vec<usize> = (0..leading.dimension() + trailing.dimension()).collect();
        let (first, second) = axes.split_at(leading.dimension());
        let left = Restricted::new(leading.clone(), first, axes.len())?;
        let right = Restricted::new(trailing.clone(), second, axes.len())?;
        Ok(Self { sides: Some([leading, trailing]), ..Self::new(left, right)? })
    }

    /// The factors k₁ and k₂, each on the whole space.
    pub fn factors(&self) -> [&dyn Kernel; 2] {
        [&*self.pair.left, &*self.pair.right]
    }

    /// The factors k₁ and k₂ on their own axes, if they were put [side by
    /// side](Self::side_by_side).
    pub fn sides(&self) -> Option<[&dyn Kernel; 2]> {
        self.sides.as_ref().map(|[leading, trailing]| [&**leading, &**trailing])
    }

    fn blocks(&self, a: &Functionals, b: &Functionals) -> [Vec<f64>; 2] {
        [&self.pair.left, &self.pair.right].map(|kernel| {
            let mut out = vec![0.0; a.len() * b.len()];
            kernel.block(a, b, &mut out);
            out
        })
    }
}

/// For each row, the row of the value at its point. There is none if some row lacks that value or
/// is of second order; otherwise the factors' blocks hold every term of Leibniz's rule.
fn anchors(rows: &Functionals) -> Option<Vec<usize>> {
    let anchor =
        |point| Some(rows.rows_at(point).start).filter(|&first| rows.rows()[first].order == 0);
    rows.rows().iter().map(|row| anchor(row.point).filter(|_| row.order <= 1)).collect()
}

/// Visits each term of each entry of the block, as the entry and the two factors' entries.
fn for_each_term(rows: &[usize], columns: &[usize], mut visit: impl FnMut(usize, usize, usize)) {
    let width = columns.len();
    for (i, &i0) in rows.iter().enumerate() {
        for (j, &j0) in columns.iter().enumerate() {
            let entry = i * width + j;
            let values = i0 * width + j0;
            visit(entry, entry, values);
            if entry != values {
                visit(entry, values, entry);
            }
            if i != i0 && j != j0 {
                visit(entry, i * width + j0, i0 * width + j);
                visit(entry, i0 * width + j, i * width + j0);
            }
        }
    }
}

/// For each factor, the weights on its entries that make the same sum as `weights` on the product's.
fn factor_weights(
    rows: &[usize],
    columns: &[usize],
    blocks: &[Vec<f64>; 2],
    weights: &[f64],
) -> [Vec<f64>; 2] {
    let mut on_left = vec![0.0; weights.len()];
    let mut on_right = on_left.clone();
    for_each_term(rows, columns, |entry, left, right| {
        on_left[left] += weights[entry] * blocks[1][right];
        on_right[right] += weights[entry] * blocks[0][left];
    });
    [on_left, on_right]
}

impl Kernel for Product {
    pair_methods!("*");

    fn with_hyperparameters(&self, values: &[f64]) -> Result<Arc<dyn Kernel>, Error> {
        let Some([leading, trailing]) = &self.sides else {
            return Ok(Arc::new(Self {
                pair: self.pair.with_hyperparameters(values)?,
                sides: None,
            }));
        };
        // Renewing the pair as well as the sides would double the work at each level of nesting.
        let (first, second) = self.pair.split_values(values)?;
        let leading = leading.with_hyperparameters(first)?;
        Ok(Arc::new(Self::side_by_side(leading, trailing.with_hyperparameters(second)?)?))
    }

    fn evaluate(&self, a: Functional<'_>, b: Functional<'_>) -> f64 {
        let Pair { left, right, .. } = &self.pair;
        let mut sum = 0.0;
        for (a_left, a_right) in a.shares() {
            for (b_left, b_right) in b.shares() {
                sum += left.evaluate(a_left, b_left) * right.evaluate(a_right, b_right);
            }
        }
        sum
    }

    fn hyperparameter_gradient(&self, a: Functional<'_>, b: Functional<'_>, gradient: &mut [f64]) {
        let Pair { left, right, split } = &self.pair;
        let mut term = vec![0.0; gradient.len()];
        gradient.fill(0.0);
        let (of_left, of_right) = gradient.split_at_mut(*split);
        let (left_term, right_term) = term.split_at_mut(*split);
        for (a_left, a_right) in a.shares() {
            for (b_left, b_right) in b.shares() {
                left.hyperparameter_gradient(a_left, b_left, left_term);
                right.hyperparameter_gradient(a_right, b_right, right_term);
                add_scaled(of_left, right.evaluate(a_right, b_right), left_term);
                add_scaled(of_right, left.evaluate(a_left, b_left), right_term);
            }
        }
    }

    fn block(&self, a: &Functionals, b: &Functionals, out: &mut [f64]) {
        let Some((rows, columns)) = anchors(a).zip(anchors(b)) else {
            return plain::block(&self, a, b, out);
        };
        let [on_left, on_right] = self.blocks(a, b);
        out.fill(0.0);
        for_each_term(&rows, &columns, |entry, left, right| {
            out[entry] += on_left[left] * on_right[right]
        });
    }

    fn expand(&self, at: Functional<'_>, sum: &Expansion<'_>, gradient: &mut [f64]) -> f64 {
        let Some(columns) =
            anchors(sum.centres()).filter(|columns| at.order() <= 1 && !columns.is_empty())
        else {
            return plain::expand(&self, at, sum, gradient);
        };
        let mut here = Functionals::new(gradient.len());
        // The value at the point, and then the slope if `at` is one. Only the last has weights.
        for (part, _) in at.shares() {
            here.push_checked(part);
        }
        let weights = [&vec![0.0; at.order() * columns.len()], sum.weights()].concat();
        let weights = factor_weights(
            &vec![0; here.len()],
            &columns,
            &self.blocks(&here, sum.centres()),
            &weights,
        );
        // Each factor's expansion, with the other held in its weights, gives the whole value.
        let mut twice = 0.0;
        let mut term = vec![0.0; gradient.len()];
        gradient.fill(0.0);
        for (kernel, weights) in [&self.pair.left, &self.pair.right].into_iter().zip(weights) {
            for (at, weights) in here.iter().zip(weights.chunks(columns.len())) {
                twice += kernel.expand(at, &Expansion::of(sum.centres(), weights), &mut term);
                add_scaled(gradient, 1.0, &term);
            }
        }
        0.5 * twice
    }

    fn contract(&self, rows: &Functionals, weights: &[f64], gradient: &mut [f64]) -> f64 {
        let Some(anchors) = anchors(rows) else {
            return plain::contract(&self, rows, weights, gradient);
        };
        let [on_left, on_right] =
            factor_weights(&anchors, &anchors, &self.blocks(rows, rows), weights);
        let (left, right) = gradient.split_at_mut(self.pair.split);
        self.pair.right.contract(rows, &on_right, right);
        self.pair.left.contract(rows, &on_left, left)
    }

    fn separate(&self, leading: usize) -> Option<[Arc<dyn Kernel>; 2]> {
        let [first, second] = self.sides.clone()?;
        let join = |a, b| Self::side_by_side(a, b).ok().map(IntoKernel::into_kernel);
        match leading.checked_sub(first.dimension()) {
            Some(0) => Some([first, second]),
            Some(more) => {
                second.separate(more).and_then(|[middle, last]| Some([join(first, middle)?, last]))
            }
            None => first
                .separate(leading)
                .and_then(|[first, middle]| Some([first, join(middle, second)?])),
        }
    }
}
