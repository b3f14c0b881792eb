//! What a signal does. It ends the process and leaves nothing behind, unless a command wants to stop by itself.

use std::{io, sync::Mutex};

use owlplan_system::{cleanup, locked};
use signal_hook::{
    consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXFSZ},
    iterator::Signals,
    low_level::emulate_default_handler,
};

use crate::server::Stop;

static STOP: Mutex<Option<Stop>> = Mutex::new(None);

pub fn watch() -> io::Result<()> {
    let mut signals = Signals::new([SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGXFSZ])?;
    std::thread::spawn(move || {
        // A file that grows past its limit fails its write, as on a full disk.
        for signal in signals.forever().filter(|&signal| signal != SIGXFSZ) {
            match replace(None).filter(|_| matches!(signal, SIGINT | SIGTERM)) {
                Some(stop) => stop(),
                None => cleanup::clean_up(|| drop(emulate_default_handler(signal))),
            }
        }
    });
    Ok(())
}

/// Has the next SIGINT or SIGTERM call `stop`. The one after that ends the process.
pub fn on_first(stop: Stop) {
    replace(Some(stop));
}

fn replace(stop: Option<Stop>) -> Option<Stop> {
    std::mem::replace(&mut locked(&STOP), stop)
}
