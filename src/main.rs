//! The `owlplan` command.

fn main() -> std::process::ExitCode {
    owlplan::command_line()
}
