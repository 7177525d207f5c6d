//! The command on named files.

use std::fs::{self, File};
use std::io::Write;
use std::time::{Duration, UNIX_EPOCH};

use windows_sys::Win32::Foundation::STATUS_CONTROL_C_EXIT;

use crate::command::{Folder, data, decoded, finish, wait_until};
use crate::system::interrupt;

#[test]
fn files_come_back_under_names_that_are_not_ascii() {
    let here = Folder::new();
    let name = "größe-データ-🗜.txt";
    here.write(name, &data(1));
    here.run(&format!("--rm {name}"));
    assert_eq!(here.names(), [format!("{name}.lzlfs")]);
    assert!(str::from_utf8(&here.run(&format!("-l {name}.lzlfs"))).unwrap().contains(name));
    here.run(&format!("-d --rm {name}.lzlfs"));
    assert_eq!(here.names(), [name]);
    assert!(here.read(name) == data(1));
}

#[test]
fn a_folder_is_skipped_or_walked_beyond_the_old_limit_on_paths() {
    let here = Folder::new();
    let folder = format!(r"top\{0}\{0}", "x".repeat(150));
    fs::create_dir_all(here.path(&folder)).unwrap();
    here.write(&format!(r"{folder}\data"), &data(1));
    here.assert_fails("top", 2, "is a directory; skipped");
    here.assert_fails("-c top", 2, "is a directory; skipped");
    here.run("-r top");
    assert!(decoded(&here.read(&format!(r"{folder}\data.lzlfs"))) == data(1));
}

#[test]
fn an_output_gets_its_inputs_attributes_and_is_replaced_only_by_force() {
    let here = Folder::new();
    let time = UNIX_EPOCH + Duration::from_secs(1_000_000_000);
    let mut input = File::create(here.path("data")).unwrap();
    input.write_all(&data(1)).and_then(|()| input.set_modified(time)).unwrap();
    let mut permissions = input.metadata().unwrap().permissions();
    permissions.set_readonly(true);
    input.set_permissions(permissions).unwrap();
    here.run("data -o out");
    let output = fs::metadata(here.path("out")).unwrap();
    assert!(output.permissions().readonly() && output.modified().unwrap() == time);

    here.write("other", &data(2));
    here.assert_fails("other -o out", 2, "already exists");
    assert!(decoded(&here.read("out")) == data(1));
    here.run("-f other -o out");
    assert!(decoded(&here.read("out")) == data(2));
    here.assert_fails("-f other -o OTHER", 1, "is the same file");
    assert_eq!(here.names(), ["data", "other", "out"]);
}

#[test]
fn a_name_that_is_taken_during_the_work_is_kept() {
    let here = Folder::new();
    let child = here.start("-o out");
    wait_until(|| !here.names().is_empty());
    here.write("out", b"another's");
    finish(child, &data(1), 1);
    assert_eq!(here.names(), ["out"]);
    assert_eq!(here.read("out"), b"another's");
}

#[test]
fn a_failed_or_interrupted_command_leaves_no_file() {
    let here = Folder::new();
    let packed = here.pipe("-1", &data(1));
    finish(here.start("-d -o out"), &packed[..packed.len() - 1], 1);
    assert_eq!(here.names(), [""; 0]);

    let mut child = here.start("-o out");
    let _open = child.stdin.take();
    wait_until(|| !here.names().is_empty());
    interrupt(&child);
    finish(child, &[], STATUS_CONTROL_C_EXIT);
    assert_eq!(here.names(), [""; 0]);
}

#[test]
fn ranges_are_read_from_a_file_and_from_a_redirection() {
    let here = Folder::new();
    here.write("data", &data(1));
    here.run("--seekable data");
    assert_eq!(here.run("-d --range=70000:500 data.lzlfs"), data(1)[70_000..70_500]);
    let file = File::open(here.path("data.lzlfs")).unwrap();
    let child = here.command("-d --range=10:20").stdin(file).spawn().unwrap();
    assert_eq!(finish(child, &[], 0).stdout, data(1)[10..30]);
}

#[test]
fn a_patch_needs_its_reference() {
    let here = Folder::new();
    let new = [&data(1)[5000..], b"more"].concat();
    here.write("old", &data(1));
    here.write("new", &new);
    here.run("--patch-from=old new -o patch");
    assert!(here.read("patch").len() < 200);
    assert!(here.run("-dc --patch-from=old patch") == new);
    here.assert_fails("-dc patch", 1, "missing reference");
}
