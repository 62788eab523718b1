use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;

/// An empty working directory.
pub struct Desk(tempfile::TempDir);

impl Desk {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn with_copy_of(folder: &Path) -> Self {
        let desk = Self::new();
        desk.files(&folder.to_string_lossy()).iter().for_each(|(name, bytes)| _ = desk.write(name, bytes));
        desk
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> &Self {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
        self
    }

    /// Writes `s.toml`, a task set with these keys.
    pub fn task_set(&self, keys: &str) -> &Self {
        self.write("s.toml", format!("kind = 'tasks'\n{keys}"))
    }

    /// The release, start and finish of each of a task's jobs, in microseconds.
    pub fn jobs(&self, run_folder: &str, task: &str) -> Vec<[f64; 3]> {
        let times = |row: &str| {
            let cells: Vec<_> = row
                .strip_prefix(task)?
                .strip_prefix(',')?
                .split(',')
                .map(|cell| cell.parse().unwrap())
                .collect();
            cells.try_into().ok()
        };
        self.read(&format!("{run_folder}/jobs.csv")).lines().filter_map(times).collect()
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    /// Every file under a folder, by its path from there.
    pub fn files(&self, folder: &str) -> BTreeMap<String, Vec<u8>> {
        let (root, mut files) = (self.path(folder), BTreeMap::new());
        let mut unvisited = vec![root.clone()];
        while let Some(path) = unvisited.pop() {
            if path.is_dir() {
                unvisited.extend(fs::read_dir(&path).unwrap().map(|entry| entry.unwrap().path()));
            } else {
                let name = path.strip_prefix(&root).unwrap().to_string_lossy().replace('\\', "/");
                files.insert(name, fs::read(&path).unwrap());
            }
        }
        files
    }

    /// The arguments are split at spaces. `{shared}` stands for the folder of outside data.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_flextt"));
        let shared = shared_folder().to_string_lossy().into_owned();
        command
            .current_dir(self.0.path())
            .args(arguments.split_whitespace().map(|word| word.replace("{shared}", &shared)));
        command
    }

    #[track_caller]
    pub fn exits(&self, status: i32, arguments: &str) -> Output {
        let output = self.command(arguments).output().unwrap();
        let [stdout, stderr] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
        assert_eq!(output.status.code(), Some(status), "flextt {arguments}\n{stdout}{stderr}");
        output
    }

    #[track_caller]
    pub fn prints(&self, arguments: &str) -> String {
        String::from_utf8(self.exits(0, arguments).stdout).unwrap()
    }

    /// Expects exit status 1, and a report with all of `phrases`.
    #[track_caller]
    pub fn fails(&self, arguments: &str, phrases: &[&str]) -> String {
        let printed = String::from_utf8(self.exits(1, arguments).stdout).unwrap();
        assert!(phrases.iter().all(|phrase| printed.contains(phrase)), "expected {phrases:?} in\n{printed}");
        printed
    }

    #[track_caller]
    pub fn json(&self, arguments: &str) -> Value {
        serde_json::from_str(&self.prints(&format!("{arguments} --json"))).unwrap()
    }

    /// Runs a tutorial's shell blocks as they are written, but for those that need cargo. Each must print the lines
    /// of the text block after it, where `…` stands for any others.
    #[cfg(unix)]
    #[track_caller]
    pub fn follow(&self, tutorial: &str) {
        let ours = Path::new(env!("CARGO_BIN_EXE_flextt")).parent().unwrap();
        let path = format!("{}:{}", ours.display(), std::env::var("PATH").unwrap());
        let mut printed = String::new();
        for (language, block) in code_blocks(tutorial).filter(|(_, block)| !block.contains("cargo ")) {
            if language == "text" {
                block
                    .split("…\n")
                    .for_each(|lines| assert!(printed.contains(lines), "{lines}is not in\n{printed}"));
                continue;
            }
            let output = Command::new("sh")
                .args(["-ec", block])
                .current_dir(self.0.path())
                .env("PATH", &path)
                .output()
                .unwrap();
            printed = String::from_utf8(output.stdout).unwrap();
            assert!(output.status.success(), "{block}{printed}{}", String::from_utf8_lossy(&output.stderr));
        }
    }

    /// The name of each command that `--help` lists.
    pub fn commands(&self) -> Vec<String> {
        let help = self.prints("--help");
        let list = help.lines().skip_while(|line| *line != "Commands:").take_while(|line| !line.is_empty());
        let names = list.filter_map(|line| line.strip_prefix("  ")?.split(' ').next());
        let names = Vec::from_iter(names.filter(|name| !["", "help"].contains(name)).map(str::to_owned));
        assert!(names.len() > 10, "{help}");
        names
    }

    /// The runs of a scenario, with no file written.
    #[track_caller]
    pub fn runs(&self, arguments: &str) -> Vec<Value> {
        self.json(&format!("run {arguments} --summary-only"))["runs"].as_array().unwrap().clone()
    }

    /// The codes of a scenario's warnings.
    #[track_caller]
    pub fn warnings(&self, arguments: &str) -> Vec<String> {
        let summary = self.json(&format!("run {arguments} --summary-only"));
        let code = |warning: &Value| warning.as_str().unwrap().split_once(": ").unwrap().0.to_owned();
        summary["warnings"].as_array().unwrap().iter().map(code).collect()
    }

    /// Expects exit status 2, and a message with a remedy and all of `phrases`.
    #[track_caller]
    pub fn refuses(&self, arguments: &str, phrases: &[&str]) {
        let output = self.exits(2, arguments);
        let message = String::from_utf8(output.stderr).unwrap();
        assert!(output.stdout.is_empty() && message.contains("\n  fix: "), "{message}");
        assert!(phrases.iter().all(|phrase| message.contains(phrase)), "expected {phrases:?} in\n{message}");
    }
}

/// The language and the text of each fenced block in some Markdown.
pub fn code_blocks(markdown: &str) -> impl Iterator<Item = (&str, &str)> {
    markdown.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap())
}

pub const EVERY_SCHEDULER: &str = "schedulers = ['ttc', 'table', 'tth', 'ttmpc', 'ttmpvrh', 'dual', 'dual-single-timer', \
    'fp', 'rm', 'dm', 'edf', 'llf', 'muf', 'np-fp', 'np-edf']";

pub fn items(list: &Value) -> &[Value] {
    list.as_array().unwrap()
}

/// The item of a list that has this name.
#[track_caller]
pub fn named<'a>(list: &'a Value, name: &str) -> &'a Value {
    items(list).iter().find(|item| item["name"] == name).unwrap_or_else(|| panic!("no `{name}` in {list}"))
}

/// The number at a dotted path, such as `sync_ratio.p2p`.
#[track_caller]
pub fn number(value: &Value, path: &str) -> f64 {
    let found = value.pointer(&format!("/{}", path.replace('.', "/")));
    found.and_then(Value::as_f64).unwrap_or_else(|| panic!("no number at {path} in {value}"))
}

pub fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|value| value.as_f64().unwrap()).collect()
}

/// Each piece of text in an SVG file.
pub fn texts(svg: &str) -> Vec<String> {
    let document = roxmltree::Document::parse(svg).unwrap();
    let texts = document.descendants().filter(|node| node.has_tag_name("text"));
    texts.filter_map(|node| Some(node.text()?.trim().to_owned())).collect()
}

pub fn assert_near(value: f64, expected: f64, tolerance: f64) {
    assert!((value - expected).abs() <= tolerance, "{value} is not within {tolerance} of {expected}");
}

/// Whether another program ran and succeeded. CI installs them all, and then none may be missing.
pub fn succeeds(command: &mut Command) -> bool {
    let has_succeeded = command.output().is_ok_and(|output| output.status.success());
    assert!(has_succeeded || std::env::var_os("FLEXTT_ALL_TOOLS").is_none(), "{command:?} failed");
    has_succeeded
}

fn shared_folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared")
}

/// A JSON file of true values for outside data, whose licences keep it out of the repository.
/// Without that folder the test says that it is skipped.
pub fn shared_json(name: &str) -> Option<Value> {
    if !shared_folder().is_dir() {
        // Not `eprintln!`, which the test harness would hide.
        use std::io::Write;
        _ = writeln!(std::io::stderr(), "skipped: a test needs ../shared/{name}");
        return None;
    }
    Some(serde_json::from_slice(&fs::read(shared_folder().join(name)).unwrap()).unwrap())
}
