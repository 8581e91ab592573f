//! A kernel of your own that is not radial, in fitting and in the knowledge gradient.

use slopewise::kernels::{Autodiff, Formula, Real};
use slopewise::{Method, Noise, Space, Study};

/// A lengthscale that grows or shrinks along the axis (Gibbs 1997).
#[derive(Clone, Debug)]
struct Gibbs;

impl Formula for Gibbs {
    fn covariance<T: Real>(&self, a: &[T], b: &[T], hyperparameters: &[T]) -> T {
        let lengthscale = |x: T| hyperparameters[0] * (hyperparameters[1] * x).exp();
        let at_a = lengthscale(a[0]);
        let at_b = lengthscale(b[0]);
        let squares = at_a * at_a + at_b * at_b;
        (at_a * at_b * 2.0 / squares).sqrt() * (-(a[0] - b[0]).powi(2) / squares).exp()
    }
}

/// Ripples that quicken toward the right, with their slope.
fn chirp(x: f64) -> (f64, Vec<f64>) {
    let (sin, cos) = (x * x).sin_cos();
    (x * sin, vec![sin + 2.0 * x * x * cos])
}

fn main() -> Result<(), slopewise::Error> {
    let kernel = Autodiff::new(Gibbs, 1)?.lengthscale("lengthscale", 0.3)?.real("growth", 0.0)?;
    let space = Space::builder().real("x", 0.0..=4.0).build()?;
    let mut study = Study::minimize(space)
        .kernel(kernel)
        .method(Method::Kg)
        .gradients()
        .noise(Noise::None)
        .build()?;
    println!("{}", study.optimize(15, |trial| chirp(trial.params().reals()[0]))?.best);
    Ok(())
}
