"""The `sweep` command. Heavy imports wait until a command needs them, so that `--help` is instant."""

import argparse
import errno
import io
import os
import sys
import time
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import sweep
from sweep._run.signals import Interrupts
from sweep._support.errors import InputError, Note
from sweep._support.text import counted

_FAILED, _BAD_INPUT = 1, 2
_RESUME = " Finished tiles are kept: the same command, without --overwrite, resumes."


def main(argv: Sequence[str] | None = None) -> int:
    parser = _parser()
    arguments = parser.parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Models have Greek names, and a redirected `sweep new` must give UTF-8 as TOML demands.
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    resume = _RESUME if arguments.command is _run and not arguments.dry_run else ""
    interrupts = Interrupts(f"sweep: interrupted.{resume}")
    try:
        if arguments.version:
            print(f"episweep {sweep.__version__}")
        elif arguments.command is None:
            parser.print_help(sys.stderr)
            return _BAD_INPUT
        else:
            with interrupts, warnings.catch_warnings():
                warnings.simplefilter("default", Note)
                warnings.showwarning = _show_warning
                arguments.command(arguments)
        sys.stdout.flush()
    except InputError as error:
        return _fail(str(error), _BAD_INPUT)
    except KeyboardInterrupt:
        return interrupts.report()
    except BrokenPipeError:
        # The reader has gone, as with `| head`. Python would complain again on flushing at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _FAILED
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            # Our own writes name their place. Any other is a library's, or the text that is printed.
            place = error.filename or "the temporary folder (TMPDIR), or where the standard output goes"
            return _fail(f"{place}: the disk is full ({error.strerror}). Make room on it.{resume}", _FAILED)
        if error.filename and error.strerror:
            return _fail(f"{error.filename}: {error.strerror}.{resume}", _FAILED)
        return _fail(str(error), _FAILED)
    except MemoryError:
        advice = " Try fewer --workers or a smaller --tile." if arguments.command is _run else ""
        return _fail("out of memory." + advice, _FAILED)
    return 0


def _fail(message: str, code: int) -> int:
    print(f"sweep: {message}", file=sys.stderr)
    return code


def _note(note: str) -> None:
    print(f"sweep: note: {note}", file=sys.stderr)


def _show_warning(
    message: Warning | str, category: type[Warning], filename: str, lineno: int, *_: Any, **__: Any
) -> None:
    if issubclass(category, Note):
        _note(str(message))
    else:
        print(warnings.formatwarning(message, category, filename, lineno, ""), end="", file=sys.stderr)


def _run(arguments: argparse.Namespace) -> None:
    # Not through `sweep.run`, which would import xarray to return a dataset that nobody reads.
    from sweep._run.job import Job
    from sweep._spec import load
    from sweep._store.locations import folder_at
    from sweep._support.progress import silence

    if arguments.output is None and not arguments.dry_run:
        raise InputError("-o: the store is missing. Give its folder, as in -o out.zarr.")
    start = time.monotonic()
    with silence(arguments.quiet):
        job = Job(load(arguments.spec), _note, arguments.workers, arguments.tile, arguments.part, arguments.scheduler)
        folder = None if arguments.output is None else folder_at(arguments.output)
        if arguments.dry_run or folder is None:
            print(job.estimate(folder))
            return
        _, summary = job.run(folder, arguments.overwrite, arguments.quiet)
    part = f"part {job.part} of {job.parts}, " if arguments.part else ""
    points = counted(summary.points, "point")
    resumed = f" ({summary.resumed:,} from an earlier run)" if summary.resumed else ""
    print(f"{folder.label}: {part}{points} done{resumed} in {time.monotonic() - start:.1f} s.")
    if summary.failures:
        print(summary.describe_failures())


def _new(arguments: argparse.Namespace) -> None:
    print(sweep.new(arguments.name).rstrip("\n"))


def _model(arguments: argparse.Namespace) -> None:
    print(sweep.model(arguments.spec).rstrip("\n"))


def _info(arguments: argparse.Namespace) -> None:
    print(sweep.info(arguments.store, verify=arguments.verify, strict=arguments.strict))


def _bifurcations(arguments: argparse.Namespace) -> None:
    table = sweep.bifurcations(arguments.store, arguments.output, kinds=arguments.kinds, quiet=arguments.quiet)
    counts = table.iloc[:, 0].value_counts()
    found = ", ".join(f"{count:,} {kind}" for kind, count in counts.items())
    print(f"{arguments.output}: {found or 'no bifurcation points'}.")


def _report(arguments: argparse.Namespace) -> None:
    sweep.report(arguments.store, arguments.output)


def _export(arguments: argparse.Namespace) -> None:
    sweep.export(
        arguments.store, arguments.output, variables=arguments.variables, at=_held(arguments), quiet=arguments.quiet
    )


def _view(arguments: argparse.Namespace) -> None:
    sweep.view(arguments.store, port=arguments.port)


def _plot(arguments: argparse.Namespace) -> None:
    names = "kind", "of", "along", "level", "summary", "baseline", "title", "xlabel", "ylabel", "size"
    options = {name: getattr(arguments, name) for name in names}
    sweep.plot(arguments.store, arguments.output, at=_held(arguments), **options)


def _held(arguments: argparse.Namespace) -> dict[str, str]:
    if len(at := dict(arguments.at)) < len(arguments.at):
        raise InputError("--at: an axis is given twice. Give one value for each axis.")
    return at


def _name_and_value(text: str) -> tuple[str, str]:
    name, _, value = (part.strip() for part in text.partition("="))
    if not name or not value:
        raise argparse.ArgumentTypeError(f"'{text}' is not NAME=VALUE. Write it like beta=0.5 or scenario=masks.")
    return name, value


def _part(text: str) -> tuple[int, int]:
    number, _, count = text.partition("/")
    try:
        return int(number), int(count)
    except ValueError:
        raise argparse.ArgumentTypeError(f"'{text}' is not I/N. Write it like 3/16, counting from 1.") from None


def _size(text: str) -> tuple[float, float]:
    width, _, height = text.lower().partition("x")
    try:
        return float(width), float(height)
    except ValueError:
        raise argparse.ArgumentTypeError(f"'{text}' is not WIDTHxHEIGHT. Write it like 6x4, in inches.") from None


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
    add("-o", "--output", metavar="STORE", help="the folder of the Zarr store")
    add("--workers", metavar="N", type=int, help="how many threads to use (default: the usable cores)")
    add("--scheduler", metavar="ADDRESS", help="use the Dask cluster at this address, in place of threads")
    add("--part", metavar="I/N", type=_part, help="compute one of N shares of the tiles, counted from 1")
    add("--tile", metavar="N", type=int, help="the most points in a tile")
    add("--overwrite", action="store_true", help="replace the sweep in STORE")
    add("--dry-run", action="store_true", help="estimate time, memory and disk, and make no store")
    add("--quiet", action="store_true", help="show no progress")

    add = command("new", _new, "list the built-in models, or print one, or an SBML file, as a spec to edit")
    add("name", metavar="NAME", nargs="?", help="the built-in model or the SBML file to print")

    add = command("model", _model, "show what was understood of a model, with its R0")
    add("spec", metavar="SPEC", help=spec)

    add = command("info", _info, "show a store's progress and count its labels")
    add("store", metavar="STORE", help=store)
    add("--verify", action="store_true", help="check every chunk, and exit with 1 if any is damaged or missing")
    add("--strict", action="store_true", help="verify, and exit with 1 also if the store is unfinished")

    add = command("bifurcations", _bifurcations, "locate the bifurcation points along every grid line")
    add("store", metavar="STORE", help=store)
    add("-o", "--output", metavar="FILE", required=True, help="the table, as CSV")
    more = "cycle_fold, period_doubling, torus, homoclinic, bogdanov_takens, cusp, bautin, backward_onset"
    add("--kinds", metavar="A,B", help=f"further kinds to locate: all, or some of {more}")
    add("--quiet", action="store_true", help="show no progress")

    add = command("report", _report, "write one self-contained page about a store")
    add("store", metavar="STORE", help=store)
    add("-o", "--output", metavar="FILE", required=True, help="the page, ending in .html")

    add = command("plot", _plot, "draw a figure from a store")
    add("store", metavar="STORE", help=store)
    add("-o", "--output", metavar="FILE", required=True, help="the figure, ending in .png, .svg or .pdf")
    kinds = (
        "threshold, regime, outcome, strains, basin, map, critical, series, rt, phase, bifurcation, bifurcation_r0, "
        "orbit, correlations, sobol, likelihood, pairs or fit"
    )
    add("--kind", metavar="KIND", help=f"{kinds} (default: follows from the data)")
    hold = "hold an axis at a value, or choose a scenario; repeatable"
    add("--at", metavar="NAME=VALUE", type=_name_and_value, action="append", default=[], help=hold)
    add("--of", metavar="WHAT", help="the output to map or correlate, such as peak:I, or states to draw, such as S,I")
    add("--along", metavar="AXIS", help="draw the value of this axis at which the output crosses the level")
    add("--level", metavar="X", type=float, action="append", help="draw a labelled contour at this value; repeatable")
    add("--summary", metavar="WHAT", help='over samples: mean, median (default), a quantile like 0.95, or ">15000"')
    add("--baseline", metavar="SCENARIO", help="draw each scenario less this one")
    add("--title", metavar="TEXT", help="replace the title")
    add("--xlabel", metavar="TEXT", help="replace the label of the horizontal axis")
    add("--ylabel", metavar="TEXT", help="replace the label of the vertical axis")
    add("--size", metavar="WxH", type=_size, help="the width and height in inches, such as 6x4")

    add = command("export", _export, "write a store as a table with a row for each point, or as netCDF")
    add("store", metavar="STORE", help=store)
    add("-o", "--output", metavar="FILE", required=True, help="the file, ending in .csv, .parquet or .nc")
    add("--variables", metavar="A,B", help="those to write (default: all, but in a table none that lies along time)")
    add("--at", metavar="NAME=VALUE", type=_name_and_value, action="append", default=[], help=hold)
    add("--quiet", action="store_true", help="show no progress")

    add = command("view", _view, "explore a store in the browser")
    add("store", metavar="STORE", help=store)
    add("--port", metavar="N", type=int, help="the port on 127.0.0.1 (default: any free one)")
    return parser
