//! XML text, to a tree.

use roxmltree::{Document, Error};

use super::Source;
use crate::model::{Result, printable};

const DEEPEST_NESTING: usize = 32;

/// `fix` is the remedy for a file that is not XML.
pub fn parse<'a>(source: &'a Source, fix: &str) -> Result<Document<'a>> {
    check_nesting(source)?;
    Document::parse(&source.text).map_err(|error| {
        let offset = match error {
            Error::UnclosedRootNode | Error::UnexpectedEndOfStream => source.text.trim_end().len(),
            _ => source.text.split_inclusive('\n').take(error.pos().row as usize - 1).map(str::len).sum(),
        };
        source.place(offset).error(format!("not valid XML: {}", printable(&error.to_string())), fix)
    })
}

/// The XML parser recurses, so a file of nothing but opening tags would overflow the stack.
fn check_nesting(source: &Source) -> Result<()> {
    let mut depth = 0usize;
    for (offset, _) in source.text.match_indices('<') {
        let tag = source.text[offset + 1..].split('<').next().unwrap_or_default();
        if tag.starts_with('/') {
            depth = depth.saturating_sub(1);
        } else if !tag.starts_with(['!', '?']) && !tag.trim_end().ends_with("/>") {
            depth += 1;
        }
        if depth > DEEPEST_NESTING {
            return Err(source
                .place(offset)
                .error("the XML nests too deeply", "check that every tag is closed"));
        }
    }
    Ok(())
}
