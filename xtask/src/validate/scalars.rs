//! The normal distribution's logs, and the test functions.

use anyhow::Result;
use slopewise::optimizers::{Bounds, Domain, Stream, check_gradient, normal};
use slopewise_testfunctions::{self as functions, Family, TestFunction};

use super::table::STEP;
use super::{Table, uniform};

/// Some test functions are so steep or so large that their differences lose more digits.
const STEEP: f64 = 1e-6;

pub(super) fn check(table: &mut Table) -> Result<()> {
    for z in [-300.0, -9.0, -2.0, 0.0, 3.0] {
        let log_cdf = |z: &[f64]| anyhow::Ok(normal::log_cdf(z[0]));
        table.function("numerics: log Φ", log_cdf, &[z], &[normal::hazard(z)]);
        let log_improvement = |z: &[f64]| anyhow::Ok(normal::log_improvement(z[0]).0);
        let (_, slope) = normal::log_improvement(z);
        table.function("numerics: log improvement", log_improvement, &[z], &[slope]);
    }
    for function in test_functions()? {
        let domain = Domain::continuous(&Bounds::new(function.bounds())?)?;
        for x in domain.sample(4, 0).chunks(domain.dimension()) {
            let (_, gradient) = function.value_and_gradient(x)?;
            let error =
                check_gradient(|x| function.value(x).unwrap_or(f64::NAN), x, &gradient, STEP);
            table.note("testfunctions: gradients", error, STEEP);
        }
    }
    Ok(())
}

fn test_functions() -> Result<Vec<TestFunction>> {
    let (matern_draw, _) = functions::interior_matern_draw(2, 0.5, 0)?;
    let mut all = vec![
        functions::branin(),
        functions::rosenbrock(3)?,
        functions::ackley(5)?,
        functions::hartmann3(),
        functions::hartmann6(),
        functions::levy(4)?,
        functions::cosine_mixture(8)?,
        functions::y1d(),
        functions::y2d(),
        functions::multi_fidelity_hartmann(),
        functions::spectral_mixture(&uniform(24, &mut Stream::new(0)), 6.0)?,
        matern_draw,
    ];
    for family in Family::ALL {
        all.push(family.instance(3, 0)?);
    }
    all.extend(functions::constrained_toy());
    all.extend(functions::crashing_bowl());
    Ok(all)
}
