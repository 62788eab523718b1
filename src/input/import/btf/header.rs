//! The lines of a trace that start with `#`: its parameters, and its comments.

use std::collections::{BTreeMap, BTreeSet};

use crate::kernel::Span;

/// In our own traces, this is followed by a name that BTF allows and by the user's own, as JSON.
pub const NAME_COMMENT: &str = "# flextt name ";
/// In our own traces, this is followed by the name of an interrupt that belongs to the scheduler, and is not a
/// user's task.
pub const INTERRUPT_COMMENT: &str = "# flextt interrupt ";

pub const SCALES: [(&str, u64); 5] =
    [("ps", 1), ("ns", 1_000), ("us", 1_000_000), ("ms", 1_000_000_000), ("s", 1_000_000_000_000)];

/// What one count of a trace's time is.
#[derive(Clone, Copy, PartialEq)]
pub struct TimeScale {
    picoseconds: u64,
}

impl TimeScale {
    fn named(name: &str) -> Option<Self> {
        let name = name.to_lowercase().replace(['µ', 'μ'], "u");
        SCALES.iter().find(|(known, _)| *known == name).map(|&(_, picoseconds)| Self { picoseconds })
    }

    /// `None` if that is longer than any run.
    pub fn span(self, counts: u64) -> Option<Span> {
        let picoseconds = u128::from(counts) * u128::from(self.picoseconds);
        let quanta = (picoseconds * u128::from(Span::NANOSECOND.quanta()) + 500) / 1000;
        quanta.try_into().ok().map(Span::from_quanta).filter(|&span| span <= Span::LONGEST)
    }
}

#[derive(Default)]
pub struct Header {
    pub scale: Option<TimeScale>,
    /// A trace may give entities and their types by number.
    entities: BTreeMap<String, String>,
    types: BTreeMap<String, String>,
    /// The keyword of the table that is being read. Before version 2.2, those numbers were in tables, with a row on
    /// each line after the keyword.
    open_table: String,
    pub own_names: BTreeMap<String, String>,
    pub own_interrupts: BTreeSet<String>,
}

impl Header {
    /// Takes in a line that starts with `#`. False if it gives a time scale that is unknown, or differs from an
    /// earlier one.
    #[must_use]
    pub fn take(&mut self, line: &str) -> bool {
        let owned = |(key, value): (&str, &str)| (key.to_owned(), value.trim().to_owned());
        let (keyword, value) = line.split_once([' ', '\t']).unwrap_or((line, ""));
        let (keyword, value) = (keyword.to_lowercase(), value.trim().trim_end_matches(','));
        match (keyword.as_str(), keyword.strip_prefix("#-"), self.open_table.as_str()) {
            ("#timescale", ..) => {
                return TimeScale::named(value)
                    .is_some_and(|scale| *self.scale.get_or_insert(scale) == scale);
            }
            ("#entitymapping", ..) => self.entities.extend(value.split_once(' ').map(owned)),
            ("#typemapping", ..) => self.types.extend(value.split_once(' ').map(owned)),
            (_, Some(number), "#entitytable") => self.entities.extend([owned((number, value))]),
            (_, Some(number), "#typetable") => self.types.extend([owned((number, value))]),
            ("#", ..) => self.take_comment(line),
            (_, Some(_), _) => {}
            (_, None, _) => self.open_table = keyword,
        }
        true
    }

    fn take_comment(&mut self, line: &str) {
        let renamed = line.strip_prefix(NAME_COMMENT).and_then(|rest| rest.split_once(' '));
        self.own_names
            .extend(renamed.and_then(|(legal, own)| Some((legal.into(), serde_json::from_str(own).ok()?))));
        self.own_interrupts.extend(line.strip_prefix(INTERRUPT_COMMENT).map(str::to_owned));
    }

    pub fn entity<'a>(&'a self, field: &'a str) -> &'a str {
        self.entities.get(field).map_or(field, String::as_str)
    }

    pub fn entity_type<'a>(&'a self, field: &'a str) -> &'a str {
        self.types.get(field).map_or(field, String::as_str)
    }
}
