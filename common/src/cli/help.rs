//! Man pages and shell completions, made from the flags so that they are never stale.

use std::path::Path;
use std::{fs, io};

use clap::Command;
use clap_complete::Shell;
use clap_mangen::Man;

use crate::{Error, Result, file};

/// `share` gets the layout in which `man` and the shells look.
pub fn write(mut tool: Command, share: &Path) -> Result<()> {
    let (name, mut files) = (tool.get_name().to_owned(), Vec::new());
    for (shell, path) in [
        (Shell::Bash, format!("bash-completion/completions/{name}")),
        (Shell::Zsh, format!("zsh/site-functions/_{name}")),
        (
            Shell::Fish,
            format!("fish/vendor_completions.d/{name}.fish"),
        ),
    ] {
        let mut script = Vec::new();
        clap_complete::generate(shell, &mut tool, &name, &mut script);
        files.push((path, script));
    }
    for command in [&tool].into_iter().chain(
        tool.get_subcommands()
            .filter(|command| command.get_name() != "help"),
    ) {
        let title = command.get_display_name().unwrap_or(&name);
        files.push((
            format!("man/man1/{title}.1"),
            page(command).expect("memory takes everything"),
        ));
    }
    files.iter().try_for_each(|(path, content)| {
        let path = share.join(path);
        let written = path
            .parent()
            .map_or(Ok(()), fs::create_dir_all)
            .and_then(|()| file::replace(&path, content));
        written.map_err(|error| {
            Error::new(format!(
                "--write-help: cannot write {}: {error}",
                path.display()
            ))
        })
    })
}

fn page(command: &Command) -> io::Result<Vec<u8>> {
    let (mut page, source) = (Vec::new(), concat!("Nines ", env!("CARGO_PKG_VERSION")));
    Man::new(command.clone().after_help(None).version(None))
        .source(source)
        .render(&mut page)?;
    let examples = command
        .get_after_help()
        .map(ToString::to_string)
        .unwrap_or_default();
    // Unfilled, and in the characters that a shell needs.
    page.extend(b".SH EXAMPLES\n.nf\n");
    for line in examples.lines().skip(1) {
        let line = line
            .trim()
            .replace('\\', "\\e")
            .replace('-', "\\-")
            .replace('\'', "\\(aq");
        page.extend(format!("\\&{line}\n").bytes());
    }
    page.extend(b".fi\n.SH EXIT STATUS\n0 if answered, 1 if \\-\\-require is not met, 2 for bad input or usage, ");
    page.extend(b"3 if a limit or Ctrl\\-C came first.\n");
    Ok(page)
}
