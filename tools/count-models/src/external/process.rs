//! Running a command on a formula in a file, and stopping everything that it has started.

use std::fs::{self, File};
use std::io::{self, BufWriter, Read, Write};
use std::path::Path;
use std::process::{Command, ExitStatus, Stdio};
use std::thread;
use std::time::Duration;

use nines_common::cnf::Formula;
use nines_common::work::Budget;

/// The most that a counter may print.
const MAX_OUTPUT: u64 = 256 << 20;

/// Of its messages, the last lines are shown, up to this long each.
const TAIL: [usize; 2] = [8, 200];

/// Runs `$1` beside a watcher. When the pipe on standard input closes, as it does however this tool ends, the watcher
/// kills the command's descendants, removes the folder `$2` and kills the process group. Its own output closes with that.
const WATCHED: &str = r#"exec 3<&0 </dev/null
family() { for child in $(pgrep -P "$1"); do echo "$child"; family "$child"; done; }
({ read -r _ <&3; kill -s KILL $(family $$); rm -rf "$2"; kill -s KILL 0; } 2>/dev/null &)
exec sh -c "$1" >"$2/out" 2>"$2/err" 3<&-"#;

pub struct Finished {
    /// `None` if it was stopped.
    pub status: Option<ExitStatus>,
    pub out: String,
    err: String,
}

impl Finished {
    /// How it ended, and the end of what it said.
    pub fn report(&self) -> String {
        let last = |text: &str| {
            let lines: Vec<_> = text
                .lines()
                .filter(|line| !line.trim().is_empty())
                .collect();
            let shown = |line: &&str| {
                format!(
                    "\n  | {}",
                    line.chars()
                        .filter(|c| !c.is_control())
                        .take(TAIL[1])
                        .collect::<String>()
                )
            };
            lines[lines.len().saturating_sub(TAIL[0])..]
                .iter()
                .map(shown)
                .collect::<String>()
        };
        let ending = self.status.map_or("was stopped".to_owned(), |status| {
            format!("ended ({status})")
        });
        match last(&self.out) + &last(&self.err) {
            said if said.is_empty() => format!("it {ending} without a word"),
            said => format!("it {ending} after these lines:{said}"),
        }
    }
}

/// `{}` in the command stands for the file, whether or not it is in quotes.
pub fn run(command: &str, formula: &Formula, budget: &Budget) -> io::Result<Finished> {
    let folder = tempfile::Builder::new().prefix("nines-").tempdir()?;
    let path = |name: &str| std::path::absolute(folder.path().join(name));
    let mut file = BufWriter::new(File::create(path("formula.cnf")?)?);
    formula.write(&mut file).and_then(|()| file.flush())?;

    let mut shell = Command::new("sh");
    shell
        .args(["-c", WATCHED, "sh", &with_file(command)])
        .arg(path("")?)
        .env("NINES_CNF", path("formula.cnf")?);
    // The watcher kills its whole group, which therefore must be a new one.
    std::os::unix::process::CommandExt::process_group(&mut shell, 0);
    let mut child = shell
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()?;
    let (leash, streams) = (child.stdin.take(), [path("out")?, path("err")?]);
    let is_flooding = || {
        streams
            .iter()
            .any(|stream| fs::metadata(stream).is_ok_and(|file| file.len() > MAX_OUTPUT))
    };
    let status = loop {
        match child.try_wait()? {
            None if budget.stopped().is_none() && !is_flooding() => {
                thread::sleep(Duration::from_millis(2))
            }
            status => break status,
        }
    };
    let [out, err] = streams.each_ref().map(|stream| text(stream));
    drop(leash);
    child
        .stdout
        .take()
        .map(|mut watcher| watcher.read_to_end(&mut Vec::new()))
        .transpose()?;
    child.wait()?;
    Ok(Finished { status, out, err })
}

fn text(path: &Path) -> String {
    let mut bytes = Vec::new();
    // A counter that was stopped at once has no such file.
    let _ = File::open(path).and_then(|file| file.take(MAX_OUTPUT).read_to_end(&mut bytes));
    String::from_utf8_lossy(&bytes).into_owned()
}

/// The path comes through a variable, so the shell never reads it as code.
fn with_file(command: &str) -> String {
    let (mut script, mut quote, mut is_escaped) = (String::new(), None, false);
    for (position, part) in command.split("{}").enumerate() {
        if position > 0 {
            script += match quote {
                None => "\"$NINES_CNF\"",
                Some('"') => "${NINES_CNF}",
                Some(_) => "'\"$NINES_CNF\"'",
            };
        }
        for character in part.chars() {
            if !is_escaped
                && matches!(character, '"' | '\'')
                && quote.is_none_or(|open| open == character)
            {
                quote = quote.xor(Some(character));
            }
            is_escaped = !is_escaped && character == '\\' && quote != Some('\'');
        }
        script += part;
    }
    script
}
