//! What spreadsheet programs do to a table, and what they would do with ours.

use std::io::{Cursor, Write};

use slopewise::{Goal, Value};

use super::*;

pub(crate) fn zipped(parts: &[(&str, &str)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in parts {
        archive.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(text.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// A workbook whose column `t` has these numbers in this format, beside a column `y`.
fn xlsx(format: &str, numbers: &[f64]) -> Vec<u8> {
    let text = |text| format!(r#"<c t="inlineStr"><is><t>{text}</t></is></c>"#);
    let row = |(y, t)| format!(r#"<row><c s="1"><v>{t}</v></c><c><v>{y}</v></c></row>"#);
    let rows: String = numbers.iter().enumerate().map(row).collect();
    let header = text("t") + &text("y");
    let format = format.replace('"', "&quot;");
    let relation = |kind: &str, target: &str| {
        format!(
            r#"<Relationships><Relationship Id="a" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/{kind}" Target="{target}"/></Relationships>"#
        )
    };
    zipped(&[
        ("_rels/.rels", &relation("officeDocument", "xl/workbook.xml")),
        (
            "xl/workbook.xml",
            r#"<workbook><sheets><sheet name="S" sheetId="1" r:id="a"/></sheets></workbook>"#,
        ),
        ("xl/_rels/workbook.xml.rels", &relation("worksheet", "worksheets/s.xml")),
        (
            "xl/styles.xml",
            &format!(
                r#"<styleSheet><numFmts><numFmt numFmtId="164" formatCode="{format}"/></numFmts><cellXfs><xf numFmtId="0"/><xf numFmtId="164"/></cellXfs></styleSheet>"#
            ),
        ),
        (
            "xl/worksheets/s.xml",
            &format!("<worksheet><sheetData><row>{header}</row>{rows}</sheetData></worksheet>"),
        ),
    ])
}

/// The study file that `init` would write for a workbook.
fn inferred(workbook: Vec<u8>) -> Result<String, Error> {
    let folder = tempfile::tempdir().unwrap();
    let inferred = Inferred::from_sheet(write(&folder, "book", workbook), "y", Goal::Minimize, &[]);
    inferred.map(|inferred| inferred.study_file().into())
}

fn with_choices(choices: &str) -> Bench {
    Bench::new(&format!(
        "repeats = false\n[objective]\nname = 'y'\ngoal = 'minimize'\n[parameters]\nt = {{ choices = {choices} }}"
    ))
}

#[test]
fn only_a_percent_sign_that_scales_is_a_unit() {
    let is_percent =
        |format| inferred(xlsx(format, &[0.5, 0.25])).unwrap().contains("unit = \"%\"");
    for format in ["0.0%", "0%_)", r#""a_"0%"#, r#"\"0%"#, r"0\\%", "[Red]0%"] {
        assert!(is_percent(format), "{format}");
    }
    for format in ["0.0_%", "0*%", r"0\%", r#"0"%""#, "[$%-409]0"] {
        assert!(!is_percent(format), "{format}");
    }
}

#[test]
fn a_length_of_time_is_no_date() {
    let days = [90.0, 45.0, 90.0, 1530.0].map(|minutes| minutes / 1440.0);
    for format in ["h:mm", "mm:ss", "[h]:mm:ss"] {
        let file = inferred(xlsx(format, &days)).unwrap();
        assert!(["1:30:00", "0:45:00", "25:30:00"].iter().all(|it| file.contains(it)), "{file}");
    }
    assert!(inferred(xlsx("yyyy-mm-dd", &[46_000.0, 46_001.0])).unwrap().contains("2025-12-09T"));
    let bench = with_choices("['0:45', '1:30', '25:30']");
    bench.1.import(write(&bench.0, "r.xlsx", xlsx("h:mm", &days)), false).unwrap();
    assert_eq!(bench.csv(), "t,y\n1:30,0\n0:45,1\n1:30,2\n25:30,3\n");
}

#[test]
fn a_merged_choice_in_ods_holds_for_its_rows() {
    let text = |text: &str, height: u8| {
        format!(
            r#"<table:table-cell table:number-rows-spanned="{height}" office:value-type="string"><text:p>{text}</text:p></table:table-cell>"#
        )
    };
    let number =
        |y: u8| format!(r#"<table:table-cell office:value-type="float" office:value="{y}"/>"#);
    let covered = || "<table:covered-table-cell/>".to_owned();
    let margin = r#"<table:table-cell table:number-columns-repeated="2"/>"#;
    let rows = [
        text("t", 1) + &text("y", 1),
        text("oil", 3) + &number(1),
        covered() + &number(2),
        covered() + &number(3),
        "<table:table-cell/>".to_owned() + &number(4),
    ];
    let rows =
        rows.map(|cells| format!("<table:table-row>{margin}{cells}</table:table-row>")).concat();
    let other = format!("<table:table-row>{margin}{}</table:table-row>", text("memo", 9));
    let content = format!(
        r#"<office:document-content><table:table table:name="Memo">{other}</table:table><table:table table:name="R &amp; D"><table:table-row table:number-rows-repeated="3">{margin}</table:table-row>{rows}</table:table></office:document-content>"#
    );
    let book = zipped(&[
        ("mimetype", "application/vnd.oasis.opendocument.spreadsheet"),
        ("META-INF/manifest.xml", "<manifest:manifest/>"),
        ("content.xml", &content),
    ]);
    let bench = with_choices("['oil', 'none']");
    bench.1.import(write(&bench.0, "r.ods", book), false).unwrap();
    assert_eq!(bench.csv(), "t,y\noil,1\noil,2\noil,3\nnone,4\n");
}

#[test]
fn names_that_excel_has_garbled_are_read_as_they_were() {
    use encoding_rs::{GBK, MACINTOSH, WINDOWS_1251, WINDOWS_1252};
    let study = "[objective]\nname = 'qualité'\ngoal = 'minimize'\ngradient = true\n[parameters]\n\
        'T/°C' = { low = 0, high = 9 }\ndose = { choices = ['5 µM', 'voilà'] }\n[constraints]\n'dureté' = { max = 1 }";
    let sheet = "T/°C,dose,qualité,dureté,grad.T/°C\n1,5 µM,2,0,3\n4,voilà,5,1,6\n";
    for page in [WINDOWS_1252, WINDOWS_1251, MACINTOSH, GBK] {
        let bench = Bench::new(study);
        let garbled = page.decode_without_bom_handling(sheet.as_bytes()).0;
        assert!(bench.remarks("r.csv", &garbled).contains("is read as `T/°C`"), "{garbled}");
        assert_eq!(bench.csv(), sheet);
    }
    let bench = with_choices("['µ', 'Âµ']");
    assert_eq!(bench.remarks("r.csv", "t,y\nÂµ,1\nµ,2\n"), "");
    assert_eq!(bench.csv(), "t,y\nÂµ,1\nµ,2\n");
}

#[test]
fn a_formula_is_guarded_after_any_blank_and_comes_back() {
    let blanks = ["", " ", "\n", " \n ", "\t", "\u{a0}", "\u{3000}", "\u{200b}", "\u{b}"];
    let mut texts = blanks.map(|blank| format!("{blank}=1+1")).to_vec();
    texts.push("＝1".into());
    for text in &texts {
        let cell = export::csv(&[vec![Some(Value::from(text.as_str()))]]);
        assert!(cell.trim_start_matches('"').starts_with('\''), "{cell:?}");
    }
    let bench = with_choices(&serde_json::to_string(&texts).unwrap());
    let asked = bench.1.ask(texts.len()).unwrap().trials;
    let table = export::table(bench.1.definition(), &asked, export::Leading::Nothing);
    let sheet = export::csv(&table).replace(",\n", ",1\n");
    assert_eq!(bench.import("r.csv", &sheet, false).unwrap(), [texts.len(), 0, 0, 0]);
}

#[test]
fn a_stray_comma_does_not_group_thousands() {
    let bench = Bench::new(STUDY);
    bench.import("r.csv", "x,c,y\n0.1,a,12.5\n0.2,a,\"88.307,\"\n", false).unwrap();
    bench.import("s.csv", "x,c,y\n0.3,a,\"5,\"\n0.4,a,1.234\n", false).unwrap();
    assert_eq!(bench.values(), [12.5, 88.307, 5.0, 1.234].map(Some));
}
