//! The change of variables from continuous conditions to independent standard normals.

use slopewise_gp_core::linalg::Cholesky;
use slopewise_space::Unbounded;

use crate::Error;
use crate::definition::Definition;
use crate::error::require;
use slopewise_policy::NORMAL_SPREAD;

/// Each condition's normal score is a row of L times the model's independent ones.
pub(super) struct Copula {
    /// The variables that follow a law, by index.
    members: Vec<(usize, Unbounded)>,
    factor: Cholesky,
}

impl Copula {
    pub(super) fn new(study: &Definition) -> Result<Self, Error> {
        let lawful =
            study.environment.iter().zip(study.space.parameters().len()..).filter_map(
                |((name, condition), index)| Some((name, (index, condition.unbounded()?))),
            );
        let (names, members): (Vec<&String>, Vec<_>) = lawful.unzip();
        let n = members.len();
        let mut matrix: Vec<f64> = (0..n * n).map(|k| f64::from(k / n == k % n)).collect();
        let find = |name: &String| {
            names.iter().position(|known| *known == name).ok_or_else(|| {
                Error::unknown("normal, log-normal or gamma condition", name, &names)
            })
        };
        for (first, second, correlation) in &study.correlations {
            let i = find(first)?;
            let j = find(second)?;
            require(i != j && correlation.abs() < 1.0, || {
                format!(
                    "`{first}` and `{second}` must be two conditions, with a correlation between −1 and 1"
                )
            })?;
            (matrix[i * n + j], matrix[j * n + i]) = (*correlation, *correlation);
        }
        let factor = Cholesky::of(&matrix, 0.0).ok().filter(|factor| factor.jitter() == 0.0);
        Ok(Self {
            members,
            factor: factor
                .ok_or_else(|| Error::Invalid("the correlations contradict each other".into()))?,
        })
    }

    pub(super) fn holds(&self, variable: usize) -> bool {
        self.members.iter().any(|member| member.0 == variable)
    }

    /// The coordinate of a variable that follows a law, if it is correlated with no other.
    pub(super) fn coordinate_alone(&self, variable: usize, number: f64) -> Option<f64> {
        let (_, law) = self.members.iter().find(|member| member.0 == variable)?;
        Some(0.5 + NORMAL_SPREAD * law.score(number))
    }

    /// Both slices have an entry for each variable, or only for the parameters.
    pub(super) fn encode(&self, numbers: &[f64], coordinates: &mut [f64]) {
        let mut scores: Vec<f64> =
            self.members.iter().filter_map(|&(i, law)| Some(law.score(*numbers.get(i)?))).collect();
        self.factor.whiten(&mut scores);
        for (&(variable, _), score) in self.members.iter().zip(scores) {
            coordinates[variable] = 0.5 + NORMAL_SPREAD * score;
        }
    }

    pub(super) fn decode(&self, coordinates: &[f64], numbers: &mut [f64]) {
        let independent: Vec<f64> = self
            .members
            .iter()
            .filter_map(|&(i, _)| Some((coordinates.get(i)? - 0.5) / NORMAL_SPREAD))
            .collect();
        for (&(variable, law), score) in self.members.iter().zip(self.factor.colour(&independent)) {
            numbers[variable] = law.quantile(score);
        }
    }
}
