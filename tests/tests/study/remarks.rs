//! What is said of an answer: the ends of ranges, values out of reach, and drift.

use slopewise::optimizers::normal;
use slopewise::{Basis, Noise, Note, Objective, Outcome, Params, Space, Study};

/// The remarks on a study's recommendation, which has no notes for them.
fn remarks(study: &Study) -> Vec<Note> {
    let model = study.model().unwrap();
    let best = model.recommend(Basis::Auto).unwrap();
    assert_eq!(best.notes, []);
    model.remarks(&[best]).unwrap()
}

/// The parameters that are said to be at an end, each with whether it is the upper one.
fn ends(remarks: &[Note]) -> Vec<(&str, bool)> {
    let ends = remarks.iter().filter_map(|remark| match remark {
        Note::AtTheEnd { parameter, is_upper, .. } => Some((parameter.as_str(), *is_upper)),
        _ => None,
    });
    ends.collect()
}

fn plane() -> Space {
    Space::builder().real("x", 0.0..=1.0).real("y", 0.0..=1.0).build().unwrap()
}

fn with_a_grid(mut study: Study, outcome: impl Fn(f64, f64) -> Outcome) -> Study {
    for i in 0..25 {
        let (x, y) = (f64::from(i % 5) / 4.0, f64::from(i / 5) / 4.0);
        study.add(Params::new().with("x", x).with("y", y), outcome(x, y)).unwrap();
    }
    study
}

#[test]
fn an_end_is_named_if_it_matters() {
    let exact = |f: fn(f64, f64) -> f64| {
        let study = Study::maximize(plane()).noise(Noise::None).build().unwrap();
        with_a_grid(study, |x, y| f(x, y).into())
    };
    assert_eq!(ends(&remarks(&exact(|x, y| x - y))), [("x", true), ("y", false)]);
    assert_eq!(ends(&remarks(&exact(|x, y| x - (y - 0.5).powi(2)))), [("x", true)]);
    assert_eq!(ends(&remarks(&exact(|x, y| 1e-6 * y - (x - 0.5).powi(2)))), []);

    let fixed = exact(|x, y| x - y).model_fixed(&Params::new().with("x", 1.0)).unwrap();
    let best = fixed.recommend(Basis::Auto).unwrap();
    assert_eq!(ends(&fixed.remarks(&[best]).unwrap()), [("y", false)]);
}

#[test]
fn a_front_is_at_an_end_only_if_all_of_it_is() {
    let study = Study::with_objectives(plane(), ["a", "b"].map(Objective::maximize));
    let study = with_a_grid(study.noise(Noise::None).build().unwrap(), |x, y| {
        Outcome::values([("a", x + y), ("b", y - x)])
    });
    let model = study.model().unwrap();
    assert_eq!(ends(&model.remarks(&model.front().unwrap().trade_offs).unwrap()), [("y", true)]);
}

#[test]
fn a_value_to_match_may_be_out_of_reach() {
    let matching = |target: f64| {
        let study = Study::with_objectives(plane(), [Objective::matching("pH", target)]);
        remarks(&with_a_grid(study.build().unwrap(), |x, y| (5.0 + x + y).into()))
    };
    for (target, expected, is_upper) in [(9.0, 7.0, true), (2.0, 5.0, false)] {
        let found = matching(target);
        let Note::OutOfReach { nearest, .. } = found[0] else { panic!("{found:?}") };
        assert!((nearest - expected).abs() < 0.01);
        assert_eq!(ends(&found), [("x", is_upper), ("y", is_upper)]);
    }
    // The corner reaches this one, so its ends are no loss.
    assert_eq!(matching(7.0), []);
    assert_eq!(matching(6.1), []);
}

/// A function to maximize on the unit box, whose values span about 1.
type Hill = fn(&[f64]) -> f64;

const SMOOTH: Hill = |x| -x.iter().map(|x| (x - 0.4).powi(2)).sum::<f64>();
const KINKED: Hill = |x| -x.iter().map(|x| (x - 0.4).abs()).sum::<f64>();
const RIPPLED: Hill = |x| SMOOTH(x) + 0.03 * x.iter().map(|x| (25.0 * x).cos()).sum::<f64>();

/// A search whose results have noise, and change by `drift` from the first to the last.
#[derive(Clone, Copy)]
struct Search {
    hill: Hill,
    dimension: usize,
    trials: usize,
    /// Whether all trials were laid out beforehand, as in many a sheet.
    is_planned: bool,
    noise: f64,
    drift: f64,
}

impl Search {
    /// Whether its results are said to rise or to fall, if either.
    fn drift_found(self, seed: u64) -> Option<bool> {
        let names = (0..self.dimension).map(|axis| format!("x{axis}"));
        let space = names.fold(Space::builder(), |space, name| space.real(name, 0.0..=1.0));
        let study = Study::maximize(space.build().unwrap()).seed(seed);
        let study = if self.is_planned { study.initial_trials(self.trials) } else { study };
        let mut study = study.build().unwrap();
        for index in 0..self.trials {
            let trial = study.ask().unwrap();
            let draw = (seed as usize * self.trials + index + 7).pow(2) as f64 * 2f64.sqrt();
            let value = (self.hill)(&trial.params().reals())
                + self.noise * normal::quantile(draw.fract())
                + self.drift * index as f64 / self.trials as f64;
            study.tell(trial.id(), value).unwrap();
        }
        let model = study.model().unwrap();
        let found = model.remarks(&[model.recommend(Basis::Auto).unwrap()]).unwrap();
        found.into_iter().find_map(|remark| match remark {
            Note::Drift { is_rising, .. } => Some(is_rising),
            _ => None,
        })
    }

    /// In how many of `seeds` searches the results are said to rise, and to fall.
    fn alarms(self, seeds: u64) -> [usize; 2] {
        let found: Vec<bool> = (0..seeds).filter_map(|seed| self.drift_found(seed)).collect();
        [true, false].map(|way| found.iter().filter(|&&is_rising| is_rising == way).count())
    }
}

#[test]
fn drift_is_told_from_the_progress_of_a_search() {
    let steady = Search {
        hill: SMOOTH,
        dimension: 2,
        trials: 30,
        is_planned: false,
        noise: 0.02,
        drift: 0.0,
    };
    assert_eq!(steady.alarms(3), [0, 0]);
    let planned = Search { is_planned: true, ..steady };
    assert_eq!(planned.alarms(3), [0, 0]);
    assert_eq!(Search { drift: 0.15, ..planned }.alarms(3), [3, 0]);
    assert_eq!(Search { drift: -0.15, ..planned }.alarms(3), [0, 3]);
}

#[test]
#[ignore = "measures the rates that the docs give, which takes minutes"]
fn rates_of_alarms_of_drift() {
    const SEEDS: u64 = 10;
    let mut false_alarms = 0;
    let mut steady_searches = 0;
    for (name, hill) in [("smooth", SMOOTH), ("kinked", KINKED), ("rippled", RIPPLED)] {
        for (dimension, trials, is_planned) in
            [(2, 30, false), (4, 30, false), (2, 30, true), (4, 30, true)]
        {
            for (noise, drift) in [(0.0, 0.0), (0.02, 0.0), (0.1, 0.0), (0.02, 0.1), (0.02, -0.1)] {
                let alarms =
                    Search { hill, dimension, trials, is_planned, noise, drift }.alarms(SEEDS);
                println!(
                    "{name} in {dimension}, planned {is_planned}, noise {noise}, drift {drift}: {alarms:?} of {SEEDS}"
                );
                if drift == 0.0 {
                    false_alarms += alarms[0] + alarms[1];
                    steady_searches += SEEDS as usize;
                }
            }
        }
    }
    assert!(100 * false_alarms <= steady_searches, "{false_alarms} of {steady_searches}");
}
