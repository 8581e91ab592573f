use super::{Stream, derive_seed};
use crate::normal;

/// The generator's limits: 256 axes, and 2¹⁶ points.
const AXES_IN_SEQUENCE: usize = 256;
const INDEX_BITS: u32 = 16;

/// An Owen-scrambled Sobol sequence (Burley 2020), strictly inside the unit box.
///
/// Every 256 axes, and every 65,536 points, start a sequence with a fresh scramble.
#[derive(Clone, Copy, Debug)]
pub struct Sobol {
    dimension: usize,
    seed: u64,
}

impl Sobol {
    /// A sequence in `dimension` axes, whose scramble `seed` picks.
    pub fn new(dimension: usize, seed: u64) -> Self {
        Self { dimension, seed }
    }

    /// Writes the point of this index, or as much of it as fits.
    pub fn point(&self, index: usize, out: &mut [f64]) {
        /// The generator gives multiples of 2⁻²³, 0 among them, so take the middle of each cell.
        const HALF_CELL: f64 = 0.5 / (1 << 23) as f64;
        let len = out.len().min(self.dimension);
        let sequence = (index >> INDEX_BITS) as u64;
        let index = (index % (1 << INDEX_BITS)) as u32;
        for (block, out) in out[..len].chunks_mut(AXES_IN_SEQUENCE).enumerate() {
            let seed = derive_seed(self.seed, sequence << 20 | block as u64) as u32;
            for (set, out) in out.chunks_mut(4).enumerate() {
                let values = sobol_burley::sample_4d(index, set as u32, seed);
                for (out, value) in out.iter_mut().zip(values) {
                    *out = f64::from(value) + HALF_CELL;
                }
            }
        }
    }

    /// Writes the point of this index, mapped to independent standard normals.
    pub fn normal_point(&self, index: usize, out: &mut [f64]) {
        self.point(index, out);
        for u in out.iter_mut().take(self.dimension) {
            *u = normal::quantile(*u);
        }
    }
}

/// `count` points of the unit box, with exactly one in each of `count` equal slices of every axis.
pub fn latin_hypercube(count: usize, dimension: usize, seed: u64) -> Vec<f64> {
    let mut stream = Stream::new(seed);
    let mut slices: Vec<usize> = (0..count).collect();
    let mut points = vec![0.0; count * dimension];
    for axis in 0..dimension {
        stream.shuffle(&mut slices);
        for (x, &slice) in points.chunks_mut(dimension).zip(&slices) {
            x[axis] = (slice as f64 + stream.uniform()) / count as f64;
        }
    }
    points
}
