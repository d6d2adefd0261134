//! Reading a file of forwarding rules.
//!
//! Each line starts a statement, unless it is indented further than the first line of the statement
//! before: then it continues that one.

use std::path::Path;

use nines_common::Result;
use nines_common::input::Source;
use nines_common::switched::{Rules, Scenario};

struct Statement {
    /// The number of its first line, from 1.
    line: usize,
    /// The indentation of that line, in bytes.
    indent: usize,
    text: String,
}

/// Reads the rules in a file, and checks them against the names of `scenario`.
pub fn read(path: &Path, scenario: &Scenario) -> Result<Rules> {
    let source = Source::open(Some(path))?;
    let statements = split_statements(source.text());
    let texts = statements
        .iter()
        .map(|statement| statement.text.clone())
        .collect();
    Rules::parse(texts, scenario)
        .map_err(|error| source.on_line(statements[error.rule].line, error.cause))
}

/// Splits a file into statements. A line continues the last one if it is indented further than
/// that.
fn split_statements(text: &str) -> Vec<Statement> {
    let mut statements = Vec::<Statement>::new();
    for (line, number) in text.lines().zip(1..) {
        let content = line.trim();
        if content.is_empty() {
            continue;
        }
        let indent = line.len() - line.trim_start().len();
        match statements.last_mut() {
            Some(statement) if indent > statement.indent => {
                // A comment runs to the end of its line, so after one the line break must stay.
                let separator = if statement.text.contains('#') {
                    '\n'
                } else {
                    ' '
                };
                statement.text.push(separator);
                statement.text.push_str(content);
            }
            _ => statements.push(Statement {
                line: number,
                indent,
                text: content.to_owned(),
            }),
        }
    }
    statements
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn indented_lines_continue_a_statement_but_not_its_comment() {
        let found: Vec<_> = split_statements("a\n  b\n\nc # why\n  d\n")
            .into_iter()
            .map(|statement| (statement.line, statement.text))
            .collect();
        assert_eq!(found, [(1, "a b".to_owned()), (4, "c # why\nd".to_owned())]);
    }
}
