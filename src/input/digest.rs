//! Digests that are the same on every machine and compiler, and however a text file was saved.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::Path;

use sha2::{Digest as _, Sha256};

use super::text::Lines;
use crate::model::Result;

#[derive(Default)]
pub struct Digest(Sha256);

impl Digest {
    pub fn add(&mut self, text: &str) {
        self.0.update((text.len() as u64).to_le_bytes());
        self.0.update(text);
    }

    /// The first 64 bits of the SHA-256, which is plenty against accidents.
    pub fn finish(self) -> u64 {
        self.0.finalize()[..8].iter().fold(0, |bits, &byte| bits << 8 | u64::from(byte))
    }

    /// The digest that a file which holds `text` would have.
    pub fn of_text(text: &str) -> u64 {
        let mut digest = Sha256::new();
        text.lines().flat_map(|line| [line, "\n"]).for_each(|part| digest.update(part));
        Self(digest).finish()
    }

    /// The digest of a text file's lines in UTF-8, or of another file's bytes. A pipe cannot be read twice, and has
    /// none.
    pub fn of_file(path: &Path) -> Option<u64> {
        if !path.is_file() {
            return None;
        }
        Self::of_lines(path).ok().or_else(|| Self::of_bytes(path)).map(Self::finish)
    }

    fn of_lines(path: &Path) -> Result<Self> {
        let (mut lines, mut digest) = (Lines::open(path, u64::MAX)?, Sha256::new());
        while let Some((_, line)) = lines.next()? {
            digest.update(line);
            digest.update("\n");
        }
        Ok(Self(digest))
    }

    fn of_bytes(path: &Path) -> Option<Self> {
        let (mut file, mut digest) = (BufReader::new(File::open(path).ok()?), Sha256::new());
        while let bytes @ [_, ..] = file.fill_buf().ok()? {
            digest.update(bytes);
            let length = bytes.len();
            file.consume(length);
        }
        Some(Self(digest))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The values are the starts of what `sha256sum` gives.
    #[test]
    fn a_files_digest_is_the_sha_256_of_its_plain_form() {
        let digest = |bytes: &[u8]| {
            let file = tempfile::NamedTempFile::new().unwrap();
            std::fs::write(&file, bytes).unwrap();
            Digest::of_file(file.path()).unwrap()
        };
        for saved in [&b"abc\n"[..], b"abc", b"abc\r\n", b"\xef\xbb\xbfabc\r", b"\xff\xfea\0b\0c\0"] {
            assert_eq!(digest(saved), 0xedea_aff3_f177_4ad2);
        }
        assert_eq!(digest(b"\0"), 0x6e34_0b9c_ffb3_7a98);
    }
}
