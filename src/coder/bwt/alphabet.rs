//! Alphabet reordering: the order in which bytes sort.
//!
//! Contexts that sort next to each other should be preceded by the same bytes, and in ASCII order
//! they often are not. Grouping bytes by their role saves about half a percent on prose and code.
//!
//! Frozen: every number and rule here.

/// White space; closing, opening and other punctuation; digits; then the letters by sound. Other
/// bytes follow in their own order.
const TEXT: &[u8] = b"\t\r\n ,;.:?!)]}>([{<=+-*/%&|^~\\\"'`#@$0123456789_\
    AEIOUYHRLWMNBPFVDTCGKQJXSZaeiouyhrlwmnbpfvdtcgkqjxsz";

/// For each byte, its rank in the order.
pub static PLACES: [u8; 256] = {
    let mut places = [0; 256];
    let (mut byte, mut next_other) = (0, TEXT.len());
    while byte < 256 {
        let mut place = 0;
        while place < TEXT.len() && TEXT[place] as usize != byte {
            place += 1;
        }
        if place == TEXT.len() {
            place = next_other;
            next_other += 1;
        }
        places[byte] = place as u8;
        byte += 1;
    }
    places
};

/// For each rank in the order, its byte.
pub static BYTES: [u8; 256] = {
    let mut bytes = [0; 256];
    let mut byte = 0;
    while byte < 256 {
        bytes[PLACES[byte] as usize] = byte as u8;
        byte += 1;
    }
    bytes
};
