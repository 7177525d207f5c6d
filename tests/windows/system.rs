//! The system calls that the tests need beyond the standard library.
#![allow(unsafe_code)]

use std::fs::File;
use std::os::windows::io::{AsRawHandle, FromRawHandle, OwnedHandle};
use std::process::Child;
use std::{mem, ptr};

use windows_sys::Win32::Storage::FileSystem::{LockFile, UnlockFile};
use windows_sys::Win32::System::Threading::{
    CreateRemoteThread, GetCurrentProcess, GetProcessAffinityMask, SetProcessAffinityMask,
};

#[link(name = "kernel32")]
unsafe extern "system" {
    fn GetModuleHandleA(name: *const i8) -> *mut u8;
    fn GetProcAddress(module: *mut u8, name: *const i8) -> *const u8;
}

/// Does what the console does on Ctrl-Break, which unlike Ctrl-C a parent cannot have turned off: it starts
/// a thread at `CtrlRoutine`. So the tests need no console, and no other process is interrupted.
pub fn interrupt(child: &Child) {
    const CTRL_BREAK_EVENT: usize = 1;
    // SAFETY: the names are C strings. kernel32 is at one address in all processes, and that function of it
    // is a thread's start, whose argument is the event.
    let thread = unsafe {
        let start = GetProcAddress(GetModuleHandleA(c"kernel32".as_ptr()), c"CtrlRoutine".as_ptr());
        assert!(!start.is_null());
        let start = mem::transmute::<*const u8, unsafe extern "system" fn(_) -> u32>(start);
        let (process, event) = (child.as_raw_handle(), ptr::without_provenance(CTRL_BREAK_EVENT));
        CreateRemoteThread(process, ptr::null(), 0, Some(start), event, 0, ptr::null_mut())
    };
    assert!(!thread.is_null());
    // SAFETY: the handle is new.
    drop(unsafe { OwnedHandle::from_raw_handle(thread) });
}

/// Whether anyone has locked one of the first 2^62 bytes. Windows fails reads of those, but Wine does not.
pub fn has_locked_bytes(file: &File) -> bool {
    // SAFETY: the handle is open.
    unsafe {
        LockFile(file.as_raw_handle(), 0, 0, 0, 1 << 30) == 0
            || UnlockFile(file.as_raw_handle(), 0, 0, 0, 1 << 30) == 0
    }
}

#[test]
fn zero_threads_are_as_many_as_the_process_has_cores() {
    let memory = |threads| lzlfs::compress_memory(&lzlfs::Settings::new().threads(threads));
    assert_ne!(memory(1), memory(2));
    let (mut mask, mut all) = (0, 0);
    // SAFETY: the handle of the current process is always valid, and both masks are live.
    unsafe { GetProcessAffinityMask(GetCurrentProcess(), &raw mut mask, &raw mut all) };
    for mask in [1 << mask.trailing_zeros(), mask] {
        // SAFETY: the handle of the current process is always valid.
        assert_ne!(unsafe { SetProcessAffinityMask(GetCurrentProcess(), mask) }, 0);
        assert_eq!(memory(0), memory(mask.count_ones() as _));
    }
}
