//! A command line as text that can be pasted into a shell.

use std::ffi::{OsStr, OsString};

/// The signs that no shell gives a meaning within a word.
const PLAIN_SIGNS: &str = "-_./:,=+@%";

/// The `tool` and its `arguments` on one line, each quoted if it needs that.
pub(super) fn command_line(tool: &str, arguments: impl Iterator<Item = OsString>) -> String {
    let mut line = tool.to_owned();
    for argument in arguments {
        line.push(' ');
        line += &quoted_word(&argument);
    }
    line
}

/// One argument as a word from which a shell gets just that argument back.
fn quoted_word(argument: &OsStr) -> String {
    let Some(text) = argument
        .to_str()
        .filter(|text| text.chars().all(survives_pasting))
    else {
        return with_escapes(argument);
    };
    let is_plain = |letter: char| letter.is_ascii_alphanumeric() || PLAIN_SIGNS.contains(letter);
    // In zsh, a word that starts with `=` stands for the path of a command.
    if !text.is_empty() && !text.starts_with('=') && text.chars().all(is_plain) {
        return text.to_owned();
    }
    format!("'{}'", text.replace('\'', r"'\''"))
}

/// Whether a page shows a character as itself, and it is still that after copying. Browsers turn
/// some kinds of space into plain ones, and the marks of direction reorder what the reader sees.
fn survives_pasting(letter: char) -> bool {
    let is_unusual_space = letter.is_whitespace() && letter != ' ';
    let is_invisible = matches!(
        letter,
        '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}'
            | '\u{fffe}' | '\u{ffff}'
    );
    !letter.is_control() && !is_unusual_space && !is_invisible
}

/// An argument in the quotes `$'…'`, within which bash, zsh and ksh take any byte in hexadecimal.
fn with_escapes(argument: &OsStr) -> String {
    format!("$'{}'", argument.as_encoded_bytes().escape_ascii())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_a_shell_would_change_is_quoted() {
        let arguments = [
            "a.json",
            "N=1:9",
            "",
            "P=? [ F \"a\" ]",
            "it's",
            "~",
            "a\n'b",
        ];
        assert_eq!(
            command_line("tool", arguments.into_iter().map(OsString::from)),
            r#"tool a.json N=1:9 '' 'P=? [ F "a" ]' 'it'\''s' '~' $'a\n\'b'"#
        );
    }
}
