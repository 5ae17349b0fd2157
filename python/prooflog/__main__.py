"""The `prooflog` command, with every subcommand that needs no libtorch."""

import signal
import sys

from . import _native


def main() -> int:
    """Runs the command line of this process, and gives the exit code."""
    # Python's handler would wait for the command to return. Where Ctrl-C is ignored, it stays so.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.main(["prooflog", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
