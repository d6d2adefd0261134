//! Tables whose cells are parted by any run of blanks and tabs, as people line them up by hand.

use crate::input::Source;
use crate::number::parse_decimal;

/// Rewrites a table that starts with its header so that single tabs part the cells. Lines keep
/// their numbers, and comments become empty.
///
/// Under a header that only tabs part, a line that fits it stays as it is, since its cells may be
/// empty or have blanks in them.
pub fn with_tabs(source: &Source) -> Source {
    let lines = source.text().lines().map(|line| {
        let is_comment = line.trim_start().starts_with('#');
        if is_comment { "" } else { line.trim_end() }
    });
    let header = lines.clone().find(|line| !line.is_empty()).unwrap_or("");
    let fits_tabs = |line: &str| {
        let tabs = line.matches('\t').count();
        // Two numbers in one cell show that a blank stands for a tab.
        let has_two_numbers = |cell: &str| {
            let mut words = cell.split_whitespace();
            words.clone().count() > 1 && words.all(|word| parse_decimal(word).is_ok())
        };
        !header.contains(' ')
            && !line.split('\t').any(has_two_numbers)
            && !line.starts_with('\t')
            && (1..=header.matches('\t').count()).contains(&tabs)
    };
    let mut text = String::new();
    for line in lines {
        if fits_tabs(line) {
            text += line;
        } else {
            text += &line.split_whitespace().collect::<Vec<_>>().join("\t");
        }
        text.push('\n');
    }
    Source::from_text(source.name(), &text)
}
