//! What only a workbook has: merged and hidden cells, formulas, and a size that its file hides.

use super::columns::{infer, meaning, names, read, refusal, says};
use super::spreadsheets::zipped;
use super::*;

/// A row of cells that are parted by commas. One that starts with `<` is taken as it is.
fn row(cells: &str) -> String {
    let cell = |text: &str| match text.parse::<f64>() {
        Ok(_) => format!("<c><v>{text}</v></c>"),
        Err(_) if text.starts_with('<') => text.into(),
        Err(_) => format!(r#"<c t="inlineStr"><is><t>{text}</t></is></c>"#),
    };
    format!("<row>{}</row>", cells.split(',').map(cell).collect::<String>())
}

fn rows(text: &str) -> String {
    text.lines().map(row).collect()
}

fn xlsx(rows: &str, merged: &[&str], shared: &str) -> Vec<u8> {
    let merged: String =
        merged.iter().map(|range| format!(r#"<mergeCell ref="{range}"/>"#)).collect();
    zipped(&[
        (
            "xl/workbook.xml",
            r#"<workbook><sheet name="S" r:id="a"/><calcPr fullCalcOnLoad="1"/></workbook>"#,
        ),
        (
            "xl/_rels/workbook.xml.rels",
            r#"<Relationships><Relationship Id="a" Type="x/worksheet" Target="/xl/s.xml"/></Relationships>"#,
        ),
        ("xl/sharedStrings.xml", &format!("<sst><si>{shared}</si></sst>")),
        ("xl/s.xml", &format!("<worksheet><sheetData>{rows}</sheetData>{merged}</worksheet>")),
    ])
}

fn ods(rows: &str) -> Vec<u8> {
    let text = |text| format!("<table:table-cell><text:p>{text}</text:p></table:table-cell>");
    let header = format!("<table:table-row>{}{}</table:table-row>", text("heat"), text("yield"));
    zipped(&[(
        "content.xml",
        &format!(r#"<table:table table:name="S">{header}{rows}</table:table>"#),
    )])
}

const SHARED: &str = r#"<c t="s"><v>0</v></c>"#;

#[test]
fn a_merged_setting_holds_for_its_rows_but_a_merged_result_counts_once() {
    let book =
        xlsx(&rows("heat,dose,yield\n40,1,5\n,2,6\n60,1,7\n,2,"), &["A2:A3", "A4:A5", "C4:C5"], "");
    assert_eq!(meaning(&infer(&book)), meaning(&infer("heat,dose,yield\n40,1,5\n40,2,6\n60,1,7")));
    assert!(says(&infer(&book), "row 4", "merged"));
}

#[test]
fn a_column_under_a_merged_heading_has_both_names() {
    let table = rows(
        "press,body,,glaze,,yield\n,heat,dose,heat,tint,\n1,40,2,70,5,3\n2,50,1,60,9,4\n4,45,7,90,6,8",
    );
    let book = xlsx(&table, &["A1:A2", "B1:C1", "D1:E1", "F1:F2"], "");
    assert_eq!(names(&infer(&book)), "press body heat body dose glaze heat glaze tint");
    for name in ["tint", "glaze tint"] {
        assert!(!names(&read(&book, SheetOptions::new().ignore(name)).unwrap()).contains("tint"));
    }
}

#[test]
fn hidden_rows_are_named() {
    let table = rows("heat,yield\n1,2") + &row("3,4").replace("<row>", r#"<row hidden="1">"#);
    let cells = r#"<table:table-cell office:value="3" table:number-columns-repeated="2"/>"#;
    let filtered = format!(
        r#"<table:table-row>{}</table:table-row><table:table-row table:visibility="filter">{cells}</table:table-row>"#,
        cells.replace("3", "1")
    );
    for book in [xlsx(&table, &[], ""), ods(&filtered)] {
        assert!(says(&infer(book), "row 3", "hidden"));
    }
}

#[test]
fn a_formula_needs_its_saved_value() {
    let book = |formula: &str| xlsx(&rows(&format!("heat,yield\n1,2\n3,{formula}\n5,6")), &[], "");
    for formula in ["<c><f>A3</f><v/></c>", "<c><f>A3</f><v>0</v></c>"] {
        assert!(
            refusal(book(formula))
                .contains("row 3, column `yield`: its formula has no saved value")
        );
    }
    assert_eq!(
        meaning(&infer(book("<c><f>A3</f><v>3</v></c>"))),
        meaning(&infer("heat,yield\n1,2\n3,3\n5,6"))
    );
    assert_eq!(
        meaning(&infer(book(r#"<c t="str"><f>A3</f><v></v></c>"#))),
        meaning(&infer("heat,yield\n1,2\n5,6"))
    );
    let unused = xlsx(&rows("heat,yield,check\n1,2,<c><f>A2</f></c>\n5,6"), &[], "");
    assert_eq!(names(&infer(unused)), "heat");
    let cells = r#"<table:table-cell office:value="3"/><table:table-cell table:formula="of:=1"/>"#;
    assert!(
        refusal(ods(&format!("<table:table-row>{cells}</table:table-row>")))
            .contains("no saved value")
    );
}

#[test]
fn a_text_is_read_from_all_its_runs() {
    let text = "<r><t>R &amp; </t></r><r><t>D_x0031_</t></r><rPh><t>sound</t></rPh>";
    assert_eq!(
        names(&infer(xlsx(&rows(&format!("{SHARED},yield\n1,2\n5,6")), &[], text))),
        "R & D1"
    );
}

#[test]
fn a_small_file_cannot_unpack_beyond_the_limits() {
    let long = "x".repeat(140_000);
    let repeated = |rows: usize, columns: usize, text: &str| {
        let cell = format!(
            r#"<table:table-cell office:string-value="{text}" table:number-columns-repeated="{columns}"/>"#
        );
        ods(&format!(
            r#"<table:table-row table:number-rows-repeated="{rows}">{cell}</table:table-row>"#
        ))
    };
    let far = r#"<row><c r="XFD1"><v>1</v></c></row>"#;
    for (book, words) in [
        (repeated(9000, 8000, "ok"), "30000000 cells"),
        (repeated(9000, 1, &long[..100_000]), "512 MB"),
        (repeated(1, 20_000, "ok"), "16384"),
        (repeated(1, 1, &long), "131068 bytes"),
        (xlsx(&row(SHARED), &[], &format!("<t>{long}</t>")), "131068 bytes"),
        (xlsx(&row(&long), &[], ""), "row 1, column 1: a cell"),
        (xlsx(&far.replace("XFD", "XFE"), &[], ""), "16384"),
    ] {
        let error = refusal(book);
        assert!(error.contains("limit") && error.contains(words), "{error}");
    }
}
