"""Every workload in this checkout, beside the same in another commit: python -m benchmarks.revision COMMIT

Each side is a process on the same core, and they take turns. A ratio is the median of those of the turns.
"""

import argparse
import hashlib
import io
import os
import re
import statistics
import subprocess
import sys
import tarfile
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import sweep
from benchmarks import orbit, sbml, states
from benchmarks.age_groups import age_groups
from benchmarks.continuation.cases import CASES
from benchmarks.imported import imported
from benchmarks.literature.specs import FILES, Tables, load
from benchmarks.report import machine, table
from benchmarks.timing import command, one_core, seconds
from benchmarks.workloads import WORKLOADS, lorenz, seis

ROOT = Path(__file__).parents[1]
FINAL = {"variables": ["final"]}
FEWEST_TURNS, MOST_TURNS = 5, 41
CHAOTIC_SIDES = {"dengue_strains": 6, "seasonal_measles": 12}
Job = Callable[[], Any]


def _sweep(tables: Tables, **overrides: Any) -> Job:
    return partial(sweep.run, tables, workers=1, quiet=True, **overrides)


def _final(spec: Callable[[], Tables], tolerance: float, method: str = "auto") -> Job:
    return _sweep(spec(), solver={"rtol": tolerance, "atol": tolerance, "method": method}, output=FINAL)


def _regime(kind: str, size: int) -> Job:
    tables = states.KINDS[kind](size)
    tables["parameters"]["beta"]["num"] = states.WORK // size
    return _sweep(tables, output={"variables": ["regime"]})


def _warm_start() -> Job:
    store = f"{os.getpid()}.zarr"  # One side would refuse to replace a store in the other's format.
    arguments = "-c", "from sweep._cli import main; raise SystemExit(main())", "run", "sir", "-o", store, "--overwrite"
    return lambda: command(sys.executable, *arguments) and None


def jobs() -> Iterator[tuple[str, Callable[[], Job]]]:
    """Each job's name, and the function that prepares it."""
    specs: dict[str, Callable[[], Tables]] = {name: partial(lambda w: w().spec(), w) for name, w in WORKLOADS.items()}
    specs |= {"ages18": lambda: age_groups(18, 129).spec(), "ages85": lambda: age_groups(85, 33).spec()}
    specs |= {"sidarthe.xml": lambda: imported(sbml.FILE, sbml.RANGES, 350, 257).spec()}
    for name, spec in specs.items():
        for tolerance in 1e-5, 1e-8:
            yield f"{name}, final at {tolerance:g}", partial(_final, spec, tolerance)
    for name in "seis", "age16":
        for method, tolerance in ("tsit5", 1e-5), ("dop853", 1e-8), ("rosenbrock", 1e-4):
            yield f"{name}, {method}", partial(_final, specs[name], tolerance, method)
    yield "lorenz, rk4", lambda: _sweep(lorenz().spec(), solver={"method": "rk4", "dt": 0.005}, output=FINAL)
    yield "seis, default job", lambda: _sweep(seis().spec())
    times = {"times": np.linspace(0, 200, 101), "dtype": "float32", "variables": ["trajectory"]}
    yield "seis, 101 times", lambda: _sweep(seis().spec(), output=times)
    yield "sir_forced, orbit diagram", lambda: orbit.orbits
    for name in FILES:
        yield f"{name}, final", partial(lambda name: _sweep(load(name, 100), output=FINAL), name)
        yield f"{name}, default job", partial(lambda name: _sweep(load(name, CHAOTIC_SIDES.get(name, 64))), name)
    for kind in states.KINDS:
        for size in 16, 64:
            yield f"{kind} with {size} states, regime", partial(_regime, kind, size)
    for case in CASES.values():
        line = partial(lambda case: partial(sweep.bifurcations, _sweep(case.spec())(), kinds="all", quiet=True), case)
        yield f"{case.name}, continuation", line
    yield "a small sweep by the command, warm", _warm_start


def _serve() -> None:
    """Run each job that is named on standard input, and print its time and a digest of its results."""
    warnings.simplefilter("ignore")
    makers, name, job = dict(jobs()), None, None
    with one_core():
        for line in sys.stdin:
            if job is None or line.strip() != name:
                name, job = line.strip(), makers[line.strip()]()
            results: list[Any] = []
            time = seconds(lambda: results.append(job()))  # noqa: B023
            arrays = [] if results[0] is None else [np.asarray(values) for _, values in results[0].items()]
            numbers = b"".join(np.nan_to_num(x + 0.0, nan=-1.5).tobytes() for x in arrays if x.dtype.kind in "fiu")
            print(time, hashlib.sha256(numbers).hexdigest(), flush=True)


@contextmanager
def _server(tree: Path, folder: str) -> Iterator[Callable[[str], tuple[float, str]]]:
    """The package comes from `tree`, and the jobs from this checkout."""
    paths = os.pathsep.join(map(str, [tree, tree / "kernels"]))
    start = f"import sweep, sys; sys.path.insert(0, {str(ROOT)!r}); from benchmarks import revision; revision._serve()"
    options: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "cwd": folder}
    with subprocess.Popen([sys.executable, "-c", start], env=os.environ | {"PYTHONPATH": paths}, **options) as process:

        def run(name: str) -> tuple[float, str]:
            assert process.stdin and process.stdout
            print(name, file=process.stdin, flush=True)
            time, digest = process.stdout.readline().split()
            return float(time), digest

        yield run


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.revision", description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("--only", default="", metavar="PATTERN", help="the jobs whose names match this")
    parser.add_argument("--seconds", type=float, default=3, help="for each job's turns; default: 3")
    options = parser.parse_args()
    print(f"On {machine()}.\n\n{table(['Job', 'There, ms', 'Here, ms', 'Here / there', 'Same bits'], [])}")
    ratios = []
    with tempfile.TemporaryDirectory() as there, tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", options.commit, "sweep", "kernels"], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(there, filter="data")
        with _server(Path(there), folder) as theirs, _server(ROOT, folder) as ours:
            for name in (name for name, _ in jobs() if re.search(options.only, name)):
                same, times = theirs(name)[1] == ours(name)[1], list[tuple[float, float]]()  # These runs compile.
                while len(times) < FEWEST_TURNS or (len(times) < MOST_TURNS and np.sum(times) < options.seconds):
                    times.append((theirs(name)[0], ours(name)[0]))
                ratios.append(statistics.median(new / old for old, new in times))
                old, new = np.median(times, axis=0) * 1e3
                print(f"| {name} | {old:.1f} | {new:.1f} | {ratios[-1]:.3f} | {'yes' if same else 'no'} |", flush=True)
    mean = statistics.geometric_mean(ratios)
    print(f"\n{len(ratios)} jobs: geometric mean {mean:.3f}, from {min(ratios):.3f} to {max(ratios):.3f}.")


if __name__ == "__main__":
    main()
