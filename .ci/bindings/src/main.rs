//! Prints `ffi/src/bindings.rs` from `libhinj/hinj.h`. The file is committed, so that users need no libclang.
//!
//!     cargo run --manifest-path .ci/bindings/Cargo.toml > ffi/src/bindings.rs

fn main() -> Result<(), bindgen::BindgenError> {
    let bindings = bindgen::builder()
        .header(concat!(env!("CARGO_MANIFEST_DIR"), "/../../libhinj/hinj.h"))
        .allowlist_type("hinj_.*")
        .allowlist_var("HINJ_.*")
        .raw_line("//! The types and constants of `libhinj/hinj.h`, made by `.ci/bindings`.")
        .raw_line("#![allow(non_camel_case_types)]")
        .prepend_enum_name(false)
        .derive_default(true)
        .layout_tests(false)
        .disable_header_comment()
        .generate()?;
    print!("{bindings}");
    Ok(())
}
