//! Excel workbooks, in `gen-network streams` and in the other importers.

use std::io::{Cursor, Write};

use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use super::AIRCRAFT;
use crate::shell::{Shell, fixture, run};

/// The XML of a sheet's rows, from lines of cells between commas. A cell that starts with `=` is a
/// formula that has not been worked out.
fn rows(table: &str) -> String {
    let mut xml = String::from("<sheetData>");
    for (number, line) in (1..).zip(table.lines()) {
        xml += &format!("<row r=\"{number}\">");
        for (column, cell) in ('A'..)
            .zip(line.split(','))
            .filter(|(_, cell)| !cell.is_empty())
        {
            let content = if let Some(formula) = cell.strip_prefix('=') {
                format!("><f>{formula}</f>")
            } else if cell.parse::<f64>().is_ok() {
                format!("><v>{cell}</v>")
            } else {
                format!(
                    " t=\"inlineStr\"><is><t>{}</t></is>",
                    cell.replace('>', "&gt;")
                )
            };
            xml += &format!("<c r=\"{column}{number}\"{content}</c>");
        }
        xml += "</row>";
    }
    xml + "</sheetData>"
}

/// A workbook whose sheets have these names and this XML. One whose name says so is hidden.
fn workbook(sheets: &[(&str, String)]) -> Vec<u8> {
    const SCHEMAS: &str = "http://schemas.openxmlformats.org";
    const OFFICE: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let relationships = |list: &str| {
        format!(
            "<Relationships xmlns=\"{SCHEMAS}/package/2006/relationships\">{list}</Relationships>"
        )
    };
    let mut parts = Vec::new();
    let mut listed = String::new();
    let mut related = String::new();
    for (number, (name, rows)) in (1..).zip(sheets) {
        let state = if name.starts_with("Hidden") {
            "hidden"
        } else {
            "visible"
        };
        listed += &format!(
            "<sheet name=\"{name}\" state=\"{state}\" sheetId=\"{number}\" r:id=\"r{number}\"/>"
        );
        related += &format!(
            "<Relationship Id=\"r{number}\" Type=\"{OFFICE}/worksheet\" Target=\"worksheets/sheet{number}.xml\"/>"
        );
        parts.push((
            format!("xl/worksheets/sheet{number}.xml"),
            format!("<worksheet>{rows}</worksheet>"),
        ));
    }
    let main = format!(
        "<Relationship Id=\"r\" Type=\"{OFFICE}/officeDocument\" Target=\"xl/workbook.xml\"/>"
    );
    parts.push(("_rels/.rels".to_owned(), relationships(&main)));
    parts.push((
        "xl/_rels/workbook.xml.rels".to_owned(),
        relationships(&related),
    ));
    parts.push((
        "xl/workbook.xml".to_owned(),
        format!("<workbook xmlns:r=\"{OFFICE}\"><sheets>{listed}</sheets></workbook>"),
    ));

    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, xml) in parts {
        archive
            .start_file(
                name,
                SimpleFileOptions::default().compression_method(CompressionMethod::Stored),
            )
            .unwrap();
        archive.write_all(xml.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

const STREAMS: &str = "stream,talker,listeners,period (ms),size\nm,a,b,0.25,64";

fn import(sheets: &[(&str, String)]) -> crate::shell::Outcome {
    Shell::with_file("w.xlsx", workbook(sheets))
        .run("gen-network streams w.xlsx --mission 1h --ber 1e-12")
}

#[test]
fn a_workbook_gives_what_its_sheets_give_as_files() {
    let from_tables = run(AIRCRAFT).json();
    assert_eq!(
        run("gen-network streams fixtures/streams/aircraft.xlsx --mission 2h").json(),
        from_tables
    );
    assert_eq!(
        run("gen-network streams --mission 2h < fixtures/streams/aircraft.xlsx").json(),
        from_tables
    );
}

#[test]
fn a_mistake_is_placed_by_its_sheet_and_row() {
    let streams = ("Streams", rows(STREAMS));
    import(&[
        ("Cables", rows("\n\nfrom,to,fit\na,b,lots")),
        streams.clone(),
    ])
    .refuses(&["w.xlsx, sheet \"Cables\", line 4", "fit"]);
    import(&[("Cables", rows("from,to,fit\na,b,=2*50")), streams.clone()])
        .refuses(&["line 2", "formula in column 3 has no value"]);

    let notes = ("Notes", rows("Checked on the rig"));
    let scenario = import(&[notes, ("Cables", rows("from,to,ber\na,b,1E-10")), streams])
        .warns(&["\"Notes\"", "not used"])
        .json();
    assert_eq!(
        (
            &scenario["links"][0]["ber"],
            &scenario["streams"][0]["period"]
        ),
        (&1e-10.into(), &"0.25 ms".into())
    );
}

#[test]
fn a_merged_cell_counts_for_all_its_rows_and_a_hidden_sheet_for_nothing() {
    let merged =
        rows("from,to,fit\na,s,500\ns,b,") + "<mergeCells><mergeCell ref=\"C2:C3\"/></mergeCells>";
    let sheets = [
        ("Cables", merged),
        ("Streams", rows(STREAMS)),
        ("Hidden", rows(STREAMS)),
    ];
    let scenario = import(&sheets).warns(&["\"Hidden\"", "not read"]).json();
    assert_eq!(scenario["links"][1]["rate"], 5e-7);
}

#[test]
fn a_stray_cell_in_the_far_corner_takes_no_memory() {
    let stray = "<row r=\"1048576\"><c r=\"XFD1048576\"><v>1</v></c></row></sheetData>";
    let shell = Shell::with_file(
        "w.xlsx",
        workbook(&[(
            "Cables",
            rows("from,to\na,b").replace("</sheetData>", stray),
        )]),
    );
    shell
        .run("gen-network import w.xlsx --memory-limit 200M")
        .refuses(&["line 1048576", "16384 cells"]);
}

#[test]
fn a_workbook_that_is_cut_off_is_refused() {
    let whole = workbook(&[("Streams", rows(STREAMS))]);
    let shell = Shell::with_file("w.xlsx", &whole[..whole.len() - 30]);
    shell
        .run("gen-network streams w.xlsx --mission 1h")
        .refuses(&["w.xlsx", "cut off or damaged"]);
}

#[test]
fn the_other_importers_take_the_sheets_that_they_need() {
    let sheet = |name, file: &str| (name, rows(&fixture(file)));
    let abilene = [
        sheet("Messages", "abilene-messages.csv"),
        sheet("Links", "abilene.csv"),
    ];
    let shell = Shell::with_file("w.xlsx", workbook(&abilene));
    let from_files = shell
        .run(
            "gen-network import fixtures/abilene.csv --messages-from fixtures/abilene-messages.csv",
        )
        .json();
    assert_eq!(
        shell
            .run("gen-network import w.xlsx --messages-from w.xlsx")
            .json(),
        from_files
    );

    shell.write(
        "c.xlsx",
        workbook(&[
            sheet("Links", "schedules/car.csv"),
            sheet("Slots", "schedules/car-slots.csv"),
        ]),
    );
    let from_files = shell.run("gen-network import fixtures/schedules/car.csv --schedule fixtures/schedules/car-slots.csv").json();
    assert_eq!(
        shell
            .run("gen-network import c.xlsx --schedule c.xlsx")
            .json(),
        from_files
    );
    shell
        .run("gen-network plot c.xlsx --x hours --y slot")
        .refuses(&["c.xlsx: no sheet has the column \"hours\""]);
}

#[test]
fn one_workbook_holds_a_backbones_links_and_its_demands() {
    let sheet = |name, file: &str| (name, rows(&fixture(file)));
    let flags = "--property capacity --demands";
    let from_files = run(&format!(
        "gen-network import fixtures/topologies/metro.csv {flags} fixtures/demands/metro.csv"
    ))
    .json();
    for demands in ["demands/metro.csv", "demands/metro-matrix.csv"] {
        let sheets = [
            sheet("Traffic", demands),
            sheet("Links", "topologies/metro.csv"),
        ];
        let shell = Shell::with_file("w.xlsx", workbook(&sheets));
        let outcome = shell.run(&format!("gen-network import w.xlsx {flags} w.xlsx"));
        assert_eq!(outcome.json(), from_files, "{demands}");
    }
}
