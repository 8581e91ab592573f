use slopewise_numerics::random::Sobol;

/// Quasi-random standard normal vectors in antithetic pairs, in blocks that bound their memory.
pub(crate) struct Normals {
    sobol: Sobol,
    size: usize,
    pairs: usize,
}

impl Normals {
    const PAIRS_IN_BLOCK: usize = 64;

    /// At least `samples` vectors, and at least two, of `size` entries.
    pub(crate) fn new(size: usize, samples: usize, seed: u64) -> Self {
        Self { sobol: Sobol::new(size, seed), size, pairs: samples.div_ceil(2).max(1) }
    }

    pub(crate) fn count(&self) -> usize {
        2 * self.pairs
    }

    /// The vectors of each block, laid end to end.
    pub(crate) fn blocks(&self) -> impl Iterator<Item = Vec<f64>> {
        (0..self.pairs).step_by(Self::PAIRS_IN_BLOCK).map(|first| {
            let mut block = vec![0.0; 2 * self.size * Self::PAIRS_IN_BLOCK.min(self.pairs - first)];
            for (i, pair) in block.chunks_mut(2 * self.size.max(1)).enumerate() {
                let (plus, minus) = pair.split_at_mut(self.size);
                self.sobol.normal_point(first + i, plus);
                for (minus, plus) in minus.iter_mut().zip(plus) {
                    *minus = -*plus;
                }
            }
            block
        })
    }

    pub(crate) fn all(&self) -> Vec<f64> {
        self.blocks().flatten().collect()
    }
}
