//! From finished trials to a Gaussian process's observations.

use slopewise_gp_core::{Noise, Observations};
use slopewise_inner_optimizers::Stream;
use slopewise_kernels::Functional;
use slopewise_numerics::order::sort_by;

use super::kernel::Axes;
use super::scales::Scales;
use super::told_noise::between;
use super::warp::Warp;
use crate::problem::{self, Derivatives, Error, Record, length, median};

/// Derivatives never take the model past this many rows.
const MOST_ROWS: usize = 1_500;

/// In an isotropic model, the noise of a gradient this many times as long as the median grows with
/// its length. Otherwise one trial on a steep wall would decide the whole fit.
const STEEP: f64 = 1.7;

/// Which noise level each kind of observation learns.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct NoiseLayout {
    pub(super) noise: problem::Noise,
    /// The number of levels for values: one for each fidelity, or one, or none if their noise is known.
    pub(crate) value_levels: usize,
    /// For each axis, the level of its partial, if that is noisy and observed.
    slope_levels: Vec<Option<usize>>,
    pub(crate) levels: usize,
    isotropic: bool,
    /// The fidelity of each level for values, if there are several.
    fidelities: Vec<f64>,
    /// The groups whose noise is in proportion to their scale.
    pub(super) scales: Option<Scales>,
}

impl NoiseLayout {
    /// The levels for `records`, and for the `derivatives` that new trials will bring.
    pub(super) fn new(
        axes: &Axes,
        noise: problem::Noise,
        derivatives: &Derivatives,
        isotropic: bool,
        records: &[Record],
    ) -> Self {
        let value_levels = match noise {
            problem::Noise::Exact | problem::Noise::Known(_) => 0,
            problem::Noise::Learned => axes.fidelities.len().max(1),
            problem::Noise::Varying => 1,
        };
        let mut observed = vec![false; axes.dimension()];
        if let Derivatives::Partials(axes) | Derivatives::Direction(axes) = derivatives {
            for &axis in axes {
                observed[axis] = true;
            }
        }
        for record in records {
            for &(axis, _) in &record.partials {
                observed[axis] = true;
            }
            if let Some((direction, _)) = &record.slope {
                for (is_observed, &entry) in observed.iter_mut().zip(direction) {
                    *is_observed |= entry != 0.0;
                }
            }
        }
        // One slope a trial is too little to tell the axes' noise apart.
        let shared = isotropic || matches!(derivatives, Derivatives::Direction(_));
        let mut levels = value_levels;
        let mut slope_levels = vec![None; observed.len()];
        for (level, is_observed) in slope_levels.iter_mut().zip(observed) {
            if is_observed && noise != problem::Noise::Exact {
                levels = if shared { value_levels + 1 } else { levels + 1 };
                *level = Some(levels - 1);
            }
        }
        let fidelities = axes.fidelities.clone();
        Self { noise, value_levels, slope_levels, levels, isotropic, fidelities, scales: None }
    }

    /// Whether values and derivatives have no noise, but for any that a trial tells.
    pub(super) fn is_exact(&self) -> bool {
        self.noise == problem::Noise::Exact
    }

    /// Whether all partials have the same noise, as the rotated form needs.
    pub(super) fn has_alike_partials(&self) -> bool {
        self.is_exact() || self.isotropic
    }

    /// Noise levels for a second ascent, if one is needed.
    ///
    /// Where only some partials are observed, the lengthscales can come to suit those alone, and
    /// the noise to hold what the other axes do. An ascent from little noise passes that optimum by.
    pub(super) fn second_start(&self) -> Option<Vec<f64>> {
        const LITTLE_NOISE: f64 = 1e-6;
        let is_partial = self.levels > self.value_levels && self.slope_levels.contains(&None);
        is_partial.then(|| vec![LITTLE_NOISE; self.levels])
    }

    /// The noise of a value at `x` where the warp has `slope`. A level is its variance where the
    /// warp has the slope `reference`.
    pub(crate) fn of_value(&self, x: &[f64], sd: Option<f64>, slope: f64, reference: f64) -> Noise {
        match (sd, self.noise) {
            (Some(sd), _) | (None, problem::Noise::Known(sd)) => {
                Noise::variance((sd * slope).powi(2).min(1e100))
            }
            (None, problem::Noise::Exact) => Noise::NONE,
            _ => {
                let size = self.scales.as_ref().map_or(1.0, |scales| scales.at(x));
                let weight = (size * slope / reference).powi(2);
                if self.value_levels < 2 {
                    return Noise::NONE.plus(0, weight);
                }
                let parts = between(&self.fidelities, x[x.len() - 1])
                    .into_iter()
                    .filter(|part| part.1 > 0.0);
                parts.fold(Noise::NONE, |noise, (level, share)| noise.plus(level, share * weight))
            }
        }
    }

    /// The noise of the slope along a direction, given by its entries that are not zero.
    pub(crate) fn of_slope(
        &self,
        direction: impl Iterator<Item = (usize, f64)>,
        stretch: f64,
    ) -> Noise {
        let parts = direction
            .filter_map(|(axis, u)| Some((self.slope_levels[axis]?, (u * stretch).powi(2))));
        parts.fold(Noise::NONE, |noise, (level, weight)| noise.plus(level, weight))
    }
}

/// The records on a warp's scale, and the log of the Jacobian that makes their likelihood
/// comparable between warps.
pub(super) fn observations(
    records: &[Record],
    dimension: usize,
    warp: &Warp,
    layout: &NoiseLayout,
) -> Result<(Observations, f64), Error> {
    let mut data = Observations::new(dimension);
    let mut log_jacobian = 0.0;
    let steepness = |partials: &[(usize, f64)]| {
        partials.iter().map(|partial| partial.1.powi(2)).sum::<f64>().sqrt()
    };
    let usual = median(records.iter().map(|record| steepness(&record.partials)));
    let steep = usual.filter(|&usual| layout.isotropic && usual > 0.0).map(|usual| STEEP * usual);
    for Record { x, value, noise, partials, slope: directional, .. } in records {
        let before = data.len();
        let slope = warp.slope(*value);
        let reference = if warp.warps_noise { slope } else { warp.slope_at_best() };
        data.push_value(x, warp.apply(*value), layout.of_value(x, *noise, slope, reference))?;
        let doubt = steep.map_or(1.0, |steep| (steepness(partials) / steep).max(1.0));
        let noise_of =
            |axis: usize| layout.of_slope([(axis, 1.0)].into_iter(), doubt * slope / reference);
        if partials.len() == dimension && layout.slope_levels.windows(2).all(|w| w[0] == w[1]) {
            let gradient: Vec<f64> = partials.iter().map(|partial| slope * partial.1).collect();
            data.push_gradient(x, &gradient, noise_of(0))?;
        } else {
            for &(axis, partial) in partials {
                data.push_partial(x, axis, slope * partial, noise_of(axis))?;
            }
        }
        if let Some((along, measured)) = directional {
            let entries = along.iter().copied().enumerate().filter(|(_, u)| *u != 0.0);
            data.push(
                Functional::value(x).along(along),
                slope * measured,
                layout.of_slope(entries, slope / reference),
            )?;
        }
        log_jacobian += (data.len() - before) as f64 * slope.ln();
    }
    Ok((data, log_jacobian))
}

/// How many trials with whole gradients can be factored in `rows` rows, in the cheaper of the
/// dense and the [rotated](slopewise_gp_core::Form) form.
pub(super) fn isotropic_trials(dimension: usize, rows: usize) -> usize {
    (rows / (dimension + 1)).max((2 * rows).isqrt() - 1)
}

/// Thins derivatives until the records fit in [`MOST_ROWS`], oldest first: a trial keeps the slope
/// along its gradient, and then only its value. Returns how many trials lost something.
///
/// If gradients are `cheap`, whole ones take far fewer rows, and older trials keep only their value.
pub(super) fn thin(records: &mut [Record], cheap: bool) -> usize {
    let mut total: usize = records.iter().map(Record::rows).sum();
    let is_whole =
        |record: &Record| record.slope_rows() == 0 || record.partials.len() == record.x.len();
    if cheap && total > MOST_ROWS && records.iter().all(is_whole) {
        // The j-th point with a gradient adds at most j rows to the values.
        let kept = (2 * MOST_ROWS.saturating_sub(records.len())).isqrt();
        if kept * records[0].x.len() > MOST_ROWS {
            let sloped = records.iter_mut().rev().filter(|record| record.slope_rows() > 0);
            let mut thinned = 0;
            for record in sloped.skip(kept) {
                record.partials.clear();
                thinned += 1;
            }
            return thinned;
        }
    }
    let mut is_thinned = vec![false; records.len()];
    for kept in [1, 0] {
        for (index, record) in records.iter_mut().enumerate() {
            if total > MOST_ROWS && record.slope_rows() > kept {
                total -= record.slope_rows();
                record.slope = if kept == 1 { steepest_slope(record) } else { None };
                record.partials.clear();
                total += record.slope_rows();
                is_thinned[index] = true;
            }
        }
    }
    is_thinned.into_iter().filter(|&is_thinned| is_thinned).count()
}

/// The direction of a record's gradient and the slope along it, unless that is 0.
fn steepest_slope(record: &Record) -> Option<(Vec<f64>, f64)> {
    let mut gradient = vec![0.0; record.x.len()];
    for &(axis, partial) in &record.partials {
        gradient[axis] = partial;
    }
    let steepness = length(&gradient);
    (steepness > 0.0)
        .then(|| (gradient.iter().map(|partial| partial / steepness).collect(), steepness))
}

/// The records from which hyperparameters are learned, with at most `most` rows.
///
/// Of too many trials it keeps the best third and a random choice of the others. Of too many
/// derivatives it keeps a random choice: slopes along gradients would make the function look
/// steeper than it is.
pub(super) fn for_fitting(records: &[Record], most: usize, seed: u64) -> Vec<Record> {
    let mut order: Vec<&Record> = records.iter().collect();
    let mut stream = Stream::new(seed);
    let trials = if records.iter().any(|record| record.slope_rows() > 0) { most / 2 } else { most };
    if order.len() > trials {
        sort_by(&mut order, |a, b| a.value.total_cmp(&b.value));
        stream.shuffle(&mut order[trials / 3..]);
        order.truncate(trials);
    }
    let mut chosen: Vec<Record> = order.into_iter().cloned().collect();
    let count = chosen.len();
    let mut room = most - count;
    for (i, record) in chosen.iter_mut().enumerate() {
        let share = (room / (count - i)).saturating_sub(usize::from(record.slope.is_some()));
        if record.partials.len() > share {
            stream.shuffle(&mut record.partials);
            record.partials.truncate(share);
        }
        room = room.saturating_sub(record.slope_rows());
    }
    chosen
}
