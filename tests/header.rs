//! The committed header is what cbindgen makes of src/ffi. `make header` rewrites it.

use std::path::Path;

#[test]
fn the_header_has_not_drifted() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let config = cbindgen::Config::from_file(root.join("cbindgen.toml")).unwrap();
    // The order of the files is the order of the header.
    let files = [
        "status", "context", "one_shot", "storage", "settings", "stream", "seeking", "append",
        "inspect", "parse",
    ];
    let builder =
        files.iter().fold(cbindgen::Builder::new().with_config(config), |builder, file| {
            builder.with_src(root.join(format!("src/ffi/{file}.rs")))
        });
    let mut generated = Vec::new();
    builder.generate().unwrap().write(&mut generated);
    let path = root.join("include/lzlfs.h");
    if std::env::var_os("LZLFS_WRITE_HEADER").is_some() {
        std::fs::write(&path, &generated).unwrap();
    }
    assert!(
        std::fs::read(path).unwrap() == generated,
        "include/lzlfs.h is out of date: run `make header`"
    );
}
