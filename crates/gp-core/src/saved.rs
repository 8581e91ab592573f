//! Models, observations and posteriors in forms that `serde` can store.

use std::ops::Range;

use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use slopewise_kernels::{Functional, Kernel, SavedKernel};

use crate::error::require;
use crate::mean::Term;
use crate::{Error, Mean, Model, Noise, Observations, Posterior};

const VERSION: u32 = 1;

/// The format's version. It is read first, so that a later format is refused as such, and not for
/// what it contains.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "u32", into = "u32")]
struct Version;

impl From<Version> for u32 {
    fn from(_: Version) -> Self {
        VERSION
    }
}

impl TryFrom<u32> for Version {
    type Error = Error;

    fn try_from(found: u32) -> Result<Self, Error> {
        require(found == VERSION, || {
            format!(
                "a model or its data were saved in format {found}, but this release reads {VERSION}"
            )
        })?;
        Ok(Self)
    }
}

/// What a [`Model`] is stored as. Needs the feature `serde`.
///
/// [`Model`], [`Observations`] and [`Posterior`] implement `Serialize` and `Deserialize` themselves.
/// A posterior is stored as its model and data, and conditioned again when it is read.
///
/// ```
/// use slopewise_gp_core::kernels::{Matern52, Radial};
/// use slopewise_gp_core::{Fit, Model, Noise, Observations, Posterior};
///
/// let mut data = Observations::new(1);
/// for x in [0.0, 1.0, 2.0] {
///     data.push_value(&[x], f64::sin(x), Noise::NONE)?;
/// }
/// let prior = Model::new(Radial::new(Matern52, &[1.0])?);
/// let posterior = Fit::map().run(&prior, &data)?.model.condition(&data)?;
///
/// let text = serde_json::to_string(&posterior)?;
/// let restored: Posterior = serde_json::from_str(&text)?;
/// assert_eq!(restored.predict(&[0.5])?, posterior.predict(&[0.5])?);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// A model with a kernel of your own is written in the same way. Read it as a `SavedModel`, and
/// call [`restore_with`](Self::restore_with); for a posterior, call [`Posterior::restore_with`].
/// The formats carry a version, now 1, and later releases will read them. For the
/// same bits from JSON, turn on `serde_json`'s feature `float_roundtrip`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SavedModel {
    version: Version,
    kernel: SavedKernel,
    mean: Vec<SavedTerm>,
    noise_levels: Vec<f64>,
    least_jitter: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
enum SavedTerm {
    Monomial { axes: Vec<usize>, coefficient: f64 },
    Offset { axis: usize, category: usize, coefficient: f64 },
}

impl SavedModel {
    /// The saved form of `model`.
    pub fn new(model: &Model) -> Self {
        let saved = |(term, &coefficient): (&Term, &f64)| match *term {
            Term::Monomial(ref axes) => SavedTerm::Monomial { axes: axes.clone(), coefficient },
            Term::Offset { axis, category } => SavedTerm::Offset { axis, category, coefficient },
        };
        Self {
            version: Version,
            kernel: SavedKernel::new(&*model.kernel),
            mean: model.mean.terms.iter().zip(&model.mean.coefficients).map(saved).collect(),
            noise_levels: model.noise_levels.clone(),
            least_jitter: model.least_jitter,
        }
    }

    /// The model that was saved. It is an error if a part of its kernel is your own.
    pub fn restore(&self) -> Result<Model, Error> {
        self.restore_with(&[])
    }

    /// The model that was saved, given `instances` of your own kernels: see
    /// [`SavedKernel::restore_with`].
    pub fn restore_with(&self, instances: &[&dyn Kernel]) -> Result<Model, Error> {
        let live = |term: &SavedTerm| match *term {
            SavedTerm::Monomial { ref axes, coefficient } => {
                (Term::Monomial(axes.clone()), coefficient)
            }
            SavedTerm::Offset { axis, category, coefficient } => {
                (Term::Offset { axis, category }, coefficient)
            }
        };
        let (terms, coefficients) = self.mean.iter().map(live).unzip();
        let model = Model::new(self.kernel.restore_with(instances)?)
            .with_mean(Mean { terms, coefficients })
            .with_noise_levels(&self.noise_levels)
            .with_least_jitter(self.least_jitter);
        model.check_settings()?;
        Ok(model)
    }
}

impl Serialize for Model {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        SavedModel::new(self).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Model {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        SavedModel::deserialize(deserializer)?.restore().map_err(D::Error::custom)
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SavedObservations {
    version: Version,
    dimension: usize,
    points: Vec<SavedPoint>,
    /// Two observations' indices, and the covariance of their noise.
    correlated: Vec<(usize, usize, f64)>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SavedPoint {
    x: Vec<f64>,
    rows: Vec<SavedRow>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SavedRow {
    of: Measured,
    value: f64,
    known_noise: f64,
    /// Noise levels, each with its weight.
    learned_noise: Vec<(usize, f64)>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Measured {
    Value,
    Partial(usize),
    Along(Vec<Vec<f64>>),
}

impl SavedPoint {
    fn new(data: &Observations, group: Range<usize>) -> Self {
        let mut point = Self { x: Vec::new(), rows: Vec::new() };
        for (index, row) in group.filter_map(|index| Some((index, data.rows.get(index)?))) {
            if point.rows.is_empty() {
                point.x = row.x().to_vec();
            }
            let of = match data.rows.axis(index) {
                Some(axis) => Measured::Partial(axis),
                None if row.order() == 0 => Measured::Value,
                None => Measured::Along(row.directions().iter().map(|u| u.to_vec()).collect()),
            };
            point.rows.push(SavedRow {
                of,
                value: data.values[index],
                known_noise: data.noise[index].known_part(),
                learned_noise: data.noise[index].learned_parts().to_vec(),
            });
        }
        point
    }

    fn push_to(&self, data: &mut Observations) -> Result<(), Error> {
        for row in &self.rows {
            let known = Noise::variance(row.known_noise);
            let parts = row.learned_noise.iter();
            let noise = parts.fold(known, |noise, &(level, weight)| noise.plus(level, weight));
            match &row.of {
                Measured::Value => data.push_value(&self.x, row.value, noise)?,
                Measured::Partial(axis) => data.push_partial(&self.x, *axis, row.value, noise)?,
                Measured::Along(directions) => {
                    let value = Functional::value(&self.x);
                    let derivative = directions.iter().fold(value, |lower, u| lower.along(u));
                    data.push(derivative, row.value, noise)?;
                }
            }
        }
        Ok(())
    }
}

impl SavedObservations {
    fn restore(&self) -> Result<Observations, Error> {
        let mut data = Observations::new(self.dimension);
        for point in &self.points {
            point.push_to(&mut data)?;
        }
        for &(first, second, covariance) in &self.correlated {
            data.correlate(first, second, covariance)?;
        }
        Ok(data)
    }
}

impl Serialize for Observations {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let saved = SavedObservations {
            version: Version,
            dimension: self.dimension(),
            points: self.groups().into_iter().map(|group| SavedPoint::new(self, group)).collect(),
            correlated: self
                .correlated
                .iter()
                .map(|pair| (pair.first, pair.second, pair.covariance))
                .collect(),
        };
        saved.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Observations {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        SavedObservations::deserialize(deserializer)?.restore().map_err(D::Error::custom)
    }
}

/// A stored [`Posterior`] that has been read, for [`Posterior::restore_with`]. Needs the feature `serde`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SavedPosterior {
    model: SavedModel,
    observations: Observations,
}

impl Posterior {
    /// A stored posterior whose kernel has parts of your own, given `instances` of those: see
    /// [`SavedKernel::restore_with`]. Needs the feature `serde`.
    ///
    /// ```
    /// use slopewise_gp_core::kernels::{Autodiff, Formula, Real};
    /// use slopewise_gp_core::{Model, Noise, Observations, Posterior};
    ///
    /// #[derive(Clone, Debug)]
    /// struct Ray;
    /// impl Formula for Ray {
    ///     fn covariance<T: Real>(&self, a: &[T], b: &[T], _: &[T]) -> T {
    ///         a[0] * b[0]
    ///     }
    /// }
    /// let kernel = Autodiff::new(Ray, 1)?;
    /// let mut data = Observations::new(1);
    /// data.push_value(&[1.0], 3.0, Noise::NONE)?;
    /// let text = serde_json::to_string(&Model::new(kernel.clone()).condition(&data)?)?;
    ///
    /// let restored = Posterior::restore_with(serde_json::from_str(&text)?, &[&kernel])?;
    /// assert_eq!(restored.predict(&[2.0])?.mean, 6.0);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn restore_with(saved: SavedPosterior, instances: &[&dyn Kernel]) -> Result<Self, Error> {
        saved.model.restore_with(instances)?.condition(&saved.observations)
    }
}

impl Serialize for Posterior {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        SavedPosterior { model: SavedModel::new(&self.model), observations: self.data.clone() }
            .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Posterior {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let saved = SavedPosterior::deserialize(deserializer)?;
        Self::restore_with(saved, &[]).map_err(D::Error::custom)
    }
}
