//! The change of variables from continuous conditions to independent standard normals.

use slopewise_numerics::dense::Cholesky;

use crate::environment::Unbounded;
use crate::error::require;
use crate::{Environment, Error};

/// A Gaussian copula. Each condition's normal score is a row of L times the model's independent ones.
pub struct Copula {
    /// The variables that follow an unbounded distribution, by index.
    members: Vec<(usize, Unbounded)>,
    /// L, the factor of their correlation matrix.
    factor: Cholesky,
    /// How far a coordinate moves from ½ for a normal score of 1.
    spread: f64,
}

impl Copula {
    /// The copula of an `environment` whose conditions are the variables from the index `first` on.
    pub fn new(
        first: usize,
        environment: &[(String, Environment)],
        correlations: &[(String, String, f64)],
        spread: f64,
    ) -> Result<Self, Error> {
        let conditions = environment.iter().zip(first..);
        let unbounded = conditions
            .filter_map(|((name, condition), index)| Some((name, (index, condition.unbounded()?))));
        let (names, members): (Vec<&String>, Vec<_>) = unbounded.unzip();
        let n = members.len();
        let mut matrix: Vec<f64> = (0..n * n).map(|k| f64::from(k / n == k % n)).collect();
        let find = |name: &String| {
            names.iter().position(|known| *known == name).ok_or_else(|| {
                Error::unknown("normal, log-normal or gamma condition", name, &names)
            })
        };
        for (first, second, correlation) in correlations {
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
            spread,
            factor: factor
                .ok_or_else(|| Error::Invalid("the correlations contradict each other".into()))?,
        })
    }

    /// Whether the variable of this index is a member.
    pub(super) fn holds(&self, variable: usize) -> bool {
        self.members.iter().any(|member| member.0 == variable)
    }

    /// The coordinate of a variable that follows an unbounded distribution, if it is correlated with no other.
    pub(super) fn coordinate_alone(&self, variable: usize, number: f64) -> Option<f64> {
        let (_, distribution) = self.members.iter().find(|member| member.0 == variable)?;
        Some(0.5 + self.spread * distribution.score(number))
    }

    /// Writes the coordinates of the members. Both slices have an entry for each variable, or only
    /// for the parameters.
    pub(super) fn encode(&self, numbers: &[f64], coordinates: &mut [f64]) {
        let mut scores: Vec<f64> = self
            .members
            .iter()
            .filter_map(|&(i, distribution)| Some(distribution.score(*numbers.get(i)?)))
            .collect();
        self.factor.whiten(&mut scores);
        for (&(variable, _), score) in self.members.iter().zip(scores) {
            coordinates[variable] = 0.5 + self.spread * score;
        }
    }

    /// Writes the members' numbers at these coordinates.
    pub(super) fn decode(&self, coordinates: &[f64], numbers: &mut [f64]) {
        let independent: Vec<f64> = self
            .members
            .iter()
            .filter_map(|&(i, _)| Some((coordinates.get(i)? - 0.5) / self.spread))
            .collect();
        for (&(variable, distribution), score) in
            self.members.iter().zip(self.factor.colour(&independent))
        {
            numbers[variable] = distribution.quantile(score);
        }
    }
}
