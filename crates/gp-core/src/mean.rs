use slopewise_kernels::{Functional, Functionals, Measure, check_length};

use crate::Error;
use crate::error::require;

/// The prior mean: a weighted sum of monomials, and of offsets for categories.
///
/// [`Fit`](crate::Fit) estimates the weights by generalized least squares.
#[derive(Clone, Debug, PartialEq)]
pub struct Mean {
    pub(crate) terms: Vec<Term>,
    pub(crate) coefficients: Vec<f64>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Term {
    /// The product of these axes' coordinates.
    Monomial(Vec<usize>),
    /// 1 for one category of an axis, else 0.
    Offset { axis: usize, category: usize },
}

impl Term {
    fn evaluate(&self, at: Functional<'_>) -> f64 {
        match self {
            Self::Monomial(axes) => monomial(axes, at.x(), at.directions(), 0),
            Self::Offset { axis, category } => {
                f64::from(at.order() == 0 && at.x()[*axis] == *category as f64)
            }
        }
    }

    fn axes(&self) -> &[usize] {
        match self {
            Self::Monomial(axes) => axes,
            Self::Offset { axis, .. } => std::slice::from_ref(axis),
        }
    }
}

/// A derivative of a monomial. Each direction differentiates a factor of its own; `used` marks
/// those that have done so.
fn monomial(axes: &[usize], x: &[f64], directions: &[&[f64]], used: usize) -> f64 {
    let Some((&axis, rest)) = axes.split_first() else {
        return f64::from(used.count_ones() as usize == directions.len());
    };
    let free = directions.iter().enumerate().filter(|(i, u)| used >> i & 1 == 0 && u[axis] != 0.0);
    free.fold(x[axis] * monomial(rest, x, directions, used), |sum, (i, u)| {
        sum + u[axis] * monomial(rest, x, directions, used | 1 << i)
    })
}

impl Mean {
    /// More terms than this could not be estimated from the data that a model takes.
    const MOST_TERMS: usize = 5_000;

    /// Differentiating a monomial takes time that grows exponentially with its degree.
    const MOST_DEGREE: usize = 5;

    /// A constant mean.
    pub fn constant(value: f64) -> Self {
        Self { terms: vec![Term::Monomial(Vec::new())], coefficients: vec![value] }
    }

    /// All monomials up to `degree`, at most 5, in `dimension` axes; degree 1 is a linear mean.
    /// They are ordered by degree and then by axes (1, x₀, x₁, x₀², x₀x₁, x₁², …), with weights of 0.
    pub fn polynomial(dimension: usize, degree: usize) -> Result<Self, Error> {
        Self::check_degree(degree)?;
        let count =
            (1..=degree).fold(1.0, |count, k| count * (dimension as f64 + k as f64) / k as f64);
        require(count <= Self::MOST_TERMS as f64, || {
            format!("a mean of {count} terms has more than {}", Self::MOST_TERMS)
        })?;
        let mut all = vec![Vec::new()];
        let mut newest = 0..1;
        for _ in 0..degree {
            for lower in newest.clone() {
                for axis in all[lower].last().copied().unwrap_or(0)..dimension {
                    all.push([&all[lower][..], &[axis]].concat());
                }
            }
            newest = newest.end..all.len();
        }
        Ok(Self {
            coefficients: vec![0.0; all.len()],
            terms: all.into_iter().map(Term::Monomial).collect(),
        })
    }

    /// Adds an offset, at first 0, for one category of an unordered axis: a source's bias, say.
    #[must_use]
    pub fn with_offset(mut self, axis: usize, category: usize) -> Self {
        self.terms.push(Term::Offset { axis, category });
        self.coefficients.push(0.0);
        self
    }

    /// This mean with other weights on its terms.
    pub fn with_coefficients(mut self, coefficients: &[f64]) -> Result<Self, Error> {
        check_length("the mean's coefficients", self.terms.len(), coefficients.len())?;
        self.coefficients.copy_from_slice(coefficients);
        Ok(self)
    }

    /// The weights of the mean's terms.
    pub fn coefficients(&self) -> &[f64] {
        &self.coefficients
    }

    /// The mean of the average over the trailing axes, as a function of the `leading` ones.
    pub fn averaged(&self, leading: usize, measure: &Measure) -> Result<Self, Error> {
        self.check(leading + measure.dimension())?;
        let mut averaged = Self { terms: Vec::new(), coefficients: Vec::new() };
        for (term, coefficient) in self.terms.iter().zip(&self.coefficients) {
            let kept: Vec<usize> =
                term.axes().iter().copied().filter(|&axis| axis < leading).collect();
            if kept.len() == term.axes().len() {
                averaged.terms.push(term.clone());
                averaged.coefficients.push(*coefficient);
            } else {
                let trailing: Vec<usize> =
                    term.axes().iter().filter_map(|axis| axis.checked_sub(leading)).collect();
                let share = measure.varying_on(&trailing).expectation(|w| {
                    term.evaluate(Functional::value(&[&vec![1.0; leading], w].concat()))
                })?;
                averaged.terms.push(Term::Monomial(kept));
                averaged.coefficients.push(coefficient * share);
            }
        }
        Ok(averaged)
    }

    /// The mean of a functional. Unchecked: as for a kernel's
    /// [`evaluate`](slopewise_kernels::Kernel::evaluate), it must have all of the mean's axes.
    #[inline]
    pub fn evaluate(&self, at: Functional<'_>) -> f64 {
        if self.is_constant() {
            return if at.order() == 0 { self.coefficients.iter().sum() } else { 0.0 };
        }
        let terms = self.terms.iter().zip(&self.coefficients);
        terms.map(|(term, coefficient)| coefficient * term.evaluate(at)).sum()
    }

    /// Adds `scale` times the gradient of [`evaluate`](Self::evaluate) in the point. Unchecked.
    pub fn add_gradient(&self, at: Functional<'_>, scale: f64, gradient: &mut [f64]) {
        if self.is_constant() {
            return;
        }
        let mut unit = vec![0.0; gradient.len()];
        for (term, coefficient) in self.terms.iter().zip(&self.coefficients) {
            for same in term.axes().chunk_by(|a, b| a == b) {
                unit[same[0]] = 1.0;
                gradient[same[0]] += scale * coefficient * term.evaluate(at.along(&unit));
                unit[same[0]] = 0.0;
            }
        }
    }

    /// Whether the mean is a constant, the usual case, which inner loops meet at every step.
    #[inline]
    fn is_constant(&self) -> bool {
        self.terms.iter().all(|term| term.axes().is_empty())
    }

    /// The mean of each of `rows`.
    pub(crate) fn at_rows(&self, rows: &Functionals) -> Vec<f64> {
        self.map_rows(rows, |row| self.evaluate(row)).collect()
    }

    /// Each term's value at each of `rows`, without its weight.
    pub(crate) fn basis(&self, rows: &Functionals) -> Vec<f64> {
        self.terms.iter().flat_map(|term| self.map_rows(rows, |row| term.evaluate(row))).collect()
    }

    /// A number for each row. It skips the partials if the mean is constant, since gradients bring
    /// so many.
    fn map_rows(
        &self,
        rows: &Functionals,
        f: impl Fn(Functional<'_>) -> f64,
    ) -> impl Iterator<Item = f64> {
        let is_constant = self.is_constant();
        (0..rows.len()).map(move |index| match rows.axis(index) {
            Some(_) if is_constant => 0.0,
            _ => rows.get(index).map_or(0.0, &f),
        })
    }

    fn check_degree(degree: usize) -> Result<(), Error> {
        require(degree <= Self::MOST_DEGREE, || {
            format!("a mean's degree must be at most {}, but is {degree}", Self::MOST_DEGREE)
        })
    }

    pub(crate) fn check(&self, dimension: usize) -> Result<(), Error> {
        require(!self.terms.is_empty(), || "a mean needs at least one term".into())?;
        for term in &self.terms {
            Self::check_degree(term.axes().len())?;
            require(term.axes().is_sorted(), || "a monomial's axes must be in order".into())?;
        }
        require(self.coefficients.iter().all(|c| c.is_finite()), || {
            "the mean's coefficients must be finite".into()
        })?;
        let fits = self.terms.iter().flat_map(Term::axes).all(|&axis| axis < dimension);
        require(fits, || format!("the mean uses an axis beyond the kernel's {dimension}"))
    }
}
