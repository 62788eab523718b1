//! A task table's columns, and the task in each row.

use std::collections::BTreeMap;

use super::roles::{self, Role};
use super::units::{self, Quantity};
use crate::input::import::{Arrivals, Kind, Notes, Task};
use crate::input::table::{Column, Row, Table};
use crate::model::{Result, quote};

const RECURRENCES: [Role; 3] = [Role::Period, Role::LeastGap, Role::Rate];

pub struct Sheet(BTreeMap<Role, Column>);

impl Sheet {
    pub fn new(table: &Table, notes: &mut Notes) -> Result<Self> {
        let (columns, mut roles) = (&table.columns, roles::assign(&table.columns)?);
        if !RECURRENCES.iter().any(|role| roles.contains_key(role)) {
            return Err(columns.lack("a period or a rate", "head one `Period (ms)` or `Rate (Hz)`"));
        }
        if !roles.contains_key(&Role::Wcet) {
            return Err(columns.lack("an execution time", "head one `WCET (us)`"));
        }
        let first_cell =
            |column| table.first_rows().map(|row| row.cell(column)).find(|cell| !cell.is_empty());
        let has_words = |column| first_cell(column).is_some_and(|cell| cell.starts_with(char::is_alphabetic));
        // Such as High and Low, whose order only the author knows.
        if columns.all.iter().any(|column| roles.get(&Role::Priority) == Some(column) && has_words(column)) {
            roles.remove(&Role::Priority);
        }
        let mut unused: Vec<_> =
            columns.all.iter().filter(|it| !roles.values().any(|used| used == *it)).collect();
        let like_names =
            unused.iter().position(|it| has_words(it)).or(unused.iter().position(|it| it.index == 0));
        if let Some(index) = like_names.filter(|_| !roles.contains_key(&Role::Name)) {
            let names = unused.remove(index);
            notes.add_about(&names.label(), Kind::Assumed, "the names are in this column");
            roles.insert(Role::Name, names.clone());
        }
        for column in unused.into_iter().filter(|column| first_cell(column).is_some()) {
            notes.add_about(&column.label(), Kind::LeftOut, "these columns");
            if roles::may_hold_wcet(column) && !roles[&Role::Wcet].has_any(&["wcet"]) {
                notes.add_about(
                    &column.label(),
                    Kind::Doubt,
                    "if one of these columns holds the WCET, head it so",
                );
            }
        }
        Ok(Self(roles))
    }

    pub fn column(&self, role: Role) -> Option<&Column> {
        self.0.get(&role)
    }

    pub fn cell<'a>(&self, row: &Row<'a>, role: Role) -> &'a str {
        self.column(role).map_or("", |column| row.cell(column))
    }

    pub fn is_header(&self, row: &Row) -> bool {
        self.0.values().all(|column| row.cell(column) == column.name)
    }

    /// Whether it is a subheading, a rule, a comment or a total.
    pub fn is_no_task(&self, row: &Row) -> bool {
        let name = self.cell(row, Role::Name).to_lowercase();
        let is_total = ["total", "totals", "sum", "summe"].contains(&name.trim_end_matches(':'));
        let is_remark = !name.contains(char::is_alphanumeric) || row.first_filled_cell().starts_with('#');
        let mut times = RECURRENCES.into_iter().chain([Role::Wcet]).map(|role| self.cell(row, role));
        is_total || times.all(|cell| cell.is_empty() || (is_remark && !cell.starts_with(char::is_numeric)))
    }

    /// `number` names the task if no column does.
    pub fn task(&self, row: &Row, number: usize, notes: &mut Notes) -> Result<Task> {
        row.check_within_headings()?;
        let name =
            self.column(Role::Name).map_or(format!("task{number}"), |column| row.cell(column).to_owned());
        let lacks = |what: &str| {
            row.place()
                .error(format!("{} has no {what}", quote(&name)), "fill in the cell, or remove the row")
        };
        let arrivals = self.arrivals(row, &name, notes)?.ok_or_else(|| lacks("period or rate"))?;
        let wcet =
            self.read(row, Role::Wcet, units::execution_time)?.ok_or_else(|| lacks("execution time"))?;
        Ok(Task {
            offset: self.read(row, Role::Offset, units::time)?.unwrap_or_default(),
            jitter: self.read(row, Role::Jitter, units::time)?.unwrap_or_default(),
            bcet: self.read(row, Role::Bcet, units::execution_time)?,
            deadline: self.read(row, Role::Deadline, units::time)?,
            jitter_limit: self.read(row, Role::JitterLimit, units::time)?,
            priority: self.read(row, Role::Priority, priority)?,
            ..Task::new(&name, row.place(), arrivals, wcet)
        })
    }

    fn read<T>(
        &self,
        row: &Row,
        role: Role,
        read: fn(&Row, &Column) -> Result<Option<T>>,
    ) -> Result<Option<T>> {
        self.column(role).map_or(Ok(None), |column| read(row, column))
    }

    /// The unit says whether a cell is a period or a rate, since tables have such headings as `Rate (ms)`.
    fn arrivals(&self, row: &Row, name: &str, notes: &mut Notes) -> Result<Option<Arrivals>> {
        const ROUNDING: f64 = 0.02;
        let mut stated = Vec::new();
        for (role, column) in RECURRENCES.into_iter().filter_map(|role| Some((role, self.column(role)?))) {
            stated.extend(match units::quantity(row, column)? {
                None => None,
                Some(Quantity::Time(least_gap)) if role == Role::LeastGap => {
                    Some(Arrivals::Sporadic { least_gap, longest_gap: None })
                }
                Some(Quantity::Time(period)) => Some(Arrivals::Period(period)),
                Some(Quantity::Rate { hz }) => Some(Arrivals::Rate { hz }),
                Some(Quantity::Cycles(_)) => {
                    return Err(row.error(column, "is in cycles", "give a time or a rate"));
                }
            });
        }
        if let [first, .., last] = stated[..]
            && (first.least_gap().ratio(last.least_gap()) - 1.0).abs() > ROUNDING
        {
            notes.add_about(
                name,
                Kind::Doubt,
                "the period and the rate of these disagree, and the period was taken",
            );
        }
        Ok(stated.first().copied())
    }
}

fn priority(row: &Row, column: &Column) -> Result<Option<i64>> {
    match row.quantity(column)? {
        None => Ok(None),
        Some((number, "")) if number.fract() == 0.0 && number.abs() < 1e18 => Ok(Some(number as i64)),
        Some(_) => Err(row.error(column, "is not a priority", "give a whole number")),
    }
}
