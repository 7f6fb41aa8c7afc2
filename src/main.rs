//! The `cellspace` command.

fn main() -> std::process::ExitCode {
    cellspace::cli::main([])
}
