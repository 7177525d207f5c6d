//! `File` as a source and as storage.

use std::fs::{File, TryLockError};
use std::io::{self, ErrorKind, Seek, SeekFrom};
use std::os::windows::io::OwnedHandle;

use lzlfs::{Appender, Settings, Source, Storage};

use crate::command::{Folder, data, decoded};
use crate::system::has_locked_bytes;

fn append(file: &File, bytes: &[u8]) {
    let mut entry = Appender::new(file, b"name", &Settings::new().level(1)).unwrap();
    entry.push(bytes).unwrap();
    entry.finish().unwrap();
}

#[test]
fn reads_and_writes_leave_the_position_alone() {
    let here = Folder::new();
    here.write("file", b"0123456789");
    let mut file = File::options().read(true).write(true).open(here.path("file")).unwrap();
    file.seek(SeekFrom::Start(3)).unwrap();
    let mut buffer = [0; 8];
    assert_eq!(file.write_at(10, b"ab").unwrap(), 2);
    assert_eq!(file.write_at(11, b"c").unwrap_err().kind(), ErrorKind::ResourceBusy);
    assert_eq!(file.read_at(4, &mut buffer).unwrap(), 8);
    assert_eq!(&buffer, b"456789ab");
    assert_eq!(file.read_at(5 << 30, &mut buffer).unwrap(), 0);
    assert_eq!(file.stream_position().unwrap(), 3);
}

#[test]
fn a_pipe_is_no_source() {
    let (reader, _writer) = io::pipe().unwrap();
    let pipe = File::from(OwnedHandle::from(reader));
    assert_eq!(pipe.size().unwrap_err().kind(), ErrorKind::NotSeekable);
}

#[test]
fn a_torn_tail_is_cut_through_a_file_that_is_open_for_appending() {
    let here = Folder::new();
    let file = File::options().read(true).append(true).create(true).open(here.path("a")).unwrap();
    append(&file, &data(1));
    let whole = file.size().unwrap();
    append(&file, &data(2));
    file.truncate(whole + 100).unwrap();
    append(&file, &data(3));
    assert!(decoded(&here.read("a")) == [data(1), data(3)].concat());
}

#[test]
fn a_file_that_is_open_for_reading_is_not_cut() {
    let here = Folder::new();
    here.write("file", b"kept");
    assert!(File::open(here.path("file")).unwrap().truncate(0).is_err());
    assert_eq!(here.read("file"), b"kept");
}

#[test]
fn an_append_holds_a_lock_that_covers_no_data() {
    let here = Folder::new();
    let (file, other) =
        (File::create_new(here.path("a")).unwrap(), File::open(here.path("a")).unwrap());
    let entry = Appender::new(&file, b"", &Settings::new()).unwrap();
    assert!(matches!(other.try_lock_shared(), Err(TryLockError::WouldBlock)));
    assert!(!has_locked_bytes(&other));
    entry.finish().unwrap();
    other.try_lock().unwrap();
    assert!(has_locked_bytes(&file));
}
