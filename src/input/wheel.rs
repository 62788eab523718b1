//! Parses trigger wheels, given by name (`60-2`, `rover-17-17`), by runs of teeth (`17/1,16/2`) or by angles, and
//! cam profiles.

use flextt_control::crank::Edge;

use crate::model::{Code, Warning, suggest};
use crate::plant::crank::{CamProfile, ENGINE_CYCLE_DEG, Pattern, Run, millidegrees};

const ROVER: &str = "rover-17-17";

/// The wheels whose names do not say where their gaps are. A cycle starts after the last gap.
const NAMED: [(&str, &str); 12] = [
    (ROVER, "17/1,17/1"),
    ("rover-11-5-12-4", "11/1,5/1,12/1,4/1"),
    ("rover-2-14-3-13", "2/1,14/1,3/1,13/1"),
    ("rover-3-14-2-13", "3/1,14/1,2/1,13/1"),
    ("rover-9-7-10-6", "9/1,7/1,10/1,6/1"),
    ("36-2-1", "17/1,16/2"),
    ("36-2-1-1", "11/1,11/1,10/2"),
    ("36-2-2-2", "13/2,16/2,1/2"),
    ("36-2-2-2-h6", "19/2,10/2,1/2"),
    ("44-2-2", "20/2,20/2"),
    ("60-2-2", "28/2,28/2"),
    ("66-2-2-2", "20/2,20/2,20/2"),
];

/// Parses a wheel. The error tells the user what to write.
pub fn parse(text: &str) -> Result<Pattern, String> {
    let text = text.trim().to_lowercase().replace(['–', '−'], "-").replace("-h4", "");
    if let Some(angles) = text.strip_prefix("deg:") {
        return parse_angles(angles);
    }
    let named = NAMED.iter().find(|(name, _)| *name == text || name.strip_prefix("rover-") == Some(&text));
    if named.is_some_and(|&(name, _)| name == ROVER) {
        return Ok(Pattern::ROVER);
    }
    let runs = match pair(&text, '-') {
        Some((slots, missing)) => Some(vec![Run { teeth: slots.saturating_sub(missing), missing }]),
        None => named
            .map_or(&*text, |(_, runs)| runs)
            .split(',')
            .map(|run| pair(run, '/').map(|(teeth, missing)| Run { teeth, missing }))
            .collect(),
    };
    let forms = || {
        format!(
            "write slots and missing teeth as in `60-2`, runs as in `17/1,16/2`, angles as in `deg:0,32,87`, or a name: {}",
            suggest(&text, &NAMED.map(|(name, _)| name))
        )
    };
    Pattern::new(&runs.ok_or_else(forms)?).map_err(|limits| format!("keep to the limits: {limits}"))
}

fn parse_angles(list: &str) -> Result<Pattern, String> {
    let angle = |word: &str| degrees(word, 360.0).map(millidegrees);
    let angles: Option<Vec<_>> = list.split(',').map(angle).collect();
    angles.and_then(|angles| Pattern::from_angles(&angles)).ok_or_else(|| {
        let most = Pattern::MOST_SLOTS;
        format!("give from 2 to {most} angles under 360, in order and at least 1 apart, as in `deg:0,32,87,180,212,267`")
    })
}

fn degrees(word: &str, limit: f64) -> Option<f64> {
    word.trim().parse().ok().filter(|deg| (0.0..limit).contains(deg)).map(f64::abs)
}

/// Parses a cam's edges, as in `244r,596.6f`. The error tells the user what to write.
pub fn parse_cam(text: &str) -> Result<CamProfile, &'static str> {
    let edge = |word: &str| {
        let (deg, edge) = match word.trim().strip_suffix('r') {
            Some(deg) => (deg, Edge::Rising),
            None => (word.trim().strip_suffix('f')?, Edge::Falling),
        };
        Some((degrees(deg, ENGINE_CYCLE_DEG)?, edge))
    };
    let edges: Option<Vec<_>> = text.to_lowercase().split(',').map(edge).collect();
    let mut edges =
        edges.ok_or("write each edge as an angle under 720 and then `r` or `f`, as in `244r,596.6f`")?;
    edges.sort_by(|a, b| a.0.total_cmp(&b.0));
    let alternate = edges.windows(2).all(|pair| pair[0].0 < pair[1].0 && pair[0].1 != pair[1].1);
    match edges.len() {
        count if !alternate || count % 2 == 1 => {
            Err("give a falling edge after each rising one, as in `244r,596.6f`")
        }
        count if count > 2 * flextt_control::outputs::Cam::MOST_EDGES => {
            Err("give at most 16 edges of each kind")
        }
        _ => Ok(CamProfile(edges)),
    }
}

fn pair(text: &str, mark: char) -> Option<(u16, u16)> {
    let (first, second) = text.split_once(mark)?;
    first.trim().parse().ok().zip(second.trim().parse().ok())
}

/// Warns of a likely slip, such as `60/2` for `60-2`: wheels have a round number of slots.
pub fn typo_warning(text: &str) -> Option<Warning> {
    let (teeth, missing) = pair(text, '/')?;
    let (slots, is_round) =
        (teeth.saturating_add(missing), |count: u16| count.is_multiple_of(4) || count.is_multiple_of(6));
    (is_round(teeth) && !is_round(slots)).then(|| {
        Code::WrongWheel.warning(format!(
            "`{teeth}/{missing}` is {teeth} teeth and then a gap, so {slots} slots; for {teeth} slots, write `{teeth}-{missing}`"
        ))
    })
}

/// A name for a wheel with this cycle, whichever run it starts from.
pub fn name_of(cycle: &[Run]) -> String {
    let is_rotation = |runs: &[Run]| {
        runs.len() == cycle.len()
            && [cycle, cycle].concat().windows(cycle.len()).any(|rotated| rotated == runs)
    };
    match (NAMED.iter().find(|(name, _)| parse(name).is_ok_and(|wheel| is_rotation(wheel.runs()))), cycle) {
        (Some((name, _)), _) => (*name).to_owned(),
        (None, [only]) => format!("{}-{}", only.teeth + only.missing, only.missing),
        (None, runs) => {
            runs.iter().map(|run| format!("{}/{}", run.teeth, run.missing)).collect::<Vec<_>>().join(",")
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_of_a_wheel_agrees() {
        assert_eq!(parse("60-2"), parse(" 58 / 2 "));
        assert_eq!(parse("17-17"), Ok(Pattern::ROVER));
        assert_eq!(parse("36–2–2–2-H4"), parse("13/2,16/2,1/2"));
        for (name, _) in NAMED {
            let wheel = parse(name).unwrap();
            let slots: u16 = wheel.runs().iter().map(|run| run.teeth + run.missing).sum();
            let named_slots = name[..2].parse().unwrap_or(36);
            assert_eq!(slots * wheel.cycles_per_turn(), named_slots);
            assert_eq!(parse(&name_of(wheel.runs())).unwrap().runs(), wheel.runs());
        }
        assert!(
            ["", "60", "60-0", "2-60", "36-2-3", "17/1,", "999-2"].iter().all(|text| parse(text).is_err())
        );
    }

    #[test]
    fn angles_and_cams_are_read_or_refused() {
        assert_eq!(parse("DEG: 0, 60, 120, 180, 240"), parse("6-1"));
        assert!(
            ["deg:", "deg:0", "deg:0,360", "deg:0,nan", "deg:9,3", "deg:-5,5"]
                .iter()
                .all(|it| parse(it).is_err())
        );
        assert_eq!(parse_cam("596.6F, 244r").unwrap().to_string(), "244r,596.6f");
        assert!(["", "244r", "1r,2r", "1r,1f", "1r,720f", "1,2"].iter().all(|it| parse_cam(it).is_err()));
    }

    #[test]
    fn a_slash_for_a_dash_is_doubted() {
        assert!(["60/2", "36/1", "32/2"].iter().all(|text| typo_warning(text).is_some()));
        assert!(
            ["58/2", "35/1", "30/2", "60-2", "12/1,20/3"].iter().all(|text| typo_warning(text).is_none())
        );
    }
}
