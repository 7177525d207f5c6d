//! Keeps Rust's reader of debug information out of the C libraries.
//!
//! The standard library carries one to print a panic's backtrace. It takes 240 kB, which is a fifth of a
//! program that only decodes, and the C libraries have no debug information to read. It is only reached
//! from the unwinder's walk of the stack, so with a walk that does nothing, link-time optimisation drops
//! it. A panic still prints its place, and is still caught.
//!
//! This would replace the host program's own function too, so it is built only by the Makefile, which
//! makes every symbol but the API's local.

use std::ffi::{c_int, c_void};

#[unsafe(no_mangle)]
extern "C" fn _Unwind_Backtrace(_each_frame: *const c_void, _argument: *mut c_void) -> c_int {
    const END_OF_STACK: c_int = 5;
    END_OF_STACK
}
