//! The usual test functions, on the boxes that the knowledge gradient papers use.

use std::f64::consts::{E, PI, TAU};

use crate::dual::Dual;
use crate::error::check_dimension;
use crate::{Error, TestFunction};

pub(crate) fn branin_at(x: Dual, y: Dual, bend: f64) -> Dual {
    (y - bend / (4.0 * PI * PI) * x.square() + 5.0 / PI * x - 6.0).square()
        + 10.0 * (1.0 - 1.0 / (8.0 * PI)) * x.cos()
        + 10.0
}

/// Branin's function on [−5, 10] × [0, 15], with three equal minima.
pub fn branin() -> TestFunction {
    TestFunction::new("branin", vec![(-5.0, 10.0), (0.0, 15.0)], [PI, 2.275], |x| {
        branin_at(x[0], x[1], 5.1)
    })
}

/// Rosenbrock's curved valley on [−2, 2]ᵈ.
pub fn rosenbrock(dimension: usize) -> Result<TestFunction, Error> {
    check_dimension(dimension, 2)?;
    Ok(TestFunction::new(
        format!("rosenbrock{dimension}"),
        vec![(-2.0, 2.0); dimension],
        vec![1.0; dimension],
        |x| {
            x.windows(2)
                .map(|pair| {
                    100.0 * (pair[1] - pair[0].square()).square() + (1.0 - pair[0]).square()
                })
                .sum()
        },
    ))
}

/// Ackley's rippled cone on [−2, 2]ᵈ.
pub fn ackley(dimension: usize) -> Result<TestFunction, Error> {
    check_dimension(dimension, 1)?;
    Ok(TestFunction::new(
        format!("ackley{dimension}"),
        vec![(-2.0, 2.0); dimension],
        vec![0.0; dimension],
        |x| {
            let mean = |f: fn(Dual) -> Dual| x.iter().map(|&x| f(x)).sum::<Dual>() / x.len() as f64;
            20.0 + E
                - 20.0 * (-0.2 * mean(Dual::square).sqrt()).exp()
                - mean(|x| (TAU * x).cos()).exp()
        },
    ))
}

/// Levy's function on [−10, 10]ᵈ.
pub fn levy(dimension: usize) -> Result<TestFunction, Error> {
    check_dimension(dimension, 1)?;
    Ok(TestFunction::new(
        format!("levy{dimension}"),
        vec![(-10.0, 10.0); dimension],
        vec![1.0; dimension],
        |x| {
            let term = |(i, &coordinate): (usize, &Dual)| {
                let w = 1.0 + (coordinate - 1.0) / 4.0;
                let ripple = if i + 1 == x.len() {
                    (TAU * w).sin().square()
                } else {
                    10.0 * (PI * w + 1.0).sin().square()
                };
                (w - 1.0).square() * (1.0 + ripple) + f64::from(i == 0) * (PI * w).sin().square()
            };
            x.iter().enumerate().map(term).sum()
        },
    ))
}

/// Σ xᵢ² − 0.1 cos 5πxᵢ on [−1, 1]ᵈ.
pub fn cosine_mixture(dimension: usize) -> Result<TestFunction, Error> {
    check_dimension(dimension, 1)?;
    Ok(TestFunction::new(
        format!("cosine-mixture{dimension}"),
        vec![(-1.0, 1.0); dimension],
        vec![0.0; dimension],
        |x| x.iter().map(|&x| x.square() - 0.1 * (5.0 * PI * x).cos()).sum(),
    ))
}

pub(crate) const DEPTHS: [f64; 4] = [1.0, 1.2, 3.0, 3.2];

/// The shapes of Hartmann's four wells in three or six dimensions, each of depth 1.
pub(crate) fn hartmann_wells(x: &[Dual]) -> [Dual; 4] {
    const THREE: [[[f64; 3]; 2]; 4] = [
        [[3.0, 10.0, 30.0], [0.3689, 0.1170, 0.2673]],
        [[0.1, 10.0, 35.0], [0.4699, 0.4387, 0.7470]],
        [[3.0, 10.0, 30.0], [0.1091, 0.8732, 0.5547]],
        [[0.1, 10.0, 35.0], [0.0381, 0.5743, 0.8828]],
    ];
    const SIX: [[[f64; 6]; 2]; 4] = [
        [[10.0, 3.0, 17.0, 3.5, 1.7, 8.0], [0.1312, 0.1696, 0.5569, 0.0124, 0.8283, 0.5886]],
        [[0.05, 10.0, 17.0, 0.1, 8.0, 14.0], [0.2329, 0.4135, 0.8307, 0.3736, 0.1004, 0.9991]],
        [[3.0, 3.5, 1.7, 10.0, 17.0, 8.0], [0.2348, 0.1451, 0.3522, 0.2883, 0.3047, 0.6650]],
        [[17.0, 8.0, 0.05, 10.0, 0.1, 14.0], [0.4047, 0.8828, 0.8732, 0.5743, 0.1091, 0.0381]],
    ];
    let well = |rates: &[f64], centre: &[f64]| {
        (-(0..x.len()).map(|i| rates[i] * (x[i] - centre[i]).square()).sum::<Dual>()).exp()
    };
    std::array::from_fn(|k| {
        if x.len() == 3 { well(&THREE[k][0], &THREE[k][1]) } else { well(&SIX[k][0], &SIX[k][1]) }
    })
}

fn hartmann(minimizer: &[f64]) -> TestFunction {
    let dimension = minimizer.len();
    TestFunction::new(format!("hartmann{dimension}"), vec![(0.0, 1.0); dimension], minimizer, |x| {
        -hartmann_wells(x).into_iter().zip(DEPTHS).map(|(well, depth)| depth * well).sum::<Dual>()
    })
}

/// Hartmann's four wells on [0, 1]³.
pub fn hartmann3() -> TestFunction {
    hartmann(&[0.114_588_88, 0.555_648_89, 0.852_546_98])
}

/// Hartmann's four wells on [0, 1]⁶.
pub fn hartmann6() -> TestFunction {
    hartmann(&[0.201_689_51, 0.150_010_69, 0.476_873_97, 0.275_332_43, 0.311_651_62, 0.657_300_53])
}

/// The function less its minimum.
fn from_zero(name: &str, minimizer: &[f64], f: fn(&[Dual]) -> Dual) -> TestFunction {
    let least = f(&minimizer.iter().map(|&x| x.into()).collect::<Vec<_>>()).0;
    TestFunction::new(name, vec![(0.0, 1.0); minimizer.len()], minimizer, move |x| f(x) - least)
}

/// The oscillating function on [0, 1] of Perrin and Le Riche (2024, appendix B).
pub fn y1d() -> TestFunction {
    from_zero("y1d", &[0.478_898_12], |x| (6.0 * PI * x[0] + 0.4).cos() + (x[0] - 0.5).square())
}

/// The tilted Branin function on [0, 1]² of Perrin and Le Riche (2024).
pub fn y2d() -> TestFunction {
    from_zero("y2d", &[0.123_430_96, 0.817_772_09], |x| {
        x[0] + branin_at(15.0 * x[0] - 5.0, 15.0 * x[1], 5.0)
    })
}
