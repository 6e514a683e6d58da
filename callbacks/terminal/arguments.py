"""Read the command line, run what it names, and turn a fault into a message and an exit code."""

import argparse
import sys
from collections.abc import Callable, Sequence
from importlib.metadata import version
from pathlib import Path

from fracheat.callbacks.terminal.commands import paper_command, solve_command
from fracheat.callbacks.terminal.console import readable_output
from fracheat.callbacks.terminal.study_command import study_command
from fracheat.solver.jobs.failure import JobError
from fracheat.solver.jobs.settings import SettingError
from fracheat.solver.support.errors import ConvergenceError, ProblemError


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
    solve.add_argument("-o", "--output", type=Path, required=True, help="OUT.npz, OUT.csv or OUT.nc (NetCDF)")
    solve.add_argument(
        "--tolerance", type=float, help="the error allowed, as a share of max|u|; replaces the file's mesh"
    )
    solve.add_argument(
        "--frames", type=int, help="keep at most this many time levels (default: all; 129 with a tolerance)"
    )
    solve.add_argument("--times", type=float, nargs="+", metavar="T", help="keep exactly these times instead")
    solve.add_argument("--paraview", action="store_true", help="lay OUT.nc out for ParaView, as u(t, z, y, x)")
    solve.add_argument(
        "--include",
        nargs="+",
        action="extend",
        default=[],
        choices=["exact", "error", "compare"],
        help="add the exact solution; the error against time; the mass, peak and width. As CSV, write OUT.zip",
    )
    solve.add_argument(
        "--when", action="append", default=[], metavar="NAME=LEVEL", help="say when an observable first reaches a level"
    )

    steady = commands.add_parser("steady", help="find the state at rest", allow_abbrev=False)
    modes = commands.add_parser("modes", help="find the slowest rates and their shapes", allow_abbrev=False)
    for command in (steady, modes):
        command.add_argument("file", type=Path, help="a TOML problem file")
        command.add_argument("-o", "--output", type=Path, help="also write the values to OUT.npz or OUT.csv")
        command.add_argument("--tolerance", type=float, help="the relative error allowed; replaces the file's mesh")
    modes.add_argument("-n", type=int, default=4, help="how many (default: 4)")

    study = commands.add_parser("study", help="measure orders of convergence", allow_abbrev=False)
    study.add_argument("file", type=Path, help="a TOML problem file")
    study.add_argument(
        "--refine", choices=["tau", "h", "both"], default="tau", help="the step to refine (default: tau)"
    )
    study.add_argument("--levels", type=int, default=5, help="meshes, from 4 times the file's step down (default: 5)")
    study.add_argument("--alpha", nargs="+", default=[], help="a curve for each of these")
    study.add_argument("--s", nargs="+", default=[], help="a curve for each of these")
    study.add_argument(
        "--graded", action="store_true", help="add curves with the best grading: (2 - alpha)/alpha for L1"
    )
    study.add_argument(
        "--grading", nargs="+", default=[], help="a curve for each: numbers, or formulas in best and alpha"
    )
    study.add_argument("--l2", action="store_true", help="add the L2 norm to OUT.csv; the other outputs always have it")
    study.add_argument("-o", "--output", type=Path, help="also write the table to OUT.csv or OUT.tex")

    _add_fit(
        commands.add_parser("fit", help="fit a problem, or a kind of experiment, to measurements", allow_abbrev=False)
    )
    commands.add_parser("experiments", help="list the kinds of experiment, and what each asks", allow_abbrev=False)

    paper = commands.add_parser("paper", help="recompute the paper's plots and tables", allow_abbrev=False)
    paper.add_argument("-o", "--output", type=Path, required=True, metavar="DIR", help="for report.html and CSV files")
    return parser


def _add_fit(fit: argparse.ArgumentParser) -> None:
    def listed(flag: str, metavar: str, about: str, action: str = "extend") -> None:
        fit.add_argument(flag, nargs="+", action=action, default=[], metavar=metavar, help=about)

    fit.add_argument(
        "file", type=Path, help="a TOML problem file, whose values are the start; or an experiment, such as bead"
    )
    fit.add_argument(
        "data", type=Path, nargs="*", help="CSV files or workbooks: t, and x with u, or mass, or observables"
    )
    listed("--set", "NAME=ANSWER", "for an experiment, as in diameter=2mm")
    listed("--free", "NAME", "alpha, s, a parameter or a term's number; with bounds, as in D=1e-12:1e-6")
    listed("--separate", "NAME", "fit these once for each experiment")
    fit.add_argument("--errors", choices=["absolute", "relative"], default="absolute", help="of data without sigma")
    fit.add_argument(
        "--rivals",
        action=argparse.BooleanOptionalAction,
        help="try the ordinary explanations (default: if the data favour an anomaly)",
    )
    listed("--rival", "FILE NAME", "compare a problem of your own, with these names free", "append")
    listed("--predict", "FORMULA NAME=VALUE", "with its interval, as in released t=1e7 R=1e-3", "append")
    listed("--when", "NAME=LEVEL NAME=VALUE", "the time at which an observable reaches a level", "append")
    fit.add_argument("--seconds", type=float, help="then give the best so far, as unfinished")
    fit.add_argument("-o", "--output", type=Path, metavar="DIR", help="for a report, the fitted problem and a script")
    roles = "for each column t, x, y, z, u, mass, an observable, sigma, replicate, experiment, condition, or -"
    fit.add_argument("--columns", nargs="+", metavar="ROLE", help=roles)
    fit.add_argument("--layout", help="long; or times, positions or replicates, if each has a column of its own")
    fit.add_argument("--sheet", metavar="NAME", help="the sheet to read, in a workbook with several tables")
    fit.add_argument("--initial-from-data", action="store_true", help="start from the earliest measured profile")
    fit.add_argument("--extend", action="store_true", help="extend T and the domain to reach all the data")


@readable_output()
def run(argv: Sequence[str] | None, serve: Callable[[str, int, bool], None]) -> int:
    """`serve` takes the host, the port and whether to open a browser."""
    arguments, rest = (parser := _parser()).parse_known_args(argv)
    if rest and (arguments.command != "fit" or any(word.startswith("-") for word in rest)):
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    elif rest:  # argparse gives up on a list of files that follows an option
        arguments.data += map(Path, rest)
    try:
        if arguments.command == "solve":
            wanted = arguments.tolerance, arguments.frames, arguments.times
            solve_command(
                arguments.file, arguments.output, *wanted, arguments.paraview, arguments.include, arguments.when
            )
        elif arguments.command in ("steady", "modes"):
            from fracheat.callbacks.terminal.stationary_command import stationary_command

            stationary_command(arguments.file, arguments.output, arguments.tolerance, getattr(arguments, "n", None))
        elif arguments.command == "study":
            choices = arguments.refine, arguments.levels, arguments.alpha, arguments.s, arguments.graded
            study_command(arguments.file, arguments.output, *choices, arguments.grading, arguments.l2)
        elif arguments.command == "fit":
            from fracheat.callbacks.terminal.fit_command import fit_command  # the others need no optimiser

            fit_command(arguments)
        elif arguments.command == "experiments":
            from fracheat.callbacks.terminal.experiments_command import experiments_command

            experiments_command()
        elif arguments.command == "paper":
            paper_command(arguments.output)
        else:
            serve(arguments.host, arguments.port, not arguments.no_browser)
    except (ProblemError, SettingError, ConvergenceError, JobError, OSError) as error:
        print(f"fracheat: {error}", file=sys.stderr)
        return 2 if isinstance(error, ProblemError | SettingError) else 1
    except MemoryError:
        print("fracheat: out of memory; raise h, or keep fewer levels with --frames", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("fracheat: cancelled", file=sys.stderr)
        return 130
    return 0
