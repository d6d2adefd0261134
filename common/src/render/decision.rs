//! The records of a search as a decision table: one row for each configuration, and one column for each query.

use crate::record::{Record, Table};

/// `None` unless the records come from a search.
pub(super) fn table(records: &[Record], with_complements: bool) -> Option<Table> {
    let first = records.first().filter(|record| record.chosen.is_some())?;
    // No two points of a sweep follow each other with the same constants, unless a list repeats a value.
    let width = records
        .iter()
        .skip(1)
        .position(|record| record.constants != first.constants)
        .map_or(records.len(), |others| others + 1);
    let width = (1..=width).find(|&width| {
        records.len().is_multiple_of(width)
            && (width..records.len()).all(|at| records[at].query == records[at - width].query)
    })?;
    let has_complement = |record: &Record| with_complements && record.complement().is_some();
    let mut table = Table::new("decisions", "", &[]);
    table
        .columns
        .extend(first.constants.iter().map(|(name, _)| name.clone()));
    // A constant that is itself the objective has its column already.
    let is_new = |record: &&Record| {
        record
            .constants
            .iter()
            .all(|(name, _)| *name != record.query)
    };
    for record in records[..width].iter().filter(is_new) {
        let name = record
            .query
            .strip_prefix('"')
            .and_then(|rest| rest.split_once('"'))
            .filter(|(_, rest)| rest.starts_with(':'));
        let name = name.map_or(&record.query[..], |(name, _)| name);
        table.columns.extend(
            [name.to_owned()]
                .into_iter()
                .chain(has_complement(record).then(|| format!("1 - {name}"))),
        );
    }
    table
        .columns
        .extend(["chosen", "global"].map(str::to_owned));
    for row in records.chunks(width) {
        let values = row
            .iter()
            .filter(is_new)
            .flat_map(|record| {
                [
                    Some(record.cells()),
                    record.complement_cells().filter(|_| with_complements),
                ]
            })
            .flatten();
        let marks = [
            row[0].chosen.into(),
            row.iter().find_map(|record| record.global).into(),
        ];
        table.push(
            row[0]
                .constants
                .iter()
                .map(|(_, value)| value.clone())
                .chain(values.map(|[value, ..]| value))
                .chain(marks),
        );
    }
    Some(table)
}
