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
    let times = xlsx(&rows("heat,yield\n40,1:30:00\n50,\n60,2:00:00"), &["B2:B3"], "");
    assert_eq!(meaning(&infer(times)), meaning(&infer("heat,yield\n40,90\n60,120")));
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
fn an_unsaved_formula_is_found_whatever_stands_beside_it() {
    let unsaved = "<c><f>A2</f></c>";
    let zero = r#"3,<c><f>A3</f><v>0</v></c>,<c t="str"><f>A3</f><v></v></c>"#;
    for cells in [&format!("{unsaved},{unsaved}"), zero] {
        let error = refusal(xlsx(&rows(&format!("heat,yield\n1,2\n{cells}\n5,6")), &[], ""));
        assert!(error.contains("row 3") && error.contains("no saved value"), "{error}");
    }
    let total = rows(&format!("run,heat,yield\n1,10,2\n2,50,6\nTotal,,{unsaved}"));
    assert_eq!(names(&infer(xlsx(&total, &[], ""))), "heat");
}

#[test]
fn an_error_is_no_number() {
    let in_ods = |text: &str| {
        ods(&format!(
            r#"<table:table-row><table:table-cell office:value="3"/><table:table-cell office:value-type="float" office:value="0" calcext:value-type="error">{text}</table:table-cell></table:table-row>"#
        ))
    };
    let in_xlsx = rows("heat,yield\n3,<c t=\"e\"><f>1/0</f><v>#DIV/0!</v></c>\n5,6");
    for book in [in_ods("<text:p>#DIV/0!</text:p>"), in_ods(""), xlsx(&in_xlsx, &[], "")] {
        let error = refusal(book);
        assert!(error.contains("row 2") && error.contains("!` is not a number"), "{error}");
    }
}

#[test]
fn truths_are_choices() {
    let table = rows("stir,yield\n<c t=\"b\"><v>1</v></c>,2\n<c t=\"b\"><v>0</v></c>,6");
    assert_eq!(
        meaning(&infer(xlsx(&table, &[], ""))),
        meaning(&infer("stir,yield\ntrue,2\nfalse,6"))
    );
}

/// A workbook with these `properties`, a hidden sheet, and one of `rows`. Style 0 is plain, and 1 a date.
fn with_hidden_sheet(properties: &str, rows: &str) -> Vec<u8> {
    let link = |id| format!(r#"<Relationship Id="{id}" Type="x/worksheet" Target="{id}.xml"/>"#);
    let tabs = r#"<sheet name="Old" state="hidden" r:id="a"/><sheet name="New" r:id="b"/>"#;
    zipped(&[
        ("xl/workbook.xml", &format!("<workbook><workbookPr {properties}/>{tabs}</workbook>")),
        (
            "xl/_rels/workbook.xml.rels",
            &format!("<Relationships>{}{}</Relationships>", link("a"), link("b")),
        ),
        ("xl/styles.xml", r#"<cellXfs><xf numFmtId="0"/><xf numFmtId="14"/></cellXfs>"#),
        ("xl/a.xml", &format!("<worksheet>{}</worksheet>", self::rows("old,yield\n1,2\n5,6"))),
        ("xl/b.xml", &format!("<worksheet>{rows}</worksheet>")),
    ])
}

#[test]
fn a_hidden_sheet_is_passed_over() {
    assert_eq!(names(&infer(with_hidden_sheet("", &rows("heat,yield\n1,2\n5,6")))), "heat");
}

#[test]
fn days_may_count_from_1904() {
    let table = rows("heat,yield\n1,2\n3,<c s=\"1\"><v>43831</v></c>\n5,6");
    for (properties, date) in [("", "2020-01-01"), (r#"date1904="1""#, "2024-01-02")] {
        let error = refusal(with_hidden_sheet(properties, &table));
        assert!(error.contains(date), "{error}");
    }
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
