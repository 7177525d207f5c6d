//! Runs the command in a folder of its own.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use crate::samples::Random;

/// Text in several versions, and then every byte that a stream in text mode would change or stop at.
pub fn data(seed: u64) -> Vec<u8> {
    [Random(seed).versions(30_000, 5), b"\r\n\n\r\x1a\0".to_vec(), (0..=255).collect()].concat()
}

pub fn decoded(packed: &[u8]) -> Vec<u8> {
    lzlfs::decompress(packed, &lzlfs::Settings::new()).unwrap()
}

#[track_caller]
pub fn wait_until(condition: impl Fn() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < Duration::from_secs(120), "it did not happen");
        thread::sleep(Duration::from_millis(10));
    }
}

/// Gives the rest of the `input`, and checks the exit status.
#[track_caller]
pub fn finish(mut child: Child, input: &[u8], status: i32) -> Output {
    let stdin = child.stdin.take();
    let output = thread::scope(|scope| {
        scope.spawn(|| stdin.map(|mut stdin| stdin.write_all(input)));
        child.wait_with_output().unwrap()
    });
    assert_eq!(output.status.code(), Some(status), "{}", String::from_utf8_lossy(&output.stderr));
    output
}

pub struct Folder(PathBuf);

impl Folder {
    /// An empty one, named after the test.
    pub fn new() -> Self {
        let test = thread::current().name().unwrap().replace("::", "-");
        let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(test);
        // Wine does not remove the read-only files of an earlier run.
        let writable = fs::metadata(env!("CARGO_BIN_EXE_lzlfs")).unwrap().permissions();
        for entry in fs::read_dir(&path).into_iter().flatten().map(Result::unwrap) {
            if entry.path().is_file() {
                fs::set_permissions(entry.path(), writable.clone()).unwrap();
            }
        }
        let _ = fs::remove_dir_all(&path);
        fs::create_dir_all(&path).unwrap();
        Self(path)
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.join(name)
    }

    pub fn write(&self, name: &str, bytes: &[u8]) {
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// In order.
    pub fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(&self.0).unwrap().map(|entry| entry.unwrap().file_name());
        let mut names: Vec<_> = entries.map(|name| name.into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// `arguments` are split at spaces. All three streams are pipes.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_lzlfs"));
        command.args(arguments.split(' ')).current_dir(&self.0);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn start(&self, arguments: &str) -> Child {
        self.command(arguments).spawn().unwrap()
    }

    /// Returns standard output.
    #[track_caller]
    pub fn pipe(&self, arguments: &str, input: &[u8]) -> Vec<u8> {
        finish(self.start(arguments), input, 0).stdout
    }

    #[track_caller]
    pub fn run(&self, arguments: &str) -> Vec<u8> {
        self.pipe(arguments, &[])
    }

    #[track_caller]
    pub fn assert_fails(&self, arguments: &str, status: i32, message: &str) {
        let said = String::from_utf8(finish(self.start(arguments), &[], status).stderr).unwrap();
        assert!(said.contains(message), "{said}");
    }
}
