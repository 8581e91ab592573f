//! Formulas that read names, that separate, and that make a newcomer's mistakes.

use approx::assert_relative_eq;
use slopewise_kernels::conformance::check;
use slopewise_kernels::*;

/// On each axis, ab times a squared exponential. It is zero where any coordinate is.
#[derive(Clone, Debug)]
struct Pinned {
    separates: bool,
}

impl NamedFormula for Pinned {
    fn covariance<T: Real>(&self, a: &[T], b: &[T], p: &Hyperparameters<T>) -> T {
        let mut product = p["variance"];
        for axis in 0..a.len() {
            let mut gap = a[axis];
            gap -= b[axis];
            gap /= p[("width", axis)];
            gap *= gap;
            gap /= -2.0;
            product *= a[axis] * b[axis] * gap.exp();
        }
        product
    }

    fn separates(&self, _: usize) -> bool {
        self.separates
    }
}

fn pinned(dimension: usize, separates: bool) -> Result<Autodiff<ByName<Pinned>>, Error> {
    Autodiff::named(Pinned { separates }, dimension, |kernel| {
        let kernel = kernel.lengthscale("width[2]", 0.7)?.lengthscale("width[0]", 0.3)?;
        kernel.variance("variance", 2.0)?.lengthscale("width[1]", 0.5)
    })
}

#[test]
fn names_are_read_whatever_their_order() {
    let found = pinned(2, true)
        .unwrap()
        .covariance(Functional::value(&[0.2, 0.5]), Functional::value(&[0.5, 1.5]));
    assert_relative_eq!(found.unwrap(), 2.0 * 0.1 * 0.75 * f64::exp(-2.5), max_relative = 1e-14);
}

#[test]
fn an_undeclared_name_is_an_error() {
    let message = pinned(4, true).unwrap_err().to_string();
    assert!(message.contains("Pinned reads the hyperparameter `width[3]`"), "{message}");
}

#[test]
fn a_formula_that_separates_conforms_and_gives_the_same_averages() {
    check(pinned(2, true).unwrap()).unwrap();
    let measure = Measure::uniform(&[0.0, 0.2], &[1.0, 0.9]).unwrap();
    let mut rows = Functionals::values(3, &[0.4, 0.3, 0.8]).unwrap();
    rows.push(Functional::value(&[0.9, 0.6, 0.1]).along(&[1.0, -2.0, 0.5])).unwrap();
    let [fast, plain] = [true, false].map(|separates| {
        let kernel = pinned(3, separates).unwrap();
        assert_eq!(kernel.separate(1).is_some(), separates);
        Target::average(kernel, measure.clone()).unwrap().cross_covariances(&[0.6], &rows).unwrap()
    });
    assert_relative_eq!(&fast[..], &plain[..], max_relative = 1e-8);
}

#[test]
fn a_formulas_derivatives_allocate_nothing() {
    let kernel = pinned(3, true).unwrap();
    let [factor, _] = kernel.separate(2).unwrap();
    let centres = Functionals::values(3, &[0.4, 0.3, 0.8]).unwrap();
    let sum = Expansion::new(&centres, &[1.0]).unwrap();
    let x = [0.2, 0.5, 0.7];
    let differentiate = || {
        let mut a = Functional::value(&x);
        let mut part = Functional::value(&x[..2]);
        kernel.expand(a, &sum, &mut [0.0; 3]);
        for _ in 0..=4 {
            kernel.evaluate(a, Functional::value(&x));
            kernel.hyperparameter_gradient(a, Functional::value(&x), &mut [0.0; 4]);
            factor.evaluate(part, Functional::value(&x[1..]));
            a = a.along(&x);
            part = part.along(&x[1..]);
        }
    };
    // Each thread's first pass makes its scratch.
    differentiate();
    assert_eq!(allocation_counter::measure(differentiate).count_total, 0);
}

#[derive(Clone, Copy, Debug)]
enum Mistake {
    RootOfTheDistance,
    KinkWithoutItsOrder,
    SumThatClaimsToSeparate,
    NotSymmetric,
    DroppedDerivatives,
    Undefined,
}

impl Formula for Mistake {
    fn covariance<T: Real>(&self, a: &[T], b: &[T], _: &[T]) -> T {
        let [u, v] = [a[0] - b[0], a[1] - b[1]];
        let mut square = u * u;
        square += v * v;
        match self {
            Self::RootOfTheDistance => (square.sqrt() + 1.0) * (-square.sqrt()).exp(),
            Self::KinkWithoutItsOrder => (-u.abs() - v.abs()).exp(),
            Self::SumThatClaimsToSeparate => (-u * u).exp() + (-v * v).exp(),
            Self::NotSymmetric => (u - square).exp(),
            Self::DroppedDerivatives => T::from(-square.value()).exp(),
            Self::Undefined => (a[0] - 0.5).ln() * (b[0] - 0.5).ln(),
        }
    }

    fn separates(&self, _: usize) -> bool {
        matches!(self, Self::SumThatClaimsToSeparate)
    }
}

#[test]
fn each_failure_says_what_to_change() {
    for (mistake, advice) in [
        (Mistake::RootOfTheDistance, "`RadialFormula`"),
        (Mistake::KinkWithoutItsOrder, "set `order` to 0"),
        (Mistake::SumThatClaimsToSeparate, "`Formula::separates`"),
        (Mistake::NotSymmetric, "equal k(b, a)"),
        (Mistake::DroppedDerivatives, "`value()` drops derivatives"),
        (Mistake::Undefined, "`check_on`"),
    ] {
        let message = check(Autodiff::new(mistake, 2).unwrap()).unwrap_err().to_string();
        let (_, found) = message.split_once("To mend it: ").unwrap();
        assert!(found.contains(advice), "{mistake:?}: {message}");
    }
}
