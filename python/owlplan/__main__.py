"""The `owlplan` command."""

import shutil
import signal
import sys
import sysconfig

from ._native import command_line


def main() -> int:
    # The command handles Ctrl-C itself.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return command_line(sys.argv)


if __name__ == "__main__":
    # Some commands start the script again.
    sys.argv[0] = shutil.which("owlplan") or f"{sysconfig.get_path('scripts')}/owlplan"
    sys.exit(main())
