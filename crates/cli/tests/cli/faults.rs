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

#[test]
fn a_full_disk_changes_nothing() {
    let folder = Folder::new(STUDY);
    folder.ok("ask study.toml");
    folder.write(
        "data.csv",
        (0..2000).fold("x,y\n".to_owned(), |text, i| text + &format!("0.{i},{i}\n")),
    );
    // A limit on the size of files makes writes fail as a full disk does.
    let script = "trap '' XFSZ; ulimit -f 64; exec \"$0\" tell study.toml --from data.csv";
    let done = Command::new("sh")
        .args(["-c", script, env!("CARGO_BIN_EXE_slopewise")])
        .current_dir(&folder.0)
        .output()
        .unwrap();
    assert!(
        !done.status.success() && String::from_utf8_lossy(&done.stderr).contains("full"),
        "{done:?}"
    );
    assert_eq!(folder.states(), ["pending"]);
}
