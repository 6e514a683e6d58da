"""The program that `fracheat.show` runs: the `fracheat` command on loopback, for as long as its parent lives."""

import _thread
import os
import runpy
import shutil
import signal
import sys
import threading
import time
from typing import BinaryIO

from fracheat.layouts.sharing.shown import FOLDER_VARIABLE
from fracheat.solver.support.machine import private_stdin

_GRACE = 10  # seconds


def _end_with_parent(pipe: BinaryIO) -> None:
    os.read(pipe.fileno(), 1)  # the pipe closes when the parent ends, however it ends
    shutil.rmtree(os.environ[FOLDER_VARIABLE], ignore_errors=True)
    _thread.interrupt_main()
    time.sleep(_GRACE)
    os._exit(1)


def main() -> None:
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a parent may have passed on that it is ignored
    threading.Thread(target=_end_with_parent, args=(private_stdin(),), daemon=True).start()
    sys.argv[1:] = ["--host", "127.0.0.1", "--port", "0", "--no-browser"]
    runpy.run_module("fracheat", run_name="__main__")


if __name__ == "__main__":
    main()
