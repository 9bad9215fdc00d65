//! Compiles the API with protox, so that no `protoc` has to be installed.

use std::error::Error;
use std::fs;
use std::path::PathBuf;

const PROTO: &str = "proto/aloft/v1/aloft.proto";

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed={PROTO}");
    let mut compiler = protox::Compiler::new(["proto"])?;
    compiler.include_source_info(true).open_file(PROTO)?;

    // The stubs as any client has them, for the example, the tests and the load generator.
    tonic_prost_build::configure().build_server(false).compile_fds(compiler.file_descriptor_set())?;

    let own = PathBuf::from(std::env::var("OUT_DIR")?).join("own");
    fs::create_dir_all(&own)?;
    fs::write(own.join("descriptor"), compiler.encode_file_descriptor_set())?;
    tonic_prost_build::configure()
        .out_dir(own)
        .codec_path("super::BoundedCodec")
        .type_attribute(".aloft", "#[derive(serde::Serialize)]")
        .compile_fds(compiler.file_descriptor_set())?;
    Ok(())
}
