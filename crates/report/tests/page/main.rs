//! The page, as text.

mod simulations;
mod terms;

use slopewise::{Noise, Objective, Outcome, Params, Space, Study, Trial};
use slopewise_report::render;

/// The text from the first `start` up to the next `end`.
fn between<'a>(text: &'a str, start: &str, end: &str) -> &'a str {
    let (_, rest) = text.split_once(start).unwrap_or_else(|| panic!("there is no {start}"));
    rest.split_once(end).unwrap().0
}

fn section<'a>(page: &'a str, heading: &str) -> &'a str {
    between(page, &format!("<h2>{heading}</h2>"), "</section>")
}

#[test]
fn users_text_stays_text() {
    let space = Space::builder()
        .real("<script>a", 0.0..=1.0)
        .choices("b\"><img>", ["<i>'", "&"])
        .build()
        .unwrap();
    let mut study = Study::maximize(space).objective("</title>").build().unwrap();
    study
        .optimize(6, |trial| {
            if trial.id() == 2 {
                Outcome::failed("\"><script>")
            } else {
                trial.params().reals()[0].into()
            }
        })
        .unwrap();
    let page = render(&study, "<script>").unwrap();
    assert!(
        !page.contains("<script") && !page.contains("<img") && page.contains("&lt;script&gt;a")
    );
    assert_eq!(page.matches("</title>").count(), page.matches("<title>").count());
}

#[test]
fn origins_are_text_in_the_table_and_the_tooltips() {
    for (parameter, header) in [("x", "origin"), ("origin", "trial.origin")] {
        let space = Space::builder().real(parameter, 0.0..=1.0).build().unwrap();
        let mut study = Study::minimize(space).build().unwrap();
        let trial = Trial::new(1, Params::new().with(parameter, 0.25));
        study.restore(trial.with_origin("<script>").finished(1.5.into())).unwrap();
        study.add(Params::new().with(parameter, 0.75), 2.5).unwrap();
        let page = render(&study, "").unwrap();
        for expected in [
            &format!("<th>{parameter}</th><th>{header}</th></tr>"),
            "<td>0.25</td><td>&lt;script&gt;</td></tr>",
            "<td>0.75</td><td></td></tr>",
            "<title>trial 1 (&lt;script&gt;): 1.5</title>",
            "<title>trial 2: 2.5</title>",
        ] {
            assert!(page.contains(expected), "{expected}");
        }
        assert!(!page.contains("<script"));
    }
}

#[test]
fn the_parameter_that_matters_comes_first() {
    let mut study = Study::minimize(
        Space::builder().real("idle", 0.0..=1.0).log("vital", 0.01..=1.0).build().unwrap(),
    )
    .build()
    .unwrap();
    study.optimize(12, |trial| trial.params().reals()[1].ln().powi(2)).unwrap();
    let page = render(&study, "").unwrap();
    assert!(
        page.contains("<div class=\"shares\"><span>vital</span>")
            && page.contains("<span>0%</span></div>")
    );
}

#[test]
fn the_gain_from_many_trials_stands_beside_that_from_one() {
    let study = distances(vec![Objective::minimize("distance")]);
    let model = study.model().unwrap();
    let page = render(&study, "").unwrap();
    for (words, gain) in
        [("trial to gain <b>", model.expected_gain()), ("many more <b>", model.remaining_gain())]
    {
        let shown: f64 = between(section(&page, "Recommendation"), words, "<").parse().unwrap();
        assert!((shown / gain.unwrap() - 1.0).abs() < 0.05, "{words}");
    }
}

#[test]
fn few_equal_or_extreme_results_still_make_a_page() {
    for values in [&[][..], &[0.0], &[2.0, 2.0, 2.0], &[1e-300, -1e300, 1e300]] {
        let mut study = Study::minimize(
            Space::builder()
                .real("x", 0.0..=1.0)
                .integer("n", 1..=3)
                .real("z", 1.0..=1.0)
                .build()
                .unwrap(),
        )
        .build()
        .unwrap();
        for (&value, n) in values.iter().zip(1..) {
            study
                .add(Params::new().with("x", 0.2 * f64::from(n)).with("n", n).with("z", 1.0), value)
                .unwrap();
        }
        let page = render(&study, "").unwrap();
        assert!(page.contains("Trials") && !page.contains("NaN"), "{values:?}");
    }
}

#[test]
fn a_huge_study_is_sampled() {
    let mut study =
        Study::minimize(Space::builder().real("x", 0.0..=1.0).build().unwrap()).build().unwrap();
    for _ in 0..30_000 {
        study.add(Params::new().with("x", 0.5), Outcome::failed("")).unwrap();
    }
    let page = render(&study, "").unwrap();
    assert!(page.contains("an even sample") && page.matches("<tr>").count() == 10_001);
}

/// Each objective is the distance from another point of a plane.
fn distances(objectives: Vec<Objective>) -> Study {
    let space = Space::builder().real("x", 0.0..=1.0).real("y", 0.0..=1.0).build().unwrap();
    let mut study =
        Study::with_objectives(space, objectives.clone()).noise(Noise::None).build().unwrap();
    for i in 0..9 {
        let (x, y) = (f64::from(i % 3) / 2.0, f64::from(i / 3) / 2.0);
        let distance = |k: usize| (x - k as f64 / 2.0).hypot(y - 0.1);
        let values =
            objectives.iter().enumerate().map(|(k, objective)| (objective.name(), distance(k)));
        study.add(Params::new().with("x", x).with("y", y), Outcome::values(values)).unwrap();
    }
    study
}

#[test]
fn several_objectives_have_a_front_and_diagnostics_each() {
    for count in [2, 3, 7] {
        let names = (0..count).map(|k| format!("<i>{k}"));
        let mut study = distances(names.clone().map(Objective::minimize).collect());
        let partly = Outcome::values(
            names.enumerate().map(|(k, name)| (name, if k == 1 { 9.5 } else { f64::NAN })),
        );
        study.add(Params::new().with("x", 0.7).with("y", 0.7), partly).unwrap();
        let page = render(&study, "").unwrap();
        let trade_offs = study.front().unwrap().trade_offs.len();
        let charts = [0, 0, 1, 3, 6, 0, 0, 0][count];
        assert_eq!(page.matches("class=\"solid\"").count(), charts * trade_offs, "{count}");
        assert_eq!(page.matches("class=\"chosen\"").count(), usize::from(count > 2));
        assert_eq!(page.matches("How well the model predicts").count(), count);
        assert!(
            page.contains("hypervolume against trial")
                && page.contains("<td>10</td><td></td><td>9.5</td>")
        );
        assert!(!page.contains("NaN") && !page.contains("<i>0"));
    }
}

#[test]
fn a_match_shows_its_target() {
    let page = render(&distances(vec![Objective::matching("pH", 0.5)]), "").unwrap();
    assert!(page.contains("Match <b>pH</b> to 0.5") && page.contains("Miss: "));
    // In the progress, and in each parameter's slice.
    assert_eq!(page.matches("class=\"target\"").count(), 3);
}

#[test]
fn an_inactive_parameter_has_an_empty_cell_and_a_slice_of_its_own_branch() {
    let space = Space::builder().real("m", 0.0..=1.0).when("c == 'a'").choices("c", ["a", "b"]);
    let space = space.real("never", 0.0..=1.0).when("m > 0.95").real("x", 0.0..=1.0);
    let mut study = Study::minimize(space.build().unwrap()).noise(Noise::None).build().unwrap();
    for x in [0.1, 0.5, 0.9] {
        study.add(Params::new().with("c", "a").with("m", 1.0 - x).with("x", x), 3.0 - x).unwrap();
        study.add(Params::new().with("c", "b").with("x", x), x).unwrap();
    }
    let page = render(&study, "").unwrap();
    assert!(page.contains("<td>2</td><td>0.1</td><td></td><td>b</td><td></td><td>0.1</td>"));
    assert!(page.contains("<dt>c</dt><dd>b</dd>") && !page.contains("<dt>m</dt>"));
    assert!(page.contains("value against m, at trial 5") && !page.contains("against never"));
}

#[test]
fn only_a_page_is_replaced() {
    let folder = tempfile::tempdir().unwrap();
    let cases = [
        ("a.out", "\u{feff} <!DOCTYPE HTML><p>", true),
        ("b.out", "<?xml version='1.0'?>\n<!-- old --><html>", true),
        ("c.html", "<p>a fragment", true),
        ("d.fods", "<?xml version='1.0'?><office:document/>", false),
        ("e.svg", "<svg><html/></svg>", false),
        ("f.html", "x,y", false),
    ];
    for (name, old, is_page) in cases {
        let path = folder.path().join(name);
        std::fs::write(&path, old).unwrap();
        let refusal = slopewise_report::save("<html>", &path).err().map(|error| error.kind());
        assert_eq!(refusal, (!is_page).then_some(std::io::ErrorKind::AlreadyExists), "{name}");
        assert_eq!(std::fs::read_to_string(&path).unwrap(), if is_page { "<html>" } else { old });
    }
    assert_eq!(std::fs::read_dir(&folder).unwrap().count(), cases.len());
}

#[cfg(unix)]
#[test]
fn a_page_keeps_its_link_and_its_permissions() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = tempfile::tempdir().unwrap();
    let [page, link] = ["page.html", "link.html"].map(|name| folder.path().join(name));
    slopewise_report::save("<html>old", &page).unwrap();
    std::fs::set_permissions(&page, PermissionsExt::from_mode(0o640)).unwrap();
    symlink(&page, &link).unwrap();
    slopewise_report::save("<html>new", &link).unwrap();
    assert!(link.is_symlink());
    assert_eq!(std::fs::read_to_string(&page).unwrap(), "<html>new");
    assert_eq!(page.metadata().unwrap().permissions().mode() & 0o777, 0o640);
}
