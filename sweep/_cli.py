"""The `sweep` command. Heavy imports wait until a command needs them, so that `--help` is instant."""

import argparse
import io
import os
import sys
import time
from collections.abc import Callable, Sequence

import sweep
from sweep._errors import InputError

_FAILED, _BAD_INPUT, _INTERRUPTED = 1, 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    parser = _parser()
    arguments = parser.parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Models have Greek names, and a redirected `sweep new` must give UTF-8 as TOML demands.
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        if arguments.version:
            print(f"episweep {sweep.__version__}")
        elif arguments.command is None:
            parser.print_help(sys.stderr)
            return _BAD_INPUT
        else:
            arguments.command(arguments)
        sys.stdout.flush()
    except InputError as error:
        return _fail(str(error), _BAD_INPUT)
    except KeyboardInterrupt:
        resume = " Finished tiles are kept: the same command, without --overwrite, resumes."
        return _fail("interrupted." + (resume if arguments.command is _run else ""), _INTERRUPTED)
    except BrokenPipeError:
        # The reader has gone, as with `| head`. Python would complain again on flushing at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _FAILED
    except OSError as error:
        return _fail(str(error), _FAILED)
    except MemoryError:
        advice = " Try fewer --workers or a smaller --tile." if arguments.command is _run else ""
        return _fail("out of memory." + advice, _FAILED)
    return 0


def _fail(message: str, code: int) -> int:
    print(f"sweep: {message}", file=sys.stderr)
    return code


def _run(arguments: argparse.Namespace) -> None:
    # Not through `sweep.run`, which would import xarray to return a dataset that nobody reads.
    from sweep._run.job import Job
    from sweep._spec import load
    from sweep._store.disk import DiskStore
    from sweep._store.files import Folder

    start = time.monotonic()
    job = Job(load(arguments.spec), arguments.workers, arguments.tile)
    for note in job.engine.notes:
        print(f"sweep: note: {note}", file=sys.stderr)
    summary = job.run(DiskStore.open(Folder(arguments.output), job.layout, arguments.overwrite), arguments.quiet)
    points = f"{summary.points:,} point{'s' * (summary.points != 1)}"
    resumed = f" ({summary.resumed:,} from an earlier run)" if summary.resumed else ""
    print(f"{arguments.output}: {points} done{resumed} in {time.monotonic() - start:.1f} s.")
    if summary.failures:
        print(summary.describe_failures())


def _new(arguments: argparse.Namespace) -> None:
    print(sweep.new(arguments.name).rstrip("\n"))


def _model(arguments: argparse.Namespace) -> None:
    print(sweep.model(arguments.spec).rstrip("\n"))


def _info(arguments: argparse.Namespace) -> None:
    print(sweep.info(arguments.store))


def _bifurcations(arguments: argparse.Namespace) -> None:
    counts = sweep.bifurcations(arguments.store, arguments.output).iloc[:, 0].value_counts()
    found = ", ".join(f"{count:,} {kind}" for kind, count in counts.items())
    print(f"{arguments.output}: {found or 'no bifurcation points'}.")


def _plot(arguments: argparse.Namespace) -> None:
    at = dict(arguments.at)
    if len(at) < len(arguments.at):
        raise InputError("--at: an axis is given twice. Give one value for each axis.")
    sweep.plot(arguments.store, arguments.output, kind=arguments.kind, at=at, of=arguments.of)


def _name_and_value(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    try:
        return name.strip(), float(value)
    except ValueError:
        raise argparse.ArgumentTypeError(f"'{text}' is not NAME=VALUE. Write it like beta=0.5.") from None


def _parser() -> argparse.ArgumentParser:
    # No abbreviations: a script that relied on one would break when an option is added.
    parser = argparse.ArgumentParser(
        prog="sweep",
        description="Fast parameter sweeps for epidemic models.",
        epilog="To begin: sweep run seis_saturated -o seis.zarr && sweep plot seis.zarr -o seis.png",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="store_true", help="show the version and exit")
    parser.set_defaults(command=None)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")

    def command(name: str, function: Callable[[argparse.Namespace], None], job: str) -> Callable[..., object]:
        subparser = commands.add_parser(name, help=job, description=f"{job[0].upper()}{job[1:]}.", allow_abbrev=False)
        subparser.set_defaults(command=function)
        return subparser.add_argument

    spec, store = "a spec file, or the name of a built-in model", "the folder that `sweep run` wrote"

    add = command("run", _run, "run a sweep; the same command resumes it")
    add("spec", metavar="SPEC", help=spec)
    add("-o", "--output", metavar="STORE", required=True, help="the folder of the Zarr store")
    add("--workers", metavar="N", type=int, help="how many threads to use (default: the usable cores)")
    add("--tile", metavar="N", type=int, help="the most points in a tile")
    add("--overwrite", action="store_true", help="replace the sweep in STORE")
    add("--quiet", action="store_true", help="show no progress")

    add = command("new", _new, "list the built-in models, or print one as a spec to edit")
    add("name", metavar="NAME", nargs="?", help="the built-in model to print")

    add = command("model", _model, "show what was understood of a model, with its R0")
    add("spec", metavar="SPEC", help=spec)

    add = command("info", _info, "show a store's progress and count its labels")
    add("store", metavar="STORE", help=store)

    add = command("bifurcations", _bifurcations, "locate the bifurcation points along every grid line")
    add("store", metavar="STORE", help=store)
    add("-o", "--output", metavar="FILE", required=True, help="the table, as CSV")

    add = command("plot", _plot, "draw a figure from a store")
    add("store", metavar="STORE", help=store)
    add("-o", "--output", metavar="FILE", required=True, help="the figure, ending in .png, .svg or .pdf")
    kinds = "threshold, regime, outcome, series, bifurcation, bifurcation_r0, orbit or correlations"
    add("--kind", metavar="KIND", help=f"{kinds} (default: follows from the data)")
    add(
        "--at", metavar="NAME=VALUE", type=_name_and_value, action="append", default=[], help="hold an axis; repeatable"
    )
    add("--of", metavar="OUTPUT", help="the output to correlate with the samples, such as R0 or peak:I")
    return parser
