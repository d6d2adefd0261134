//! Running a shell command on a formula in a file, and ending everything that it has started.
//!
//! A counter can run for days, so it must not outlive this tool, even if the tool is killed. A
//! small shell process therefore watches a pipe from the tool, which the system closes however it
//! ends.

use std::fs::{self, File};
use std::io::{self, BufWriter, Read, Write};
use std::os::unix::process::CommandExt;
use std::path::{self, Path};
use std::process::{Command, ExitStatus, Stdio};
use std::thread;
use std::time::Duration;

use nines_common::cnf::Formula;
use nines_common::work::Budget;

/// The most bytes that a counter may print on either stream.
const MAX_OUTPUT: u64 = 256 << 20;

/// A message shows this many of the last lines of each stream, and this many characters of each.
const SHOWN_LINES: usize = 8;
const SHOWN_CHARACTERS: usize = 200;

/// How often the counter and the budget are looked at.
const POLL_INTERVAL: Duration = Duration::from_millis(2);

/// Runs the command `$1` beside a watcher, with its streams in files in the folder `$2`.
///
/// The watcher waits for the pipe on standard input to close. It then kills the descendants of the
/// command, which may have left its process group, and at last the group and so itself. It removes
/// the folder before the descendants, so that whoever sees them end finds it gone, and again after,
/// in case they were writing there. It alone holds standard output, whose end therefore shows that
/// all this is done.
const WATCHED_COMMAND: &str = r#"exec 3<&0 </dev/null
family() { for child in $(pgrep -P "$1"); do echo "$child"; family "$child"; done; }
({ read -r _ <&3; all=$(family $$); rm -rf "$2"; kill -s KILL $all; rm -rf "$2"
kill -s KILL 0; } 2>/dev/null &)
exec sh -c "$1" >"$2/out" 2>"$2/err" 3<&-"#;

/// What a counter has left behind.
pub struct Finished {
    /// How it has ended, or `None` if it was stopped.
    status: Option<ExitStatus>,
    pub stdout: String,
    stderr: String,
}

impl Finished {
    /// Whether the exit code is 0, or one of the two with which SAT solvers give their answer.
    pub fn has_ended_well(&self) -> bool {
        let code = self.status.and_then(|status| status.code());
        matches!(code, Some(0 | 10 | 20))
    }

    /// Says how the counter has ended, and what it printed last.
    pub fn describe(&self) -> String {
        let ending = match self.status {
            Some(status) => format!("ended ({status})"),
            None => "was stopped".to_owned(),
        };
        let lines = quote_last_lines(&self.stdout) + &quote_last_lines(&self.stderr);
        if lines.is_empty() {
            format!("it {ending} without a word")
        } else {
            format!("it {ending} after these lines:{lines}")
        }
    }
}

/// The last lines of `text` that are not blank, each on a new line and safe for a terminal.
fn quote_last_lines(text: &str) -> String {
    let lines: Vec<_> = text
        .lines()
        .filter(|line| !line.trim().is_empty())
        .collect();
    let mut quoted = String::new();
    for line in &lines[lines.len().saturating_sub(SHOWN_LINES)..] {
        let printable = line.chars().filter(|character| !character.is_control());
        quoted += "\n  | ";
        quoted.extend(printable.take(SHOWN_CHARACTERS));
    }
    quoted
}

/// Runs `command` until it ends, prints too much, or the budget ends. `{}` in it stands for a file
/// with the formula, whether or not it is in quotes.
pub fn run(command: &str, formula: &Formula, budget: &Budget) -> io::Result<Finished> {
    let folder = tempfile::Builder::new().prefix("nines-").tempdir()?;
    // The command may change its working folder, so the paths are absolute.
    let path_of = |name: &str| path::absolute(folder.path().join(name));
    let formula_path = path_of("formula.cnf")?;
    let stdout_path = path_of("out")?;
    let stderr_path = path_of("err")?;
    let mut file = BufWriter::new(File::create(&formula_path)?);
    formula.write(&mut file)?;
    file.flush()?;

    let mut child = Command::new("sh")
        .args(["-c", WATCHED_COMMAND, "sh", &with_path_variable(command)])
        .arg(path_of("")?)
        .env("NINES_CNF", formula_path)
        // The watcher kills its whole group, which therefore must be a new one.
        .process_group(0)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()?;
    let pipe_to_watcher = child.stdin.take();
    let status = loop {
        let status = child.try_wait()?;
        if status.is_some()
            || budget.stopped().is_some()
            || is_too_long(&stdout_path)
            || is_too_long(&stderr_path)
        {
            break status;
        }
        thread::sleep(POLL_INTERVAL);
    };

    // The files are read first, since the watcher removes them.
    let finished = Finished {
        status,
        stdout: read_output(&stdout_path),
        stderr: read_output(&stderr_path),
    };
    drop(pipe_to_watcher);
    if let Some(mut pipe_from_watcher) = child.stdout.take() {
        pipe_from_watcher.read_to_end(&mut Vec::new())?;
    }
    child.wait()?;
    Ok(finished)
}

fn is_too_long(output: &Path) -> bool {
    fs::metadata(output).is_ok_and(|file| file.len() > MAX_OUTPUT)
}

/// What a counter has printed into a file, up to the limit.
fn read_output(path: &Path) -> String {
    let mut bytes = Vec::new();
    // A counter that was stopped at once has no such file, and has then printed nothing.
    let _ = File::open(path).and_then(|file| file.take(MAX_OUTPUT).read_to_end(&mut bytes));
    String::from_utf8_lossy(&bytes).into_owned()
}

/// Which of the shell's quotes are open.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Quoting {
    Unquoted,
    Single,
    Double,
}

/// Replaces each `{}` in `command` by the variable that holds the formula's path, quoted as its
/// place requires. The path itself is never in the command, so the shell cannot read it as code.
fn with_path_variable(command: &str) -> String {
    let mut script = String::new();
    let mut quoting = Quoting::Unquoted;
    let mut is_escaped = false;
    for (position, piece) in command.split("{}").enumerate() {
        if position > 0 {
            script += match quoting {
                Quoting::Unquoted => r#""$NINES_CNF""#,
                Quoting::Double => "${NINES_CNF}",
                // Nothing is expanded within single quotes, so they are closed for the variable.
                Quoting::Single => r#"'"$NINES_CNF"'"#,
            };
        }
        for character in piece.chars() {
            if is_escaped {
                is_escaped = false;
                continue;
            }
            match (quoting, character) {
                (Quoting::Unquoted | Quoting::Double, '\\') => is_escaped = true,
                (Quoting::Unquoted, '\'') => quoting = Quoting::Single,
                (Quoting::Unquoted, '"') => quoting = Quoting::Double,
                (Quoting::Single, '\'') | (Quoting::Double, '"') => quoting = Quoting::Unquoted,
                _ => {}
            }
        }
        script += piece;
    }
    script
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_path_is_one_word_within_any_quotes() {
        assert_eq!(with_path_variable("count {}"), r#"count "$NINES_CNF""#);
        assert_eq!(
            with_path_variable(r#"count "it's {}""#),
            r#"count "it's ${NINES_CNF}""#
        );
        assert_eq!(
            with_path_variable("count '{}'"),
            r#"count ''"$NINES_CNF"''"#
        );
        assert_eq!(
            with_path_variable(r"count \' {}"),
            r#"count \' "$NINES_CNF""#
        );
    }
}
