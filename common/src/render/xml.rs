//! Keeps a user's text from being read as markup in XML and SVG.

/// Escapes a text for any place in XML: an element's content, or an attribute in double quotes.
pub fn escaped(text: &str) -> String {
    escaped_content(text).replace('"', "&quot;")
}

/// Escapes a text for the content of an element, where quotes can stay. XML has no way to write
/// most control characters, nor U+FFFE and U+FFFF, so all those become the replacement character.
pub(super) fn escaped_content(text: &str) -> String {
    let is_unwritable =
        |letter: char| letter.is_control() || matches!(letter, '\u{fffe}' | '\u{ffff}');
    text.replace(is_unwritable, "\u{fffd}")
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markup_stays_text() {
        assert_eq!(
            escaped("<\"Köln\"&lt;>"),
            "&lt;&quot;Köln&quot;&amp;lt;&gt;"
        );
        assert_eq!(escaped_content("<\"a\">"), "&lt;\"a\"&gt;");
    }

    #[test]
    fn control_characters_are_replaced() {
        let controls = ('\0'..='\x1f').chain('\x7f'..='\u{9f}');
        for letter in controls.chain(['\u{fffe}', '\u{ffff}']) {
            assert_eq!(escaped(&format!("a{letter}b")), "a\u{fffd}b", "{letter:?}");
        }
    }
}
