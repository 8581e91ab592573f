//! What is made of each column and row of a sheet of past experiments.

use slopewise::{Goal, Params, Value};

use super::*;

pub(crate) const HEAT: [f64; 10] = [35.0, 48.0, 61.0, 74.0, 87.0, 52.0, 39.0, 66.0, 81.0, 57.0];
pub(crate) const DOSE: [f64; 10] = [0.5, 2.0, 1.0, 2.5, 1.5, 0.5, 2.5, 2.0, 1.0, 1.5];
pub(crate) const YIELD: [f64; 10] = [14.2, 33.6, 47.9, 58.3, 21.4, 26.8, 30.7, 63.1, 35.5, 44.0];

/// Ten rows under `header`, each of which `row` writes from its index.
pub(crate) fn sheet(header: &str, row: impl Fn(usize) -> String) -> String {
    (0..10).fold(format!("{header}\n"), |text, i| text + &row(i) + "\n")
}

pub(crate) fn plain_row(i: usize) -> String {
    format!("{},{},{}", HEAT[i], DOSE[i], YIELD[i])
}

pub(crate) fn plain() -> String {
    sheet("heat,dose,yield", plain_row)
}

/// The plain sheet with more columns in front.
pub(crate) fn with(header: &str, cells: impl Fn(usize) -> String) -> String {
    sheet(&format!("{header},heat,dose,yield"), |i| format!("{},{}", cells(i), plain_row(i)))
}

pub(crate) fn read(text: impl AsRef<[u8]>, options: SheetOptions) -> Result<Inferred, String> {
    let folder = tempfile::tempdir().unwrap();
    Inferred::from_sheet_with(
        write(&folder, "data.csv", text),
        &[slopewise::Objective::maximize("yield")],
        &options,
    )
    .map_err(|error| error.to_string())
}

pub(crate) fn infer(text: impl AsRef<[u8]>) -> Inferred {
    read(text, SheetOptions::new()).unwrap()
}

pub(crate) fn refusal(text: impl AsRef<[u8]>) -> String {
    read(text, SheetOptions::new()).err().unwrap()
}

pub(crate) fn names(inferred: &Inferred) -> String {
    let study = inferred.study(0).unwrap();
    study.variables().iter().map(|variable| variable.name()).collect::<Vec<_>>().join(" ")
}

pub(crate) fn meaning(inferred: &Inferred) -> String {
    inferred.study(0).unwrap().to_json().unwrap()
}

pub(crate) fn says(inferred: &Inferred, start: &str, words: &str) -> bool {
    inferred.remarks().iter().any(|line| line.starts_with(start) && line.contains(words))
}

#[test]
fn totals_and_means_are_left_out() {
    let numbered = with("run", |i| (i + 1).to_string());
    let named = with("sample", |i| format!("JK-{i}"));
    for text in [
        format!("{numbered}Total,600,15,375.5"),
        format!("{numbered}\nmean,60,1.5,37.55\nStd. dev.,17.3,0.75,15.6"),
        numbered.replace("\n6,", "\nSubtotal,305,7.5,175.4\n6,"),
        format!("{named}Average,60,1.5,37.6"),
        format!("{}600,15,375.5", plain()),
        format!("{}\n60,1.5,37.55\nmeasured in March", plain()),
        format!("{},,375.5", plain()),
        format!("{}Max,,63.1\nMin,,14.2", plain()),
    ] {
        let inferred = infer(&text);
        assert_eq!(meaning(&inferred), meaning(&infer(plain())), "{text}");
        assert!(says(&inferred, "row", "totals"), "{text}");
    }
}

#[test]
fn a_centre_point_and_a_choice_called_mean_are_experiments() {
    let count = |text: &str| infer(text).study(0).unwrap().trials().len();
    assert_eq!(count("a,b,yield\n1,10,2\n3,10,4\n1,30,6\n3,30,8\n2,20,5"), 5);
    assert_eq!(
        count(&with("pooling", |i| ["none", "max", "mean"][(i / 4).max(i / 9 * 2)].into())),
        10
    );
}

#[test]
fn columns_after_the_objective_are_outcomes_unless_overruled() {
    let after =
        sheet("heat,dose,yield,purity", |i| format!("{},{}", plain_row(i), 90 + i * 7 % 10));
    assert_eq!(names(&infer(&after)), "heat dose");
    assert!(says(&infer(&after), "purity", "--parameter"));
    assert_eq!(
        names(&read(&after, SheetOptions::new().parameter("purity")).unwrap()),
        "heat dose purity"
    );
    let first =
        sheet("run,yield,heat,dose", |i| format!("{i},{},{},{}", YIELD[i], HEAT[i], DOSE[i]));
    assert_eq!(names(&infer(first)), "heat dose");
    for header in ["conversion", "area"] {
        let before = with(header, |i| format!("{:.1}", 1.3 * YIELD[i] + (i * i % 7) as f64));
        assert!(
            says(&infer(&before), header, "--outcome")
                && !says(&infer(&before), "heat", "--outcome")
        );
        assert_eq!(
            names(&read(&before, SheetOptions::new().outcome(header)).unwrap()),
            "heat dose"
        );
    }
    let both = SheetOptions::new().outcome("heat").parameter("heat");
    assert!(read(plain(), both).err().unwrap().contains("both"));
}

#[test]
fn weighed_shares_make_a_rule_that_rounded_suggestions_keep() {
    let errors = [0.09, -0.07, 0.02, -0.1, 0.05, 0.0, -0.04, 0.08, -0.02, 0.06];
    let row = |i: usize| {
        let (resin, dye) = (0.613 * HEAT[i], 0.21 * DOSE[i]);
        format!("{resin:.2},{dye:.2},{:.2},{}", 100.0 - resin - dye + errors[i], YIELD[i])
    };
    let inferred = infer(sheet("resin,dye,oil,yield", row));
    assert!(inferred.study_file().contains("resin + dye + oil = 100\""));
    let suggested = Params::new().with("resin", 30.0004).with("dye", 0.3004).with("oil", 69.6992);
    let shown = inferred.settable(&suggested).reals();
    assert!(shown.iter().all(|x| format!("{x:.3}").parse() == Ok(*x)), "{shown:?}");
    assert!((shown.iter().sum::<f64>() - 100.0).abs() < 1e-9, "{shown:?}");
}

#[test]
fn what_follows_from_a_choice_is_no_parameter_but_may_describe_it() {
    let bases = ["K2CO3,carbonate,7,10.3", "KOH,hydroxide,3,15.7", "Cs2CO3,carbonate,5,10.0"];
    let inferred = infer(with("base,family,base_id,pKa", |i| bases[i % 3].into()));
    assert_eq!(names(&inferred), "base heat dose");
    assert!(inferred.study_file().contains("descriptors = { pKa = [10, 10.3, 15.7] }"));
    let coarse = infer(with("ligand,teeth", |i| format!("L{},{}", i % 5, 1 + i % 5 / 3)));
    assert!(names(&coarse) == "ligand heat dose" && !coarse.study_file().contains("descriptors"));
    // One factor at a time: `stir` only happens to differ where the ligand is a rare one.
    let screen = with("ligand,stir", |i| {
        if i < 2 { format!("L{i},{}", 300 + 200 * i) } else { "L9,300".into() }
    });
    assert_eq!(names(&infer(screen)), "ligand stir heat dose");
}

#[test]
fn derived_columns_are_no_parameters() {
    let other = [12.0, 31.0, 7.0, 22.0, 40.0, 18.0, 27.0, 9.0, 35.0, 14.0];
    let formulas: [fn(f64, f64) -> f64; 5] =
        [|a, b| a + b, |a, _| a + 273.15, |_, b| b / 60.0, |a, b| b / a, |_, b| b.log10()];
    for formula in formulas {
        let row = |i: usize| {
            format!("{},{},{:.3},{}", HEAT[i], other[i], formula(HEAT[i], other[i]), YIELD[i])
        };
        let text = sheet("a,b,derived,yield", row);
        assert_eq!(names(&infer(&text)), "a b", "{text}");
        assert_eq!(
            names(&read(&text, SheetOptions::new().parameter("derived")).unwrap()),
            "a b derived"
        );
    }
    assert_eq!(names(&infer(with("total", |i| (HEAT[i] + DOSE[i]).to_string()))), "heat dose");
}

#[test]
fn bookkeeping_is_no_parameter() {
    let design = with("StdOrder,RunOrder,PtType,Blocks,Replicate", |i| {
        format!("{},{i},1,1,{}", i * 3 % 10, i % 2)
    });
    let indexed = with(",Sample No.", |i| format!("{i},{}", 100 + i * i));
    for text in [design, indexed] {
        assert_eq!(names(&infer(text)), "heat dose");
    }
    let kept =
        with("Sample name,reaction order", |i| format!("{},{}", ["steel", "brass"][i % 2], i % 3));
    assert_eq!(names(&infer(kept)), "Sample name reaction order heat dose");
    assert!(says(&infer(with("", |i| format!("0.{i}1"))), "column 1", "not a parameter"));
    let optical = with("refractive index", |i| format!("1.{}", 31 + i * 7 % 10));
    assert_eq!(names(&infer(optical)), "refractive index heat dose");
    let coats = with("coats", |i| (i + 1).to_string());
    assert!(says(&infer(&coats), "coats", "--parameter"));
    assert_eq!(
        names(&read(coats, SheetOptions::new().parameter("coats")).unwrap()),
        "coats heat dose"
    );
}

#[test]
fn units_in_cells_or_in_a_row_and_pending_rows_change_nothing() {
    let in_cells =
        sheet("heat,dose,yield", |i| format!("{}°C,{} mg/mL,{} g", HEAT[i], DOSE[i], YIELD[i]));
    assert!(infer(&in_cells).study_file().contains("integer = true, unit = \"°C\""));
    for text in [
        in_cells.clone(),
        plain().replace("yield\n", "yield\n[°C],-,%\n"),
        format!("{}70,1,PENDING\n75,1,in progress", plain()),
    ] {
        assert_eq!(meaning(&infer(&text)), meaning(&infer(plain())), "{text}");
    }
    assert!(says(&infer(in_cells.replace("35°C", "308 K")), "heat", "the same unit"));
}

#[test]
fn code_pages_are_detected_and_named() {
    let cases = [
        (encoding_rs::GBK, "催化剂", ["甲苯", "丙酮"]),
        (encoding_rs::WINDOWS_1251, "растворитель", ["вода", "спирт"]),
        (encoding_rs::SHIFT_JIS, "溶媒", ["エタノール", "アセトン"]),
        (encoding_rs::WINDOWS_1252, "µL à 20 °C", ["éther", "Öl"]),
    ];
    for (encoding, header, choices) in cases {
        let text = with(header, |i| choices[i % 2].into());
        let inferred = infer(encoding.encode(&text).0);
        assert_eq!(meaning(&inferred), meaning(&infer(&text)));
        assert!(says(&inferred, "", encoding.name()));
    }
    let pasted = [with("solvent", |_| "éther".into()).as_bytes(), b"\xe9ther,70,1,50"].concat();
    assert!(refusal(pasted).contains("line 12 has a byte that is not UTF-8"));
}

#[test]
fn one_error_lists_every_bound_and_trace() {
    let error = refusal(format!("{}20,1,<0.5\n25,1,trace\n30,1,n.d.\n70,2,≥95%", plain()));
    for part in ["row 12, column `yield`: `<0.5`", "`trace`", "`n.d.`", "row 15", "best estimate"] {
        assert!(error.contains(part), "{error}");
    }
}

#[test]
fn a_blank_is_none_among_choices_and_can_be_skipped_among_numbers() {
    let study = infer(with("salt", |i| ["", "KBr", "NaI"][i % 3].into())).study(0).unwrap();
    assert_eq!(study.trials()[0].params().get("salt"), Some(&Value::from("none")));
    let text = format!("{}70,,50", plain());
    assert!(refusal(&text).contains("--skip-incomplete"));
    let skipping = read(&text, SheetOptions::new().skip_incomplete(true)).unwrap();
    assert!(
        meaning(&skipping) == meaning(&infer(plain())) && says(&skipping, "row 12", "left out")
    );
}

#[test]
fn suggestions_have_one_digit_more_than_their_column() {
    for trial in infer(plain()).study(0).unwrap().ask_batch(3).unwrap() {
        let dose = trial.params().real("dose").unwrap();
        assert_eq!(format!("{dose:.2}").parse(), Ok(dose));
    }
}

#[test]
fn workbooks_are_read_as_their_text_would_be() {
    let folder = tempfile::tempdir().unwrap();
    let read = |name: &str| {
        let path = format!("{}/tests/fixtures/sheets/{name}", env!("CARGO_MANIFEST_DIR"));
        Inferred::from_sheet(path, "yield", Goal::Maximize, &[]).map_err(|error| error.to_string())
    };
    let text = "heat,dose,solvent,yield\n35,0.25,water,0.142\n48,1.75,water,0.336\n61,0.3,ether,0.479\n74,2.25,ether,0.583\n87,1.125,oil,0.07";
    for name in ["one.xlsx", "one.ods", "two.xlsx#monday"] {
        assert_eq!(meaning(&read(name).unwrap()), meaning(&infer(text)), "{name}");
    }
    assert!(read("one.xlsx").unwrap().study_file().contains("unit = \"%\""));
    assert!(read("two.xlsx").err().unwrap().contains("`Monday`, `Tuesday`"));
    assert!(read("two.xlsx#Tusday").err().unwrap().contains("nearest is `Tuesday`"));
    let whole = include_bytes!("../fixtures/sheets/one.xlsx");
    assert!(refusal(&whole[..2000]).contains("workbook cannot be read"));
    write(&folder, "pool.xlsx", include_bytes!("../fixtures/sheets/two.xlsx"));
    let study = "pool = 'pool.xlsx#Tuesday'\nrepeats = false\n[objective]\ngoal = 'minimize'\n[parameters]\nheat = { low = 0, high = 99 }";
    assert_eq!(
        Stored::open(write(&folder, "s.toml", study)).unwrap().ask(9).unwrap().trials.len(),
        2
    );
}

#[test]
fn what_is_too_large_is_refused_in_a_few_words() {
    let wide =
        |cell: &dyn Fn(usize) -> String| (0..2000).map(|i| cell(i) + ",").collect::<String>();
    let rows: String =
        (0..5).map(|row| wide(&|i| ((i + 3) * (row + 2) % 17).to_string()) + "1\n").collect();
    let long = |count: usize, cell: fn(usize) -> String| {
        (0..count).fold("x,yield\n".to_owned(), |text, i| text + &cell(i) + ",1\n")
    };
    for (text, words) in [
        (wide(&|i| format!("x{i}")) + "yield\n" + &rows, "500 parameters"),
        (long(5000, |i| format!("ligand {i}")), "1000 choices"),
        (format!("{}1,1,{}", plain(), "y".repeat(1 << 20)), "row 12, column 3: the cell has"),
        (format!("{}1,1,{}", plain(), "y".repeat(100_000)), "is not a number"),
        (long(most_results() + 1, |i| i.to_string()), "results are more than the limit"),
    ] {
        let error = refusal(text);
        assert!(error.contains(words) && error.len() < 600, "{words}");
    }
}
