"""The options that several commands share. Nothing heavy is imported here."""

from argparse import ArgumentParser


def model_options(command: ArgumentParser) -> None:
    command.add_argument("model", metavar="MODEL", help="a model file, or a preset's name")
    command.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="change a parameter, N, t_end or a variable's start; may be repeated",
    )
    command.add_argument("-o", "--output", metavar="FILE", help="default: standard output")


def class_options(command: ArgumentParser) -> None:
    command.add_argument("--window", metavar="FROM:TO", help="the range of s (default: 0:1)")
    command.add_argument("--points", metavar="K", help="report K evenly spread classes, not all")
