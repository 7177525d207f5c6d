//! The command on pipes and devices.

use std::fs::File;
use std::io::Write;
use std::process::Stdio;

use crate::command::{Folder, data, decoded, finish, wait_until};

#[test]
fn every_byte_passes_through_pipes() {
    let here = Folder::new();
    let packed = here.pipe("-T2", &data(1));
    assert!(decoded(&packed) == data(1));
    assert!(here.pipe("-d", &packed) == data(1));
    assert_eq!(here.pipe("-d --range=9:9", &packed), data(1)[9..18]);
}

#[test]
fn the_null_device_is_empty_and_takes_anything() {
    let here = Folder::new();
    here.write("data", &data(1));
    here.run("--rm data -o NUL");
    assert_eq!(here.names(), ["data"]);
    finish(here.command("-c data").stdout(Stdio::null()).spawn().unwrap(), &[], 0);
    let packed = finish(here.command("-c").stdin(Stdio::null()).spawn().unwrap(), &[], 0).stdout;
    assert_eq!(decoded(&packed), b"");
}

#[test]
fn a_redirection_may_add_to_a_file_but_not_to_the_input() {
    let here = Folder::new();
    here.write("data", &data(1));
    let add_to = |name| File::options().append(true).create(true).open(here.path(name)).unwrap();
    for (name, status) in [("out", 0), ("out", 0), ("data", 1)] {
        finish(here.command("-c data").stdout(add_to(name)).spawn().unwrap(), &[], status);
    }
    assert!(decoded(&here.read("out")) == here.read("data").repeat(2));
}

#[test]
fn a_closed_pipe_ends_the_command_quietly() {
    let here = Folder::new();
    let packed = here.pipe("-1", &data(1).repeat(50));
    let mut child = here.start("-d");
    drop(child.stdout.take());
    assert_eq!(finish(child, &packed, 141).stderr, b"");
}

#[test]
fn only_a_pause_in_the_input_flushes() {
    let here = Folder::new();
    here.write("data", &data(1));
    let unbroken = here.run("-c --flush-timeout=100000 data");
    assert!(here.pipe("--flush-timeout=100000", &data(1)) == unbroken);

    let mut encoder = here.start("--flush-timeout=10");
    let output = File::create(here.path("out")).unwrap();
    let mut decoder = here.command("-d");
    let decoder = decoder.stdin(encoder.stdout.take().unwrap()).stdout(output).spawn().unwrap();
    encoder.stdin.as_ref().unwrap().write_all(b"a line\n").unwrap();
    wait_until(|| here.read("out") == b"a line\n");
    finish(encoder, &[], 0);
    finish(decoder, &[], 0);
}
