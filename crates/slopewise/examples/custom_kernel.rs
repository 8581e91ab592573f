//! A kernel of your own: the rational quadratic, in fitting and in the knowledge gradient.

use slopewise::kernels::{Profile, Radial};
use slopewise::{Method, Noise, Space, Study};

/// φ(s) = (1 + s/α)^−α.
#[derive(Clone, Debug)]
struct RationalQuadratic {
    alpha: f64,
}

impl Profile for RationalQuadratic {
    fn name(&self) -> String {
        format!("rational quadratic({})", self.alpha)
    }

    fn derivative(&self, n: usize, s: f64) -> f64 {
        let factor: f64 = (0..n).map(|k| -1.0 - k as f64 / self.alpha).product();
        factor * (1.0 + s / self.alpha).powf(-self.alpha - n as f64)
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (branin, kernel) = (
        slopewise_testfunctions::branin(),
        Radial::new(RationalQuadratic { alpha: 2.0 }, &[0.3, 0.3])?,
    );
    let space = Space::builder().real("x", -5.0..=10.0).real("y", 0.0..=15.0).build()?;
    let mut study = Study::minimize(space)
        .kernel(kernel)
        .method(Method::Kg)
        .gradients()
        .noise(Noise::None)
        .build()?;
    let best = study.optimize(20, |trial| branin.value_and_gradient(&trial.params().reals()))?.best;
    println!("{best}\nthe minimum is {}", branin.minimum());
    Ok(())
}
