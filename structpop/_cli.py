"""The command line's grammar. It imports nothing heavy, so that --help is instant."""

import os
import sys
from argparse import ArgumentParser
from collections.abc import Sequence
from typing import Any, NoReturn

from service.processes import ONE_THREAD
from solvers.errors import ModelError
from structpop import __version__

BAD_INPUT = 2
INTERRUPTED = 130
_SIGNED = "--times", "--window", "--at", "--bin"  # their values may start with a minus
_METHODS = "<methods>"  # stands for their list, which takes the solvers to write


class _CommandParser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(BAD_INPUT, f"structpop: {message}. See `{self.prog} --help`.\n")

    def format_help(self) -> str:
        for action in self._actions:
            if action.help == _METHODS:
                from solvers.methods import METHODS, default_methods

                action.help = f"of {', '.join(METHODS)} (default: {','.join(default_methods())})"
        return super().format_help()


def parser() -> ArgumentParser:
    top = _CommandParser(
        prog="structpop",
        description="Structured population models: the exact chain beside its continuum limit.",
        epilog="Settings and limits are environment variables that start with STRUCTPOP_.",
        allow_abbrev=False,
    )
    top.add_argument("--version", action="version", version=f"structpop {__version__}")
    commands = top.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def command(name: str, summary: str) -> ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)

    serve = command("serve", "run the dashboard")
    serve.add_argument("--host", default="127.0.0.1", help="address to bind (default: %(default)s)")
    serve.add_argument("--port", default=8050, type=int, help="port (default: %(default)s)")
    _solve_options(command("solve", "solve a model and write the densities"))
    _sweep_options(command("sweep", "solve a model over a grid of values and write a table"))
    _fate_options(command("fate", "find the chance and the time of reaching a target"))
    _fit_options(command("fit", "fit a model's parameters to measured distributions"))
    _model_options(command("equations", "print a model's equations as LaTeX"))
    presets = command("presets", "list the presets, or print one as a model file")
    presets.add_argument("name", nargs="?", help="the preset to print")
    command("worker", "take jobs from the Redis at STRUCTPOP_REDIS_URL")
    return top


def _model_options(command: ArgumentParser) -> None:
    command.add_argument("model", metavar="MODEL", help="a model file, or a preset's name")
    command.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="change a parameter, N, t_end or a variable's start; may be repeated",
    )
    command.add_argument("-o", "--output", metavar="FILE", help="default: standard output")


def _class_options(command: ArgumentParser) -> None:
    command.add_argument("--window", metavar="FROM:TO", help="the range of s (default: 0:1)")
    command.add_argument("--points", metavar="K", help="report K evenly spread classes, not all")


def _solve_options(solve: ArgumentParser) -> None:
    _model_options(solve)
    when = solve.add_mutually_exclusive_group()
    when.add_argument("--times", metavar="0.1,0.5,2", help="default: 101 times from 0 to t_end")
    when.add_argument("--steady", action="store_true", help="solve for the steady state")
    solve.add_argument("--methods", metavar="A,B", help=_METHODS)
    _class_options(solve)
    solve.add_argument(
        "--format",
        choices=("json", "csv", "xlsx", "npz"),
        help="default: what FILE ends in, or else json",
    )


def _sweep_options(sweep: ArgumentParser) -> None:
    _model_options(sweep)
    sweep.add_argument(
        "--vary",
        action="append",
        required=True,
        metavar="NAME=FROM:TO:COUNT",
        help="an axis of the grid; end it with :log for equal ratios; may be repeated",
    )


def _fate_options(command: ArgumentParser) -> None:
    _model_options(command)
    command.add_argument(
        "--target",
        metavar='"n == 0"',
        help="a test that is true in the classes to be reached, or none "
        "(default: the classes that nobody ever leaves)",
    )
    command.add_argument("--times", metavar="1,10,100", help="for the share that has arrived")
    command.add_argument(
        "--methods", metavar="A,B", help="of discrete, wkb, taylor (default: discrete)"
    )
    _class_options(command)


def _fit_options(command: ArgumentParser) -> None:
    _model_options(command)
    add = command.add_argument
    add("data", metavar="DATA", help="a CSV, TSV or XLSX file")
    add(
        "--free",
        action="append",
        required=True,
        metavar="NAME[=LOW:HIGH][,...]",
        help="the parameters, variables' starts or N to fit, each with its bounds if it has any",
    )
    add("--method", default="discrete", help="or a continuum method (default: %(default)s)")
    add("--value", metavar="COLUMN", help="the measurements: a heading, or a number from 1")
    add("--count", metavar="COLUMN", help="in a histogram, how many had each value")
    when = command.add_mutually_exclusive_group().add_argument
    when("--wide", action="store_true", help="values, then a column of counts headed by each time")
    when("--time", metavar="COLUMN", help="the time of each row")
    when("--at", metavar="T", help="one time for all the rows")
    when("--steady", action="store_true", help="the rows are from the steady state")
    several: dict[str, Any] = {"action": "append", "default": []}
    add("--by", metavar="COLUMN", help="sets the parameter of its name", **several)
    add("--where", metavar="COLUMN=VALUE", help="keep only these rows", **several)
    add("--sheet", metavar="NAME", help="of a workbook")
    add("--bin", metavar="WIDTH", help="the width of the bin that a value stands for")
    add("--decimal", metavar="MARK", help="point or comma, where a file leaves that in doubt")


def _with_values_attached(words: Sequence[str]) -> list[str]:
    """argparse takes the -1,2 of `--times -1,2` for an option, and would give the wrong reason."""
    attached: list[str] = []
    for word in words:
        if attached and attached[-1] in _SIGNED and word[:1] == "-" and word[:2] != "--":
            attached[-1] += f"={word}"
        else:
            attached.append(word)
    return attached


def main(words: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):  # messages have ρ and ≤, and not every terminal does
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    options = parser().parse_args(_with_values_attached(sys.argv[1:] if words is None else words))
    os.environ.update(ONE_THREAD)  # before NumPy loads
    try:
        if options.command in ("serve", "worker"):
            from structpop import _serving as commands
        else:
            from structpop import _commands as commands  # type: ignore[no-redef]
        getattr(commands, options.command)(options)
    except ModelError as error:
        print(f"structpop: {error}", file=sys.stderr)
        return BAD_INPUT
    except MemoryError:
        print("structpop: N: Memory ran out. Use a smaller N, or --points.", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0
