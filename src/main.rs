//! The `flextt` command.

fn main() -> std::process::ExitCode {
    flextt::cli::main()
}
