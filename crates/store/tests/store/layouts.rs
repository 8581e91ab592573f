//! Tables that are laid out for people, and cells that are more than a number.

use super::columns::*;
use super::*;

#[test]
fn what_stands_beside_the_table_is_passed_over() {
    let side = |i: usize| {
        ["", "", ",,Term,df,yield", ",,heat,1,41.6", ",,dose,1,9.1"].get(i).copied().unwrap_or("")
    };
    let level = |i: usize| [",,35,20.1", ",,61,44.0"].get(i).copied().unwrap_or("");
    for text in [
        sheet("heat,dose,yield", |i| plain_row(i) + side(i)),
        sheet("heat,dose,yield,,heat,yield", |i| plain_row(i) + level(i)),
        format!("{},,,,Total,3\n", plain()),
    ] {
        let inferred = infer(&text);
        assert_eq!(meaning(&inferred), meaning(&infer(plain())), "{text}");
        assert!(says(&inferred, "columns 5 to", "stands apart"), "{text}");
    }
    let parted = sheet("heat,dose,,yield", |i| format!("{},{},,{}", HEAT[i], DOSE[i], YIELD[i]));
    for text in [parted, with("", |i| (i % 3).to_string()), with("Unnamed: 0.1", |_| "0".into())] {
        assert_eq!(meaning(&infer(&text)), meaning(&infer(plain())), "{text}");
    }
    assert!(says(&infer(with("", |i| format!("0.{}", i % 3))), "column 1", "give it one"));
}

#[test]
fn a_header_may_take_two_rows() {
    let row = |i: usize| {
        format!("{},{},{},{},{}", HEAT[i], DOSE[i], HEAT[9 - i], DOSE[i * 3 % 10], YIELD[i])
    };
    for header in
        ["body,,glaze,,\nheat,dose,heat,dose,yield", "body,,glaze,,yield\nheat,dose,heat,dose,"]
    {
        let inferred = infer(sheet(header, row));
        assert_eq!(names(&inferred), "body heat body dose glaze heat glaze dose");
        assert!(says(&inferred, "rows 1, 2", "header"));
        let bench = Bench::new(inferred.study_file());
        assert_eq!(bench.import("r.csv", &sheet(header, row), false).unwrap(), [0, 10, 0, 0]);
    }
    let grouped = sheet("Settings,,Results\nheat,dose,yield", plain_row);
    assert_eq!(meaning(&infer(grouped)), meaning(&infer(plain())));
}

#[test]
fn a_result_may_come_with_its_spread() {
    let spread = |form: &str| {
        sheet("heat,dose,yield", |i| format!("{},{},{}{form}", HEAT[i], DOSE[i], YIELD[i]))
    };
    for form in ["±0.3", " +/- 2", " +- 1.5", " ± 0.3 g", " g ± 0.3 g"] {
        let inferred = infer(spread(form));
        assert_eq!(meaning(&inferred), meaning(&infer(plain())), "{form}");
        assert!(says(&inferred, "row 2", "spread"), "{form}");
    }
    for form in ["% ± 2%", "% ± 2"] {
        assert_eq!(meaning(&infer(spread(form))), meaning(&infer(spread("%"))), "{form}");
    }
    assert!(refusal(spread(" ± some")).contains("is not a number"));
    for form in [" ± 2%", "±0.1e-3"] {
        assert!(refusal(spread(form)).contains("write the value alone"), "{form}");
    }
    assert_eq!(meaning(&infer(spread("e-3 ± 1e-4"))), meaning(&infer(spread("e-3"))));
}

#[test]
fn a_spread_shares_its_percent_sign_if_the_unit_or_the_header_has_one() {
    let bench = Bench::new(infer("heat,yield\n1,20%\n5,30%").study_file());
    bench.import("r.csv", "heat,yield\n2,62 ± 3%", false).unwrap();
    assert_eq!(bench.values(), [Some(0.62)]);
    let bench = Bench::new(&STUDY.replace("'y'", "'y (%)'"));
    bench.import("r.csv", "x,c,y (%)\n0.5,a,62 ± 3%", false).unwrap();
    assert_eq!(bench.values(), [Some(0.62)]);
}

#[test]
fn the_first_experiment_is_no_second_header() {
    for (result, others) in [("41 mg", " mg"), ("1:30:00", ":00:00"), ("failed", "")] {
        let text = format!("dose,yield,\n1 g,{result},first try\n2 g,5{others},7\n3 g,6{others},");
        assert_eq!(infer(&text).study(0).unwrap().trials().len(), 3, "{text}");
    }
    let bench = Bench::new(STUDY);
    bench.import("r.csv", "c,,x,y\na,RT,0.1 g,41 mg\nb,60,0.2 g,52 mg", false).unwrap();
    assert_eq!(bench.values(), [41.0, 52.0].map(Some));
}

#[test]
fn a_named_column_is_not_dropped_in_silence() {
    let within =
        "heat,,salt,,yield\n10,,KCl,,1.2\n20,,,,3.4\n35,,NaCl,,2.2\n40,,,,5.1\n55,,KCl,,2.9";
    assert_eq!(names(&infer(within)), "heat salt");
    let beside = "heat,yield,,salt\n10,1.2,,\n20,3.4,,KCl\n35,2.2,,";
    assert!(says(&infer(beside), "column 4 (`salt`)", "stands apart"));
}

#[test]
fn a_time_of_two_parts_is_read_by_its_column() {
    let stopwatch = infer("heat,yield\n10,1:02.35\n20,1:05\n30,0:58.70");
    assert_eq!(meaning(&stopwatch), meaning(&infer("heat,yield\n10,62.35\n20,65\n30,58.7")));
    assert!(says(&stopwatch, "row 3", "read as minutes:seconds"));
    assert!(says(&infer("heat,yield\n10,1:02\n20,1:05"), "row 2", "read as hours:minutes"));
}

#[test]
fn a_length_of_time_is_a_number() {
    let minutes = |i: usize| 45 + 15 * (i * 7 % 10);
    let numbers = meaning(&infer(with("soak", |i| minutes(i).to_string())));
    let long = with("soak", |i| format!("{}:{:02}:00", minutes(i) / 60, minutes(i) % 60));
    let worded = with("soak", |i| match minutes(i) {
        whole if whole % 60 == 0 => format!("{} h", whole / 60),
        other => format!("{other} min"),
    });
    for text in [&long, &worded] {
        assert_eq!(meaning(&infer(text)), numbers, "{text}");
    }
    let short = long.replace(":00,", ",");
    assert!(says(&infer(&short), "soak", "--parameter soak"));
    assert_eq!(meaning(&read(&short, SheetOptions::new().parameter("soak")).unwrap()), numbers);
    let bench = Bench::new(infer(&long).study_file());
    bench.import("r.csv", "soak,heat,dose,yield\n1:30,40,1,5\n100,40,1,6", false).unwrap();
    assert_eq!(bench.csv(), "soak,heat,dose,yield\n90,40,1,5\n100,40,1,6\n");
}

#[test]
fn a_zero_byte_is_named_by_its_line() {
    assert!(refusal(plain().replace("61", "6\x001")).contains("line 4 has a zero byte"));
}

#[test]
fn an_outlier_is_named_by_its_row() {
    let result = |x: f64| if x == 9.0 { -50.0 } else { 50.0 + (0.2 * x).sin() };
    let rows: String =
        (0..24).map(|x| format!("{},{:.3}\n", 2 * x + 5, result(x.into()))).collect();
    let inferred = infer(format!("Title\nx,yield\n3,pending\n{rows}"));
    let mut study = inferred.study(0).unwrap();
    study.ask().unwrap();
    let notes: Vec<String> = study.notes().iter().map(|note| inferred.explain(note)).collect();
    assert!(notes.iter().any(|note| note.starts_with("row 13 has yield = -50")), "{notes:?}");
}
