//! `--append`, and reading entries.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Write};
use std::process::Child;

use lzlfs::Storage;
use windows_sys::Win32::Foundation::STATUS_CONTROL_C_EXIT;

use crate::command::{Folder, data, decoded, finish};
use crate::samples::Random;
use crate::system::{has_locked_bytes, interrupt};

/// Starts an append to the archive `a`, and feeds it noise until it has written some of its entry.
fn append_in_progress(here: &Folder) -> (Child, Vec<u8>) {
    let len = || fs::metadata(here.path("a")).unwrap().len();
    let (before, mut random, mut fed) = (len(), Random(9), Vec::new());
    let child = here.start("-1 --append=a --name=noise");
    while len() == before {
        let piece = random.noise(1 << 20);
        child.stdin.as_ref().unwrap().write_all(&piece).unwrap();
        fed.extend(piece);
    }
    (child, fed)
}

/// Starts an append of `data` to `a`, and returns once it says that it waits.
fn waiting_append(here: &Folder) -> Child {
    let (mut child, mut line) = (here.start("--append=a data"), String::new());
    BufReader::new(child.stderr.as_mut().unwrap()).read_line(&mut line).unwrap();
    assert!(line.contains("waiting for another append"), "{line}");
    child
}

#[test]
fn entries_come_back_by_name() {
    let here = Folder::new();
    here.write("première", &data(1));
    here.run("--append=архив première");
    here.pipe("--append=архив --name=二", &data(2));
    let listing = String::from_utf8(here.run("--entries архив")).unwrap();
    assert!(listing.contains("première") && listing.contains('二'), "{listing}");
    assert!(here.run("-d --entry=première архив") == data(1));
    assert!(here.run("-d --entry=二 архив") == data(2));
    here.assert_fails("--append=архив архив", 1, "cannot be appended to itself");
    here.assert_fails("--append=NUL première", 1, "not a regular file");
}

#[test]
fn the_parts_of_a_path_are_joined_by_slashes() {
    let here = Folder::new();
    std::fs::create_dir_all(here.path("tree/sub")).unwrap();
    here.write("tree/sub/leaf", &data(1));
    here.run("-r --append=a tree");
    here.run(r"--append=a tree\sub\leaf");
    here.pipe(r"--append=a --name=as\given", &data(2));
    let listing = String::from_utf8(here.run("--entries a")).unwrap();
    let names = listing.lines().skip(1).filter_map(|row| row.rsplit('\t').next());
    assert!(names.eq(["tree/sub/leaf", "tree/sub/leaf", r"as\\given"]), "{listing}");
}

#[test]
fn a_batch_is_added_copied_and_cut_off() {
    let here = Folder::new();
    here.pipe("--append=a --name=first", &data(0));
    let before = here.read("a");
    here.write("one", &data(1));
    here.write("two", &data(2));
    here.run("--append=a --rm one two");
    assert_eq!(here.names(), ["a"]);
    here.run("--append=b --copy=a --last=1");
    assert!(decoded(&here.read("b")) == data(2));
    here.run("--truncate=1 a");
    assert!(here.read("a") == before);
}

#[test]
fn during_an_append_readers_go_on_and_another_append_waits() {
    let here = Folder::new();
    here.write("data", &data(1));
    here.run("--append=a data");
    let (first, noise) = append_in_progress(&here);
    assert!(!has_locked_bytes(&File::open(here.path("a")).unwrap()));
    assert!(here.run("-d --entry=data a") == data(1));
    let second = waiting_append(&here);
    finish(first, &[], 0);
    finish(second, &[], 0);
    assert!(decoded(&here.read("a")) == [data(1), noise, data(1)].concat());
}

#[test]
fn the_command_waits_for_the_librarys_lock() {
    let here = Folder::new();
    here.write("data", &data(1));
    let file = File::create_new(here.path("a")).unwrap();
    Storage::lock(&file).unwrap();
    let child = waiting_append(&here);
    assert_eq!(here.read("a"), b"");
    Storage::unlock(&file);
    finish(child, &[], 0);
    assert!(decoded(&here.read("a")) == data(1));
}

#[test]
fn an_interrupted_entry_is_cut_at_once_and_a_killed_one_by_the_next_append() {
    let here = Folder::new();
    here.write("data", &data(1));
    here.run("--append=a data");
    let before = here.read("a");

    let (mut child, _) = append_in_progress(&here);
    let _open = child.stdin.take();
    interrupt(&child);
    finish(child, &[], STATUS_CONTROL_C_EXIT);
    assert!(here.read("a") == before);

    let (mut child, _) = append_in_progress(&here);
    child.kill().and_then(|()| child.wait()).unwrap();
    assert!(here.read("a").len() > before.len());
    here.run("--append=a data");
    assert!(decoded(&here.read("a")) == data(1).repeat(2));
}
