use slopewise::{Params, State};

use super::*;

#[test]
fn mistakes_name_their_line() {
    let cases = [
        (format!("\nsead = 1\n{STUDY}"), "line 2: unknown key `sead`; the nearest is `seed`"),
        (STUDY.replace("high", "hihg"), "line 5: unknown key `hihg`; the nearest is `high`"),
        (
            STUDY.replace("minimize", "minimise"),
            "line 3, `goal`: unknown setting `minimise`; the nearest is `minimize`",
        ),
        (STUDY.replace("high = 1", "high = -1"), "line 5, `x`: its low end"),
        (STUDY.replace("high = 1", "high = '1'"), "line 5, `high`: it must be a number"),
        (format!("{STUDY}seed = 1"), "line 7, `seed`: it belongs at the top"),
        (
            format!("rules = ['x + z <= 1']\n{STUDY}"),
            "line 1, `rules`: the rule \"x + z <= 1\": unknown parameter `z`",
        ),
        (format!("version = 2\nnovelty = 1\n{STUDY}"), "needs a newer Slopewise"),
        (
            format!("method = 'ei'\n{STUDY}[environment]\nw = {{ mean = 0, sd = 1 }}"),
            "these can: auto, kg",
        ),
        (STUDY.replace("1 }", "1"), "line "),
        (format!("seed = {}\n{STUDY}", u64::MAX), "put a seed in quotes"),
        (
            format!("seed = '{}0'\n{STUDY}", u64::MAX),
            "line 1, `seed`: it must be a whole number from 0",
        ),
        (format!("seed = 1979-05-27\n{STUDY}"), "line 1, `seed`: it must be a whole number"),
    ];
    for (text, message) in cases {
        let error = StudyFile::parse(&text, "study.toml").err().unwrap().to_string();
        assert!(error.contains(message), "{error}");
    }
}

#[test]
fn a_seed_in_quotes_has_all_64_bits() {
    let text = format!("seed = '{}'\n{STUDY}", u64::MAX);
    let saved = StudyFile::parse(&text, "s.toml").unwrap().study().unwrap().to_json().unwrap();
    assert!(saved.contains(&format!(r#""seed":{},"#, u64::MAX)), "{saved}");
}

#[test]
fn edits_keep_every_trial_or_are_named() {
    let folder = tempfile::tempdir().unwrap();
    let open = |text: &str| Stored::open(write(&folder, "study.toml", text)).unwrap();
    for (x, c) in [(0.1, "a"), (0.9, "b"), (0.7, "b")] {
        open(STUDY).add(Params::new().with("x", x).with("c", c), x).unwrap();
    }
    let edited = open(
        &STUDY
            .replace("low = 0,", "low = 0.5,")
            .replace("'a', 'b'", "'new', 'b', 'a'")
            .replace("\n[par", "\n[constraints]\nprice = { max = 1 }\n[par"),
    );
    assert_eq!(edited.load().unwrap().count(State::Done), 3);
    assert!(
        edited.ask(4).unwrap().trials.iter().all(|trial| trial.params().real("x").unwrap() >= 0.5)
    );
    for (text, message) in [
        (STUDY.replace("\nc =", "\nd ="), "trial 1: unknown parameter `c`"),
        (format!("{STUDY}z = {{ low = 0, high = 1 }}"), "`z` has no value"),
    ] {
        assert!(open(&text).ask(1).unwrap_err().to_string().contains(message));
        assert_eq!(open(&text).trials().unwrap().len(), 7);
    }
}

#[test]
fn a_pool_is_read_from_beside_the_file() {
    let folder = tempfile::tempdir().unwrap();
    let stored = Stored::open(write(
        &folder,
        "study.toml",
        format!("pool = 'pool.csv'\nrepeats = false\n{STUDY}"),
    ))
    .unwrap();
    assert!(stored.ask(1).unwrap_err().to_string().contains("pool.csv: it cannot be read"));
    write(&folder, "pool.csv", "x\n0.5");
    assert!(stored.ask(1).unwrap_err().to_string().contains("the pool has no column `c`"));
    write(&folder, "pool.csv", "C;X;cost\na;0,25;1\nb;0,3;2");
    assert_eq!(
        stored
            .ask(5)
            .unwrap()
            .trials
            .iter()
            .map(|trial| trial.params().real("x").unwrap())
            .sum::<f64>(),
        0.55
    );
}

/// The fixtures were written by the release of version 1, and must never change.
#[test]
fn version_1_opens_whole() {
    let folder = tempfile::tempdir().unwrap();
    write(&folder, "study.db", include_bytes!("../fixtures/v1.sqlite"));
    let stored =
        Stored::open(write(&folder, "study.toml", include_str!("../fixtures/v1.toml"))).unwrap();
    let listed: String = stored
        .load()
        .unwrap()
        .trials()
        .iter()
        .map(|trial| export::trial_json(trial) + "\n")
        .collect();
    // `load` takes only whole numbers, so it comes back as an integer.
    let expected =
        [1, 2, 4].iter().fold(include_str!("../fixtures/v1.jsonl").to_owned(), |text, load| {
            text.replace(&format!("\"load\":{load}.0"), &format!("\"load\":{load}"))
        });
    assert_eq!(listed, expected);
    let as_stored: String =
        stored.trials().unwrap().iter().map(|trial| export::trial_json(trial) + "\n").collect();
    assert_eq!(as_stored, include_str!("../fixtures/v1.jsonl"));
    assert_eq!(stored.ask(1).unwrap().trials[0].id(), 6);
}

#[test]
fn a_foreign_database_is_not_taken_for_a_newer_or_damaged_one() {
    let folder = tempfile::tempdir().unwrap();
    let stored = Stored::open(write(&folder, "study.toml", STUDY)).unwrap();
    let after = |sql: &str| {
        rusqlite::Connection::open(folder.path().join("study.db"))
            .unwrap()
            .execute_batch(sql)
            .unwrap();
        stored.trials().unwrap_err().to_string()
    };
    assert!(after("PRAGMA user_version = 7").contains("another program"));
    let error = after("PRAGMA user_version = 1; PRAGMA application_id = 0x536c7077");
    assert!(error.contains("no such table") && !error.contains("damaged"), "{error}");
}

#[test]
fn limits_noises_and_unusual_choices_reach_the_study() {
    let text = STUDY.replace("goal", "min = 0\nmax = 14\ngoal")
        + "net = { choices = [{}, [64, 32]] }\n\
           s = { choices = ['u', 'v'], descriptors = { size = [2, 1] } }\n\
           [constraints]\np = { max = 10, noise = 0.2 }\nq = { min = 1, noise = 'none' }";
    let saved = StudyFile::parse(&text, "s.toml").unwrap().study().unwrap().to_json().unwrap();
    for part in [
        r#""limits":[0.0,14.0],"constraint_noises":[["p",{"known":0.2}],["q","none"]]"#,
        r#"["null",{"list":[{"integer":64},{"integer":32}]}]"#,
        r#"[[{"text":"v"},{"text":"u"}],[["size",[1.0,2.0]]]]"#,
    ] {
        assert!(saved.contains(part), "{saved}");
    }
}

#[test]
fn whole_numbers_that_floats_would_round_open_but_are_not_suggested() {
    let study = |section: &str, entry: &str| format!("{STUDY}{section}\nn = {{ {entry} }}");
    for (section, entry) in [
        ("", "values = [1, 9007199254740993]"),
        ("", "low = 9007199254740993, high = 9007199254741993, step = 2"),
        ("", "low = 9007199254740000, high = 9007199254741000, step = 1.0, integer = true"),
        ("", "low = -9007199254941000, high = -9007199254000000, step = 1001"),
        ("", "values = [1, 1152921504606846977, 1152921504606847977]"),
        ("[environment]", "values = [1, 9007199254740993]"),
        ("[fidelity]", "values = [1, 9007199254740993], target = 1, cost = [2, 1]"),
    ] {
        let bench = Bench::new(&study(section, entry));
        bench.1.add(Params::new().with("x", 0.5).with("c", "a").with("n", 1), 1.0).unwrap();
        assert_eq!(bench.reopened().load().unwrap().trials().len(), 1);
        let message = bench.1.ask(1).err().unwrap().to_string();
        assert!(message.contains("line 8, `n`") && message.contains("exactly"), "{message}");
    }
    for entry in [
        "values = [1, 9007199254740994, 1e23]",
        "values = [1, 2, 4, 9223372036854775807]",
        "values = [1, 243, 205891132094649, 50031545098999707]",
        "low = 1, high = 1e17, step = 1000000000000",
        "low = -9007199254941000, high = 0, step = 100001",
        "low = 0, high = 1000000000000000000, step = 100000000000000000",
        "low = 0, high = 1e20, step = 3.3e18",
    ] {
        assert_eq!(Bench::new(&study("", entry)).ask().0, 1);
    }
}

#[test]
fn identifiers_that_round_to_one_float_stay_apart_in_sheets_and_the_database() {
    let choices = "[1152921504606846977, 1152921504606846978]";
    let bench = Bench::new(&STUDY.replace("['a', 'b']", choices));
    let rows = "x,c,y\n0.5,1152921504606846978,1\n0.5,+1152921504606846977,2\n";
    bench.import("results.csv", rows, false).unwrap();
    let id = |trial: &slopewise::Trial| trial.params().integer("c").unwrap() - (1 << 60);
    assert_eq!(bench.reopened().trials().unwrap().iter().map(id).collect::<Vec<_>>(), [2, 1]);
    let refusal = bench.import("more.csv", "x,c,y\n0.5,1152921504606846979,3\n", false);
    assert!(refusal.unwrap_err().to_string().contains("unknown choice"));
}
