"""The `fracheat` command."""

import sys
from collections.abc import Sequence

from fracheat.callbacks.terminal import early_interrupt
from fracheat.callbacks.terminal.arguments import run


def _serve(host: str, port: int, open_browser: bool) -> None:
    from fracheat.app import serve  # the other commands have no use for Dash

    serve(host, port, open_browser)


def main(argv: Sequence[str] | None = None) -> int:
    early_interrupt.raise_again()
    return run(argv, _serve)


if __name__ == "__main__":
    sys.exit(main())
