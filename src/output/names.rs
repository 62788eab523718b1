//! Names for files and folders that are valid on Windows, and distinct on a disk that ignores case.

use std::fs;
use std::path::{Path, PathBuf};

/// The longest name, in bytes. It leaves room for a suffix within the 255 that file systems allow.
const LONGEST: usize = 240;

/// Whether Windows keeps this name for a device, which it does whatever the extension.
pub fn is_device(name: &str) -> bool {
    let stem = name.split('.').next().unwrap_or_default().to_lowercase();
    match stem.strip_prefix("com").or(stem.strip_prefix("lpt")) {
        Some(number) => number.chars().count() == 1 && "0123456789¹²³".contains(number),
        None => ["con", "prn", "aux", "nul"].contains(&stem.as_str()),
    }
}

pub(super) fn is_portable(name: &str) -> bool {
    let is_forbidden = |letter: char| letter.is_control() || "<>:\"/\\|?*".contains(letter);
    (1..=255).contains(&name.len())
        && !name.contains(is_forbidden)
        && !name.ends_with(['.', ' '])
        && !is_device(name)
}

/// A key that is equal for names that differ only in case. Windows compares them in upper case, and macOS nearly in
/// lower.
pub(super) fn folded(name: &str) -> String {
    name.to_uppercase().to_lowercase()
}

/// A folder in `parent` that is named for a user's text. It takes a number if another there differs only in case.
pub fn folder_named_for(parent: &Path, text: &str) -> PathBuf {
    let mut name = text.replace(|letter: char| !letter.is_alphanumeric() && letter != '-', "_");
    name.truncate(name.floor_char_boundary(LONGEST));
    if !is_portable(&name) {
        name.push('_');
    }
    let entries = fs::read_dir(parent).into_iter().flatten().flatten();
    let others = Vec::from_iter(entries.map(|entry| entry.file_name().to_string_lossy().into_owned()));
    let is_usable =
        |name: &String| others.contains(name) || !others.iter().any(|it| folded(name) == folded(it));
    let numbered = (2..).map(|number| format!("{name}.{number}"));
    parent
        .join([name.clone()].into_iter().chain(numbered).find(is_usable).expect("the numbers never run out"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_text_gives_a_portable_and_distinct_folder_and_the_same_one_again() {
        let (parent, long) = (tempfile::tempdir().unwrap(), "é".repeat(200));
        let texts = ["Pump", "pump", "PUMP", "con", "COM²", "com10", "a:b?", "nul.x", "", &long];
        let make = |text| {
            let folder = folder_named_for(parent.path(), text);
            fs::create_dir_all(&folder).unwrap();
            folder.file_name().unwrap().to_str().unwrap().to_owned()
        };
        let names = texts.map(make);
        assert_eq!(names[..9], ["Pump", "pump.2", "PUMP.3", "con_", "COM²_", "com10", "a_b_", "nul_x", "_"]);
        assert!(names.iter().all(|name| is_portable(name)));
        assert_eq!(texts.map(make), names);
    }

    #[test]
    fn windows_refuses_devices_some_signs_and_a_final_dot() {
        assert!(["AUX.rs", "lpt1", "a|b", "a.", "a ", "a\n"].iter().all(|name| !is_portable(name)));
        assert!(["auxiliary.rs", "com", ".gitignore", "a b"].iter().all(|name| is_portable(name)));
    }
}
