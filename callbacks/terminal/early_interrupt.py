"""Ctrl-C while the `fracheat` command imports its libraries, which takes a second or two.

The package's `__init__.py` does that before any command runs, so it calls this first.
"""

import os
import signal
import sys
import threading


def cancel_quietly() -> None:
    """Has Ctrl-C end the process with one line, if it is the command. A program that imports fracheat is left alone."""
    is_main = threading.current_thread() is threading.main_thread()
    if is_main and _is_the_command() and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _cancel)


def raise_again() -> None:
    """Has Ctrl-C raise KeyboardInterrupt, as usual."""
    if signal.getsignal(signal.SIGINT) is _cancel:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def _is_the_command() -> bool:
    program = sys.argv[0] if sys.argv else ""
    if program == "-m":  # Python is still looking for the module
        program = sys.orig_argv[-len(sys.argv)].removeprefix("-m")
    return os.path.basename(program) in ("fracheat", "fracheat.exe")


def _cancel(*_: object) -> None:
    os.write(2, b"fracheat: cancelled\n")
    os._exit(130)  # an exception could turn into an ImportError inside a compiled library
