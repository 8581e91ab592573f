//! Whole studies find known optima under each kind of rule, and break none on the way.

use slopewise::optimizers::Stream;
use slopewise::{Derivatives, Error, Method, Noise, Outcome, Params, Space, SpaceBuilder, Study};

/// A loss and a rule, both on the parameters' numbers in order.
type Loss = fn(&[f64]) -> f64;
type Keeps = fn(&[f64]) -> bool;

fn reals(count: usize, low: f64, high: f64) -> SpaceBuilder {
    (0..count).fold(Space::builder(), |space, i| space.real(format!("x{i}"), low..=high))
}

fn each(count: usize, form: &str, between: &str) -> String {
    (0..count).map(|i| form.replace('#', &format!("x{i}"))).collect::<Vec<_>>().join(between)
}

fn square_from(x: &[f64], centre: &[f64]) -> f64 {
    x.iter().zip(centre).map(|(x, c)| (x - c).powi(2)).sum()
}

fn exact(space: SpaceBuilder) -> Result<Study, Error> {
    Study::minimize(space.build()?).noise(Noise::None).build()
}

/// The recommendation after `rounds` batches of `size`. It keeps the rule, as each trial does.
fn run(
    mut study: Study,
    [rounds, size]: [usize; 2],
    keeps: Keeps,
    mut measure: impl FnMut(&[f64]) -> Outcome,
) -> Result<Vec<f64>, Error> {
    for _ in 0..rounds {
        for trial in study.ask_batch(size)? {
            let x = trial.params().reals();
            assert!(keeps(&x), "{x:?}");
            study.tell(trial.id(), measure(&x))?;
        }
    }
    let best = study.recommend()?.params.reals();
    assert!(keeps(&best), "{best:?}");
    Ok(best)
}

fn least(space: SpaceBuilder, trials: usize, keeps: Keeps, loss: Loss) -> Result<f64, Error> {
    Ok(loss(&run(exact(space)?, [trials, 1], keeps, |x| loss(x).into())?))
}

#[track_caller]
fn assert_near(found: f64, optimum: f64, tolerance: f64) {
    assert!((found - optimum).abs() <= tolerance, "{found} is not {optimum}");
}

#[test]
fn a_curved_edge_gets_the_digits_of_a_flat_one() -> Result<(), Error> {
    // Each rule leaves (3, 4) as the best point.
    let loss: Loss = |x| square_from(x, &[5.0, 5.5]);
    let rules: [(&str, Keeps); 4] = [
        ("4*x0 + 3*x1 <= 24", |x| 4.0 * x[0] + 3.0 * x[1] <= 24.0 + 1e-9),
        ("x0 * x1 <= 12", |x| x[0] * x[1] <= 12.0),
        ("(x0 + 1)^2 + (x1 - 1)^2 <= 25", |x| (x[0] + 1.0).powi(2) + (x[1] - 1.0).powi(2) <= 25.0),
        ("log(x0) + log(x1) = log(12)", |x| (x[0] * x[1] - 12.0).abs() < 1e-10),
    ];
    for (rule, keeps) in rules {
        assert_near(least(reals(2, 0.5, 7.0).rule(rule), 30, keeps, loss)?, 6.25, 1e-8);
    }
    Ok(())
}

#[test]
fn log_scales_and_fixed_parameters_take_part() -> Result<(), Error> {
    let space = Space::builder().log("rate", 1e-8..=1.0).log("decay", 1e-8..=1.0);
    let space =
        space.real("safety factor", 10.0..=10.0).rule("`safety factor` * rate * decay <= 1e-7");
    let loss: Loss = |x| (x[0].log10() + 2.0).powi(2) + (x[1].log10() + 4.0).powi(2);
    assert_near(least(space, 25, |x| x[2] * x[0] * x[1] <= 1e-7, loss)?, 2.0, 1e-7);
    Ok(())
}

#[test]
fn a_choice_limits_a_number() -> Result<(), Error> {
    let space =
        Space::builder().choices("solvent", ["ethanol", "water"]).real("heat", 20.3..=151.7);
    let mut study = exact(space.rule("not (solvent == 'water' and heat > 100)"))?;
    let best = study.optimize(20, |trial| {
        let is_water = trial.params().get("solvent") == Some(&"water".into());
        let heat = trial.params().real("heat").unwrap();
        assert!(!(is_water && heat > 100.0), "{heat}");
        ((heat - 120.0) / 20.0).powi(2) + if is_water { 0.0 } else { 2.0 }
    })?;
    assert_eq!(best.best.params, Params::new().with("solvent", "water").with("heat", 100.0));
    Ok(())
}

fn at_most(most: usize, count: usize) -> SpaceBuilder {
    reals(count, 0.0, 1.0).rule(format!("count({}) <= {most}", each(count, "# > 0", ", ")))
}

fn used(x: &[f64]) -> usize {
    x.iter().filter(|&&x| x > 0.0).count()
}

fn is_blend(x: &[f64]) -> bool {
    (x.iter().sum::<f64>() - 1.0).abs() < 1e-9
}

#[test]
fn the_best_two_ingredients_are_found() -> Result<(), Error> {
    let loss: Loss = |x| square_from(x, &[0.2, 0.7, 0.1, 0.5]);
    assert_near(least(at_most(2, 4), 35, |x| used(x) <= 2, loss)?, 0.05, 1e-7);
    let blend = at_most(2, 4).rule("x0 + x1 + x2 + x3 = 1");
    assert_near(least(blend, 30, |x| used(x) <= 2 && is_blend(x), loss)?, 0.07, 1e-7);
    Ok(())
}

#[test]
fn the_best_three_of_twenty_are_found() -> Result<(), Error> {
    let blend = at_most(3, 20).rule(each(20, "#", " + ") + " = 1");
    let loss: Loss = |x| {
        let mut best = [0.0; 20];
        [best[3], best[11], best[16]] = [0.5, 0.3, 0.2];
        square_from(x, &best)
    };
    assert_near(least(blend, 80, |x| used(x) <= 3 && is_blend(x), loss)?, 0.0, 1e-7);
    Ok(())
}

fn in_ball(x: &[f64]) -> bool {
    x.iter().map(|x| x * x).sum::<f64>() <= 1.0
}

fn ball(count: usize) -> SpaceBuilder {
    reals(count, -1.0, 2.0).rule(each(count, "#^2", " + ") + " <= 1")
}

/// From a point at a distance of 2 from the origin, so its least value in the ball is 1.
fn from_outside(x: &[f64]) -> f64 {
    square_from(x, &outside(x.len()))
}

fn outside(count: usize) -> Vec<f64> {
    let direction: Vec<f64> = (0..count).map(|i| (1.0 + 2.0 * i as f64).sin()).collect();
    let length = square_from(&direction, &vec![0.0; count]).sqrt();
    direction.iter().map(|entry| 2.0 * entry / length).collect()
}

#[test]
fn noisy_batches_keep_to_a_ball() -> Result<(), Error> {
    let mut noise = Stream::new(0);
    let study = Study::minimize(ball(3).build()?).build()?;
    let best = run(study, [8, 4], in_ball, |x| (from_outside(x) + 0.03 * noise.normal()).into())?;
    assert_near(from_outside(&best), 1.0, 0.03);
    Ok(())
}

#[test]
fn gradients_lead_along_a_curved_edge() -> Result<(), Error> {
    for count in [3, 15] {
        let study = Study::minimize(ball(count).build()?).noise(Noise::None);
        let study = study.derivatives(Derivatives::Gradient).build()?;
        let best = run(study, [20, 1], in_ball, |x| {
            Outcome::value(from_outside(x)).gradient(
                x.iter().zip(outside(count)).map(|(x, c)| 2.0 * (x - c)).collect::<Vec<_>>(),
            )
        })?;
        assert_near(from_outside(&best), 1.0, 1e-6);
    }
    Ok(())
}

#[test]
fn local_steps_follow_a_curved_edge() -> Result<(), Error> {
    assert_near(least(ball(10), 80, in_ball, from_outside)?, 1.0, 1e-6);
    let sphere = reals(10, -1.0, 2.0).rule(each(10, "#^2", " + ") + " = 1");
    let on_sphere: Keeps = |x| (square_from(x, &[0.0; 10]) - 1.0).abs() < 1e-10;
    assert_near(least(sphere, 80, on_sphere, from_outside)?, 1.0, 1e-6);
    Ok(())
}

#[test]
fn every_method_that_takes_rules_keeps_them() -> Result<(), Error> {
    let space = at_most(2, 3).rule("x0^2 + x1^2 + x2^2 = 1").build()?;
    let keeps: Keeps = |x| used(x) <= 2 && (square_from(x, &[0.0; 3]) - 1.0).abs() < 1e-10;
    let loss: Loss = |x| square_from(x, &[0.6, 0.1, 0.8]);
    let mut able = 0;
    for method in Method::ALL {
        match Study::minimize(space.clone()).method(*method).build() {
            Ok(study) => {
                assert_near(loss(&run(study, [6, 2], keeps, |x| loss(x).into())?), 0.01, 0.02)
            }
            Err(Error::Unsupported(_)) => continue,
            Err(error) => return Err(error),
        }
        able += 1;
    }
    assert!(able >= 5);
    Ok(())
}

#[test]
fn whole_numbers_and_numeric_choices() -> Result<(), Error> {
    let space = Space::builder().integer("rows", 1..=300).integer("columns", 1..=300);
    let loss: Loss = |x| square_from(x, &[160.0, 160.0]);
    let area = space.clone().rule("rows * columns < 14401");
    assert_near(least(area, 30, |x| x[0] * x[1] < 14401.0, loss)?, 3200.0, 0.0);

    let mut study =
        exact(space.choices("copies", [1, 7]).rule("copies * rows * columns = 91 and rows != 1"))?;
    study.optimize(20, |trial| loss(&trial.params().reals()))?;
    let mut tried: Vec<Vec<f64>> =
        study.trials().iter().map(|trial| trial.params().reals()).collect();
    tried.sort_by(|a, b| a.partial_cmp(b).unwrap());
    assert_eq!(tried, [[7.0, 13.0, 1.0], [13.0, 1.0, 7.0], [13.0, 7.0, 1.0], [91.0, 1.0, 1.0]]);
    Ok(())
}

#[test]
fn a_rule_applies_only_where_its_parameters_exist() -> Result<(), Error> {
    let space = Space::builder().choices("optimizer", ["adam", "sgd"]).real("rate", 0.1..=4.0);
    let space = space.real("momentum", 0.0..=1.0).when("optimizer == 'sgd'");
    let mut study = exact(space.rule("momentum >= 0.2").rule("rate * momentum <= 0.5"))?;
    let mut without_momentum = 0;
    let finished = study.optimize(30, |trial| {
        let rate = trial.params().real("rate").unwrap();
        let Ok(momentum) = trial.params().real("momentum") else {
            without_momentum += 1;
            return 1.0 + (rate - 3.0).powi(2);
        };
        assert!(momentum >= 0.2 && rate * momentum <= 0.5, "{rate} {momentum}");
        square_from(&[rate, momentum], &[1.25, 1.0])
    })?;
    assert!(without_momentum > 0);
    assert_near(finished.best.params.real("rate")?, 1.0, 1e-3);
    assert_near(finished.best.params.real("momentum")?, 0.5, 1e-3);
    Ok(())
}

#[test]
fn a_fixed_value_leaves_the_others_their_share_of_a_rule() -> Result<(), Error> {
    let mut study = exact(reals(2, 1.0, 15.0).rule("x0 * x1 <= 12"))?;
    let fix = |x0: f64| Params::new().with("x0", x0);
    for _ in 0..10 {
        let trial = study.ask_fixed(1, &fix(8.0))?.remove(0);
        let x = trial.params().reals();
        assert!(x[0] == 8.0 && x[1] <= 1.5, "{x:?}");
        study.tell(trial.id(), -x[1])?;
    }
    assert_near(study.recommend_fixed(&fix(8.0))?.params.real("x1")?, 1.5, 1e-9);
    assert!(study.ask_fixed(1, &fix(13.0)).unwrap_err().to_string().contains("x0 * x1 <= 12"));
    Ok(())
}

#[test]
fn a_pool_keeps_the_rows_that_meet_the_rules() -> Result<(), Error> {
    let row = |i: i32| Params::new().with("x0", f64::from(i / 8)).with("x1", f64::from(i % 8));
    let space = reals(2, 0.0, 7.0).rule("x0 * x1 <= 12").build()?;
    let study = Study::minimize(space).noise(Noise::None).pool((0..64).map(row)).build()?;
    let best =
        run(study, [15, 1], |x| x[0] * x[1] <= 12.0, |x| square_from(x, &[5.0, 5.5]).into())?;
    assert_eq!(best, [3.0, 4.0]);
    Ok(())
}

#[test]
fn a_rule_that_leaves_nothing_is_named() {
    let space = reals(2, 0.0, 1.0).rule("x0 + x1 >= 1").real("fixed", 2.0..=2.0);
    for rule in
        ["x0 + x1 <= 0.5", "x0^2 + x1^2 < 0.49", "count(x0 > 0.4, x1 > 0.4) = 0", "fixed^2 < 4"]
    {
        let message =
            space.clone().rule(rule).rule("x0 * x1 <= 1").build().unwrap_err().to_string();
        assert!(message.starts_with(&format!("the rule \"{rule}\": ")), "{message}");
    }
}

#[test]
fn loose_bounds_under_a_rule_are_searched_as_well_as_tight_ones() -> Result<(), Error> {
    let loss: Loss = |x| square_from(x, &[3.0, 4.0]);
    let keeps: Keeps = |x| x[0] + x[1] <= 10.0 + 1e-8;
    let whole = Space::builder().integer("x0", 0..=1 << 40).integer("x1", 0..=1 << 40);
    for space in [reals(2, 0.0, 1e7), reals(2, 0.0, 1e10), whole] {
        assert_near(least(space.rule("x0 + x1 <= 10"), 16, keeps, loss)?, 0.0, 1e-2);
    }
    Ok(())
}

#[test]
fn settings_far_beyond_a_rule_are_kept_and_never_suggested() -> Result<(), Error> {
    let space = Space::builder().integer("n", 0..=1_000_000).rule("n <= 10").build()?;
    let at = |n: i64| Params::new().with("n", n);
    let refusal = Study::minimize(space.clone()).build()?.ask_fixed(1, &at(500_000)).unwrap_err();
    assert!(refusal.to_string().ends_with("no point with it keeps the rules"), "{refusal}");

    let builder = Study::minimize(space).noise(Noise::None).pool([2, 10, 500_000].map(at));
    let mut study = builder.build()?;
    study.add(at(900_000), -1.0)?;
    let refusal = study.ask_fixed(1, &at(500_000)).unwrap_err();
    assert!(refusal.to_string().contains("no point of the pool has the values"), "{refusal}");
    study.optimize(9, |trial| -trial.params().reals()[0] / 100.0)?;
    assert_eq!(study.trials().len(), 3);
    assert_eq!(study.trials()[0].params(), &at(900_000));
    assert_eq!(study.recommend()?.params, at(10));
    Ok(())
}
