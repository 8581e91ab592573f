//! The crate's tests, through its public API.

mod conforming;
mod forms;
mod gradients;
mod hypervolume;
mod information;
mod knowledge;
mod nonstationary;
mod pareto_fronts;
mod peer;
mod proposals;
mod refusals;
mod settings;

use slopewise_acquisition::gp::kernels::{
    Functional, Functionals, IntoKernel, Matern52, Measure, Radial, SquaredExponential, Task,
};
use slopewise_acquisition::gp::{Mean, Model, Noise, Observations, Posterior};
use slopewise_acquisition::optimizers::{Axis, Bounds, Domain, Stream};
use slopewise_acquisition::*;

const UNIT: Axis = Axis::Real { low: 0.0, high: 1.0 };

fn unit_box(dimension: usize) -> Domain {
    Domain::continuous(&Bounds::unit(dimension)).unwrap()
}

fn uniform(count: usize, seed: u64) -> Vec<f64> {
    let mut stream = Stream::new(seed);
    (0..count).map(|_| 0.02 + 0.96 * stream.uniform()).collect()
}

/// A wavy function at `count` random points; odd seeds take Matérn, and every third adds slopes.
fn posterior(dimension: usize, count: usize, noise: f64, seed: u64) -> Posterior {
    let scales = vec![0.3; dimension];
    let kernel = match seed % 2 {
        0 => Radial::new(SquaredExponential, &scales).unwrap().into_kernel(),
        _ => Radial::new(Matern52, &scales).unwrap().into_kernel(),
    };
    let mut data = Observations::new(dimension);
    for x in uniform(count * dimension, 1_000 + seed).chunks(dimension) {
        let phase = 5.0 * x.iter().sum::<f64>() + seed as f64;
        data.push_value(x, 0.7 * phase.sin(), Noise::variance(noise)).unwrap();
        if seed % 3 == 2 {
            data.push_partial(x, 0, 3.5 * phase.cos(), Noise::variance(noise)).unwrap();
        }
    }
    let trend = Mean::polynomial(dimension, 1)
        .unwrap()
        .with_coefficients(&vec![0.1; dimension + 1])
        .unwrap();
    Model::new(kernel).with_mean(trend).condition(&data).unwrap()
}

fn line(values: &[(f64, f64)], lengthscale: f64) -> Posterior {
    let mut data = Observations::new(1);
    values.iter().for_each(|&(x, y)| data.push_value(&[x], y, Noise::NONE).unwrap());
    Model::new(Radial::new(Matern52, &[lengthscale]).unwrap()).condition(&data).unwrap()
}
