"""The `fracheat` command."""

import argparse
import sys
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

from fracheat.solver.commands import solve_command
from fracheat.solver.errors import ConvergenceError, ProblemError
from fracheat.solver.jobs.settings import SettingError


def _port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise argparse.ArgumentTypeError(f"must be a number from 0 to 65535, not {text!r}")
    return int(text)


def _parser() -> argparse.ArgumentParser:
    about = "Explore anomalous diffusion. Without a command, serve the dashboard."
    parser = argparse.ArgumentParser(prog="fracheat", description=about, allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"fracheat {version('fracheat')}")
    parser.add_argument("--host", default="127.0.0.1", help="address to listen on (default: this machine only)")
    parser.add_argument("--port", type=_port, default=8050, help="default: 8050; 0 picks a free one")
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")

    solve = commands.add_parser("solve", help="solve a problem file", allow_abbrev=False)
    solve.add_argument("file", type=Path, help="a TOML problem file")
    solve.add_argument("-o", "--output", type=Path, required=True, help="OUT.npz, with the arrays x, t and u")
    solve.add_argument("--frames", type=int, help="keep at most this many time levels (default: all)")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    try:
        if arguments.command == "solve":
            solve_command(arguments.file, arguments.output, arguments.frames)
        else:
            from fracheat.app import serve  # the other commands have no use for Dash

            serve(arguments.host, arguments.port, open_browser=not arguments.no_browser)
    except (ProblemError, SettingError, ConvergenceError, OSError) as error:
        print(f"fracheat: {error}", file=sys.stderr)
        return 1 if isinstance(error, ConvergenceError | OSError) else 2
    except MemoryError:
        print("fracheat: out of memory; raise h, or keep fewer levels with --frames", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("fracheat: cancelled", file=sys.stderr)
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())
