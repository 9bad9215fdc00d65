//! Compiles the API with protox, so that no `protoc` has to be installed.

use std::error::Error;
use std::path::PathBuf;

const PROTO: &str = "proto/aloft/v1/aloft.proto";

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed={PROTO}");
    let mut compiler = protox::Compiler::new(["proto"])?;
    compiler.include_source_info(true).open_file(PROTO)?;
    let descriptor = PathBuf::from(std::env::var("OUT_DIR")?).join("aloft.descriptor");
    std::fs::write(descriptor, compiler.encode_file_descriptor_set())?;
    tonic_prost_build::configure().codec_path("super::BoundedCodec").type_attribute(".aloft", "#[derive(serde::Serialize)]").compile_fds(compiler.file_descriptor_set())?;
    Ok(())
}
