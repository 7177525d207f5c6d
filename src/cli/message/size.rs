//! Sizes as people write them.

const UNITS: [char; 4] = ['K', 'M', 'G', 'T'];

/// A number of bytes, perhaps with a unit. As in xz and zstd, `G`, `GB` and `GiB` all mean 2^30.
pub fn parse_size(text: &str) -> Result<u64, &'static str> {
    const EXPECTED: &str =
        "expected a whole number of bytes, perhaps with a unit, such as 512MiB or 2G";
    let unit = text.trim_start_matches(|c: char| c.is_ascii_digit());
    let number: u64 = text[..text.len() - unit.len()].parse().map_err(|_| EXPECTED)?;
    let unit = unit.to_ascii_uppercase();
    let is_unit = |&letter: &char| matches!(unit.strip_prefix(letter), Some("" | "B" | "I" | "IB"));
    let power = match unit.as_str() {
        "" | "B" => 0,
        _ => UNITS.iter().position(is_unit).ok_or(EXPECTED)? + 1,
    };
    number.checked_mul(1 << (10 * power)).ok_or("the size is too large")
}

/// A size that [`parse_size`] reads, of at least `bytes` and at most a hundredth more.
pub fn format_limit(bytes: u64) -> String {
    let fits = |&(power, _): &(usize, char)| {
        let units = bytes >> (10 * power);
        units >= 100 || (units > 0 && bytes.is_multiple_of(1 << (10 * power)))
    };
    match (1..UNITS.len() + 1).zip(UNITS).rev().find(fits) {
        Some((power, unit)) => format!("{}{unit}", bytes.div_ceil(1 << (10 * power))),
        None => bytes.to_string(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_read_in_every_usual_spelling() {
        for (text, bytes) in [
            ("7", 7),
            ("7b", 7),
            ("64k", 64 << 10),
            ("512MiB", 512 << 20),
            ("2G", 2 << 30),
            ("1TB", 1 << 40),
        ] {
            assert_eq!(parse_size(text), Ok(bytes));
        }
        for text in ["", "G", "-1", "1.5G", "2X", "2GG", "99999999T", "１"] {
            assert!(parse_size(text).is_err(), "{text}");
        }
    }

    #[test]
    fn a_suggested_limit_is_enough() {
        assert_eq!(
            [0, 5, 6 << 30, (200 << 20) + 1, (9 << 20) + 1].map(format_limit),
            ["0", "5", "6G", "201M", "9217K"]
        );
    }
}
