use slopewise_numerics::vector::{add_scaled, dot};

/// The QR factors of a growing list of independent vectors, by Gram–Schmidt.
#[derive(Clone, Debug, Default)]
pub(super) struct Qr {
    units: Vec<Vec<f64>>,
    columns: Vec<Vec<f64>>,
}

impl Qr {
    pub(super) fn rank(&self) -> usize {
        self.units.len()
    }

    /// A column of Q.
    pub(super) fn unit(&self, index: usize) -> &[f64] {
        &self.units[index]
    }

    /// A column of R, down to the diagonal.
    pub(super) fn column(&self, index: usize) -> &[f64] {
        &self.columns[index]
    }

    /// What is left of `v` across the span, and the coordinates of the rest.
    fn reduce(&self, v: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let mut across = v.to_vec();
        let mut coordinates = vec![0.0; self.columns.len()];
        // The second pass removes what rounding left of the first.
        for _ in 0..2 {
            for (unit, coordinate) in self.units.iter().zip(&mut coordinates) {
                let part = dot(unit, &across);
                add_scaled(&mut across, -part, unit);
                *coordinate += part;
            }
        }
        (across, coordinates)
    }

    /// `v` as a part across the span, plus shares of the vectors.
    pub(super) fn split(&self, v: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let (across, mut shares) = self.reduce(v);
        for (k, column) in self.columns.iter().enumerate().rev() {
            shares[k] /= column[k];
            let share = shares[k];
            add_scaled(&mut shares[..k], -share, column);
        }
        (across, shares)
    }

    /// Adds `v`, unless its distance from the span is below `least`.
    pub(super) fn push(&mut self, v: &[f64], least: f64) {
        let (across, mut column) = self.reduce(v);
        let length = dot(&across, &across).sqrt();
        if length < least {
            return;
        }
        column.push(length);
        self.units.push(across.iter().map(|entry| entry / length).collect());
        self.columns.push(column);
    }

    pub(super) fn truncate(&mut self, len: usize) {
        self.units.truncate(len);
        self.columns.truncate(len);
    }
}
