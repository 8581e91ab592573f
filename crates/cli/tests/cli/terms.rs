//! Answers in the user's terms.

use crate::{Folder, STUDY};

/// A study of twelve named tiles, whose strength rises with the kiln's heat up to the greatest.
fn tiles(goals: &str) -> Folder {
    let folder = Folder::new(STUDY);
    let mut sheet = String::from("run,kiln,binder,strength,gas\n");
    for i in 0..12 {
        let (kiln, binder) = (900 + 20 * (i * 5 % 12), 2 + i * 7 % 11);
        let strength = kiln / 10 - (binder - 7) * (binder - 7);
        let gas = kiln * kiln / 1000 + binder * (i % 3);
        sheet += &format!("Tile {},{kiln} °C,{binder}%,{strength} MPa,{gas}\n", 3 * i);
    }
    folder.write("tiles.csv", sheet);
    folder.ok(&format!("init tiles.toml --from tiles.csv {goals}"));
    folder
}

#[test]
fn best_adds_a_line_with_units_and_says_what_was_run() {
    let folder = tiles("--maximize strength");
    let command = "best tiles.toml --basis evaluated";
    let printed = folder.ok(command);
    let [plain, in_units] = printed.lines().collect::<Vec<_>>()[..] else { panic!("{printed}") };
    assert!(plain.starts_with("kiln = 1120, binder = 0.07: 11"), "{plain}");
    assert!(in_units.starts_with("that is kiln 1120 °C, binder 7%, for strength 11"), "{in_units}");
    assert!(in_units.ends_with(" MPa"));
    let said = folder.said(command);
    assert!(said.contains("were run as Tile 21, trial 8"), "{said}");
    assert!(said.contains("`kiln` lies at the upper end") && !said.contains("note:"), "{said}");
    assert_eq!(folder.json(command)[0]["notes"].as_array().map_or(0, Vec::len), 0);
    assert!(folder.said("best tiles.toml --basis model --fix kiln=910").contains("not tried"));
}

#[test]
fn the_front_and_the_report_have_units_and_names() {
    let folder = tiles("--maximize strength --minimize gas");
    let table = folder.ok("front tiles.toml");
    let csv = folder.ok("front tiles.toml --csv");
    let columns: Vec<&str> = table.lines().next().unwrap().split_whitespace().collect();
    assert_eq!(columns.join(","), csv.lines().next().unwrap());
    let said = folder.said("front tiles.toml");
    let has_status = |line: &&str| line.contains("run as Tile ") || line.ends_with("predicted");
    assert_eq!(said.lines().filter(has_status).count(), table.lines().count() - 1, "{said}");
    assert!(folder.said("front tiles.toml").contains("kiln in °C, binder as a fraction"));

    folder.ok("report tiles.toml --out page.html");
    let page = std::fs::read_to_string(folder.path("page.html")).unwrap();
    assert!(page.contains("<td>Tile 33 · 12</td>") && page.contains("<th>binder (%)</th>"));
}

#[test]
fn percentages_that_are_no_fractions_are_left_as_they_are() {
    let folder = Folder::new(&STUDY.replace("high = 1", "high = 100, unit = '%'"));
    folder.write("past.csv", "x,y\n10,3\n50,1\n90,2\n");
    folder.ok("tell study.toml --from past.csv");
    assert_eq!(folder.ok("best study.toml").lines().count(), 1);
}

#[test]
fn gains_have_the_unit_of_the_objective() {
    assert!(tiles("--maximize strength").said("best tiles.toml").contains(" MPa at most"));
    let said = tiles("--maximize binder").said("best tiles.toml");
    assert!(said.contains("% at most") && said.trim_end().ends_with('%'), "{said}");
}
