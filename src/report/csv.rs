//! CSV, written a cell at a time.

use std::io::{self, Write};

use csv::ByteRecord;

pub struct CsvWriter<'a> {
    writer: csv::Writer<Box<dyn Write + 'a>>,
    row: ByteRecord,
    cell: Vec<u8>,
    bytes: usize,
}

impl<'a> CsvWriter<'a> {
    pub fn new(output: impl Write + 'a, header: &[impl AsRef<str>]) -> io::Result<Self> {
        let writer = csv::WriterBuilder::new()
            .buffer_capacity(1 << 16)
            .from_writer(Box::new(output) as Box<dyn Write>);
        let mut csv = Self { writer, row: ByteRecord::new(), cell: Vec::new(), bytes: 0 };
        header.iter().for_each(|name| _ = csv.text(name.as_ref()));
        csv.end_row()?;
        Ok(csv)
    }

    /// An apostrophe goes before text that a spreadsheet would run as a formula.
    pub fn text(&mut self, text: &str) -> &mut Self {
        if text.trim_start().starts_with(['=', '+', '-', '@']) && text.parse::<f64>().is_err() {
            self.row.push_field(format!("'{text}").as_bytes());
        } else {
            self.row.push_field(text.as_bytes());
        }
        self
    }

    pub fn count(&mut self, count: u64) -> &mut Self {
        self.row.push_field(itoa::Buffer::new().format(count).as_bytes());
        self
    }

    /// At most `decimals` places, with no trailing zeros. This goes through an integer, as it is
    /// several times faster than `format!`, and a long run writes millions of numbers.
    pub fn number(&mut self, number: impl Into<Option<f64>>, decimals: u32) -> &mut Self {
        self.cell.clear();
        if let Some(number) = number.into() {
            let scale = 10u64.pow(decimals);
            let scaled = (number.abs() * scale as f64 + 0.5) as u64;
            let mut digits = itoa::Buffer::new();
            if number < 0.0 && scaled > 0 {
                self.cell.push(b'-');
            }
            self.cell.extend(digits.format(scaled / scale).as_bytes());
            if !scaled.is_multiple_of(scale) {
                self.cell.push(b'.');
                self.cell.extend(digits.format(scale + scaled % scale)[1..].trim_end_matches('0').as_bytes());
            }
        }
        self.row.push_field(&self.cell);
        self
    }

    pub fn end_row(&mut self) -> io::Result<()> {
        self.writer.write_byte_record(&self.row)?;
        self.bytes += self.row.as_slice().len() + self.row.len();
        self.row.clear();
        Ok(())
    }

    /// The bytes written so far, not counting quotation marks.
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn row(fill: impl FnOnce(&mut CsvWriter)) -> String {
        let mut bytes = Vec::new();
        let mut csv = CsvWriter::new(&mut bytes, &["a", "b", "c", "d"]).unwrap();
        fill(&mut csv);
        csv.end_row().and_then(|()| csv.finish()).unwrap();
        String::from_utf8(bytes).unwrap().replace("a,b,c,d\n", "")
    }

    #[test]
    fn numbers_are_rounded_and_trimmed() {
        assert_eq!(
            row(|csv| _ = csv.number(0.19996, 4).number(-1.005, 3).number(None, 2).number(-1e-9, 3)),
            "0.2,-1.005,,0\n"
        );
    }

    #[test]
    fn text_stays_text() {
        assert_eq!(
            row(|csv| _ = csv.text("=1+1").text("a,\"b\"").text("-5").text(" @x")),
            "'=1+1,\"a,\"\"b\"\"\",-5,' @x\n"
        );
    }
}
