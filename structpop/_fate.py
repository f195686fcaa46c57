"""`structpop fate`. Its options import nothing heavy, so that --help is instant."""

from argparse import ArgumentParser, Namespace

from structpop._options import class_options, model_options


def options(command: ArgumentParser) -> None:
    model_options(command)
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
    class_options(command)


def run(options: Namespace) -> None:
    from service.fate import fate_json, plan
    from structpop._inputs import alarm, check_output, items, model_of, number, window_of, write

    times = [number(text, "times") for text in items(options.times or "")]
    methods = None if options.methods is None else items(options.methods)
    points = None if options.points is None else number(options.points, "points")
    window = window_of(options.window)
    planned = plan(model_of(options), options.target, times, methods, window, points)
    check_output(options.output, "json")
    with alarm():
        result = planned.solve()
    write(options.output, [fate_json(result)])
