//! Files as chunks that fit in a message: scenarios on the way in, results on the way out.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Cursor, Read, Write};
use std::path::{Component, Path};

use formicary_proto::v1::FileChunk;
use formicary_scenario::Files;

const CHUNK_BYTES: u64 = 256 << 10;

/// The chunks of one file, read as they are asked for.
fn chunks(
    path: String,
    content: io::Result<impl Read>,
) -> impl Iterator<Item = io::Result<FileChunk>> {
    let mut rest = Some(content);
    std::iter::from_fn(move || {
        let chunk = rest.take()?.and_then(|mut content| {
            let mut data = Vec::new();
            if content.by_ref().take(CHUNK_BYTES).read_to_end(&mut data)? as u64 == CHUNK_BYTES {
                rest = Some(Ok(content));
            }
            Ok(FileChunk { path: path.clone(), data })
        });
        Some(chunk)
    })
}

/// The chunks of files that are in memory.
pub fn packed_chunks(files: Files) -> impl Iterator<Item = FileChunk> {
    files.into_iter().flat_map(|(path, bytes)| chunks(path, Ok(Cursor::new(bytes))).flatten())
}

/// The chunks of every file under `root`.
pub fn folder_chunks(
    root: &Path,
) -> io::Result<impl Iterator<Item = io::Result<FileChunk>> + use<>> {
    let (root, mut paths) = (root.to_owned(), Vec::new());
    list(&root, "", &mut paths)?;
    paths.sort();
    Ok(paths.into_iter().flat_map(move |path| chunks(path.clone(), File::open(root.join(path)))))
}

fn list(folder: &Path, prefix: &str, paths: &mut Vec<String>) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let path = format!("{prefix}{}", entry.file_name().to_string_lossy());
        if entry.file_type()?.is_dir() {
            list(&entry.path(), &format!("{path}/"), paths)?;
        } else {
            paths.push(path);
        }
    }
    Ok(())
}

/// Adds `chunk` to its file under `root`, or begins that file anew if it `is_first`. A path that
/// would lead anywhere else is refused.
pub fn append(root: &Path, chunk: &FileChunk, is_first: bool) -> io::Result<()> {
    let mut parts = Path::new(&chunk.path).components();
    if chunk.path.is_empty() || !parts.all(|part| matches!(part, Component::Normal(_))) {
        return Err(io::Error::other(format!("{:?} is not a path within a result", chunk.path)));
    }
    let path = root.join(&chunk.path);
    fs::create_dir_all(path.parent().unwrap_or(root))?;
    let mut options = OpenOptions::new();
    options.create(true).write(true).truncate(is_first).append(!is_first);
    options.open(path)?.write_all(&chunk.data)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_folder_is_the_same_after_its_trip_in_chunks() {
        let (from, to) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
        fs::create_dir(from.path().join("inputs")).unwrap();
        let sizes = [("empty", 0), ("exact", CHUNK_BYTES), ("inputs/long", 2 * CHUNK_BYTES + 1)];
        let content = |size| (0..size).map(|n: u64| (n % 251) as u8).collect::<Vec<_>>();
        for (name, size) in sizes {
            fs::write(from.path().join(name), content(size)).unwrap();
        }
        for chunk in folder_chunks(from.path()).unwrap() {
            append(to.path(), &chunk.unwrap(), false).unwrap();
        }
        for (name, size) in sizes {
            assert!(fs::read(to.path().join(name)).unwrap() == content(size), "{name}");
        }
    }

    #[test]
    fn a_chunk_cannot_leave_its_folder() {
        let outer = tempfile::tempdir().unwrap();
        let absolute = outer.path().join("x").display().to_string();
        for path in ["", "../x", "a/../../x", &absolute] {
            let chunk = FileChunk { path: path.to_owned(), data: Vec::new() };
            assert!(append(&outer.path().join("result"), &chunk, true).is_err(), "{path}");
        }
        assert_eq!(fs::read_dir(outer.path()).unwrap().count(), 0);
    }
}
