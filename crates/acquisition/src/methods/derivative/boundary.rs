use rayon::prelude::*;
use slopewise_kernels::Functionals;

use crate::posterior::reduce::argmin;
use crate::situation::Task;
use crate::{Error, Situation};

const PATHS: usize = 32;
/// The points at which each path is an exact draw. Its descent starts from the least of them.
const ANCHORS: usize = 192;
const ITERATIONS: usize = 30;
const DRAWS: usize = 512;

/// The probability that the minimum lies on a face of the domain's box, where its gradient need not
/// vanish and deriv-EI would miss it (Perrin and Le Riche 2024, §5.1).
///
/// It descends 32 sample paths to their minima, draws the process jointly at those 512 times, and
/// counts how often the least is on a face. Of sampled hyperparameters it takes the first.
pub fn boundary_probability(situation: &Situation<'_>) -> Result<f64, Error> {
    situation.check_plain("the likelihood of a minimum on the boundary")?;
    let domain = &situation.domain;
    if !domain.is_box() {
        return Err(Error::Unsupported(
            "only a box of real axes has a boundary to speak of".into(),
        ));
    }
    let posterior = &situation.posteriors[0];
    let seed = situation.task_seed(Task::Fantasies);
    let anchors = situation.contenders(posterior, ANCHORS)?;
    let paths = posterior.sample_paths(&anchors, PATHS, seed)?;
    let descend = |index: usize| -> Result<Vec<f64>, Error> {
        let path = paths.path(index).ok_or(Error::Exhausted)?;
        let least = argmin(paths.at_anchors(index).ok_or(Error::Exhausted)?);
        let start = &anchors[least * domain.dimension()..][..domain.dimension()];
        Ok(domain.descend(&path, start, ITERATIONS)?.x)
    };
    let minima = (0..PATHS).into_par_iter().map(descend).collect::<Result<Vec<_>, _>>()?;

    let low = domain.bounds().low();
    let high = domain.bounds().high();
    let on_face =
        |x: &[f64]| (0..x.len()).any(|i| low[i] < high[i] && (x[i] == low[i] || x[i] == high[i]));
    let rows = Functionals::values(domain.dimension(), &minima.concat())?;
    let draws = posterior.joint(&rows)?.sample(DRAWS, !seed)?;
    let on_faces = draws.chunks(PATHS).filter(|draw| on_face(&minima[argmin(draw)])).count();
    Ok(on_faces as f64 / DRAWS as f64)
}
