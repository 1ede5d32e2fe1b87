//! `cargo codegen` writes proto/src/generated from the .proto files. With `--check` it only
//! compares. It compiles them with protox, and so needs no protoc.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::{env, fs};

use prost::Message;

const SOURCES: &str = "formicary/v1";
const GENERATED: &str = "src/generated";
const CODE: &str = "formicary.v1.rs";
const DESCRIPTORS: &str = "descriptors.bin";

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn main() -> ExitCode {
    let outcome = match Vec::from_iter(env::args().skip(1)).as_slice() {
        [] => update(false),
        [flag] if flag == "--check" => update(true),
        _ => Err("usage: cargo codegen [--check]".into()),
    };
    outcome.map_or_else(
        |error| {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

fn update(check_only: bool) -> Result<()> {
    let manifest = env::var_os("CARGO_MANIFEST_DIR").ok_or("run this as `cargo codegen`")?;
    let proto = Path::new(&manifest).join("..");
    for (name, content) in generate(&proto)? {
        let path = proto.join(GENERATED).join(name);
        if fs::read(&path).is_ok_and(|committed| committed == content) {
            continue;
        }
        if check_only {
            let help = "run `cargo codegen`, and commit what it writes";
            return Err(format!("proto/{GENERATED}/{name} is out of date\n  help: {help}").into());
        }
        fs::write(&path, content)?;
        println!("wrote proto/{GENERATED}/{name}");
    }
    Ok(())
}

/// The name and content of each generated file.
fn generate(proto: &Path) -> Result<[(&'static str, Vec<u8>); 2]> {
    // Only protox's `Debug` form gives the line of a mistake.
    let descriptors =
        protox::compile(sources(proto)?, [proto]).map_err(|error| format!("{error:?}"))?;
    let encoded = descriptors.encode_to_vec();
    let out = tempfile::tempdir()?;
    tonic_prost_build::configure()
        .out_dir(out.path())
        .codec_path("crate::codec::SliceCodec")
        .compile_fds(descriptors)?;
    Ok([(CODE, fs::read(out.path().join(CODE))?), (DESCRIPTORS, encoded)])
}

/// Sorted, since the order of the files is the order of the code.
fn sources(proto: &Path) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in fs::read_dir(proto.join(SOURCES))? {
        files.push(Path::new(SOURCES).join(entry?.file_name()));
    }
    files.retain(|file| file.extension().is_some_and(|extension| extension == "proto"));
    files.sort();
    Ok(files)
}
