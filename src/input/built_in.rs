//! The scenarios and data files that are embedded in the program.

use std::sync::Arc;

use super::document::Source;

#[derive(Clone, Copy, Debug)]
pub struct BuiltIn {
    pub name: &'static str,
    pub file_name: &'static str,
    pub text: &'static str,
}

impl BuiltIn {
    pub fn source(&self) -> Arc<Source> {
        Source::built_in(self.name, self.text)
    }
}

macro_rules! embed {
    ($folder:literal, $extension:literal: $($name:literal),* $(,)?) => {
        &[$(BuiltIn {
            name: $name,
            file_name: concat!($name, $extension),
            text: include_str!(concat!("../../", $folder, "/", $name, $extension)),
        }),*]
    };
}

pub const SCENARIOS: &[BuiltIn] = embed!("scenarios", ".toml":
    "engine-basic", "engine-drive-cycle", "engine-tasks", "engine-predictive", "engine-faults",
    "engine-start",
    "table-5-1", "varying-tick", "control-node", "security-system", "hybrid", "variable-rate-hybrid", "dual",
    "brake-controller",
    "motor-no-load", "motor-start-up", "motor-load-step", "motor-map",
);
pub const COST_TABLES: &[BuiltIn] = embed!("profiles", ".toml": "thesis", "measured", "ideal");
pub const MOTORS: &[BuiltIn] = embed!("profiles", ".toml": "thesis-motor");
pub const SPEED_LOGS: &[BuiltIn] = embed!("profiles", ".csv": "ftp-75", "start");
pub const TASK_TABLES: &[BuiltIn] = embed!("examples", ".csv": "e-bike");

pub fn find(among: &[BuiltIn], name: &str) -> Option<BuiltIn> {
    among.iter().find(|built_in| built_in.name == name).copied()
}

pub fn names(among: &[BuiltIn]) -> Vec<&'static str> {
    among.iter().map(|built_in| built_in.name).collect()
}
