//! XXH3, the format's one checksum.
//!
//! twox-hash chooses AVX2 at run time, which is up to twice as fast as SSE2. But with 32-bit addresses it has no
//! vector code, and cannot count past 4 GiB, so there xxhash-rust takes its place.

pub use library::{Xxh3, xxh3_with_seed};

pub fn xxh3(bytes: &[u8]) -> u64 {
    xxh3_with_seed(bytes, 0)
}

#[cfg(target_pointer_width = "64")]
mod library {
    use std::hash::Hasher;

    use twox_hash::xxhash3_64::{DEFAULT_SECRET_LENGTH, RawHasher, SecretBuffer};

    /// Out of line, so that a program holds one copy.
    #[inline(never)]
    pub fn xxh3_with_seed(bytes: &[u8], seed: u64) -> u64 {
        twox_hash::XxHash3_64::oneshot_with_seed(seed, bytes)
    }

    /// The checksum of bytes that come in pieces.
    pub struct Xxh3(RawHasher<&'static [u8; DEFAULT_SECRET_LENGTH]>);

    impl Xxh3 {
        pub fn new() -> Self {
            Self(RawHasher::new(SecretBuffer::default()))
        }

        pub fn update(&mut self, bytes: &[u8]) {
            self.0.write(bytes);
        }

        pub fn digest(&self) -> u64 {
            self.0.finish()
        }
    }
}

#[cfg(not(target_pointer_width = "64"))]
mod library {
    pub use xxhash_rust::xxh3::{Xxh3Default as Xxh3, xxh3_64_with_seed as xxh3_with_seed};
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::samples::Random;

    #[test]
    fn both_libraries_agree_whatever_the_length_and_the_pieces() {
        let noise = Random(1).noise(3000);
        for bytes in (0..noise.len()).map(|len| &noise[..len]) {
            let mut pieces = Xxh3::new();
            bytes.chunks(1 + bytes.len() % 311).for_each(|piece| pieces.update(piece));
            let [plain, seeded] = [0, 7].map(|it| xxhash_rust::xxh3::xxh3_64_with_seed(bytes, it));
            assert_eq!(
                [xxh3(bytes), pieces.digest(), xxh3_with_seed(bytes, 7)],
                [plain, plain, seeded]
            );
        }
    }
}
