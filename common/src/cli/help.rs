//! Man pages and shell completions, made from the flags so that they are never stale.

use std::path::Path;
use std::{fs, io};

use clap::Command;
use clap_complete::Shell;
use clap_mangen::Man;

use crate::{Error, Result, file};

/// The last section of every man page, in roff.
const EXIT_STATUS: &str = ".SH EXIT STATUS\n\
    0 if answered, 1 if \\-\\-require is not met, 2 for bad input or usage, \
    3 if a limit or Ctrl\\-C came first.\n";

/// Writes a tool's completions and man pages under `folder`, where `man` and the shells look for
/// them if that is a folder such as `~/.local/share`.
pub(super) fn write(mut tool: Command, folder: &Path) -> Result<()> {
    let name = tool.get_name().to_owned();
    let completions = [
        (Shell::Bash, format!("bash-completion/completions/{name}")),
        (Shell::Zsh, format!("zsh/site-functions/_{name}")),
        (
            Shell::Fish,
            format!("fish/vendor_completions.d/{name}.fish"),
        ),
    ];
    for (shell, path) in completions {
        let mut script = Vec::new();
        clap_complete::generate(shell, &mut tool, &name, &mut script);
        save(&folder.join(path), &script)?;
    }

    // Making completions has built the subcommands, which gives them names like `tool-subcommand`.
    let subcommands = tool
        .get_subcommands()
        .filter(|command| command.get_name() != "help");
    for command in [&tool].into_iter().chain(subcommands) {
        let title = command.get_display_name().unwrap_or(&name);
        let page = man_page(command).expect("writing to memory cannot fail");
        save(&folder.join(format!("man/man1/{title}.1")), &page)?;
    }
    Ok(())
}

/// Writes a file, and the folders above it if they are absent.
fn save(path: &Path, content: &[u8]) -> Result<()> {
    let refusal = |error: io::Error| {
        Error::new(format!(
            "--write-help: cannot write {}: {error}",
            path.display()
        ))
    };
    if let Some(folder) = path.parent() {
        fs::create_dir_all(folder).map_err(refusal)?;
    }
    file::replace(path, content).map_err(refusal)
}

/// The man page of a tool or a subcommand, in roff.
fn man_page(command: &Command) -> io::Result<Vec<u8>> {
    let mut page = Vec::new();
    // The examples get a section of their own below, and the version stands in the footer.
    Man::new(command.clone().after_help(None).version(None))
        .source(concat!("Nines ", env!("CARGO_PKG_VERSION")))
        .render(&mut page)?;
    page.extend(examples_section(command).bytes());
    page.extend(EXIT_STATUS.bytes());
    Ok(page)
}

/// The examples at the end of `--help`, in roff that can be pasted from the screen into a shell.
fn examples_section(command: &Command) -> String {
    let after_help = command.get_after_help().map(ToString::to_string);
    // Between `.nf` and `.fi`, lines are not filled.
    let mut section = ".SH EXAMPLES\n.nf\n".to_owned();
    // The first line is the heading.
    for line in after_help.unwrap_or_default().lines().skip(1) {
        // Without these escapes, roff would print typographic hyphens and quotes.
        let line = line
            .trim()
            .replace('\\', "\\e")
            .replace('-', "\\-")
            .replace('\'', "\\(aq");
        // `\&` prints nothing, and keeps a leading dot from being read as a request.
        section += &format!("\\&{line}\n");
    }
    section + ".fi\n"
}
