use slopewise::Goal;

use super::*;

const CLEAN: &str = "heat,n,solvent,dry,yield\n20.5,3,water,true,1.125\n80.25,5,éther,false,3.5\n1045.5,4,water,false,-2\n";

fn infer(text: impl AsRef<[u8]>) -> Result<Inferred, String> {
    let folder = tempfile::tempdir().unwrap();
    Inferred::from_sheet(write(&folder, "data.csv", text), "yield", Goal::Maximize, &[])
        .map_err(|error| error.to_string())
}

fn meaning(text: impl AsRef<[u8]>) -> String {
    infer(text).unwrap().study(0).unwrap().to_json().unwrap().to_lowercase()
}

#[test]
fn every_way_of_saving_means_the_same() {
    let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(order).collect::<Vec<u8>>()
    };
    let numbered = |name: &str, first: usize| {
        CLEAN
            .lines()
            .enumerate()
            .map(|(i, line)| {
                format!(
                    "{},{line}\n",
                    if i == 0 { name.into() } else { (first + i - 1).to_string() }
                )
            })
            .collect::<String>()
    };
    let texts = [
        format!("\u{feff}{CLEAN}"),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace(',', "\t"),
        CLEAN.replace(',', ";"),
        CLEAN.replace(',', ";").replace('.', ",").replace("1045", "1.045"),
        CLEAN.replace("1045.5", "\"1,045.5\"").replace("-2", "−2"),
        CLEAN.replace(',', " , ").replace("yield", "YIELD").replace("true", "TRUE"),
        CLEAN.replace('\n', ",,\n\n,,,,\n"),
        format!("Yield, by heat\nYield,,,,\n\n{CLEAN}"),
        format!("sep=;\n{}", CLEAN.replace(',', ";")),
        format!("{CLEAN}9000,9,oil,true,\n9000,9,oil,true,n/a\n"),
        numbered("", 0),
        numbered("Entry", 7),
    ];
    let encoded = [
        utf16(&format!("\u{feff}{CLEAN}"), u16::to_le_bytes),
        utf16(CLEAN, u16::to_be_bytes),
        CLEAN.chars().map(|c| c as u8).collect(),
    ];
    for bytes in texts.map(String::into_bytes).into_iter().chain(encoded) {
        assert_eq!(meaning(&bytes), meaning(CLEAN), "{}", String::from_utf8_lossy(&bytes));
    }
    assert_eq!(meaning("x,yield\n1,12%\n2,7.5%\n3,0"), meaning("x,yield\n1,0.12\n2,0.075\n3,0"));
}

#[test]
fn choices_that_look_alike_are_pointed_out() {
    let warns = |other: &str| {
        let inferred = infer(format!("{CLEAN}30,4,{other},true,2\n")).unwrap();
        inferred.remarks().iter().any(|line| line.contains(other) && line.contains("two choices"))
    };
    assert!(["WATER", "water.", "ｗａｔｅｒ", "e\u{301}ther"].into_iter().all(warns));
    assert!(!warns("oil"));
}

#[test]
fn what_is_ambiguous_names_its_cell() {
    let cases = [
        (CLEAN.replace("80.25", "n/a"), "row 3, column `heat`"),
        (
            format!("Title\n\n{}", CLEAN.replace("3.5", "3.5 g")),
            "row 5, column `yield`: `3.5 g` is not a number",
        ),
        (CLEAN.replace("3.5", "35%"), "row 2, column `yield`: `1.125` has no % sign"),
        (CLEAN.replace("3.5", "3,5"), "row 3: it has 6 cells"),
        (CLEAN.replace("éther", "\"éther"), "row 3: a quotation mark"),
        (CLEAN.replace("water", "\"water"), "row 2: a quotation mark"),
        (
            CLEAN.replace("water,true", "\"water,true").replace("éther", "\"éther"),
            "row 2: a quotation mark",
        ),
        ("x;yield\n1;1.234\n2;5".into(), "row 2, column `yield`: `1.234` could be 1.234 or 1234"),
        (CLEAN.replace("dry", "n"), "two columns are named `n`"),
        (CLEAN.replace("yield", "yeld"), "nearest is `yeld`"),
        (String::new(), "empty"),
    ];
    for (text, message) in cases {
        assert!(
            infer(&text).err().is_some_and(|error| error.contains(message)),
            "{text}: {:?}",
            infer(&text).err()
        );
    }
}

#[test]
fn kinds_of_column_and_sums_are_inferred() {
    let file = |text: &str| infer(text).unwrap().study_file().to_owned();
    assert!(
        file(CLEAN).contains("n = { low = 3, high = 5, integer = true }")
            && file(CLEAN).contains("dry = { choices = [false, true] }")
    );
    assert!(file("r,yield\n1e-4,1\n1e-3,2\n0.1,3").contains("log = true }\n#"));
    let shares = "a,t,b c,d,yield\n0.33,20,0.33,0.33,1\n0.5,25,0.25,0.25,2\n0.17,31,0.67,0.17,3\n0,40,0.1,0.9,4\n1,22,0,0,5";
    assert!(file(shares).contains("rules = [\"a + `b c` + d = 1\"]"));
    assert!(file(&format!("{shares}\n0.0625,23,0.6875,0.25,6")).contains("d = 1\"]"));
    assert!(file(&shares.replace("0.1,0.9", "0.1,0.8")).contains("# rules"));
    assert!(file("a,b,yield\n10,90,1\n55,45,2\n70,30,0").contains("a + b = 100"));
    assert!(file("a,b,yield\n0,0,1\n0,1,2\n1,0,3\n1,1,4").contains("# rules"));
}

#[test]
fn a_cell_may_have_line_breaks() {
    let noted = "x,notes,yield\n1,\"cloudy, then\nclear\",2\n3,,4";
    assert_eq!(meaning(noted), meaning("x,yield\n1,2\n3,4"));
}

#[test]
fn a_line_of_a_note_is_a_row_only_if_it_has_the_numbers() {
    let note = "\"ok, so, far\ncloudy, then clear, then red\"";
    for noted in [
        format!("x,yield,notes\n1.5,1,{note}\n3,4,"),
        format!("x,notes,yield\n1.5,{note},1\n3,,4"),
        format!("notes,x,yield\n{note},1.5,1\n,3,4"),
    ] {
        assert_eq!(meaning(noted), meaning("x,yield\n1.5,1\n3,4"));
    }
    assert!(infer(format!("x,yield,notes\n1.5,1,{note}\n3,4,{note}")).is_ok());
    for result in ["2", "", "failed"] {
        let stray = format!("x,yield,notes\n1.5,1,\"ok\n2,{result},a 3\"\n3,4,");
        assert!(infer(stray).err().unwrap().contains("row 2: a quotation mark"));
    }
}

#[test]
fn ignoring_a_column_ignores_its_derivatives() {
    let folder = tempfile::tempdir().unwrap();
    let text = "t,T,y,grad.t,grad.T,direction.t,direction.T,trial.slope\n1,2,3,4,5,0.6,0.8,7\n2,3,4,5,6,0.8,0.6,8";
    let (sheet, ignore) = (write(&folder, "data.csv", text), ["t".to_owned()]);
    let inferred = Inferred::from_sheet(&sheet, "y", Goal::Minimize, &ignore).unwrap();
    assert!(inferred.remarks().iter().any(|line| line.starts_with("trial.slope: left out")));
    let path = folder.path().join("study.toml");
    let stored = Stored::create(path, inferred.study_file(), Some(&sheet), &ignore).unwrap();
    assert!(stored.trials().unwrap()[0].outcome().unwrap().results().eq([("grad.T", 5.0)]));
}
