//! Names as they are printed: on one line, in one column, and harmless to a terminal.

use std::path::Path;

/// UTF-8 stays as it is. A backslash, a tab and a line break are written as in C, and each byte of any
/// other control character or of invalid UTF-8 as `\xNN`. No two names give the same text.
pub fn escape(name: &[u8]) -> String {
    let mut text = String::new();
    for chunk in name.utf8_chunks() {
        for letter in chunk.valid().chars() {
            if letter == '\\' || is_control(letter) {
                text += &letter.encode_utf8(&mut [0; 4]).as_bytes().escape_ascii().to_string();
            } else {
                text.push(letter);
            }
        }
        text += &chunk.invalid().escape_ascii().to_string();
    }
    text
}

pub fn escape_path(path: &Path) -> String {
    escape(path.as_os_str().as_encoded_bytes())
}

/// Unicode's separators of lines and paragraphs count, and so does what turns the direction of text.
fn is_control(letter: char) -> bool {
    letter.is_control() || matches!(letter, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}
