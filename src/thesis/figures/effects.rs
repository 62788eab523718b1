//! Which of the user's settings change an exhibit. One may be for another kind of scenario, be
//! replaced by the exhibit's own, or not matter to what it shows, so each is tried.

use crate::thesis::Lab;

pub struct SettingEffects<'a> {
    pub changing: Vec<&'a str>,
    idle: Vec<&'a str>,
}

impl<'a> SettingEffects<'a> {
    /// `is_same` tells whether a lab gives the data that all of `settings` give.
    pub fn of(settings: &'a [String], is_same: impl Fn(&Lab) -> bool) -> Self {
        let (mut changing, mut idle) = (Vec::<&str>::new(), Vec::new());
        for (index, setting) in settings.iter().enumerate() {
            let others =
                changing.iter().map(|&kept| kept.to_owned()).chain(settings[index + 1..].iter().cloned());
            if is_same(&Lab::new(others.collect())) {
                idle.push(setting.as_str());
            } else {
                changing.push(setting.as_str());
            }
        }
        Self { changing, idle }
    }

    pub fn note(&self) -> Option<String> {
        let parts = [("Changed by", &self.changing), ("Not reached by", &self.idle)]
            .into_iter()
            .filter(|(_, settings)| !settings.is_empty())
            .map(|(words, settings)| format!("{words} {}", settings.join(", ")));
        parts.reduce(|first, second| format!("{first}. {second}"))
    }
}
