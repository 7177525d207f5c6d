//! Moves bytes through the library's streaming calls. Nothing here knows of files.

pub mod counted;
pub mod padding;
pub mod pauses;
pub mod pump;
pub mod summary;
