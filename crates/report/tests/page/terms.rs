//! Pages in the user's terms.

use slopewise::{Labels, Noise, Objective, Outcome, Params, Space, Study};
use slopewise_report::render_labelled;

use crate::section;

fn tiles(noise: Noise) -> String {
    let space = Space::builder().real("binder", 0.0..=0.2).build().unwrap();
    let objectives = [Objective::maximize("strength"), Objective::minimize("loss")];
    let mut study = Study::with_objectives(space, objectives).noise(noise).build().unwrap();
    let mut labels = Labels::default();
    for binder in [0.0, 0.07, 0.14, 0.2] {
        let outcome = Outcome::values([("strength", 100.0 * binder), ("loss", 2.0 * binder)]);
        let id = study.add(Params::new().with("binder", binder), outcome).unwrap();
        labels.samples.insert(id, format!("<Tile {id}>"));
    }
    let units = [("binder", "%"), ("loss", "%"), ("strength", "<MPa>")];
    labels.units.extend(units.map(|(name, unit)| (name.into(), unit.into())));
    render_labelled(&study, "", &labels).unwrap()
}

#[test]
fn numbers_have_their_units_and_trials_their_names() {
    let page = tiles(Noise::None);
    let trials = section(&page, "Trials");
    assert!(trials.contains("<th>strength (&lt;MPa&gt;)</th><th>loss (%)</th><th>binder (%)</th>"));
    assert!(trials.contains("<td>&lt;Tile 2&gt; · 2</td><td>7</td><td>14</td><td>7</td>"));
    let best = section(&page, "Recommendation");
    assert!(best.contains("run as &lt;Tile ") && best.contains(" &lt;MPa&gt;</dd>"));
    let slice = section(&page, "Each parameter");
    assert!(slice.contains("against binder (%)") && slice.contains("<title>20</title>"));
    assert!(!page.contains("<Tile") && !page.contains("<MPa") && !page.contains("not tried"));
}

#[test]
fn untried_trade_offs_are_marked() {
    let page = tiles(Noise::Known(0.05));
    assert!(section(&page, "Trade-offs").contains("<td>not tried</td>"));
}

#[test]
fn remarks_come_first() {
    let space = Space::builder().real("x", 0.0..=1.0).build().unwrap();
    let mut study = Study::maximize(space).build().unwrap();
    for x in [0.5, 0.0, 1.0, 0.25, 0.75] {
        study.add(Params::new().with("x", x), x).unwrap();
    }
    let page = slopewise_report::render(&study, "").unwrap();
    assert!(page.split_once("<section>").unwrap().0.contains("upper end of its range"));
}
