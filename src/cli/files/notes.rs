//! What the user should know about an input that was compressed. The exit status stays as it is.

use std::sync::Once;

use crate::args::Args;
use crate::files::input::Input;
use crate::message::failure::tell;

/// How other compressors' files start, and their commands.
const FORMATS: [(&[u8], &str); 4] = [
    (b"\x1f\x8b\x08", "gzip"),
    (b"\xfd7zXZ\0", "xz"),
    (b"\x28\xb5\x2f\xfd", "zstd"),
    (b"BZh", "bzip2"),
];

/// An input hardly shrinks if it saves less than one byte in this many.
const LEAST_SAVING: u64 = 10;

/// The command that unpacks an input which starts with `head`, if it is of a known kind.
pub fn unpacker(head: &[u8]) -> Option<&'static str> {
    FORMATS.iter().find(|(magic, _)| head.starts_with(magic)).map(|&(_, command)| command)
}

/// Says once in a run that an input of this name and `head` should have been unpacked, if what was `read`
/// became `written` bytes.
pub fn tell_if_packed(args: &Args, (name, head): (&str, &[u8]), (read, written): (u64, u64)) {
    static TOLD: Once = Once::new();
    let hardly_shrank = written > read - read / LEAST_SAVING;
    if let Some(command) = unpacker(head).filter(|_| hardly_shrank && !args.quiet) {
        TOLD.call_once(|| {
            tell(format_args!(
                "lzlfs: {name}: {command} data hardly shrinks; unpack it first ({command} -dc), so that \
                 its repeats can be found"
            ));
        });
    }
}

pub fn warn_if_changed(args: &Args, input: &Input) {
    if !args.quiet && input.has_changed() {
        tell(format_args!(
            "lzlfs: {}: warning: changed while it was read, so the result may mix old and new",
            input.name
        ));
    }
}
