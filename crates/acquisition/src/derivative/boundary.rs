use rayon::prelude::*;
use slopewise_kernels::Functionals;

use crate::score::argmin;
use crate::situation::Task;
use crate::{Error, Situation};

/// The probability that the minimum lies on a face of the domain's box, where its gradient need not
/// vanish and deriv-EI would miss it (Perrin and Le Riche 2024, §5.1).
///
/// It descends 32 sample paths to their minima, draws the process jointly at those 512 times, and
/// counts how often the least is on a face. Of sampled hyperparameters it takes the first.
pub fn boundary_probability(situation: &Situation<'_>) -> Result<f64, Error> {
    const PATHS: usize = 32;
    const DRAWS: usize = 512;
    situation.check_plain("the likelihood of a minimum on the boundary")?;
    if !situation.domain.is_box() {
        return Err(Error::Unsupported(
            "only a box of real axes has a boundary to speak of".into(),
        ));
    }
    let (posterior, domain, seed) =
        (&situation.posteriors[0], &situation.domain, situation.task_seed(Task::Fantasies));
    let anchors = situation.contenders(posterior, 192)?;
    let paths = posterior.sample_paths(&anchors, PATHS, seed)?;
    let descend = |index: usize| -> Result<Vec<f64>, Error> {
        let (path, values) =
            paths.path(index).zip(paths.at_anchors(index)).ok_or(Error::Exhausted)?;
        Ok(domain
            .descend(
                &path,
                &anchors[argmin(values) * domain.dimension()..][..domain.dimension()],
                30,
            )?
            .x)
    };
    let minima = (0..PATHS).into_par_iter().map(descend).collect::<Result<Vec<_>, _>>()?;
    let (low, high) = (domain.bounds().low(), domain.bounds().high());
    let on_face =
        |x: &[f64]| (0..x.len()).any(|i| low[i] < high[i] && (x[i] == low[i] || x[i] == high[i]));
    let draws = posterior
        .joint(&Functionals::values(domain.dimension(), &minima.concat())?)?
        .sample(DRAWS, !seed)?;
    Ok(draws.chunks(PATHS).filter(|draw| on_face(&minima[argmin(draw)])).count() as f64
        / DRAWS as f64)
}
