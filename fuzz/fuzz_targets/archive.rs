#![no_main]

libfuzzer_sys::fuzz_target!(|case: &[u8]| lzlfs::properties::archive(case));
