//! Lines of text, however the file was saved: UTF-8, UTF-16 or Latin-1, with any line ending.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::Path;

use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::model::{Code, InputError, Place, Result, Warning};

pub const MIB: u64 = 1 << 20;
const LONGEST_LINE: u64 = 4 * MIB;

pub struct Lines {
    name: String,
    reader: BufReader<Box<dyn Read>>,
    size_limit: u64,
    size_so_far: u64,
    number: usize,
    line: String,
    after_carriage_return: bool,
    padding: u64,
}

impl Lines {
    pub fn open(path: &Path, size_limit: u64) -> Result<Self> {
        let (name, file) = open(path, size_limit)?;
        Self::new(&name, file, size_limit)
    }

    pub fn new(name: &str, bytes: impl Read + 'static, size_limit: u64) -> Result<Self> {
        let (start, bytes) = peek(name, bytes)?;
        // The decoder knows UTF-16 only by its byte-order mark, which some programs leave out.
        let unmarked_utf16 = match start[..] {
            [1..128, 0, 1..128, 0, ..] => Some(UTF_16LE),
            [0, 1..128, 0, 1..128, ..] => Some(UTF_16BE),
            _ => None,
        };
        let decoded = DecodeReaderBytesBuilder::new()
            .encoding(unmarked_utf16)
            .utf8_passthru(true)
            .strip_bom(true)
            .build(bytes);
        Ok(Self {
            name: name.to_owned(),
            reader: BufReader::with_capacity(1 << 16, Box::new(decoded)),
            size_limit,
            size_so_far: 0,
            number: 0,
            line: String::new(),
            after_carriage_return: false,
            padding: 0,
        })
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// Warns if the file ended in zero bytes. Call it after the last line has been read.
    pub fn padding_warning(&self) -> Option<Warning> {
        (self.padding > 0).then(|| {
            Code::CutShort.warning(format!(
                "the file ends in {} zero bytes, as after a power cut; they and any part of a line before them were left out.",
                self.padding
            ))
        })
    }

    /// The next line, with its number. One that runs into padding may be cut short, and is left out.
    pub fn next(&mut self) -> Result<Option<(usize, &str)>> {
        let mut bytes = std::mem::take(&mut self.line).into_bytes();
        bytes.clear();
        self.number += 1;
        if !self.read_line(&mut bytes)? {
            return Ok(None);
        }
        self.line = String::from_utf8(bytes).unwrap_or_else(|error| {
            WINDOWS_1252.decode_without_bom_handling(error.as_bytes()).0.into_owned()
        });
        Ok(Some((self.number, &self.line)))
    }

    /// The whole text, with every line ending in a newline.
    pub fn into_string(mut self) -> Result<String> {
        let mut text = String::new();
        while let Some((_, line)) = self.next()? {
            text.extend([line, "\n"]);
        }
        if self.padding > 0 { Err(self.binary(0)) } else { Ok(text) }
    }

    fn read_line(&mut self, line: &mut Vec<u8>) -> Result<bool> {
        loop {
            let buffer = self.reader.fill_buf().map_err(|error| unreadable(&self.name, &error))?;
            let Some(&first) = buffer.first() else { return Ok(!line.is_empty()) };
            if std::mem::take(&mut self.after_carriage_return) && first == b'\n' {
                self.reader.consume(1);
                continue;
            }
            let length = buffer.iter().position(|&byte| byte < b' ' && byte != b'\t').unwrap_or(buffer.len());
            let control = buffer.get(length).copied();
            line.extend_from_slice(&buffer[..length]);
            let consumed = length + usize::from(control.is_some());
            self.reader.consume(consumed);
            self.size_so_far += consumed as u64;
            self.check_limits(line.len())?;
            match control {
                Some(end @ (b'\n' | b'\r')) => {
                    self.after_carriage_return = end == b'\r';
                    return Ok(true);
                }
                // A form feed, and DOS's end-of-file mark, are the only others that text holds.
                None | Some(0x0c | 0x1a) => {}
                Some(0) if self.number > 1 && self.only_padding_is_left()? => return Ok(false),
                Some(byte) => return Err(self.binary(byte)),
            }
        }
    }

    fn only_padding_is_left(&mut self) -> Result<bool> {
        self.padding = 1;
        loop {
            let buffer = self.reader.fill_buf().map_err(|error| unreadable(&self.name, &error))?;
            let (length, is_padding) = (buffer.len(), buffer.iter().all(|byte| b"\0\r\n\x1a".contains(byte)));
            if length == 0 || !is_padding {
                return Ok(is_padding);
            }
            self.reader.consume(length);
            self.padding += length as u64;
            self.size_so_far += length as u64;
            self.check_limits(0)?;
        }
    }

    fn binary(&self, byte: u8) -> InputError {
        Place::whole(&self.name).error(
            format!("this is binary data, not text: line {} holds the byte {byte:#04x}", self.number),
            "export it as plain text, such as CSV",
        )
    }

    fn check_limits(&self, line_length: usize) -> Result<()> {
        if line_length as u64 > LONGEST_LINE {
            let cause =
                format!("line {} is longer than the limit of {} MiB", self.number, LONGEST_LINE / MIB);
            return Err(
                Place::whole(&self.name).error(cause, "check that the file is text, with one row a line")
            );
        }
        if self.size_so_far > self.size_limit { Err(too_large(&self.name, self.size_limit)) } else { Ok(()) }
    }
}

/// Opens a file that is no larger than `size_limit`, and gives its name for messages.
pub fn open(path: &Path, size_limit: u64) -> Result<(String, File)> {
    let name = path.display().to_string();
    let file = File::open(path).map_err(|error| unreadable(&name, &error))?;
    match file.metadata().map_err(|error| unreadable(&name, &error))? {
        about if about.is_dir() => Err(Place::whole(&name).error("this is a folder", "name a file in it")),
        about if about.len() > size_limit => Err(too_large(&name, size_limit)),
        _ => Ok((name, file)),
    }
}

/// The first bytes, by which a format is known, and then all of them. A pipe cannot be rewound.
pub fn peek<R: Read>(name: &str, mut bytes: R) -> Result<(Vec<u8>, impl Read + use<R>)> {
    let mut start = Vec::new();
    bytes.by_ref().take(4096).read_to_end(&mut start).map_err(|error| unreadable(name, &error))?;
    Ok((start.clone(), Cursor::new(start).chain(bytes)))
}

pub fn unreadable(name: &str, error: &io::Error) -> InputError {
    match error.kind() {
        io::ErrorKind::NotFound => Place::whole(name).error("no such file", "check the path"),
        _ => {
            Place::whole(name).error(format!("cannot be read: {error}"), "check the file and its permissions")
        }
    }
}

pub fn too_large(name: &str, limit: u64) -> InputError {
    Place::whole(name)
        .error(format!("larger than the limit of {} MiB", limit / MIB), "cut it down to the part you need")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(bytes: impl Read + 'static) -> Result<String> {
        Lines::new("f", bytes, 8 * MIB)?.into_string()
    }

    #[test]
    fn every_encoding_and_line_ending_reads_alike() {
        let utf16 =
            |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<_>>();
        for saved in [
            "t,µs\n\n1\n".into(),
            "\u{feff}t,µs\r\n\r\n1".into(),
            b"t,\xb5s\r\r1\r\x1a".to_vec(),
            utf16("\u{feff}t,µs\r\n\r\n1\r\n", u16::to_le_bytes),
            utf16("\u{feff}t,µs\n\n1\n", u16::to_be_bytes),
            utf16("t,µs\n\n1\n", u16::to_le_bytes),
        ] {
            assert_eq!(read(Cursor::new(saved)).unwrap(), "t,µs\n\n1\n");
        }
    }

    #[test]
    fn padding_ends_a_log_and_takes_a_part_line_with_it() {
        let mut lines = Lines::new("f", &b"a\n1\n2\0\0\0"[..], MIB).unwrap();
        let numbers: Vec<_> = std::iter::from_fn(|| Some(lines.next().unwrap()?.0)).collect();
        assert_eq!((numbers, lines.padding), (vec![1, 2], 3));
        assert!(read(&b"a\n\0\0"[..]).is_err() && read(&b"a\n\0\0b"[..]).is_err());
    }

    #[test]
    fn endless_input_is_refused_for_what_it_is() {
        let refusal = |byte| read(io::repeat(byte)).unwrap_err().to_string();
        assert!(refusal(0).contains("binary"));
        assert!(refusal(b'x').contains("line 1 is longer"));
        assert!(refusal(b'\n').contains("larger than the limit"));
    }
}
