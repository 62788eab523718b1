//! TunerStudio's and MegaLogViewer's binary logs: EFI Analytics' MLG format, versions 1 and 2.
//!
//! A header describes the fields. Then each block is a record of them all, or a marker. Every number
//! is big-endian.

use std::io::{self, BufReader, Read};
use std::ops::Range;

use encoding_rs::WINDOWS_1252;

use super::readings::Readings;
use super::{Hints, LARGEST_LOG, SpeedLog};
use crate::input::table::{Column, Columns};
use crate::input::text::{too_large, unreadable};
use crate::model::{Code, InputError, Place, Result};

pub const MAGIC: &[u8] = b"MLVLG\0";
const RECORD: u8 = 0;
const MARKER: u8 = 1;
/// A block starts with its kind, a counter, and a timestamp that wraps too soon to be of use.
const BLOCK_HEAD_BYTES: usize = 4;
const MARKER_BYTES: usize = 50;

#[derive(Clone, Copy)]
enum Encoding {
    Unsigned,
    Signed,
    Float,
}

struct Field {
    /// Where the field is in a record.
    bytes: Range<usize>,
    encoding: Encoding,
    scale: f64,
    transform: f64,
}

impl Field {
    /// `description` is the field's entry in the header. `None` if its type is unknown.
    fn new(description: &[u8], offset: usize) -> Option<Self> {
        let (length, encoding) = match description[0] {
            kind @ 0..=5 => {
                (1 << (kind / 2), if kind % 2 == 0 { Encoding::Unsigned } else { Encoding::Signed })
            }
            6 => (8, Encoding::Signed),
            7 => (4, Encoding::Float),
            // Bit fields. Some writers take their codes for decimal, and some for hexadecimal.
            kind @ 10..=12 => (1 << (kind - 10), Encoding::Unsigned),
            kind @ 0x10..=0x12 => (1 << (kind - 0x10), Encoding::Unsigned),
            _ => return None,
        };
        let is_scaled = description[0] <= 7;
        let (scale, transform) =
            if is_scaled { (float(&description[46..50]), float(&description[50..54])) } else { (1.0, 0.0) };
        Some(Self { bytes: offset..offset + length, encoding, scale, transform })
    }

    fn read(&self, record: &[u8]) -> Option<f64> {
        let bytes = &record[self.bytes.clone()];
        let unused_bits = 64 - 8 * bytes.len();
        let raw = match self.encoding {
            Encoding::Unsigned => big_endian(bytes) as f64,
            Encoding::Signed => ((big_endian(bytes) << unused_bits).cast_signed() >> unused_bits) as f64,
            Encoding::Float => float(bytes),
        };
        Some((raw + self.transform) * self.scale).filter(|value| value.is_finite())
    }
}

pub fn read(name: &str, bytes: impl Read, hints: &Hints) -> Result<SpeedLog> {
    let mut file = Reader { name, bytes: BufReader::new(bytes), offset: 0, taken: Vec::new() };
    let (fields, columns) = file.header()?;
    let times = columns.all.iter().filter(|column| column.names_time());
    let mut readings = Readings::new(&columns, times.min_by_key(|column| !column.names_only_time()), hints)?;
    let (time, speed) = (&fields[readings.clock.column.index], &fields[readings.speed.column.index]);
    let record_bytes = fields.last().map_or(0, |last| last.bytes.end);

    let (mut damaged, mut blank, mut first_damage) = (0, 0, None);
    let mut end_of_blocks = file.offset;
    for number in 1.. {
        let reading = match file.take(BLOCK_HEAD_BYTES)?.map(|head| head[0]) {
            Some(RECORD) => match file.take(record_bytes + 1)? {
                // Space that was never written, or a lost sector, passes the checksum.
                Some(block) if block.iter().all(|&byte| byte == 0) => {
                    blank += 1;
                    None
                }
                Some([record @ .., sum]) if record.iter().copied().fold(0, u8::wrapping_add) == *sum => {
                    damaged += std::mem::take(&mut blank);
                    time.read(record).map(|count| readings.clock.seconds(count)).zip(speed.read(record))
                }
                Some(_) => {
                    damaged += 1;
                    first_damage.get_or_insert(end_of_blocks);
                    None
                }
                None => break,
            },
            Some(MARKER) if file.take(MARKER_BYTES)?.is_some() => None,
            _ => break,
        };
        let added = readings.add(reading, || Place::whole(&format!("{name}, block {number}")));
        // Once the blocks are out of step, one in 256 passes its checksum by chance.
        added.map_err(|error| match first_damage {
            Some(offset) => file.error(format!("it is damaged from byte {offset}")),
            None => error,
        })?;
        end_of_blocks = file.offset;
    }
    if let Some(offset) = first_damage.or((file.offset > end_of_blocks).then_some(end_of_blocks))
        && readings.count() < 2
    {
        return Err(file.error(format!("it is damaged or cut short from byte {offset}")));
    }
    let damage = [
        (damaged > 0).then(|| {
            Code::SkippedRows.warning(format!("records that are blank or fail their checksum: {damaged}."))
        }),
        (file.offset > end_of_blocks).then(|| {
            Code::CutShort.warning(format!(
                "there is no whole record at byte {end_of_blocks}, and the file was read only that far."
            ))
        }),
    ];
    readings.finish(Place::whole(name), damage.into_iter().flatten())
}

struct Reader<'a, R> {
    name: &'a str,
    bytes: BufReader<R>,
    offset: u64,
    taken: Vec<u8>,
}

impl<R: Read> Reader<'_, R> {
    fn header(&mut self) -> Result<(Vec<Field>, Columns)> {
        // The second version widens the offset of the notes, and gives each field a category.
        let (notes_offset_bytes, description_bytes) = match big_endian(&self.header_part(12)?[6..8]) {
            1 => (2, 55),
            2 => (4, 89),
            version => {
                return Err(self.error(format!("it is of version {version}, and flextt reads 1 and 2")));
            }
        };
        let sizes = &self.header_part(notes_offset_bytes + 8)?[notes_offset_bytes..];
        let (blocks_offset, field_count) = (big_endian(&sizes[..4]), big_endian(&sizes[6..]));

        let (mut fields, mut all) = (Vec::<Field>::new(), Vec::new());
        for index in 0..field_count as usize {
            let description = self.header_part(description_bytes)?;
            all.push(Column::new(index, &text(&description[1..35]), &text(&description[35..45])));
            let (kind, offset) = (description[0], fields.last().map_or(0, |last| last.bytes.end));
            let field = Field::new(description, offset);
            fields.push(
                field
                    .ok_or_else(|| self.error(format!("field {} has the unknown type {kind}", index + 1)))?,
            );
        }
        let notes = blocks_offset
            .checked_sub(self.offset)
            .ok_or_else(|| self.error("its records start in its header"))?;
        let skipped = io::copy(&mut self.bytes.by_ref().take(notes.min(LARGEST_LOG)), &mut io::sink());
        self.offset += skipped.map_err(|error| unreadable(self.name, &error))?;
        if self.offset < blocks_offset {
            return Err(self.error("it ends before its first record"));
        }
        Ok((fields, Columns { all, place: Place::whole(self.name) }))
    }

    fn header_part(&mut self, length: usize) -> Result<&[u8]> {
        match self.take(length)? {
            Some(_) => Ok(&self.taken),
            None => Err(self.error("it ends in its header")),
        }
    }

    /// The next `length` bytes, or `None` if fewer are left.
    fn take(&mut self, length: usize) -> Result<Option<&[u8]>> {
        self.taken.clear();
        let read = self.bytes.by_ref().take(length as u64).read_to_end(&mut self.taken);
        self.offset += read.map_err(|error| unreadable(self.name, &error))? as u64;
        if self.offset > LARGEST_LOG {
            return Err(too_large(self.name, LARGEST_LOG));
        }
        Ok(Some(&self.taken[..]).filter(|taken| taken.len() == length))
    }

    fn error(&self, why: impl Into<String>) -> InputError {
        Place::whole(self.name).error(
            format!("this MLG log cannot be read: {}", why.into()),
            "copy it again, or save it from MegaLogViewer as .msl or CSV",
        )
    }
}

fn big_endian(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

/// Widens an `f32` by way of its decimal digits, so that 0.001 does not become 0.0010000000475.
fn float(bytes: &[u8]) -> f64 {
    f32::from_bits(big_endian(bytes) as u32).to_string().parse().unwrap_or(f64::NAN)
}

fn text(padded: &[u8]) -> String {
    let bytes = padded.split(|&byte| byte == 0).next().unwrap_or_default();
    WINDOWS_1252.decode_without_bom_handling(bytes).0.trim().to_owned()
}

#[cfg(test)]
pub mod tests {
    use super::*;

    /// Twenty records 0.1 s apart, from 1000 RPM up in steps of 50, with a marker after the fifth.
    pub fn example(version: u8) -> Vec<u8> {
        let fields = [
            (0x10, "Status", "bits", 0.0, 0.0),
            (4, "Time", "s", 0.001, 0.0),
            (3, "RPM", "rpm", 10.0, 200.0f32),
        ];
        let (notes_offset_bytes, description_bytes) = if version == 1 { (2, 55) } else { (4, 89) };
        let blocks_offset = (20 + notes_offset_bytes + 3 * description_bytes + 5) as u32;
        let mut bytes = [
            MAGIC,
            &[0, version],
            &vec![0; 4 + notes_offset_bytes],
            &blocks_offset.to_be_bytes(),
            &[0, 7, 0, 3],
        ]
        .concat();
        for (kind, name, unit, scale, transform) in fields {
            let mut description = vec![0; description_bytes];
            let numbers = [f32::to_be_bytes(scale), transform.to_be_bytes()].concat();
            for (at, part) in [(0, &[kind][..]), (1, name.as_bytes()), (35, unit.as_bytes()), (46, &numbers)]
            {
                description[at..at + part.len()].copy_from_slice(part);
            }
            bytes.extend(description);
        }
        bytes.extend(b"notes");
        for step in 0..20u8 {
            let (millis, speed) = (100 * u32::from(step), 5 * i16::from(step) - 100);
            let record = [&[0xff][..], &millis.to_be_bytes(), &speed.to_be_bytes()].concat();
            let sum = record.iter().copied().fold(0, u8::wrapping_add);
            bytes.extend([&[RECORD, step, 0, 0][..], &record, &[sum]].concat());
            bytes.extend(if step == 4 { &[MARKER; BLOCK_HEAD_BYTES + MARKER_BYTES][..] } else { &[] });
        }
        bytes
    }

    fn summary(bytes: &[u8]) -> (usize, f64, f64, Vec<Code>) {
        let log = read("f", bytes, &Hints::default()).unwrap();
        let last = log.rows[log.rows.len() - 1];
        (
            log.rows.len(),
            (last.time_s * 1e6).round(),
            last.value,
            log.warnings.iter().map(|warning| warning.code).collect(),
        )
    }

    #[test]
    fn both_versions_read_alike_even_with_unused_space_at_the_end() {
        for bytes in [example(1), example(2), [example(2), vec![0; 12 * 50]].concat()] {
            assert_eq!(summary(&bytes), (20, 1_900_000.0, 1950.0, vec![]));
        }
    }

    #[test]
    fn damage_is_passed_over_and_said() {
        let mut bytes = example(2);
        let length = bytes.len();
        assert_eq!(summary(&bytes[..length - 3]), (19, 1_800_000.0, 1900.0, vec![Code::CutShort]));
        bytes[length - 14] ^= 0x40;
        assert_eq!(summary(&bytes), (19, 1_900_000.0, 1950.0, vec![Code::SkippedRows]));
        assert!(
            read("f", &bytes[..100], &Hints::default())
                .unwrap_err()
                .to_string()
                .contains("ends in its header")
        );
    }

    #[test]
    fn a_lost_sector_is_passed_over_and_a_log_of_nothing_but_damage_says_so() {
        let mut bytes = example(2);
        let length = bytes.len();
        bytes[length - 60..length - 24].fill(0);
        assert_eq!(summary(&bytes), (17, 1_900_000.0, 1950.0, vec![Code::SkippedRows]));
        let error = read("f", &bytes[..300], &Hints::default()).unwrap_err();
        assert!(error.to_string().contains("cut short from byte 296"), "{error}");
    }
}
