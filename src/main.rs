//! The `gramata` program.

fn main() -> std::process::ExitCode {
    gramata::main()
}
