use std::collections::BTreeSet;
use std::os::unix::fs::PermissionsExt;
use std::time::Duration;

use super::*;

#[test]
fn many_writers_and_kills_lose_no_acknowledged_result() {
    let folder = Folder::new(STUDY);
    (0..2).for_each(|_| drop(folder.ok("ask study.toml -n 200")));
    let write = |writer: u64| {
        let acknowledged = |trial: &u64| {
            let mut child =
                folder.command(&format!("tell study.toml {trial} {trial}.5"), &[]).spawn().unwrap();
            // The first writer is killed at a different moment of each of its tells.
            if writer == 0 {
                std::thread::sleep(Duration::from_micros(400 * trial));
                child.kill().unwrap();
            }
            let done = child.wait_with_output().unwrap();
            assert!(writer == 0 || done.status.success(), "{done:?}");
            done.status.success()
        };
        (50 * writer + 1..=50 * writer + 50).filter(acknowledged).collect::<Vec<_>>()
    };
    let acknowledged = std::thread::scope(|scope| {
        [0, 1, 2, 3, 4, 5, 6, 7]
            .map(|writer| scope.spawn(move || write(writer)))
            .map(|thread| thread.join().unwrap())
    });
    let trials = folder.json("trials study.toml");
    assert!(trials.len() == 400 && acknowledged[0].len() < 50);
    assert!(
        acknowledged
            .concat()
            .into_iter()
            .all(|trial| trials[trial as usize - 1]["value"] == trial as f64 + 0.5)
    );
    assert_eq!(folder.json("ask study.toml")[0]["trial"], 401);
}

#[test]
fn asks_take_turns_and_tells_do_not_wait_for_them() {
    let folder = Folder::new(STUDY);
    folder.write("data.csv", "x,y\n0.1,1\n0.5,0\n0.9,2");
    folder.ok("tell study.toml --from data.csv");
    folder.ok("ask study.toml");
    // Holding the lock is what a slow ask does.
    let slow_ask = std::fs::File::open(folder.path("study.db-lock")).unwrap();
    slow_ask.lock().unwrap();
    let waiting = [(); 6].map(|()| folder.command("ask study.toml --json", &[]).spawn().unwrap());
    folder.ok("tell study.toml 4 0.3");
    assert_eq!(folder.states().len(), 4);
    drop(slow_ask);
    let asked = waiting.map(|child| {
        serde_json::from_slice::<Value>(&child.wait_with_output().unwrap().stdout).unwrap()
    });
    for key in ["trial", "params"] {
        assert_eq!(
            asked.iter().map(|trial| trial[key].to_string()).collect::<BTreeSet<_>>().len(),
            6
        );
    }
}

#[test]
fn a_damaged_newer_or_read_only_file_is_named_and_left_alone() {
    let folder = Folder::new(STUDY);
    folder.ok("ask study.toml -n 100");
    let good = std::fs::read(folder.path("study.db")).unwrap();
    let patched =
        |at: usize, bytes: &[u8]| [&good[..at], bytes, &good[at + bytes.len()..]].concat();
    let cases = [
        (b"not a database".repeat(20), "damaged"),
        (good[..5000].to_vec(), "damaged"),
        (patched(4096, &[0xff; 64]), "damaged"),
        (patched(63, &[9]), "version 9"),
        (patched(68, b"else"), "another program"),
    ];
    for (bytes, cause) in cases {
        folder.write("study.db", &bytes);
        for line in ["ask study.toml", "tell study.toml 1 0", "trials study.toml"] {
            assert!(folder.refusal(line).contains(cause), "{line}: {cause}");
        }
        assert_eq!(std::fs::read(folder.path("study.db")).unwrap(), bytes);
    }
    folder.write("study.db", &good);
    std::fs::set_permissions(folder.path("study.db"), PermissionsExt::from_mode(0o444)).unwrap();
    assert!(
        folder.refusal("tell study.toml 1 0").contains("read-only") && folder.states().len() == 100
    );
}

/// What the shell does first, so that a write beyond the limit fails, or kills.
const FULL_DISK: &str = "trap '' XFSZ;";
const KILL: &str = "ulimit -c 0;";

/// The error output of a command that fails at a limit on the size of files.
fn with_small_files(folder: &Folder, setup: &str, line: &str) -> String {
    let script = format!("ulimit -f 64; {setup} exec \"$0\" {line}");
    let mut shell = Command::new("sh");
    shell.args(["-c", &script, env!("CARGO_BIN_EXE_slopewise")]).current_dir(&folder.0);
    let done = shell.output().unwrap();
    assert!(!done.status.success(), "{done:?}");
    String::from_utf8_lossy(&done.stderr).into()
}

#[test]
fn a_full_disk_changes_nothing() {
    let folder = Folder::new(STUDY);
    folder.ok("ask study.toml");
    folder.write(
        "data.csv",
        (0..2000).fold("x,y\n".to_owned(), |text, i| text + &format!("0.{i},{i}\n")),
    );
    let said = with_small_files(&folder, FULL_DISK, "tell study.toml --from data.csv");
    assert!(said.contains("full"), "{said}");
    assert_eq!(folder.states(), ["pending"]);
}

#[test]
fn a_report_that_does_not_fit_leaves_the_old_one() {
    let folder = Folder::new(STUDY);
    folder.ok("ask study.toml");
    folder.write("page.html", "<html>old");
    for on_limit in [FULL_DISK, KILL] {
        with_small_files(
            &folder,
            &format!("{on_limit} ulimit -f 1;"),
            "report study.toml --out page.html",
        );
        assert_eq!(std::fs::read_to_string(folder.path("page.html")).unwrap(), "<html>old");
    }
}

#[test]
fn an_init_that_is_killed_leaves_no_study_and_can_be_repeated() {
    let folder = Folder::new(STUDY);
    let rows: String = (0..2000).map(|i| format!("0.{i},{i}\n")).collect();
    folder.write("data.csv", format!("x,y\n{rows}"));
    let init = "init new.toml --from data.csv --minimize y";
    with_small_files(&folder, KILL, init);
    assert!(!folder.path("new.toml").exists() && !folder.path("new.db").exists());
    assert!(folder.said(init).contains("with 2000 trials"));
}

#[test]
fn an_emptied_file_does_not_pass_for_a_new_study() {
    let folder = Folder::new(STUDY);
    for line in ["ask study.toml", "trials study.toml"] {
        folder.write("study.db", "");
        assert!(folder.said(line).contains("study.db is empty"), "{line}");
    }
}

#[test]
fn a_rerun_under_the_same_name_is_offered_a_way_to_keep_both_days() {
    let folder = Folder::new(STUDY);
    folder.write("day.csv", "x,y\n0.1,1\n0.5,2\n0.9,3");
    folder.ok("tell study.toml --from day.csv");
    folder.write("day.csv", "x,y\n0.1,1\n0.5,4\n0.9,5");
    let said = folder.refusal("tell study.toml --from day.csv");
    assert!(said.contains("2 rows, from row 3 on") && said.contains("use --as-new"), "{said}");
    for advice in ["trial 2 is already done", "keep the old row", "If all rows were run again"] {
        assert!(said.contains(advice), "{said}");
    }
    let said = folder.said("tell study.toml --from day.csv --as-new");
    assert!(said.contains("1 of the 3 added rows"), "{said}");
    assert_eq!(folder.states().len(), 6);
}

#[test]
fn no_text_gives_orders_to_the_terminal() {
    let choice = "a\u{1b}[2J\u{9b}0m\u{202e}\u{7}";
    let folder =
        Folder::new(&format!("{STUDY}c = {{ choices = [{0}, 'b'] }}", Value::from(choice)));
    let sheet = format!("x,c,y,{choice}\n0.1,{choice},1,1\n0.5,b,3,3\n0.9,{choice},2,7");
    folder.write("data.csv", sheet);
    for line in [
        "tell study.toml --from data.csv",
        "trials study.toml",
        "trials study.toml --json",
        "best study.toml --basis evaluated",
        "suggest data.csv --minimize y",
        "ask study.toml --fix c=a[2J0m",
    ] {
        let done = folder.command(line, &[]).output().unwrap();
        let shown = String::from_utf8([done.stdout, done.stderr].concat()).unwrap();
        assert!(shown.contains("a\\u001b[2J"), "{line}: {shown}");
        assert!(!shown.contains(['\u{1b}', '\u{9b}', '\u{202e}', '\u{7}']), "{line}: {shown:?}");
    }
    // What programs read is the choice itself.
    assert_eq!(folder.json("trials study.toml")[0]["params"]["c"], choice);
    assert!(folder.ok("trials study.toml --csv").contains(choice));
}
