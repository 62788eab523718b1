//! Arrays and modules of constants, as Rust source.

pub fn array(declaration: &str, kind: &str, items: impl Iterator<Item = String>) -> String {
    let items = Vec::from_iter(items);
    list(&format!("{declaration}: [{kind}; {}]", items.len()), &items)
}

pub fn list(declaration: &str, items: &[String]) -> String {
    format!("{declaration} = [\n{}];", String::from_iter(items.iter().map(|item| format!("    {item},\n"))))
}

/// A module of constants, or `None` if there are no `values`.
pub fn constants(
    about: &str,
    module: &str,
    kind: &str,
    values: impl Iterator<Item = (String, String)>,
) -> Option<String> {
    let lines =
        String::from_iter(values.map(|(name, value)| format!("    pub const {name}: {kind} = {value};\n")));
    (!lines.is_empty())
        .then(|| format!("/// {about}\npub mod {module} {{\n    use flextt_sched::{kind};\n\n{lines}}}"))
}
