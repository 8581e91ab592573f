use slopewise_numerics::random::Stream;

use super::{check_reference, check_volume, covers, front_within};
use crate::error::require;
use crate::{Error, Estimate};

/// The [hypervolume](super::hypervolume) by Monte Carlo, in time `samples` × points × objectives.
///
/// Each sample is drawn from one point's own box, in proportion to the boxes' volumes, and is shared
/// among all the points that dominate it (Karp and Luby 1983). So the relative error is at most
/// √(points/`samples`), however many the objectives are and however little of their ranges is dominated.
pub fn estimate_hypervolume(
    points: &[f64],
    reference: &[f64],
    samples: usize,
    seed: u64,
) -> Result<Estimate, Error> {
    check_reference(points, reference)?;
    require(samples > 1, || "an estimate with an error needs at least two samples".into())?;
    let front = front_within(points, reference);
    let mut total = 0.0;
    let mut running_totals = Vec::new();
    for point in &front {
        total += point.iter().zip(reference).map(|(low, high)| high - low).product::<f64>();
        running_totals.push(total);
    }
    if check_volume(total)? == 0.0 {
        return Ok(Estimate { value: 0.0, standard_error: 0.0 });
    }

    let mut stream = Stream::new(seed);
    let mut sample = vec![0.0; reference.len()];
    let mut sum = 0.0;
    let mut sum_of_squares = 0.0;
    for _ in 0..samples {
        let drawn = total * stream.uniform();
        let owner = front[running_totals.partition_point(|&total| total < drawn)];
        for (axis, value) in sample.iter_mut().enumerate() {
            *value = owner[axis] + stream.uniform() * (reference[axis] - owner[axis]);
        }
        let share = 1.0 / front.iter().filter(|point| covers(point, &sample)).count() as f64;
        sum += share;
        sum_of_squares += share * share;
    }
    let count = samples as f64;
    let mean = sum / count;
    let variance = (sum_of_squares - sum * mean).max(0.0) / (count - 1.0);
    Ok(Estimate { value: total * mean, standard_error: total * (variance / count).sqrt() })
}
