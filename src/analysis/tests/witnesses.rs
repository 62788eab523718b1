//! Every witness, written as a scenario and read back, fails as it says.

use super::dice::{Dice, for_each_seed, resolve};
use super::draw::Draw;
use super::enumeration;
use crate::analysis::proof::Wanted;
use crate::analysis::question::Question;
use crate::input::scenario::ScenarioFile;
use crate::report::witness;
use crate::schedulers::Scheduler;
use crate::study::{AnyStudy, Study};

/// If the set is refuted, whether that takes a short job.
fn replay(text: &str) -> Option<bool> {
    let scenario = resolve(text).ok()?;
    let AnyStudy::Tasks(study) = &scenario.study else { unreachable!() };
    let question = Question::new(study, study.schedulers[0], &scenario.setup, &scenario.rules);
    let proof = question.prove_quietly(Wanted::Figures);
    let found = proof.shortfall.as_ref().and_then(|_| question.refute(&proof))?;
    let original = ScenarioFile::parse("random", text).unwrap().export(&[]).unwrap();
    let written =
        witness::toml(original, study, question.scheduler.name(), &found, "w.toml".as_ref()).unwrap();
    let replay = resolve(&written).unwrap_or_else(|error| panic!("{error}\n{written}"));
    let AnyStudy::Tasks(study) = &replay.study else { unreachable!() };
    let run = study.summarise(&replay.setup, question.scheduler).unwrap();
    assert!(!run.holds && found.ends_on_a_late_job == (run.jobs.deadline_misses > 0), "{written}");
    assert_eq!(run.jobs.first_miss.map(|miss| miss.window), found.miss.map(|miss| miss.window), "{written}");
    Some(!found.trial.short_jobs.is_empty())
}

#[test]
fn the_witness_of_every_refuted_set_fails_when_it_is_run() {
    let replayed = for_each_seed(90, |seed| {
        let (name, small) = (
            Scheduler::ALL[seed as usize % Scheduler::ALL.len()].name(),
            enumeration::draw(&mut Dice::new(seed)),
        );
        let of_small = ["np-fp", "np-edf", "ttc"].map(|name| enumeration::toml(&small, name));
        let with_every_key = format!("schedulers = ['{name}', 'dual']\n{}", Draw::scenario(seed))
            .replace("'dual', 'dual'", "'dual'");
        of_small.iter().chain([&with_every_key]).filter_map(|text| replay(text)).collect()
    });
    let scripted = replayed.iter().filter(|&&is_scripted| is_scripted).count();
    println!("{} witnesses, of which {scripted} have a short job", replayed.len());
    assert!(replayed.len() > 100 && scripted > 3);
}
