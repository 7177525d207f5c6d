//! Reads the frozen frames. tests/frames/README.md has their layout.

use std::fs;
use std::path::{Path, PathBuf};

use xxhash_rust::xxh3::xxh3_64;

pub struct Frozen {
    pub name: String,
    pub bytes: Vec<u8>,
    text: String,
}

fn folder(kind: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/frames").join(kind)
}

impl Frozen {
    /// The frames of a kind whose names start with `prefix`, in order. There is at least one.
    pub fn all(kind: &str, prefix: &str) -> Vec<Self> {
        let paths = fs::read_dir(folder(kind)).unwrap().map(|entry| entry.unwrap().path());
        let mut frames: Vec<_> = paths.map(|path| Self::read(&path)).collect();
        frames.retain(|frame| frame.name.starts_with(prefix));
        frames.sort_by(|a, b| a.name.cmp(&b.name));
        assert!(!frames.is_empty());
        frames
    }

    /// The frames of a kind that decode in a moment.
    pub fn quick(kind: &str) -> impl Iterator<Item = Self> {
        Self::all(kind, "").into_iter().filter(|frame| !frame.name.starts_with("large-"))
    }

    fn read(path: &Path) -> Self {
        let text = fs::read_to_string(path).unwrap();
        let digits: String = text.lines().filter(|line| !line.starts_with('#')).collect();
        let byte = |at| u8::from_str_radix(&digits[at..at + 2], 16).unwrap();
        let bytes = (0..digits.len()).step_by(2).map(byte).collect();
        Self { name: path.file_stem().unwrap().to_str().unwrap().into(), bytes, text }
    }

    pub fn note(&self, key: &str) -> Option<&str> {
        self.text.lines().find_map(|line| line.strip_prefix(&format!("# {key}: ")))
    }

    /// The first bytes of the reference, and how many zeros follow them.
    pub fn reference_parts(&self) -> Option<(Vec<u8>, u64)> {
        let name = self.note("reference")?;
        let start = Self::read(&folder("references").join(format!("{name}.hex"))).bytes;
        Some((start, self.note("zeros").map_or(0, |zeros| zeros.parse().unwrap())))
    }

    pub fn reference(&self) -> Option<Vec<u8>> {
        let (start, zeros) = self.reference_parts()?;
        // Zeros that are allocated so and never written take no memory.
        let mut reference = vec![0; start.len() + usize::try_from(zeros).unwrap()];
        reference[..start.len()].copy_from_slice(&start);
        Some(reference)
    }

    /// Fails unless these are the bytes that a good frame was made from.
    pub fn assert_output(&self, output: &[u8]) {
        let described = format!("{} {:016x}", output.len(), xxh3_64(output));
        assert_eq!(self.note("output"), Some(&*described), "{}", self.name);
    }
}
