//! The `owlplan` command: parses arguments, calls the library, prints, and exits.

mod args;
mod bench;
mod commands;
mod report;

mod rows;
mod signals;
mod table;
mod terminal;

use std::{
    ffi::OsString,
    io,
    path::{Path, PathBuf},
    process::ExitCode,
    sync::OnceLock,
};

use owlplan_system::{STACK, usage};

use self::{args::Cli, terminal::Terminal};
use crate::{Error, answering::spark::oracle};

/// The exit statuses. clap exits with 2 on wrong usage.
#[derive(Clone, Copy, PartialEq)]
enum Status {
    Done = 0,
    Failed = 1,
    Inconsistent = 3,
}

/// Runs the `owlplan` command on this process's arguments. It takes over the process: it prints,
/// handles signals, and exits on wrong usage.
pub fn command_line() -> ExitCode {
    run(&std::env::args_os().collect::<Vec<_>>()).into()
}

/// As [`command_line`], for a process that is another program, such as Python. The first argument is the path of an
/// executable that calls this, since some commands start it again. Gives the exit status.
pub fn command_line_with(arguments: &[OsString]) -> u8 {
    if let Some(path) = arguments.first().and_then(|it| std::path::absolute(it).ok()) {
        EXECUTABLE.get_or_init(|| path);
    }
    run(arguments)
}

static EXECUTABLE: OnceLock<PathBuf> = OnceLock::new();

/// What runs the `owlplan` command.
fn executable() -> io::Result<PathBuf> {
    EXECUTABLE.get().cloned().map_or_else(std::env::current_exe, Ok)
}

fn run(arguments: &[OsString]) -> u8 {
    if let [_, first, report, command @ ..] = arguments
        && first == usage::MEASURE
    {
        return usage::measure(Path::new(report), command)
            .inspect_err(|error| eprintln!("{error}"))
            .map_or(Status::Failed, |()| Status::Done) as u8;
    }
    if arguments.get(1).is_some_and(|first| first == oracle::ARGUMENT) {
        let (question, terminal) = (io::read_to_string(io::stdin()), Terminal::new(false, false));
        let answer = question
            .map_err(|error| Error::io("standard input", &error))
            .and_then(|it| oracle::answer(&it));
        let printed =
            answer.and_then(|answer| terminal.print_raw(|out| out.write_all(answer.as_bytes())));
        return printed
            .inspect_err(|error| terminal.error(error))
            .map_or(Status::Failed, |()| Status::Done) as u8;
    }
    let cli = args::parse(arguments);
    let terminal = Terminal::new(cli.global.quiet, cli.global.json);
    let status = start(cli, &terminal).unwrap_or_else(|error| {
        terminal.fatal(&error);
        Status::Failed
    });
    status as u8
}

fn start(cli: Cli, terminal: &Terminal) -> Result<Status, Error> {
    let failed =
        |error: &dyn std::error::Error| Error::new("owlplan", format!("cannot start: {error}"));
    signals::watch().map_err(|error| failed(&error))?;
    let pool = rayon::ThreadPoolBuilder::new()
        .stack_size(STACK)
        .num_threads(cli.global.jobs.map_or(0, usize::from));
    pool.build().map_err(|error| failed(&error))?.install(|| commands::run(cli, terminal))
}
