//! `--report`: what the page says, and how its file is written. `tests/report.py` tries it in a
//! browser.

mod content;
mod files;
mod studies;

use crate::shell::Shell;

/// The text of a report.
struct Page(String);

impl Page {
    /// Runs `command` with `--report`, asserts its exit code, and reads the page.
    #[track_caller]
    fn made_in(shell: &Shell, command: &str, code: i32) -> Self {
        shell.run(&format!("{command} --report r.html")).exits(code);
        Self(shell.run("cat r.html").text())
    }

    /// The page of a command that needs only the fixtures, and exits with 0.
    #[track_caller]
    fn of(command: &str) -> Self {
        Self::made_in(&Shell::new(), command, 0)
    }

    /// The markup between each `start` and the next `end`.
    fn all_between(&self, start: &str, end: &str) -> Vec<&str> {
        let rests = self.0.split(start).skip(1);
        rests.map(|rest| rest.split(end).next().unwrap()).collect()
    }

    /// What a reader sees between the first `start` and the next `end`.
    #[track_caller]
    fn text_between(&self, start: &str, end: &str) -> String {
        without_markup(self.all_between(start, end).first().expect(start))
    }

    fn heading(&self) -> String {
        self.text_between("<h1>", "</h1>")
    }

    /// Asserts that a reader sees these `phrases`, in this order.
    #[track_caller]
    fn says(&self, phrases: &[&str]) -> &Self {
        let text = self.text_between("<main>", "</main>");
        let mut rest = text.as_str();
        for phrase in phrases {
            let found = rest.split_once(phrase);
            (_, rest) = found.unwrap_or_else(|| panic!("{phrase:?} does not come next in: {text}"));
        }
        self
    }

    /// Asserts that a reader does not see `phrase`.
    #[track_caller]
    fn lacks(&self, phrase: &str) -> &Self {
        let text = self.text_between("<main>", "</main>");
        assert!(!text.contains(phrase), "{phrase:?} is in: {text}");
        self
    }

    fn network_count(&self) -> usize {
        self.0.matches("aria-label=\"The network\"").count()
    }
}

/// The text in some markup, with a space for each run of tags and white space.
fn without_markup(markup: &str) -> String {
    let mut pieces = markup.split('<');
    let mut texts = Vec::from_iter(pieces.next());
    texts.extend(pieces.map(|piece| piece.split_once('>').map_or("", |(_, text)| text)));
    let words: Vec<_> = texts
        .iter()
        .flat_map(|text| text.split_whitespace())
        .collect();
    unescaped(&words.join(" "))
}

fn unescaped(text: &str) -> String {
    text.replace("&lt;", "<")
        .replace("&gt;", ">")
        .replace("&quot;", "\"")
        .replace("&amp;", "&")
}
