//! `owlplan completions` and `owlplan man`.

use std::path::Path;

use clap::CommandFactory;
use clap_complete::Shell;
use owlplan_system::files;

use crate::{
    Error,
    cli::{Status, args::Cli, terminal::Terminal},
};

pub fn completions(shell: Shell, terminal: &Terminal) -> Result<Status, Error> {
    // The generator panics if a write fails, so it does not get the pipe.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "owlplan", &mut script);
    terminal.print(|out| out.write_all(&script)).map(|()| Status::Done)
}

pub fn man(folder: Option<&Path>, terminal: &Terminal) -> Result<Status, Error> {
    match folder {
        None => terminal.print(|out| clap_mangen::Man::new(Cli::command()).render(out))?,
        Some(folder) => {
            files::create_folder(folder)?;
            clap_mangen::generate_to(Cli::command(), folder)
                .map_err(|error| Error::io(folder.display(), &error))?;
        }
    }
    Ok(Status::Done)
}
