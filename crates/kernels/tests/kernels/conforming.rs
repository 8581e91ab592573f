use slopewise_kernels::conformance::{check, check_on};
use slopewise_kernels::*;

const SCALES: [f64; 3] = [0.4, 0.9, 0.25];

fn radial<P: Profile>(profile: P) -> Radial<P> {
    Radial::new(profile, &SCALES).unwrap()
}

#[test]
fn radial_kernels_conform() {
    check(radial(SquaredExponential)).unwrap();
    check(radial(Matern52)).unwrap();
    check(radial(Matern32)).unwrap();
    check(radial(Matern12)).unwrap();
    for alpha in [0.3, 1.0, 40.0] {
        check(radial(RationalQuadratic::new(alpha).unwrap())).unwrap();
    }
    check(Radial::isotropic(Matern52, 3, 0.6).unwrap().unordered(2, 3).unwrap()).unwrap();
    check_on(Radial::new(Matern52, &[300.0]).unwrap(), -500.0, 500.0).unwrap();
}

#[test]
fn a_profile_with_a_parameter_conforms_in_every_kernel() {
    let learned = RationalQuadratic::learned(0.8).unwrap();
    check(Scaled::new(radial(learned), 2.0).unwrap()).unwrap();
    check(Radial::isotropic(learned, 2, 0.6).unwrap().unordered(1, 3).unwrap()).unwrap();
    check(AxisProduct::new(learned, &SCALES[..2]).unwrap()).unwrap();
    check(Circular::new(Radial::new(learned, &SCALES[..2]).unwrap(), &[(1, 1.3)]).unwrap())
        .unwrap();
    assert_eq!(radial(learned).hyperparameter("alpha"), Ok(0.8));
    assert_eq!(radial(RationalQuadratic::new(0.8).unwrap()).hyperparameters().len(), SCALES.len());
}

/// A learned rational quadratic whose slope in α is multiplied by a factor.
#[derive(Clone, Debug)]
struct WrongSlope(RationalQuadratic, f64);

impl Profile for WrongSlope {
    fn name(&self) -> String {
        "wrong slope".into()
    }
    fn derivative(&self, n: usize, s: f64) -> f64 {
        self.0.derivative(n, s)
    }
    fn parameters(&self) -> Vec<NamedHyperparameter> {
        self.0.parameters()
    }
    fn with_parameters(&self, values: &[f64]) -> Result<Self, Error> {
        Ok(Self(self.0.with_parameters(values)?, self.1))
    }
    fn parameter_derivative(&self, index: usize, n: usize, s: f64) -> f64 {
        self.1 * self.0.parameter_derivative(index, n, s)
    }
}

#[test]
fn a_wrong_or_missing_slope_in_a_profiles_parameter_is_named() {
    let profile = |factor| WrongSlope(RationalQuadratic::learned(0.8).unwrap(), factor);
    let wrong = check(radial(profile(0.8))).unwrap_err().to_string();
    assert!(wrong.contains("`alpha`") && wrong.contains("in the parameter itself"), "{wrong}");
    let missing = Radial::new(profile(f64::NAN), &SCALES).unwrap_err().to_string();
    assert!(missing.contains("write `Profile::parameter_derivative`"), "{missing}");
}

#[test]
fn general_materns_conform() {
    for smoothness in [0.8, 2.0, 3.3, 25.0] {
        check(Radial::new(Matern::new(smoothness).unwrap(), &[0.5]).unwrap()).unwrap();
    }
}

#[test]
fn products_over_axes_conform() {
    check(AxisProduct::new(Matern52, &SCALES).unwrap()).unwrap();
    check(AxisProduct::new(Matern32, &SCALES).unwrap()).unwrap();
}

#[test]
fn kernels_for_categories_conform() {
    check(Radial::categorical(&[3, 2], &[0.7, 1.5]).unwrap()).unwrap();
    check(radial(Matern52).unordered(1, 4).unwrap()).unwrap();
    check(Task::new(4, 2).unwrap()).unwrap();
}

#[test]
fn circular_kernels_conform() {
    let periods = [(2, 1.0), (0, 1.3)];
    check(Circular::new(radial(SquaredExponential), &periods).unwrap()).unwrap();
    check(Circular::new(radial(Matern52).unordered(1, 3).unwrap(), &periods).unwrap()).unwrap();
    check(Circular::new(radial(Matern32), &periods[..1]).unwrap()).unwrap();
    check(Circular::new(Radial::isotropic(Matern12, 3, 0.6).unwrap(), &periods).unwrap()).unwrap();
}

#[test]
fn combinations_conform() {
    let part = Restricted::new(Radial::new(Matern32, &[0.5, 0.3]).unwrap(), &[2, 0], 3).unwrap();
    check(Sum::new(Scaled::new(radial(SquaredExponential), 2.5).unwrap(), part.clone()).unwrap())
        .unwrap();
    check(Product::new(radial(Matern52), part).unwrap()).unwrap();
    check(
        Product::side_by_side(Radial::new(Matern52, &[0.5]).unwrap(), Task::new(3, 1).unwrap())
            .unwrap(),
    )
    .unwrap();
}

/// Matérn 5/2 with one derivative multiplied by a factor.
#[derive(Clone, Debug)]
struct Planted(usize, f64);

impl Profile for Planted {
    fn name(&self) -> String {
        "planted".into()
    }

    fn derivative(&self, n: usize, s: f64) -> f64 {
        Matern52.derivative(n, s) * if n == self.0 { self.1 } else { 1.0 }
    }
}

#[test]
fn a_wrong_sign_or_factor_is_caught_and_its_order_named() {
    for (order, factor) in (1..=5).flat_map(|order| [(order, -1.0), (order, 1.01)]) {
        let message = check(radial(Planted(order, factor))).unwrap_err().to_string();
        assert!(message.contains(&format!("derivatives: order {order} ")), "{message}");
        assert!(message.contains("a = ["), "{message}");
    }
}

/// 1 + s has the right derivatives, but is no covariance.
#[derive(Clone, Debug)]
struct Growing;

impl Profile for Growing {
    fn name(&self) -> String {
        "growing".into()
    }

    fn derivative(&self, n: usize, s: f64) -> f64 {
        [1.0 + s, 1.0].get(n).copied().unwrap_or(0.0)
    }
}

#[test]
fn an_indefinite_kernel_is_caught() {
    assert!(check(radial(Growing)).unwrap_err().to_string().contains("semi-definite"));
}

/// A kernel with only the required methods, whose hyperparameter gradient is multiplied by a factor.
#[derive(Debug)]
struct Bare(std::sync::Arc<dyn Kernel>, f64);

impl Kernel for Bare {
    fn name(&self) -> String {
        "bare".into()
    }
    fn dimension(&self) -> usize {
        self.0.dimension()
    }
    fn order(&self) -> usize {
        2
    }
    fn evaluate(&self, a: Functional<'_>, b: Functional<'_>) -> f64 {
        self.0.evaluate(a, b)
    }
    fn hyperparameters(&self) -> Vec<Hyperparameter> {
        self.0.hyperparameters()
    }
    fn with_hyperparameters(&self, values: &[f64]) -> Result<std::sync::Arc<dyn Kernel>, Error> {
        Ok(Bare(self.0.with_hyperparameters(values)?, self.1).into_kernel())
    }
    fn hyperparameter_gradient(&self, a: Functional<'_>, b: Functional<'_>, gradient: &mut [f64]) {
        self.0.hyperparameter_gradient(a, b, gradient);
        gradient[1] *= self.1;
    }
}

#[test]
fn a_wrong_hyperparameter_gradient_is_caught() {
    check(Bare(radial(Matern52).into_kernel(), 1.0)).unwrap();
    let message = check(Bare(radial(Matern52).into_kernel(), 0.5)).unwrap_err().to_string();
    assert!(message.contains("hyperparameter 1, order 0"), "{message}");
}

/// A squared exponential whose factors and whose closed-form mean are multiplied by these.
#[derive(Debug)]
struct Shortcuts(Radial<SquaredExponential>, [f64; 2]);

impl Kernel for Shortcuts {
    fn name(&self) -> String {
        "shortcuts".into()
    }
    fn dimension(&self) -> usize {
        self.0.dimension()
    }
    fn order(&self) -> usize {
        2
    }
    fn evaluate(&self, a: Functional<'_>, b: Functional<'_>) -> f64 {
        self.0.evaluate(a, b)
    }
    fn hyperparameters(&self) -> Vec<Hyperparameter> {
        Vec::new()
    }
    fn with_hyperparameters(&self, _: &[f64]) -> Result<std::sync::Arc<dyn Kernel>, Error> {
        Ok(Self(self.0.clone(), self.1).into_kernel())
    }
    fn hyperparameter_gradient(&self, _: Functional<'_>, _: Functional<'_>, _: &mut [f64]) {}
    fn separate(&self, leading: usize) -> Option<[std::sync::Arc<dyn Kernel>; 2]> {
        let [first, second] = self.0.separate(leading)?;
        Some([first, Scaled::new(second, self.1[0]).unwrap().into_kernel()])
    }
    fn closed_form_mean(&self, measure: &Measure, b: Functional<'_>) -> Option<f64> {
        Some(self.1[1] * self.0.closed_form_mean(measure, b)?)
    }
}

#[test]
fn wrong_shortcuts_for_averages_are_caught() {
    let checked = |factors| check(Shortcuts(radial(SquaredExponential), factors));
    checked([1.0, 1.0]).unwrap();
    assert!(checked([1.01, 1.0]).unwrap_err().to_string().contains("separation"));
    assert!(checked([1.0, 1.01]).unwrap_err().to_string().contains("closed-form means"));
}

#[test]
fn short_scales_are_checked_on_their_own_terms() {
    for period in [0.05, 1e-3] {
        check(Periodic::new(&[0.5], &[period]).unwrap()).unwrap();
    }
    let ripple = Scaled::new(Periodic::new(&[1.0], &[0.01]).unwrap(), 1e-4).unwrap();
    check(Sum::new(Radial::new(SquaredExponential, &[0.5]).unwrap(), ripple).unwrap()).unwrap();
    // Random points of the box would all be uncorrelated.
    for scales in [&[1e-3, 1e-3, 0.5][..], &[0.05; 12]] {
        check(Radial::new(Planted(3, 1.0), scales).unwrap()).unwrap();
        let failure = check(Radial::new(Planted(3, 1.01), scales).unwrap()).unwrap_err();
        assert!(failure.to_string().contains("derivatives: order 3 "), "{failure}");
    }
}

/// exp(−Σ |aᵢ − bᵢ|/ℓ) on two axes, whose slope takes a gap's sign from a function.
#[derive(Clone, Copy, Debug)]
struct Exponential {
    lengthscale: f64,
    sign: fn(f64, bool) -> f64,
}

impl Kernel for Exponential {
    fn name(&self) -> String {
        "exponential".into()
    }
    fn dimension(&self) -> usize {
        2
    }
    fn order(&self) -> usize {
        0
    }
    fn evaluate(&self, a: Functional<'_>, b: Functional<'_>) -> f64 {
        let gaps = [0, 1].map(|i| (a.x()[i] - b.x()[i]) / self.lengthscale);
        let rate = |u: &[f64]| {
            (0..2).map(|i| u[i] * (self.sign)(gaps[i], a.x() == b.x())).sum::<f64>()
                / self.lengthscale
        };
        let value = (-gaps[0].abs() - gaps[1].abs()).exp();
        match (a.directions(), b.directions()) {
            ([u], _) => -rate(u) * value,
            (_, [v]) => rate(v) * value,
            _ => value,
        }
    }
    fn hyperparameters(&self) -> Vec<Hyperparameter> {
        Vec::new()
    }
    fn with_hyperparameters(&self, values: &[f64]) -> Result<std::sync::Arc<dyn Kernel>, Error> {
        check_length("the hyperparameters", 0, values.len()).map(|()| self.into_kernel())
    }
    fn hyperparameter_gradient(&self, _: Functional<'_>, _: Functional<'_>, _: &mut [f64]) {}
}

#[test]
fn a_one_sided_slope_at_a_kink_is_caught() {
    let right = |gap: f64, _| if gap == 0.0 { 0.0 } else { gap.signum() };
    let one_sided = |gap: f64, _| gap.signum();
    let right_only_at_one_point = |gap: f64, same| if same { 0.0 } else { gap.signum() };
    for lengthscale in [0.01, 0.5, 100.0] {
        check(Exponential { lengthscale, sign: right }).unwrap();
        for sign in [one_sided, right_only_at_one_point] {
            let failure = check(Exponential { lengthscale, sign }).unwrap_err();
            assert!(failure.to_string().contains("middle of the jump"), "{failure}");
        }
    }
}
