//! Problems with constraints, failures and fidelities.

use std::f64::consts::TAU;

use crate::TestFunction;
use crate::classic::{DEPTHS, hartmann_wells, hartmann6};
use crate::dual::Dual;

/// x₁ + x₂ on [0, 1]², and two constraints that must be at most 0 (Gramacy et al. 2016). The
/// minimizer of all three is the constrained one, where the objective is 0.5998.
pub fn constrained_toy() -> [TestFunction; 3] {
    let part = |name, f: fn(&[Dual]) -> Dual| {
        TestFunction::new(name, vec![(0.0, 1.0); 2], [0.195_122_7, 0.404_665_4], f)
    };
    [
        part("toy", |x| x[0] + x[1]),
        part("toy-wave", |x| {
            1.5 - x[0] - 2.0 * x[1] - 0.5 * (TAU * (x[0].square() - 2.0 * x[1])).sin()
        }),
        part("toy-circle", |x| x[0].square() + x[1].square() - 1.5),
    ]
}

/// A bowl on [0, 1]², and a function that is positive where its evaluation crashes: a disc that
/// covers a third of the box and holds the bowl's centre. The minimizer is the best point of the disc's edge.
pub fn crashing_bowl() -> [TestFunction; 2] {
    let radius = (2.0 / (3.0 * TAU)).sqrt();
    let part = |name, centre: [f64; 2], sign: f64, offset: f64| {
        let f = move |x: &[Dual]| {
            offset + sign * ((x[0] - centre[0]).square() + (x[1] - centre[1]).square())
        };
        TestFunction::new(name, vec![(0.0, 1.0); 2], [0.6 - 0.8 * radius, 0.55 - 0.6 * radius], f)
    };
    [part("bowl", [0.48, 0.46], 1.0, 0.0), part("crash", [0.6, 0.55], -1.0, radius * radius)]
}

/// Hartmann's function of six variables, with a fidelity s in [0, 1] as a seventh. Below s = 1 the
/// wells' depths are off by 3(1 − s)(0.01, −0.01, −0.1, 0.1), after Kandasamy et al. (2016), so that
/// the wrong well is deepest. The minimizer is the one at s = 1.
pub fn multi_fidelity_hartmann() -> TestFunction {
    TestFunction::new(
        "hartmann6-fidelity",
        vec![(0.0, 1.0); 7],
        [hartmann6().minimizer(), &[1.0]].concat(),
        |x| {
            let depths = DEPTHS
                .into_iter()
                .zip([0.03, -0.03, -0.3, 0.3])
                .map(|(depth, error)| depth + error * (1.0 - x[6]));
            -hartmann_wells(&x[..6])
                .into_iter()
                .zip(depths)
                .map(|(well, depth)| depth * well)
                .sum::<Dual>()
        },
    )
}
