//! The crate's tests, through its public API.

mod conditioning;
mod fitting;
mod gradients;
mod iterative;
mod released;
mod rotated;
mod saving;

use slopewise_gp_core::kernels::*;
use slopewise_gp_core::*;
use slopewise_inner_optimizers::Stream;
use slopewise_numerics::vector;

fn model() -> Model {
    let mean = Mean::polynomial(2, 2)
        .unwrap()
        .with_coefficients(&[0.3, -0.2, 0.5, 0.1, 0.4, -0.3])
        .unwrap();
    let kernel = Scaled::new(Radial::new(Matern52, &[0.4, 0.7]).unwrap(), 1.5).unwrap();
    Model::new(kernel).with_mean(mean).with_noise_levels(&[0.02, 0.1])
}

/// Random numbers for values, partials, directional and, if `order` is 2, second derivatives.
fn mixed_data(points: usize, order: usize, seed: u64) -> Observations {
    let (mut stream, mut data) = (Stream::new(seed), Observations::new(2));
    for i in 0..points {
        let [x, u] = [(); 2].map(|()| [stream.uniform(), stream.uniform()]);
        let value = Functional::value(&x);
        data.push(value, stream.normal(), Noise::learned(0)).unwrap();
        match (i % 3, order) {
            (0, 1..) => data.push_partial(&x, 1, stream.normal(), Noise::learned(1)).unwrap(),
            (1, 1..) => data
                .push(value.along(&u), stream.normal(), Noise::variance(0.01).plus(1, 0.5))
                .unwrap(),
            (2, 2) => {
                data.push(value.along(&u).along(&x), stream.normal(), Noise::variance(0.3)).unwrap()
            }
            _ => {}
        }
    }
    data
}
