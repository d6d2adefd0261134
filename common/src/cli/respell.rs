//! PRISM's flags, which have one dash.

use std::ffi::OsString;

use clap::Command;
use clap::error::ErrorKind;

/// Spells them our way. The others are refused, since they would be read as letters: `-hybrid` as `-h`.
pub(super) fn from_prism(
    arguments: &mut [OsString],
    tool: &mut Command,
) -> Result<(), clap::Error> {
    for position in 1..arguments.len() {
        let is_formula = arguments
            .get(position + 1)
            .is_some_and(|value| value.to_string_lossy().contains(['[', '(']));
        let ours = match arguments[position].to_str() {
            Some("--") => break,
            Some("-const") => "--const",
            Some("-exact") => "--exact",
            Some("-pf" | "-pctl" | "-csl") => "--prop",
            Some("-prop" | "-property") if is_formula => "--prop",
            Some("-prop" | "-property") => "--select",
            Some(word)
                if is_long_with_one_dash(word)
                    && !takes_any_value(tool, &arguments[position - 1]) =>
            {
                let cause = format!(
                    "there is no flag {word}. Of PRISM's, -const, -exact, -pf and -prop work as they are; \
                     the manual's page \"Coming from PRISM or NetDice\" has the rest"
                );
                return Err(tool.error(ErrorKind::UnknownArgument, cause));
            }
            _ => continue,
        };
        arguments[position] = ours.into();
    }
    Ok(())
}

fn is_long_with_one_dash(word: &str) -> bool {
    word.strip_prefix('-')
        .is_some_and(|name| name.len() > 2 && name.starts_with(|c: char| c.is_ascii_alphabetic()))
}

/// Also one that starts with a minus.
fn takes_any_value(tool: &Command, flag: &OsString) -> bool {
    let name = flag.to_str().and_then(|flag| flag.strip_prefix("--"));
    tool.get_arguments()
        .filter(|known| known.is_allow_hyphen_values_set())
        .any(|known| {
            known
                .get_long()
                .into_iter()
                .chain(known.get_all_aliases().into_iter().flatten())
                .any(|long| Some(long) == name)
        })
}
