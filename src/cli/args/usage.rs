//! The rules between arguments that clap cannot state.

use crate::args::{Args, Mode};
use crate::message::failure::{Failure, Outcome};

pub fn check(args: &Args) -> Outcome {
    let mode = args.mode();
    let decodes = matches!(mode, Mode::Decompress | Mode::Test);
    let (several, copies) = (|| args.has_several_inputs(), !args.copy.is_empty());
    let streams = args.inputs().filter(Option::is_none).count();
    let (flag, problem) = if args.output.is_some() && several() {
        ("-o", "takes one input; use -c to join several")
    } else if args.range.len() > 1 {
        ("--range", "can be given only once")
    } else if args.copy.len() > 1 {
        ("--copy", "can be given only once; run it again for each source")
    } else if args.entry.len() + args.entry_number.len() > 1 && !copies {
        ("--entry", "can be given only once")
    } else if !args.range.is_empty() && !decodes {
        ("--range", "needs -d or -t")
    } else if args.chooses_entry() && !decodes && !copies {
        ("--entry", "needs -d or -t, or else --copy")
    } else if args.recover && !decodes && !copies {
        ("--recover", "needs -d or -t, or else --copy")
    } else if copies && mode != Mode::Append {
        ("--copy", "needs --append")
    } else if args.last.is_some() && !copies {
        ("--last", "needs --copy")
    } else if args.stored && mode != Mode::Entries {
        ("--stored", "needs --entries")
    } else if mode == Mode::Truncate && (several() || streams > 0) {
        ("--truncate", "takes the name of one archive")
    } else if mode == Mode::Entries && several() {
        ("--entries", "takes one archive")
    } else if args.name.is_some() && mode != Mode::Append {
        ("--name", "needs --append")
    } else if mode == Mode::Append && !copies && streams > 0 && args.name.is_none() {
        ("--append", "standard input needs --name=NAME")
    } else if args.name.is_some() && streams != 1 && several() {
        ("--name", "names one input: standard input, or else the only file")
    } else {
        return Ok(());
    };
    Err(Failure::error(flag, problem))
}
