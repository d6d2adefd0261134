//! Columns of a CSV table as a picture, for results that no single sweep has made.

use std::path::PathBuf;

use clap::Args;
use nines_common::number::{Estimate, Rational, parse_decimal};
use nines_common::record::{Quantity, Record, estimate_cells};
use nines_common::render;
use nines_common::{Result, quoted};
use serde_json::Value;

use crate::files::Tables;
use crate::sheet::{Column, Row, Sheet, column};

#[derive(Args)]
pub struct PlotFlags {
    /// A table with a header, such as any tool's --format csv [default: standard input]
    table: Option<PathBuf>,
    /// The column along the x axis
    #[arg(long, value_name = "COLUMN")]
    x: String,
    /// A column to draw, with bars from COLUMN_low to COLUMN_high if there are such; each gets a panel
    #[arg(long, value_name = "COLUMN", required = true)]
    y: Vec<String>,
    /// Draw one line for each value in this column
    #[arg(long, value_name = "COLUMN")]
    lines: Option<String>,
}

pub fn picture(flags: &PlotFlags) -> Result<String> {
    let what = format!("the column {}", quoted(&flags.x));
    let source = Tables::open(flags.table.as_deref())?.one(&[&[column(&flags.x)]], &what)?;
    let (x, lines) = (
        column(&flags.x),
        flags.lines.as_ref().map(|name| (name, column(name))),
    );
    let names: Vec<_> = [&flags.x]
        .into_iter()
        .chain(&flags.y)
        .chain(&flags.lines)
        .collect();
    let columns: Vec<_> = names.iter().map(|name| column(name)).collect();
    let Some((sheet, _)) = Sheet::find_among_others(&source, &columns)? else {
        let has = |name: &str| {
            matches!(
                Sheet::find_among_others(&source, &[column(name)]),
                Ok(Some(_))
            )
        };
        let absent = names.iter().find(|name| !has(name)).unwrap_or(&names[0]);
        return Err(source.error(format_args!(
            "no header has a column {} beside the others",
            quoted(absent)
        )));
    };
    let mut records = Vec::new();
    for name in &flags.y {
        let ends = ["low", "high"].map(|end| {
            column(&if name == "value" {
                end.to_owned()
            } else {
                format!("{name}_{end}")
            })
        });
        let y = column(name);
        for row in &sheet.rows {
            let Some(value) = number(&sheet, row, y)? else {
                continue;
            };
            let [low, high] =
                ends.map(|end| Ok(number(&sheet, row, end)?.unwrap_or(value.clone())));
            let mut record = Record::new(
                title(name, sheet.cell(row, &["query"])),
                "",
                Quantity::Number,
                Estimate {
                    low: low?,
                    high: high?,
                    value,
                },
            );
            sheet.required(row, x)?;
            let place = number(&sheet, row, x)?.unwrap_or_default();
            record.constants.push((
                flags.x.clone(),
                estimate_cells(&Estimate::exactly(place))[0].clone(),
            ));
            record.constants.extend(lines.map(|(name, lines)| {
                (
                    name.clone(),
                    Value::from(sheet.cell(row, lines).unwrap_or("")),
                )
            }));
            records.push(record);
        }
    }
    if records.is_empty() {
        return Err(source.error("there is no row with a number to draw"));
    }
    render::picture(&records).map_err(|cause| source.error(cause))
}

/// Rows with one title share a panel.
fn title(column: &str, query: Option<&str>) -> String {
    match query {
        Some(query) if column == "value" => query.to_owned(),
        Some(query) => format!("{column}: {query}"),
        None => column.to_owned(),
    }
}

fn number(sheet: &Sheet, row: &Row, column: Column) -> Result<Option<Rational>> {
    let parsed = sheet.decimal(row, column)?.map(|text| parse_decimal(&text));
    parsed
        .transpose()
        .map_err(|cause| sheet.error(row, column, cause))
}
