//! Files that people will try and that we do not read, known by their first bytes.

use crate::model::{Place, Result};

pub const ZIP: &[u8] = b"PK\x03\x04";
const FROM_SALEAE: &str = "open it in Logic, and choose File, Export Raw Data, CSV";

/// How it starts, a name that is among its first bytes, what it is, and a remedy.
const FORMATS: [(&[u8], &str, &str, &str); 9] = [
    (ZIP, "meta.json", "a Saleae capture (.sal)", FROM_SALEAE),
    (ZIP, "digital-0.bin", "a Saleae capture (.sal)", FROM_SALEAE),
    (b"<SALEAE>", "", "a Saleae binary export", FROM_SALEAE),
    (ZIP, "[Content_Types].xml", "an Excel workbook", "save the sheet as CSV"),
    (ZIP, "opendocument.spreadsheet", "a spreadsheet", "save the sheet as CSV"),
    (b"\xd0\xcf\x11\xe0", "", "an Excel workbook", "save the sheet as CSV"),
    (b"\x1f\x8b", "", "compressed with gzip", "unpack it, or pipe it in with `zcat` and name /dev/stdin"),
    (b"MDF     ", "", "an ASAM MDF file", "export the channels as CSV"),
    (b"\0\0\0\0\0\0\0\x01\x49", "", "an FST dump", "convert it with `fst2vcd`"),
];

pub fn refuse_if_known(name: &str, start: &[u8]) -> Result<()> {
    let text = String::from_utf8_lossy(start);
    let by_contents =
        FORMATS.iter().find(|(magic, marker, ..)| start.starts_with(magic) && text.contains(marker));
    // A capture's first channel need not be 0.
    let by_name = (start.starts_with(ZIP) && name.to_lowercase().ends_with(".sal")).then_some(&FORMATS[0]);
    by_contents.or(by_name).map_or(Ok(()), |(.., what, fix)| {
        Err(Place::whole(name).error(format!("this is {what}, which flextt does not read"), *fix))
    })
}
