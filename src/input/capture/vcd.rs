//! Value change dumps (IEEE 1364): their single wires and their real variables.
//!
//! SystemVerilog and VHDL simulators add types, scopes, logic states and commands of their own, which
//! the `vcd` crate refuses. So this reads the words of a dump, and passes over what a crank cannot be.

use std::collections::BTreeMap;

use super::sampler::Sampler;
use super::{Hints, select_channels};
use crate::input::text::Lines;
use crate::model::{InputError, Place, Result, quote};

const MOST_WIRES: usize = 10_000;
const DEEPEST_SCOPE: usize = 100;
const LONGEST_COMMAND: usize = 100;
const LONGEST_NAME: usize = 1000;
const REAL_TYPES: [&str; 4] = ["real", "realtime", "shortreal", "real_parameter"];
const TIME_UNITS: [(&str, f64); 6] =
    [("s", 1.0), ("ms", 1e3), ("us", 1e6), ("ns", 1e9), ("ps", 1e12), ("fs", 1e15)];

pub(super) fn is_vcd(start: &[u8]) -> bool {
    let text = String::from_utf8_lossy(start).replace('\0', "");
    let first_words = text.lines().map(|line| line.trim_start_matches(['\u{feff}', '\u{fffd}', ' ', '\t']));
    first_words.filter(|line| !line.is_empty()).take(3).any(|line| {
        ["$date", "$version", "$timescale", "$comment", "$scope", "$var"]
            .iter()
            .any(|word| line.starts_with(word))
    })
}

pub(super) fn read(lines: Lines, hints: &Hints) -> Result<Sampler> {
    let mut dump = Dump { lines, line: String::new(), number: 0, consumed: 0 };
    let (wires, step_s) = dump.header()?;
    let names: Vec<_> = wires.iter().map(|(_, name)| name.clone()).collect();
    let chosen = select_channels(&names, hints, &Place::whole(dump.lines.name()))?;
    // Several names can share one code.
    let mut channels = BTreeMap::<&str, Vec<usize>>::new();
    for (channel, &wire) in chosen.iter().enumerate() {
        channels.entry(&wires[wire].0).or_default().push(channel);
    }
    let mut sampler = Sampler::new("a VCD file", chosen.iter().map(|&wire| names[wire].clone()));

    let mut word = String::new();
    while dump.next(&mut word)? {
        let (kind, rest) = word.split_at(word.ceil_char_boundary(1));
        let value = match kind {
            "#" => {
                let steps = rest.parse::<f64>().ok().filter(|steps| steps.is_finite());
                let steps = steps.ok_or_else(|| dump.invalid(format!("{} is not a time", quote(&word))))?;
                sampler.move_to(steps * step_s).map_err(|(cause, fix)| dump.error(cause, fix))?;
                continue;
            }
            "$" if rest.starts_with("dump") || rest == "end" => continue,
            "$" => {
                dump.arguments()?;
                continue;
            }
            "b" | "B" | "s" | "S" => level(rest.trim_matches('\'').chars().last()),
            "r" | "R" => rest
                .parse::<f64>()
                .ok()
                .filter(|real| !real.is_nan())
                .map(|real| real.clamp(-1e30, 1e30) as f32),
            _ if "01xzuwlh-".contains(&kind.to_ascii_lowercase()) => level(kind.chars().next()),
            _ => return Err(dump.invalid(format!("{} is not a change of value", quote(&word)))),
        };
        let code = if "bBsSrR".contains(kind) || rest.is_empty() {
            // A dump that stops between a value and its code has lost only that change.
            dump.next(&mut word)?;
            &word
        } else {
            rest
        };
        let Some(value) = value else { continue };
        for &channel in channels.get(code).into_iter().flatten() {
            sampler.origin_s.get_or_insert(0.0);
            sampler.set(channel, value).map_err(|(cause, fix)| dump.error(cause, fix))?;
        }
    }
    sampler.reader_warnings.extend(dump.lines.padding_warning());
    Ok(sampler)
}

/// VHDL's weak levels count. An unknown or floating wire keeps its last level.
fn level(state: Option<char>) -> Option<f32> {
    match state?.to_ascii_lowercase() {
        '0' | 'l' => Some(0.0),
        '1' | 'h' => Some(1.0),
        _ => None,
    }
}

struct Dump {
    lines: Lines,
    line: String,
    number: usize,
    /// How many bytes of `line` have been read.
    consumed: usize,
}

impl Dump {
    /// Each wire's code and full name, and the timescale in seconds.
    fn header(&mut self) -> Result<(Vec<(String, String)>, f64)> {
        let (mut scopes, mut wires, mut step_s, mut command) = (Vec::new(), Vec::new(), None, String::new());
        while command != "$enddefinitions" {
            if !self.next(&mut command)? {
                return Err(self.invalid("the file ends within its header"));
            }
            // sigrok-cli puts a line of its own before the dump.
            if !command.starts_with('$') {
                continue;
            }
            match (command.as_str(), &self.arguments()?[..]) {
                ("$timescale", words) => step_s = seconds(&words.concat()),
                ("$scope", words) => scopes.push(words.get(1..).unwrap_or_default().join(" ")),
                ("$upscope", _) => _ = scopes.pop(),
                ("$var", [kind, width, code, name @ ..])
                    if width == "1" || REAL_TYPES.contains(&kind.as_str()) =>
                {
                    let path = [&scopes[..], &[name.join(" ").replace(" [", "[")]].concat().join(".");
                    wires.push((
                        code.clone(),
                        path[path.ceil_char_boundary(path.len().saturating_sub(LONGEST_NAME))..].to_owned(),
                    ));
                }
                _ => {}
            }
            if wires.len() > MOST_WIRES || scopes.len() > DEEPEST_SCOPE {
                return Err(self.error(
                    format!("there are over {MOST_WIRES} wires, or {DEEPEST_SCOPE} nested scopes"),
                    "dump only the crank and the sync",
                ));
            }
        }
        let no_step =
            || self.error("the header has no valid `$timescale`", "add one, as in `$timescale 1 us $end`");
        Ok((wires, step_s.ok_or_else(no_step)?))
    }

    /// A command's words up to `$end`. Only the first [`LONGEST_COMMAND`] are kept.
    fn arguments(&mut self) -> Result<Vec<String>> {
        let (mut words, mut word, first_line) = (Vec::new(), String::new(), self.number);
        while self.next(&mut word)? {
            let last = word.strip_suffix("$end");
            let kept =
                Some(last.unwrap_or(&word)).filter(|word| !word.is_empty() && words.len() < LONGEST_COMMAND);
            words.extend(kept.map(|word| word[..word.floor_char_boundary(LONGEST_NAME)].to_owned()));
            if last.is_some() {
                return Ok(words);
            }
        }
        Err(self.invalid(format!("the command on line {first_line} has no `$end`")))
    }

    /// Reads the next word into `word`. False at the end of the file.
    fn next(&mut self, word: &mut String) -> Result<bool> {
        word.clear();
        loop {
            let rest = self.line[self.consumed..].trim_ascii_start();
            if let Some(found) = rest.split_ascii_whitespace().next() {
                word.push_str(found);
                self.consumed = self.line.len() - rest.len() + found.len();
                return Ok(true);
            }
            let Some((number, line)) = self.lines.next()? else { return Ok(false) };
            line.clone_into(&mut self.line);
            (self.number, self.consumed) = (number, 0);
        }
    }

    fn invalid(&self, why: impl Into<String>) -> InputError {
        self.error(
            format!("not valid VCD: {}", why.into()),
            "export it again, or cut it at the last whole line",
        )
    }

    fn error(&self, cause: impl Into<String>, fix: &str) -> InputError {
        Place::line(self.lines.name(), self.number, &self.line).error(cause, fix)
    }
}

fn seconds(timescale: &str) -> Option<f64> {
    let count = timescale.trim_end_matches(char::is_alphabetic);
    let (_, per_second) =
        TIME_UNITS.iter().find(|(unit, _)| timescale[count.len()..].eq_ignore_ascii_case(unit))?;
    Some(count.parse::<f64>().ok()? / per_second).filter(|step_s| step_s.is_normal() && *step_s > 0.0)
}
