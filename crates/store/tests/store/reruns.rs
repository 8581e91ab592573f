//! Experiments that are run again, and sheets that only look as if they were.

use slopewise::Params;
use slopewise::optimizers::Stream;

use super::*;

const PLATE: &str =
    "[objective]\nname = 'y'\ngoal = 'maximize'\n[parameters]\nx = { low = 0, high = 200 }\n";

/// What a well of true yield 20 to 80 measures, given a standard normal error.
type Assay = fn(f64, f64) -> f64;

const WHOLE_PERCENT: Assay = |truth, error| (truth + 3.0 * error).round();
/// In the first, a tenth of the wells agree from day to day, and in the last ones most do.
const ASSAYS: [Assay; 6] = [
    WHOLE_PERCENT,
    |truth, error| (10.0 * truth + 3.0 * error).round() / 10.0,
    |truth, error| (truth + 0.3 * error).round(),
    |truth, error| (truth + 3.0 * error - 60.0).max(0.0).round(),
    |truth, error| ((truth + 4.0 * error) / 15.0).round(),
    |truth, error| f64::from(truth + 15.0 * error > 50.0),
];

fn measure(assay: Assay, day: u64, wells: usize) -> Vec<f64> {
    let mut truths = Stream::new(0);
    let mut errors = Stream::new(day);
    (0..wells).map(|_| assay(20.0 + 60.0 * truths.uniform(), errors.normal())).collect()
}

/// A row for each result, at x = `first`, `first` + 1 and so on, named by `name` if that is not empty.
fn sheet(name: &str, first: usize, results: &[f64]) -> String {
    let row = |(result, x): (&f64, usize)| match name {
        "" => format!("{x},{result}\n"),
        _ => format!("{x},{result},{name}{x}\n"),
    };
    let header = if name.is_empty() { "x,y\n" } else { "x,y,sample\n" };
    header.to_owned() + &results.iter().zip(first..).map(row).collect::<String>()
}

#[test]
fn a_plate_that_is_run_again_keeps_every_result() {
    for (kind, assay) in ASSAYS.into_iter().enumerate() {
        // Without names, with the names of wells, and with new names each day.
        for names in [["", "", ""], ["w", "w", "w"], ["mon", "tue", "wed"]] {
            let bench = Bench::new(PLATE);
            let days = [1, 2, 3].map(|day| measure(assay, day, 96));
            let import = |day: usize, results: &[f64], correct| {
                bench
                    .import(&format!("{day}.csv"), &sheet(names[day], 0, results), correct)
                    .unwrap()
            };
            for (day, results) in days.iter().enumerate() {
                assert_eq!(import(day, results, day == 2), [0, 96, 0, 0], "{kind} {names:?}");
            }
            assert_eq!(import(1, &days[1], false), [0, 0, 96, 0], "{kind} {names:?}");
            // A correction goes to its own day, even if it makes two days agree.
            let mut mended = days.clone();
            let well = (0..96).find(|&well| days[0][well] != days[1][well]).unwrap();
            mended[1][well] = days[0][well];
            assert_eq!(import(1, &mended[1], true), [1, 0, 95, 0], "{kind} {names:?}");
            assert_eq!(bench.values(), mended.concat().into_iter().map(Some).collect::<Vec<_>>());
        }
    }
}

#[test]
fn so_does_one_whose_first_day_was_told_by_hand() {
    let bench = Bench::new(PLATE);
    let [first, second] = [1, 2].map(|day| measure(WHOLE_PERCENT, day, 40));
    assert!(first.iter().zip(&second).any(|(a, b)| a == b));
    for (x, &result) in first.iter().enumerate() {
        bench.1.add(Params::new().with("x", x as f64), result).unwrap();
    }
    assert_eq!(bench.import("1.csv", &sheet("", 0, &first), false).unwrap(), [0, 0, 40, 0]);
    assert_eq!(bench.import("2.csv", &sheet("", 0, &second), false).unwrap(), [0, 40, 0, 0]);
}

#[test]
fn new_names_make_new_experiments_even_if_all_agree() {
    let bench = Bench::new(PLATE);
    for name in ["mon", "tue"] {
        let imported = bench.import("r.csv", &sheet(name, 0, &[1.0, 0.0, 1.0, 1.0]), false);
        assert_eq!(imported.unwrap(), [0, 4, 0, 0]);
    }
}

#[test]
fn new_numbers_do_so_unless_all_agree() {
    for (last, expected) in [(0.0, [0, 4, 0, 0]), (1.0, [0, 0, 4, 0])] {
        let bench = Bench::new(PLATE);
        bench.import("1.csv", &sheet("10", 0, &[1.0, 0.0, 1.0, 1.0]), false).unwrap();
        let imported = bench.import("2.csv", &sheet("20", 0, &[1.0, 0.0, 1.0, last]), false);
        assert_eq!(imported.unwrap(), expected);
    }
}

#[test]
fn a_few_controls_do_not_join_two_plates() {
    let bench = Bench::new(PLATE);
    for day in [1, 2] {
        let results = measure(|truth, error| truth + error, day, 60);
        let controls = "198,0.000\n199,50.000\n200,100.000\n";
        let text = sheet("", 60 * day as usize, &results) + controls;
        assert_eq!(bench.import(&format!("{day}.csv"), &text, false).unwrap(), [0, 63, 0, 0]);
    }
}

#[test]
fn a_copy_is_still_known_in_part_or_with_many_corrections() {
    let results = measure(WHOLE_PERCENT, 1, 120);
    let import_after_first = |name, first, results: &[f64]| {
        let bench = Bench::new(PLATE);
        bench.import("1.csv", &sheet("a", 0, &measure(WHOLE_PERCENT, 1, 60)), false).unwrap();
        bench.import("2.csv", &sheet(name, first, results), true).unwrap()
    };
    assert_eq!(import_after_first("a", 45, &results[45..]), [0, 60, 15, 0]);
    assert_eq!(import_after_first("renamed", 0, &results[..60]), [0, 0, 60, 0]);
    let mut mended = results[..60].to_vec();
    mended[..12].iter_mut().for_each(|result| *result += 20.0);
    assert_eq!(import_after_first("a", 0, &mended), [12, 0, 48, 0]);
}

#[test]
fn a_rerun_that_is_saved_over_the_first_day_has_to_be_declared() {
    let bench = Bench::new(PLATE);
    let [first, second] = [1, 2].map(|day| measure(WHOLE_PERCENT, day, 96));
    bench.import("r.csv", &sheet("", 0, &first), false).unwrap();
    let differing = first.iter().zip(&second).filter(|(a, b)| a != b).count();
    let refused = bench.import("r.csv", &sheet("", 0, &second), false);
    assert!(matches!(refused, Err(Error::Changed { rows, .. }) if rows == differing));
    bench.1.ask_fixed(1, &Params::new().with("x", 7.0)).unwrap();
    let as_new = SheetOptions::new().new_results(true);
    let imported = bench.1.import_with(bench.0.path().join("r.csv"), &as_new, false).unwrap();
    assert_eq!(counts(imported), [1, 95, 0, 0]);
    assert_eq!(bench.import("r.csv", &sheet("", 0, &second), false).unwrap(), [0, 0, 96, 0]);
    assert_eq!(bench.values()[..96], first.into_iter().map(Some).collect::<Vec<_>>());
}

#[test]
fn a_short_rerun_of_what_was_told_by_hand_keeps_every_result() {
    let first = [41.0, 52.0, 47.0, 63.0, 58.0, 44.0];
    let import = |results: &[f64]| {
        let bench = Bench::new(PLATE);
        for (x, &result) in first.iter().enumerate() {
            bench.1.add(Params::new().with("x", x as f64), result).unwrap();
        }
        bench.import("r.csv", &sheet("", 0, results), false).unwrap()
    };
    assert_eq!(import(&[41.0, 52.0, 47.0, 61.0, 59.0, 46.0]), [0, 6, 0, 0]);
    assert_eq!(import(&[41.0, 52.0, 47.0, 63.0, 58.0, 46.0]), [0, 6, 0, 0]);
    assert_eq!(import(&[&first[..], &[50.0; 9]].concat()), [0, 9, 6, 0]);
}

#[test]
fn a_short_rerun_in_another_file_is_no_edit() {
    for (agreeing, wells) in [(3, 5), (4, 7), (5, 8)] {
        let bench = Bench::new(PLATE);
        let mut results = measure(WHOLE_PERCENT, 1, wells);
        bench.import("1.csv", &sheet("", 0, &results), false).unwrap();
        results[agreeing..].iter_mut().for_each(|result| *result += 2.0);
        let second = sheet("", 0, &results);
        assert!(matches!(bench.import("1.csv", &second, false), Err(Error::Changed { .. })));
        assert_eq!(bench.import("2.csv", &second, false).unwrap(), [0, wells, 0, 0]);
    }
}

#[test]
fn nominal_controls_do_not_join_small_plates() {
    let round = "198,0.000\n199,50.000\n200,100.000\n";
    for (wells, controls) in [(9, round), (21, round), (21, "198,12.5\n199,37.5\n200,62.5\n")] {
        let bench = Bench::new(PLATE);
        for day in [1, 2] {
            let results = measure(|truth, error| truth + error, day, wells);
            let text = sheet("", 60 * day as usize, &results) + controls;
            let imported = bench.import(&format!("{day}.csv"), &text, false);
            assert_eq!(imported.unwrap(), [0, wells + 3, 0, 0]);
        }
    }
}

#[test]
fn long_exports_may_overlap_in_a_few_precise_rows() {
    let results = measure(|truth, error| truth + error, 1, 200);
    for (name, shared) in [("s", 3), ("s", 9), ("", 3)] {
        let bench = Bench::new(PLATE);
        bench.import("1.csv", &sheet(name, 0, &results[..100]), false).unwrap();
        let second = sheet(name, 100 - shared, &results[100 - shared..][..100]);
        assert_eq!(bench.import("2.csv", &second, false).unwrap(), [0, 100 - shared, shared, 0]);
    }
}

#[test]
fn new_results_under_the_users_own_numbers_leave_a_pending_trial_alone() {
    let bench = Bench::new(PLATE);
    let text = "trial,x,y\n3,10,1\n4,20,2\n5,30,3";
    bench.import("r.csv", text, false).unwrap();
    bench.1.ask_fixed(1, &Params::new().with("x", 150.0)).unwrap();
    let path = write(&bench.0, "r.csv", text.replace("30,3", "30,4"));
    let imported =
        bench.1.import_with(path, &SheetOptions::new().new_results(true), false).unwrap();
    assert!(imported.remarks[0].starts_with("2 of the 3 added rows"), "{:?}", imported.remarks);
    assert_eq!((counts(imported), bench.values()[3]), ([0, 3, 0, 0], None));
}
