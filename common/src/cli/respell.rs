//! Accepts the flags of PRISM, which have one dash, by spelling them as ours before clap sees them.

use std::ffi::{OsStr, OsString};

use clap::Command;
use clap::error::ErrorKind;

/// Replaces those of PRISM's flags that we have by our own. The others are refused, since clap
/// would read them as single letters: `-hybrid` as `-h`.
pub(super) fn from_prism(
    arguments: &mut [OsString],
    tool: &mut Command,
) -> Result<(), clap::Error> {
    for position in 1..arguments.len() {
        let Some(word) = arguments[position].to_str() else {
            continue;
        };
        if word == "--" {
            // No flags follow.
            break;
        }
        if let Some(ours) = our_flag(word, arguments.get(position + 1)) {
            arguments[position] = ours.into();
        } else if is_long_with_one_dash(word)
            && !takes_value_with_dash(tool, &arguments[position - 1])
        {
            let cause = format!(
                "there is no flag {word}. Of PRISM's, -const, -exact, -pf and -prop work as they \
                 are; the manual's page \"Coming from PRISM or NetDice\" has the rest"
            );
            return Err(tool.error(ErrorKind::UnknownArgument, cause));
        }
    }
    Ok(())
}

/// Our flag for one of PRISM's, which is followed by `value`.
fn our_flag(prism_flag: &str, value: Option<&OsString>) -> Option<&'static str> {
    // PRISM's `-prop` picks a property by name or number, but it is easily typed for our `--prop`.
    let value_is_formula = value.is_some_and(|value| value.to_string_lossy().contains(['[', '(']));
    match prism_flag {
        "-const" => Some("--const"),
        "-exact" => Some("--exact"),
        "-pf" | "-pctl" | "-csl" => Some("--prop"),
        "-prop" | "-property" if value_is_formula => Some("--prop"),
        "-prop" | "-property" => Some("--select"),
        _ => None,
    }
}

/// Whether a word looks like `-hybrid`, and not like `-q` or a negative number.
fn is_long_with_one_dash(word: &str) -> bool {
    word.strip_prefix('-')
        .is_some_and(|name| name.len() > 2 && name.starts_with(|c: char| c.is_ascii_alphabetic()))
}

/// Whether `word` is a flag of the tool whose value may start with a dash, as a formula may.
fn takes_value_with_dash(tool: &Command, word: &OsStr) -> bool {
    let Some(name) = word.to_str().and_then(|word| word.strip_prefix("--")) else {
        return false;
    };
    tool.get_arguments().any(|flag| {
        let aliases = flag.get_all_aliases().unwrap_or_default();
        let has_name = flag.get_long() == Some(name) || aliases.contains(&name);
        has_name && flag.is_allow_hyphen_values_set()
    })
}
