//! The help, the man page and the shell completions, generated from the argument definitions.

use std::io::Write;

use clap::CommandFactory;
use clap_complete::Shell;

use crate::args::{Args, Document};
use crate::files::output::Output;
use crate::message::failure::{About, Outcome};

pub fn print(document: Document) -> Outcome {
    let (mut command, mut text) = (Args::command(), Vec::new());
    let mut complete =
        |shell: Shell| clap_complete::generate(shell, &mut command, "lzlfs", &mut text);
    match document {
        Document::Bash => complete(Shell::Bash),
        Document::Zsh => complete(Shell::Zsh),
        Document::Fish => complete(Shell::Fish),
        Document::Man => clap_mangen::Man::new(command).render(&mut text).about("the man page")?,
    }
    let mut output = Output::stdout(&[])?;
    output.write_all(&text).about(&output.name)?;
    output.commit(false)
}

/// Prints what `--help` or `--version` asked for, with styles on a terminal.
pub fn print_help(help: &clap::Error) -> Outcome {
    let mut output = Output::stdout(&[])?;
    let printed = match output.is_terminal() {
        true => help.print(),
        false => output.write_all(help.to_string().as_bytes()),
    };
    printed.about(&output.name)?;
    output.commit(false)
}
