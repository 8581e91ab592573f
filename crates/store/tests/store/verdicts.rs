//! Columns that only look like settings, and the doubts that are put to the user.

use super::columns::*;
use super::*;

/// Whether one of the lines before the objective's names the column with this flag.
fn doubts(inferred: &Inferred, name: &str, flag: &str) -> bool {
    let mut first = inferred.remarks().iter().take_while(|line| !line.starts_with("yield"));
    first.any(|line| line.starts_with(name) && line.contains(flag))
}

#[test]
fn plain_settings_are_not_doubted() {
    assert!(infer(plain()).remarks()[0].starts_with("yield"));
    for name in ["time", "duration", "runs"] {
        let inferred = infer(with(name, |i| [1, 2, 5, 3][i % 4].to_string()));
        assert!(inferred.remarks()[0].starts_with("yield") && names(&inferred).starts_with(name));
    }
    let strong = with("grog", |i| (5.0 * (YIELD[i] / 5.0).round()).to_string());
    assert!(infer(&strong).remarks()[0].starts_with("yield"));
}

#[test]
fn a_doubt_comes_first_with_the_flag_that_settles_it() {
    let text =
        with("bulk density", |i| format!("{:.2}", 2.2 + YIELD[i] / 300.0 + 0.01 * (i % 3) as f64));
    assert!(infer(&text).remarks()[0].ends_with("--outcome 'bulk density'"));
    for options in
        [SheetOptions::new().outcome("bulk density"), SheetOptions::new().parameter("bulk density")]
    {
        assert!(read(&text, options).unwrap().remarks()[0].starts_with("yield"));
    }
    let unrounded = with("norm", |i| format!("{:.18}", 2.0 + (i as f64).sin()));
    assert!(doubts(&infer(unrounded), "norm", "--outcome"));
    let late =
        sheet("heat,dose,yield,lid", |i| format!("{},{}", plain_row(i), ["on", "off"][i % 2]));
    assert!(doubts(&infer(late), "lid", "--parameter lid"));
}

#[test]
fn readings_of_the_objective_are_no_settings() {
    let spread = |i: usize| 0.3 + 0.7 * (i * 3 % 5) as f64;
    let row = |i: usize| {
        let middle = if i == 4 { String::new() } else { YIELD[i].to_string() };
        format!(
            "{:.1},{},{middle},{},{},{:.1}",
            YIELD[i] - spread(i),
            HEAT[i],
            DOSE[i],
            YIELD[i],
            YIELD[i] + spread(i)
        )
    };
    for header in ["bar 1,heat,bar 2,dose,yield,bar 3", "left,heat,middle,dose,yield,right"] {
        assert_eq!(meaning(&infer(sheet(header, row))), meaning(&infer(plain())), "{header}");
    }
    assert_eq!(names(&infer(with("yield sd", |i| format!("{:.1}", spread(i))))), "heat dose");
    assert_eq!(names(&infer(with("loss", |i| format!("{:.1}", 100.0 - YIELD[i])))), "heat dose");
    let function =
        sheet("a,b,yield", |i| format!("{},{},{}", HEAT[i], DOSE[i], (HEAT[i] + DOSE[i]) / 2.0));
    assert_eq!(names(&infer(function)), "a b");
}

#[test]
fn terms_of_the_objective_are_doubted() {
    let area = |i: usize| [10.0, 20.0, 40.0][i % 3];
    let inferred = infer(with("area,force", |i| format!("{},{:.0}", area(i), area(i) * YIELD[i])));
    assert!(["area", "force"].iter().all(|name| doubts(&inferred, name, "--outcome")));
    assert!(!doubts(&inferred, "heat", "--outcome"));
    let load = |i: usize| area(i) * WATER[i] * YIELD[i];
    let bar =
        infer(with("width,depth,load", |i| format!("{},{},{:.1}", area(i), WATER[i], load(i))));
    assert!(["width", "depth", "load"].iter().all(|name| doubts(&bar, name, "calculated")));
}

#[test]
fn a_recipes_name_does_not_replace_its_settings() {
    let recipes = ["K-4,10,0.5", "K-9,20,0.5", "K-2,20,1.5"];
    let numbered = with("Mix,resin,wax", |i| recipes[i % 3].replace("K-", ""));
    assert_eq!(names(&infer(numbered)), "resin wax heat dose");
    let inferred = infer(with("Formulation,resin,wax", |i| recipes[i % 3].into()));
    assert!(
        names(&inferred) == "resin wax heat dose"
            && doubts(&inferred, "Formulation", "--parameter")
    );
    assert!(doubts(
        &infer(with("paste,resin,wax", |i| recipes[i % 3].into())),
        "paste",
        "--outcome"
    ));
}

#[test]
fn a_designs_own_columns_are_no_settings() {
    type Cells = fn(usize) -> String;
    let plans: [(&str, Cells); 7] = [
        ("Pattern,Block", |i| format!("{},{}", ["+−", "−−", "00", "++"][i % 4], 1 + i / 5)),
        ("Std,Block,Run", |i| format!("{},Day {},{}", 1 + i * 3 % 10, 1 + i / 5, 1 + i * 7 % 10)),
        ("Space Type,run", |i| format!("{},{}", ["Axial", "Center"][i / 8], 1 + i % 2)),
        ("Recipe #,seed", |i| format!("{},{}", 1 + i % 4, 40 + i % 3)),
        ("Block,Type", |i| format!("{},{}", ["I", "II"][i % 2], ["corner", "centre"][i / 8])),
        ("index,Standard Run", |i| format!("{},{}", i % 5, 1 + i * 3 % 10)),
        ("Start", |i| format!("{}:15:00", 8 + i)),
    ];
    for (header, cells) in plans {
        assert_eq!(names(&infer(with(header, cells))), "heat dose", "{header}");
    }
    let coded = with("A,speed", |i| ["-1,200", "1,600", "0,400"][i % 3].into());
    assert_eq!(names(&infer(coded)), "speed heat dose");
}

const SAND: [f64; 10] = [12.0, 31.0, 7.0, 22.0, 40.0, 18.0, 27.0, 9.0, 35.0, 14.0];
const WATER: [f64; 10] = [9.0, 14.0, 21.0, 6.0, 17.0, 25.0, 11.0, 19.0, 8.0, 23.0];

#[test]
fn a_share_of_a_total_is_no_setting() {
    let solids = |i: usize| SAND[i] + HEAT[i];
    let start = |i: usize| {
        format!("{},{},{},{:.1}", SAND[i], HEAT[i], WATER[i], 100.0 * WATER[i] / solids(i))
    };
    let bare = sheet("sand,clay,water,wetness,yield", |i| format!("{},{}", start(i), YIELD[i]));
    let totalled = sheet("sand,clay,water,wetness,solids,yield", |i| {
        format!("{},{},{}", start(i), solids(i), YIELD[i])
    });
    for text in [bare, totalled] {
        assert_eq!(names(&infer(text)), "sand clay water");
    }
}

#[test]
fn the_row_of_a_slip_in_a_total_is_named() {
    let slip = |i: usize| if i == 6 { 9.0 } else { 0.0 };
    let inferred = infer(with("sand,water,total", |i| {
        format!("{},{},{}", SAND[i], WATER[i], SAND[i] + WATER[i] + slip(i))
    }));
    assert!(names(&inferred) == "sand water heat dose" && doubts(&inferred, "total", "row 8"));
    let late = sheet("sand,water,yield,total", |i| {
        format!("{},{},{},{}", SAND[i], WATER[i], YIELD[i], SAND[i] + WATER[i] + slip(i))
    });
    assert!(says(&infer(late), "row 8", "`total` is not the sum"));
    let shares = with("sand,water,clay", |i| {
        format!("{},{},{}", SAND[i], WATER[i], 100.0 - SAND[i] - WATER[i] + slip(i))
    });
    assert!(says(&infer(shares), "sand + water + clay = 100", "but row 8"));
}

#[test]
fn a_choice_may_exist_only_under_another() {
    let cells = [
        "dip,ash",
        ",bare",
        "spray,tin",
        "-,salt",
        "spray,ash",
        ",bare",
        "dip,tin",
        ",salt",
        ",bare",
        "dip,ash",
    ];
    let study = infer(with("coat,glaze", |i| cells[i].into())).study(0).unwrap();
    assert_eq!(study.variables()[0].when(), Some("glaze in ['ash', 'tin']"));
    assert_eq!(study.variables()[0].range().choices().unwrap().len(), 2);
    let amounts = ["0,", "2,oil", "0,", "0.5,wax", "2,wax", "0,", "0.5,oil", "0,", "2,oil", "0,"];
    let study = infer(with("amount,additive", |i| amounts[i].into())).study(0).unwrap();
    assert_eq!(study.variables()[1].when(), Some("amount >= 0.5"));
}

#[test]
fn words_among_numbers_are_choices_if_they_are_meant() {
    let count = |inferred: Inferred| {
        inferred.study(0).unwrap().variables()[0].range().choices().unwrap().len()
    };
    assert_eq!(count(infer(with("sieve", |i| ["0.5", "as milled", "0.50", "2"][i % 4].into()))), 3);
    let once = with("sieve", |i| if i == 3 { "unsieved".into() } else { (1 + i % 3).to_string() });
    assert!(refusal(&once).contains("--parameter"));
    assert_eq!(count(read(once, SheetOptions::new().parameter("sieve")).unwrap()), 4);
}
