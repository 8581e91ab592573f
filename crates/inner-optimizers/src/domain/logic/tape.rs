//! A formula's value, its rounding error (Wilkinson's running bound) and its gradient (in reverse mode).

use super::Condition;

/// Numbers that differ by less than this share of their [size](Entry::size) are equal. It covers a
/// trip through other units, and what a projection leaves.
const ROUNDING: f64 = 2e-14;
/// A number within this many tolerances of zero has too few digits to divide by, or to take the log of.
const NEAR_ZERO: f64 = 50.0;
/// Stands in for the slope of a root at zero. A steeper one would hide the other axes from a projection.
const STEEP: f64 = 1e3;

/// One operation of a formula in postfix order. Its last argument is the step before it.
#[derive(Clone, Debug)]
pub(super) enum Step {
    Constant(f64),
    Axis(usize),
    Unary(Unary),
    /// An operation on two arguments, with how many steps back the first is.
    Binary(Binary, usize),
    /// How many conditions are true. It has no slope, and gives way to cases before a trace.
    Count(Vec<Condition>),
    /// A number for each coordinate of an axis. It has no slope, and gives way to cases before a trace.
    Table(usize, Vec<(f64, f64)>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Unary {
    Negate,
    Abs,
    Sqrt,
    Exp,
    Ln,
    /// A whole power of at least 1, which is far quicker than any other.
    Power(i32),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Binary {
    Add,
    Sub,
    Mul,
    Div,
    Pow,
    Min,
    Max,
}

impl Step {
    /// Whether the step can have a kink, or an edge beyond which it has no value.
    pub(super) fn has_corner(&self) -> bool {
        matches!(
            self,
            Self::Unary(Unary::Abs | Unary::Sqrt | Unary::Ln)
                | Self::Binary(Binary::Pow | Binary::Min | Binary::Max, _)
        )
    }
}

/// Whether the formula is a constant plus multiples of its axes, going by its form.
pub(super) fn is_affine(steps: &[Step]) -> bool {
    let mut varies: Vec<bool> = Vec::with_capacity(steps.len());
    for (index, step) in steps.iter().enumerate() {
        let last = varies.last() == Some(&true);
        let first = matches!(step, Step::Binary(_, back) if varies[index - back]);
        let bends = match step {
            Step::Unary(Unary::Negate) | Step::Binary(Binary::Add | Binary::Sub, _) => false,
            Step::Binary(Binary::Mul, _) => first && last,
            Step::Unary(_) | Step::Binary(Binary::Div, _) => last,
            Step::Binary(..) => first || last,
            _ => false,
        };
        if bends {
            return false;
        }
        varies.push(match step {
            Step::Constant(_) => false,
            Step::Unary(_) | Step::Binary(..) => first || last,
            _ => true,
        });
    }
    true
}

/// The result of one step.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Entry {
    pub(super) value: f64,
    /// The sum of all the terms that went into the value, each times its effect.
    size: f64,
    /// The partial in the first argument of two.
    by_first: f64,
    /// The partial in the last argument.
    by_last: f64,
    /// At a kink, whether the step took the side of `abs` that is negated, or the last argument.
    switched: bool,
}

impl Entry {
    pub(super) fn tolerance(&self) -> f64 {
        ROUNDING * self.size
    }

    fn is_near_zero(&self) -> bool {
        self.value.abs() <= NEAR_ZERO * self.tolerance()
    }

    fn leaf(value: f64, size: f64) -> Self {
        Self { value, size, ..Self::default() }
    }

    /// The result of an operation, from its value and its partials.
    fn of(value: f64, first: &Self, by_first: f64, last: &Self, by_last: f64) -> Self {
        let carried = |partial: f64, from: &Self| {
            if partial.is_finite() { partial.abs() * from.size } else { 0.0 }
        };
        let slope = |partial: f64| if partial.is_finite() { partial } else { STEEP };
        Self {
            value,
            size: value.abs() + carried(by_first, first) + carried(by_last, last),
            by_first: slope(by_first),
            by_last: slope(by_last),
            switched: false,
        }
    }

    fn unary(operation: Unary, argument: &Self, side: Option<bool>) -> Self {
        let u = argument.value;
        let result = |value, partial| Self::of(value, argument, 0.0, argument, partial);
        match operation {
            Unary::Negate => result(-u, -1.0),
            Unary::Abs if side.unwrap_or(u < 0.0) => Self { switched: true, ..result(-u, -1.0) },
            Unary::Abs => result(u, 1.0),
            Unary::Sqrt => result(u.sqrt(), 0.5 / u.sqrt()),
            Unary::Exp => result(u.exp(), u.exp()),
            Unary::Ln if argument.is_near_zero() => result(f64::NAN, 0.0),
            Unary::Ln => result(u.ln(), u.recip()),
            Unary::Power(exponent) => {
                let lower = u.powi(exponent - 1);
                result(lower * u, f64::from(exponent) * lower)
            }
        }
    }

    fn binary(operation: Binary, first: &Self, last: &Self, side: Option<bool>) -> Self {
        let u = first.value;
        let v = last.value;
        let result = |value, by_first, by_last| Self::of(value, first, by_first, last, by_last);
        match operation {
            Binary::Add => result(u + v, 1.0, 1.0).without_residue(),
            Binary::Sub => result(u - v, 1.0, -1.0).without_residue(),
            Binary::Mul => result(u * v, v, u),
            Binary::Div if last.is_near_zero() => result(f64::NAN, 0.0, 0.0),
            Binary::Div => result(u / v, v.recip(), -u / v / v),
            Binary::Pow if v < 0.0 && first.is_near_zero() => result(f64::NAN, 0.0, 0.0),
            Binary::Pow => {
                let v = if (v - v.round()).abs() <= last.tolerance() { v.round() } else { v };
                let power = u.powf(v);
                let by_base = if v == 0.0 { 0.0 } else { v * u.powf(v - 1.0) };
                result(power, by_base, if u > 0.0 { power * u.ln() } else { 0.0 })
            }
            Binary::Min | Binary::Max => {
                if side.unwrap_or(if operation == Binary::Min { v < u } else { v > u }) {
                    Self { switched: true, ..result(v, 0.0, 1.0) }
                } else {
                    result(u, 1.0, 0.0)
                }
            }
        }
    }

    /// A sum that cancels is zero, or rounding would decide whether √(n − 3) has a value at n = 3.
    fn without_residue(self) -> Self {
        if self.value.abs() <= self.tolerance() { Self { value: 0.0, ..self } } else { self }
    }
}

/// A formula at a point: its steps' results, up to the first that has no value.
pub(super) struct Trace<'a> {
    steps: &'a [Step],
    entries: Vec<Entry>,
}

impl<'a> Trace<'a> {
    pub(super) fn new(steps: &'a [Step], x: &[f64]) -> Self {
        Self::run(steps, x, &[])
    }

    /// The formula at `x`, kept to the side of each kink that it takes in this trace.
    pub(super) fn continued_to(&self, x: &[f64]) -> Self {
        Self::run(self.steps, x, &self.entries)
    }

    fn run(steps: &'a [Step], x: &[f64], sides: &[Entry]) -> Self {
        let mut entries: Vec<Entry> = Vec::with_capacity(steps.len());
        for (index, step) in steps.iter().enumerate() {
            let side = sides.get(index).map(|entry| entry.switched);
            let entry = match *step {
                Step::Constant(number) => Entry::leaf(number, number.abs()),
                // Projections are exact to a distance, and not to a share of a small coordinate.
                Step::Axis(axis) => Entry::leaf(x[axis], x[axis].abs() + 1.0),
                Step::Unary(operation) => Entry::unary(operation, &entries[index - 1], side),
                Step::Binary(operation, back) => {
                    Entry::binary(operation, &entries[index - back], &entries[index - 1], side)
                }
                Step::Count(_) | Step::Table(..) => break,
            };
            if !entry.size.is_finite() {
                break;
            }
            entries.push(entry);
        }
        Self { steps, entries }
    }

    /// The result of the step with this index, if the trace got so far.
    pub(super) fn entry(&self, index: usize) -> Option<&Entry> {
        self.entries.get(index)
    }

    /// The result of the whole formula, if it has a value.
    pub(super) fn result(&self) -> Option<&Entry> {
        self.entry(self.steps.len() - 1)
    }

    /// If the formula has no value because an argument is not positive, the index of that argument.
    pub(super) fn culprit(&self) -> Option<usize> {
        let failed = self.entries.len();
        match self.steps.get(failed)? {
            Step::Unary(Unary::Sqrt | Unary::Ln) | Step::Binary(Binary::Div, _) => Some(failed - 1),
            Step::Binary(Binary::Pow, back) => Some(failed - back),
            _ => None,
        }
    }

    /// The gradient of the step with this index, which must have an [entry](Self::entry).
    pub(super) fn gradient(&self, of: usize, dimension: usize) -> Vec<f64> {
        let mut gradient = vec![0.0; dimension];
        let mut adjoints = vec![0.0; of + 1];
        adjoints[of] = 1.0;
        for index in (0..=of).rev() {
            let adjoint = adjoints[index];
            let entry = &self.entries[index];
            match self.steps[index] {
                Step::Axis(axis) => gradient[axis] += adjoint,
                Step::Unary(_) => adjoints[index - 1] = adjoint * entry.by_last,
                Step::Binary(_, back) => {
                    adjoints[index - back] = adjoint * entry.by_first;
                    adjoints[index - 1] = adjoint * entry.by_last;
                }
                _ => {}
            }
        }
        gradient
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::super::Formula;
    use super::*;
    use crate::check_gradient;

    fn formulas() -> impl Strategy<Value = Formula> {
        let leaf =
            prop_oneof![(0..3usize).prop_map(Formula::axis), (-2.0..2.0).prop_map(Formula::from)];
        leaf.prop_recursive(4, 24, 2, |inner| {
            (inner.clone(), inner, 0..13).prop_map(|(u, v, operation)| match operation {
                0 => u + v,
                1 => u - v,
                2 => u * v,
                3 => u / v,
                4 => u.pow(v),
                5 => u.pow(3.0),
                6 => u.min(v),
                7 => u.max(v),
                8 => u.abs(),
                9 => u.sqrt(),
                10 => u.exp(),
                11 => u.ln(),
                _ => -u,
            })
        })
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 2000, max_global_rejects: 20_000, rng_seed: proptest::test_runner::RngSeed::Fixed(0), failure_persistence: None, ..Default::default() })]

        #[test]
        fn the_gradient_matches_finite_differences(formula in formulas(), x in prop::array::uniform3(0.2..2.0)) {
            // The slopes of x₀ keep the error relative where the formula itself is constant.
            let formula = formula + Formula::axis(0) * 0.37;
            let trace = Trace::new(&formula.steps, &x);
            // Differences say nothing at a pole or at a root of zero, nor where terms are huge.
            let is_tame = |entry: &Entry| entry.size < 1e4 && entry.by_first != STEEP && entry.by_last != STEEP;
            prop_assume!(trace.result().is_some() && trace.entries.iter().all(is_tame));
            let value = |x: &[f64]| trace.continued_to(x).result().map_or(f64::NAN, |entry| entry.value);
            // Nor where a negative base has a value only because its exponent is whole just here.
            prop_assume!(value(&x.map(|x| x + 1e-4)).is_finite());
            let gradient = trace.gradient(formula.steps.len() - 1, 3);
            let error = check_gradient(value, &x, &gradient, 1e-6);
            prop_assert!(error < 1e-6, "{error}");
        }

        #[test]
        fn what_is_called_affine_has_one_gradient(formula in formulas()) {
            let gradients = [[0.3, 1.1, 0.7], [-1.9, -0.2, 1.3]].map(|x| {
                let trace = Trace::new(&formula.steps, &x);
                trace.result().map(|_| trace.gradient(formula.steps.len() - 1, 3))
            });
            prop_assert!(!is_affine(&formula.steps) || gradients[0] == gradients[1]);
        }
    }
}
