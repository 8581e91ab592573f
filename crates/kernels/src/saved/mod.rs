//! Kernels in a form that `serde` can store.

mod custom;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::error::check_length;
use crate::{
    AxisProduct, Circular, Error, IntoKernel, Kernel, Linear, Matern, Matern12, Matern32, Matern52,
    Periodic, Product, Profile, Radial, RationalQuadratic, Restricted, Scaled, SpectralMixture,
    SquaredExponential, Sum, Task,
};
use custom::SavedHyperparameter;

/// A kernel with its hyperparameters, for any `serde` format. Needs the feature `serde`.
///
/// ```
/// use slopewise_kernels::{Kernel, Matern52, Radial, SavedKernel, Scaled};
///
/// let kernel = Scaled::new(Radial::new(Matern52, &[0.3, 2.0])?, 1.5)?;
/// let text = serde_json::to_string(&SavedKernel::new(&kernel))?;
/// let restored = serde_json::from_str::<SavedKernel>(&text)?.restore()?;
/// assert_eq!(restored.hyperparameters(), kernel.hyperparameters());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// The format carries a version, now 2, and later releases will read it. This crate's kernels are
/// stored whole, in their own units. Of any other only the name, the dimension and the
/// hyperparameters are, and [`restore_with`](Self::restore_with) takes the rest from an instance.
///
/// Format 2 adds the names of such hyperparameters, and a learned α. A kernel that needs neither is
/// written in format 1. In a file of format 1 they go by position, so keep their order of declaration.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SavedKernel {
    version: Version,
    kernel: Node,
}

/// The format's version. It is read first, so that a later format is refused as such, and not for
/// what it contains.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "u32", into = "u32")]
struct Version(u32);

const NEWEST_VERSION: u32 = 2;

impl From<Version> for u32 {
    fn from(Version(number): Version) -> Self {
        number
    }
}

impl TryFrom<u32> for Version {
    type Error = String;

    fn try_from(found: u32) -> Result<Self, String> {
        if (1..=NEWEST_VERSION).contains(&found) {
            return Ok(Self(found));
        }
        Err(format!(
            "the kernel was saved in format {found}, but this release reads formats 1 to {NEWEST_VERSION}"
        ))
    }
}

/// One part of a saved kernel. Some encodings store a variant as its index, so new ones go at the
/// end.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
enum Node {
    Radial {
        profile: Shape,
        axes: RadialAxes,
    },
    AxisProduct {
        profile: Shape,
        lengthscales: Vec<f64>,
    },
    Task {
        loadings: Vec<f64>,
        own_variances: Vec<f64>,
    },
    Periodic {
        lengthscales: Vec<f64>,
        periods: Vec<f64>,
    },
    Linear {
        offset_variance: f64,
        slope_variances: Vec<f64>,
    },
    SpectralMixture {
        weights: Vec<f64>,
        frequencies: Vec<f64>,
        lengthscales: Vec<f64>,
    },
    Scaled {
        variance: f64,
        kernel: Box<Node>,
    },
    Restricted {
        axes: Vec<usize>,
        dimension: usize,
        kernel: Box<Node>,
    },
    Sum(Box<[Node; 2]>),
    Product(Box<[Node; 2]>),
    SideBySide(Box<[Node; 2]>),
    /// A user's kernel in format 1. It is only read, since that format had no names for the
    /// hyperparameters.
    Custom {
        name: String,
        dimension: usize,
        hyperparameters: Vec<f64>,
    },
    Circular {
        profile: Shape,
        axes: RadialAxes,
        periods: Vec<(usize, f64)>,
    },
    Named {
        name: String,
        dimension: usize,
        hyperparameters: Vec<SavedHyperparameter>,
    },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct RadialAxes {
    /// A lengthscale for each axis, or one for all if `isotropic`.
    lengthscales: Vec<f64>,
    isotropic: bool,
    categories: Vec<Option<usize>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Shape {
    SquaredExponential,
    Matern52,
    Matern32,
    Matern12,
    Matern(f64),
    RationalQuadratic(f64),
    LearnedRationalQuadratic(f64),
}

impl SavedKernel {
    /// The saved form of `kernel`.
    pub fn new(kernel: &dyn Kernel) -> Self {
        let kernel = Node::of(kernel);
        Self { version: Version(kernel.oldest_version()), kernel }
    }

    /// The kernel that was saved. It is an error if a part of it is not this crate's, or a number
    /// is out of range.
    pub fn restore(&self) -> Result<Arc<dyn Kernel>, Error> {
        self.restore_with(&[])
    }

    /// The kernel that was saved, where each part that is not this crate's is the one of
    /// `instances` with its name and dimension, given the saved hyperparameters. Those are matched
    /// by name, and it is an error if the names differ. For a profile of your own, pass the
    /// [`Radial`] of it.
    pub fn restore_with(&self, instances: &[&dyn Kernel]) -> Result<Arc<dyn Kernel>, Error> {
        self.kernel.build(instances)
    }
}

impl Node {
    fn of(kernel: &dyn Kernel) -> Self {
        let known = Self::of_combination(kernel)
            .or_else(|| Self::of_stock(kernel))
            .or_else(|| {
                Self::of_profile(kernel, |_: &SquaredExponential| Shape::SquaredExponential)
            })
            .or_else(|| Self::of_profile(kernel, |_: &Matern52| Shape::Matern52))
            .or_else(|| Self::of_profile(kernel, |_: &Matern32| Shape::Matern32))
            .or_else(|| Self::of_profile(kernel, |_: &Matern12| Shape::Matern12))
            .or_else(|| Self::of_profile(kernel, |p: &Matern| Shape::Matern(p.smoothness())))
            .or_else(|| {
                Self::of_profile(kernel, |p: &RationalQuadratic| {
                    if p.parameters().is_empty() {
                        Shape::RationalQuadratic(p.alpha())
                    } else {
                        Shape::LearnedRationalQuadratic(p.alpha())
                    }
                })
            });
        known.unwrap_or_else(|| Self::Named {
            name: kernel.name(),
            dimension: kernel.dimension(),
            hyperparameters: SavedHyperparameter::all_of(kernel),
        })
    }

    /// The first format that can hold this part.
    fn oldest_version(&self) -> u32 {
        match self {
            Self::Named { .. } => 2,
            Self::Radial { profile, .. }
            | Self::AxisProduct { profile, .. }
            | Self::Circular { profile, .. } => {
                if matches!(profile, Shape::LearnedRationalQuadratic(_)) { 2 } else { 1 }
            }
            Self::Scaled { kernel, .. } | Self::Restricted { kernel, .. } => {
                kernel.oldest_version()
            }
            Self::Sum(pair) | Self::Product(pair) | Self::SideBySide(pair) => {
                pair[0].oldest_version().max(pair[1].oldest_version())
            }
            Self::Task { .. }
            | Self::Periodic { .. }
            | Self::Linear { .. }
            | Self::SpectralMixture { .. }
            | Self::Custom { .. } => 1,
        }
    }

    fn of_combination(kernel: &dyn Kernel) -> Option<Self> {
        let both = |pair: [&dyn Kernel; 2]| Box::new(pair.map(Self::of));
        if let Some(scaled) = kernel.downcast_ref::<Scaled>() {
            let kernel = Box::new(Self::of(scaled.inner()));
            return Some(Self::Scaled { variance: scaled.variance(), kernel });
        }
        if let Some(restricted) = kernel.downcast_ref::<Restricted>() {
            return Some(Self::Restricted {
                axes: restricted.axes().to_vec(),
                dimension: restricted.dimension(),
                kernel: Box::new(Self::of(restricted.inner())),
            });
        }
        if let Some(sum) = kernel.downcast_ref::<Sum>() {
            return Some(Self::Sum(both(sum.terms())));
        }
        let product = kernel.downcast_ref::<Product>()?;
        Some(match product.sides() {
            Some(sides) => Self::SideBySide(both(sides)),
            None => Self::Product(both(product.factors())),
        })
    }

    fn of_stock(kernel: &dyn Kernel) -> Option<Self> {
        if let Some(task) = kernel.downcast_ref::<Task>() {
            return Some(Self::Task {
                loadings: task.loadings().to_vec(),
                own_variances: task.own_variances().to_vec(),
            });
        }
        if let Some(periodic) = kernel.downcast_ref::<Periodic>() {
            return Some(Self::Periodic {
                lengthscales: periodic.lengthscales().to_vec(),
                periods: periodic.periods().to_vec(),
            });
        }
        if let Some(linear) = kernel.downcast_ref::<Linear>() {
            return Some(Self::Linear {
                offset_variance: linear.offset_variance(),
                slope_variances: linear.slope_variances().to_vec(),
            });
        }
        let mixture = kernel.downcast_ref::<SpectralMixture>()?;
        Some(Self::SpectralMixture {
            weights: mixture.weights().to_vec(),
            frequencies: mixture.frequencies().to_vec(),
            lengthscales: mixture.lengthscales().to_vec(),
        })
    }

    fn of_profile<P: Profile>(kernel: &dyn Kernel, shape: fn(&P) -> Shape) -> Option<Self> {
        if let Some(product) = kernel.downcast_ref::<AxisProduct<P>>() {
            let lengthscales = product.lengthscales().to_vec();
            return Some(Self::AxisProduct { profile: shape(product.profile()), lengthscales });
        }
        if let Some(circular) = kernel.downcast_ref::<Circular<P>>() {
            return Some(Self::Circular {
                profile: shape(circular.inner().profile()),
                axes: RadialAxes::of(circular.inner()),
                periods: circular.periods(),
            });
        }
        let radial = kernel.downcast_ref::<Radial<P>>()?;
        Some(Self::Radial { profile: shape(radial.profile()), axes: RadialAxes::of(radial) })
    }

    fn build(&self, instances: &[&dyn Kernel]) -> Result<Arc<dyn Kernel>, Error> {
        Ok(match self {
            Self::Radial { profile, axes } => profile.build(Layout::Radial(axes))?,
            Self::Circular { profile, axes, periods } => {
                profile.build(Layout::Circular(axes, periods))?
            }
            Self::AxisProduct { profile, lengthscales } => {
                profile.build(Layout::Product(lengthscales))?
            }
            Self::Task { loadings, own_variances } => {
                Task::from_parts(loadings, own_variances)?.into_kernel()
            }
            Self::Periodic { lengthscales, periods } => {
                Periodic::new(lengthscales, periods)?.into_kernel()
            }
            Self::Linear { offset_variance, slope_variances } => {
                Linear::new(*offset_variance, slope_variances)?.into_kernel()
            }
            Self::SpectralMixture { weights, frequencies, lengthscales } => {
                SpectralMixture::new(weights, frequencies, lengthscales)?.into_kernel()
            }
            Self::Scaled { variance, kernel } => {
                Scaled::new(kernel.build(instances)?, *variance)?.into_kernel()
            }
            Self::Restricted { axes, dimension, kernel } => {
                Restricted::new(kernel.build(instances)?, axes, *dimension)?.into_kernel()
            }
            Self::Sum(pair) => {
                Sum::new(pair[0].build(instances)?, pair[1].build(instances)?)?.into_kernel()
            }
            Self::Product(pair) => {
                Product::new(pair[0].build(instances)?, pair[1].build(instances)?)?.into_kernel()
            }
            Self::SideBySide(pair) => {
                Product::side_by_side(pair[0].build(instances)?, pair[1].build(instances)?)?
                    .into_kernel()
            }
            Self::Custom { name, dimension, hyperparameters } => {
                custom::restore(instances, name, *dimension, |kernel| {
                    let expected = kernel.hyperparameters().len();
                    check_length("the hyperparameters", expected, hyperparameters.len())?;
                    Ok(hyperparameters.clone())
                })?
            }
            Self::Named { name, dimension, hyperparameters } => {
                custom::restore(instances, name, *dimension, |kernel| {
                    custom::in_order_of(kernel, hyperparameters)
                })?
            }
        })
    }
}

impl Shape {
    fn build(self, layout: Layout<'_>) -> Result<Arc<dyn Kernel>, Error> {
        match self {
            Self::SquaredExponential => layout.with(SquaredExponential),
            Self::Matern52 => layout.with(Matern52),
            Self::Matern32 => layout.with(Matern32),
            Self::Matern12 => layout.with(Matern12),
            Self::Matern(smoothness) => layout.with(Matern::new(smoothness)?),
            Self::RationalQuadratic(alpha) => layout.with(RationalQuadratic::new(alpha)?),
            Self::LearnedRationalQuadratic(alpha) => layout.with(RationalQuadratic::fitted(alpha)?),
        }
    }
}

/// What a profile is made into.
enum Layout<'a> {
    Radial(&'a RadialAxes),
    Circular(&'a RadialAxes, &'a [(usize, f64)]),
    Product(&'a [f64]),
}

impl Layout<'_> {
    fn with(self, profile: impl Profile) -> Result<Arc<dyn Kernel>, Error> {
        Ok(match self {
            Self::Radial(axes) => axes.with(profile)?.into_kernel(),
            Self::Circular(axes, periods) => {
                Circular::new(axes.with(profile)?, periods)?.into_kernel()
            }
            Self::Product(scales) => AxisProduct::new(profile, scales)?.into_kernel(),
        })
    }
}

impl RadialAxes {
    fn of<P: Profile>(radial: &Radial<P>) -> Self {
        let mut lengthscales = radial.lengthscales();
        if radial.is_isotropic() {
            lengthscales.truncate(1);
        }
        let categories = (0..radial.dimension()).map(|axis| radial.categories(axis)).collect();
        Self { lengthscales, isotropic: radial.is_isotropic(), categories }
    }

    fn with<P: Profile>(&self, profile: P) -> Result<Radial<P>, Error> {
        let Self { lengthscales, isotropic, categories } = self;
        let expected = if *isotropic { 1 } else { categories.len() };
        check_length("the lengthscales", expected, lengthscales.len())?;
        let mut radial = if *isotropic {
            Radial::isotropic(profile, categories.len(), lengthscales[0])?
        } else {
            Radial::new(profile, lengthscales)?
        };
        for (axis, count) in categories.iter().enumerate() {
            if let Some(count) = count {
                radial = radial.unordered(axis, *count)?;
            }
        }
        Ok(radial)
    }
}
