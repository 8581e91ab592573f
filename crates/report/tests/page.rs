//! The page, as text.

use slopewise::{Outcome, Params, Space, Study};
use slopewise_report::render;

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
