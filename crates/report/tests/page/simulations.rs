//! Pages on studies with constraints, failures, conditions and fidelities.

use slopewise::{Environment, Fidelity, Noise, Objective, Outcome, Params, Space, Study};
use slopewise_report::render;

use crate::{between, section};

fn line() -> Space {
    Space::builder().real("x", 0.0..=1.0).build().unwrap()
}

/// Adds a grid of 5 × 5 trials to a study of `x` and `y`.
fn on_a_grid(build: impl Fn(Space) -> Study, outcome: impl Fn(f64, f64) -> Outcome) -> String {
    let mut study =
        build(Space::builder().real("x", 0.0..=1.0).real("y", 0.0..=1.0).build().unwrap());
    for i in 0..25 {
        let (x, y) = (f64::from(i % 5) / 4.0, f64::from(i / 5) / 4.0);
        study.add(Params::new().with("x", x).with("y", y), outcome(x, y)).unwrap();
    }
    render(&study, "").unwrap()
}

/// The share of the first chart's width from which its region of this class is shaded.
fn shaded_from(charts: &str, class: &str) -> f64 {
    let path = between(charts, &format!("<path class=\"{class}\" d=\"M"), "V");
    let left: f64 = path.split_once(' ').unwrap().0.parse().unwrap();
    let right: f64 = path.split_once('H').unwrap().1.parse().unwrap();
    let origin: f64 = between(charts, "class=\"grid\" points=\"", ",").parse().unwrap();
    (left - origin) / (right - origin)
}

/// The cells of each row of the first table, without their tags.
fn rows(text: &str) -> Vec<Vec<String>> {
    let plain = |cell: &str| cell.split(['<', '>']).step_by(2).collect::<String>();
    let cells = |row: &str| row.split("</td><td>").map(plain).collect();
    between(text, "<tbody>", "</tbody>").lines().map(cells).collect()
}

/// The mean in a cell such as `broken 1.5 ± 0.1`.
fn mean(cell: &str) -> f64 {
    cell.split(' ').find_map(|word| word.parse().ok()).unwrap()
}

/// The numbers of the trials that are highlighted as the best so far.
fn records(page: &str) -> Vec<u64> {
    let rows = section(page, "Trials").split("<tr class=\"record\"><td>").skip(1);
    rows.map(|row| row.split_once('<').unwrap().0.parse().unwrap()).collect()
}

#[test]
fn a_broken_constraint_is_shaded_marked_and_checked() {
    let page = on_a_grid(
        |space| {
            Study::maximize(space).constraint("<i>", ..=6.0).noise(Noise::None).build().unwrap()
        },
        |x, y| Outcome::value(3.0 * x + y).with("<i>", 10.0 * x),
    );
    for heading in ["The two that matter most", "Each parameter"] {
        let charts = section(&page, heading);
        assert!((shaded_from(charts, "broken") - 0.6).abs() < 0.03, "{heading}");
        assert!(charts.contains("expected to break &lt;i&gt; ≤ 6") && !charts.contains("failing"));
    }
    // The darkest colour is that of the best that is allowed, 2.8, and not of the corner's 4.
    let darkest: f64 =
        between(between(&page, "class=\"colours\"", "</p>"), "</i>", "<").parse().unwrap();
    assert!((darkest - 2.8).abs() < 0.1, "{darkest}");
    for heading in [
        "Best so far",
        "The two that matter most",
        "How well the model predicts",
        "How well &lt;i&gt; is predicted",
    ] {
        // Ten trials, and the legend's key.
        assert_eq!(section(&page, heading).matches(" infeasible\"").count(), 11, "{heading}");
    }
    assert_eq!(section(&page, "Trials").matches(">broken<").count(), 10);
    assert!(!page.contains("<i>\"") && !page.contains("only on average"));
}

#[test]
fn a_region_of_failures_is_shaded() {
    let page = on_a_grid(
        |space| Study::maximize(space).build().unwrap(),
        |x, y| if x > 0.6 { Outcome::failed("") } else { (3.0 * x + y).into() },
    );
    for heading in ["The two that matter most", "Each parameter"] {
        let charts = section(&page, heading);
        assert!((0.5..0.75).contains(&shaded_from(charts, "failing")), "{heading}");
        assert!(charts.contains("likely to run") && !charts.contains("broken"));
    }
}

#[test]
fn a_plain_study_has_no_shading_and_no_legend() {
    let page = on_a_grid(|space| Study::maximize(space).build().unwrap(), |x, y| (x + y).into());
    for absent in
        ["class=\"veil\"", "class=\"legend\"", "cost so far", "each condition", "each fidelity"]
    {
        assert!(!page.contains(absent), "{absent}");
    }
}

#[test]
fn a_constraint_that_was_never_measured_has_no_check() {
    let page = on_a_grid(
        |space| Study::maximize(space).constraint("price", ..=1.0).build().unwrap(),
        |x, y| Outcome::value(x + y).with("price", f64::NAN),
    );
    assert!(!page.contains("How well price") && !page.contains("NaN"));
}

#[test]
fn progress_goes_by_the_costs_that_were_told() {
    let page = on_a_grid(
        |space| Study::maximize(space).build().unwrap(),
        |x, y| Outcome::value(x + y).cost(40.0),
    );
    assert!(section(&page, "Best so far").contains("value against cost so far"));
    assert_eq!(rows(section(&page, "Trials"))[24].last().unwrap(), "1000");
}

/// Trials 1, 3, … come ever nearer to the optimum at 1 under a heavy load, and trials 2, 4, … repeat
/// them under a light one, whose results are far lower.
fn under_loads(load: Environment) -> Study {
    let study = Study::minimize(line()).environment("load", load).constraint("stress", ..=2.5);
    let mut study = study.noise(Noise::None).build().unwrap();
    for step in [0, 1, 2, 3, 4, 5] {
        for load in [3.0, 1.0] {
            let x = f64::from(step) / 5.0;
            let outcome = Outcome::value(2.0 * load - x).with("stress", load + 0.1 * x);
            study.add(Params::new().with("x", x).with("load", load), outcome).unwrap();
        }
    }
    study
}

#[test]
fn the_best_so_far_follows_the_average_and_not_the_easiest_condition() {
    let study = under_loads(Environment::values([1.0, 3.0], [3.0, 1.0]));
    let page = render(&study, "").unwrap();
    assert_eq!(records(&page), [1, 3, 5, 7, 9, 11]);
    let last: f64 =
        between(section(&page, "Best so far"), "trial 11, load = 3: ", " ").parse().unwrap();
    assert!((last - 2.0).abs() < 0.02, "{last}");

    let conditions = section(&page, "Under each condition");
    assert!(conditions.contains("met only on average"));
    let [light, heavy] = &rows(conditions)[..] else { panic!("{conditions}") };
    assert_eq!(light[..3], ["1", "75%", "6"]);
    assert!((mean(&light[3]) - 1.0).abs() < 0.05 && (mean(&heavy[3]) - 5.0).abs() < 0.05);
    assert!(!light[4].contains("broken") && heavy[4].contains("broken"));
}

#[test]
fn a_continuous_condition_is_drawn_and_shaded() {
    let mut study = under_loads(Environment::uniform(1.0..=3.0));
    for load in [1.5, 2.0, 2.5] {
        let outcome = Outcome::value(2.0 * load - 1.0).with("stress", load + 0.1);
        study.add(Params::new().with("x", 1.0).with("load", load), outcome).unwrap();
    }
    let page = render(&study, "").unwrap();
    let conditions = section(&page, "Under each condition");
    assert!(
        conditions.contains("value against load") && conditions.contains("stress against load")
    );
    assert!((shaded_from(conditions, "broken") - 0.7).abs() < 0.06);
}

#[test]
fn correlated_conditions_are_named_as_not_shown() {
    let normal = Environment::normal(0.0, 1.0);
    let study = Study::minimize(line()).environment("a", normal.clone()).environment("b", normal);
    let mut study = study.correlation("a", "b", 0.5).build().unwrap();
    for x in [0.1, 0.5, 0.9] {
        study.add(Params::new().with("x", x).with("a", x).with("b", -x), x).unwrap();
    }
    assert!(render(&study, "").unwrap().contains("b is not shown, since it is correlated"));
}

#[test]
fn the_hypervolume_follows_the_average_too() {
    let objectives = ["a", "b"].map(|name| Objective::minimize(name).threshold(10.0));
    let study = Study::with_objectives(line(), objectives).noise(Noise::None);
    let mut study = study.environment("load", Environment::samples([0.0, 8.0])).build().unwrap();
    for x in [0.0, 0.5, 1.0] {
        for load in [0.0, 8.0] {
            let outcome = Outcome::values([("a", load + x), ("b", load + 1.0 - x)]);
            study.add(Params::new().with("x", x).with("load", load), outcome).unwrap();
        }
    }
    let page = render(&study, "").unwrap();
    // The first setting's averages are 4 and 5; its first results would give 90.
    let first: f64 = between(section(&page, "Hypervolume"), "load = 0: ", "<").parse().unwrap();
    assert!((first - 30.0).abs() < 1.0, "{first}");
}

#[test]
fn each_fidelity_has_its_shape_its_check_and_its_answer() {
    let mesh = Fidelity::choices(["coarse", "fine"], "fine", [1.0, 10.0]);
    let mut study =
        Study::minimize(line()).fidelity("mesh", mesh).noise(Noise::None).build().unwrap();
    let coarse = [0.0, 0.25, 0.5, 0.75, 1.0].map(|x| (x, "coarse", -3.0));
    for (x, mesh, bias) in [0.0, 0.5, 1.0].map(|x| (x, "fine", 0.0)).into_iter().chain(coarse) {
        study.add(Params::new().with("x", x).with("mesh", mesh), 5.0 - x + bias).unwrap();
    }
    let page = render(&study, "").unwrap();
    // The coarse results are all lower, but none has better settings than trial 3.
    assert_eq!(records(&page), [1, 2, 3]);
    assert_eq!(rows(section(&page, "Trials"))[7].last().unwrap(), "35");
    let progress = section(&page, "Best so far");
    assert!(progress.contains("against cost so far") && progress.contains("mesh = fine (target)"));
    assert_eq!(progress.matches("<polygon").count(), 5 + 1);
    let checks = section(&page, "How well the model predicts");
    assert!(between(checks, "mesh = fine (target)", "</figcaption>").contains(" of 3 bars"));
    assert!(between(checks, "<b>mesh = coarse", "</figcaption>").contains(" of 5 bars"));
    let [coarse, fine] = &rows(section(&page, "At each fidelity"))[..] else { panic!() };
    assert_eq!(fine[..3], ["fine", "10", "3"]);
    assert!((mean(&coarse[3]) - 1.0).abs() < 0.05 && (mean(&fine[3]) - 4.0).abs() < 0.05);
}

#[test]
fn many_levels_are_banded_and_an_untried_target_is_said_to_be_unchecked() {
    let epochs = Fidelity::continuous(1.0..=10.0, 10.0, [1.0, 10.0]);
    let mut study = Study::minimize(line()).fidelity("epochs", epochs).build().unwrap();
    for epochs in (1..10).map(f64::from) {
        let x = (0.37 * epochs).fract();
        study.add(Params::new().with("x", x).with("epochs", epochs), x + 1.0 / epochs).unwrap();
    }
    let page = render(&study, "").unwrap();
    let checks = section(&page, "How well the model predicts");
    for expected in ["epochs = 1 to 3", "epochs = 4 to 6", "epochs = 7 to 9", "nothing checks it"] {
        assert!(checks.contains(expected), "{expected}");
    }
    assert!(section(&page, "Recommendation").contains("not tried at the target fidelity"));
}
