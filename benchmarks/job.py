"""What surrounds the integration: the whole job, storage, two cores, fixed steps and start-up. All are ratios."""

import ctypes
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numpy as np

import sweep
from benchmarks.literature.specs import load
from benchmarks.measure import Result
from benchmarks.timing import SWEEP, best_times, command, one_core, seconds
from benchmarks.workloads import lorenz, seis

Row = tuple[str, str]  # what is measured, and the figure
FINAL = {"variables": ["final"]}
RK4_STEPS = 2000
LORENZ_OPERATIONS = 45  # The fewest for an RK4 step, a fused multiply-add counting once: 4 x 6 + 9 + 12.


def peak_rate() -> Callable[[], float]:
    """A loop of independent fused multiply-adds on the widest vectors. It returns how many it did."""
    features = llvm.get_host_cpu_features()
    width, chains, turns = 8 if features.get("avx512f") else 4, 12, 20_000_000
    kind = f"<{width} x double>"
    lines = [f"declare {kind} @llvm.fma.v{width}f64({kind}, {kind}, {kind})", "define void @spin(ptr %p) {", "start:"]
    lines += [f"%s{i} = load volatile {kind}, ptr %p, align 8" for i in range(chains + 1)]
    lines += ["br label %loop", "loop:", "%n = phi i64 [0, %start], [%next, %loop]"]
    lines += [f"%a{i} = phi {kind} [%s{i}, %start], [%b{i}, %loop]" for i in range(chains)]
    lines += [
        f"%b{i} = call {kind} @llvm.fma.v{width}f64({kind} %s{chains}, {kind} %s{chains}, {kind} %a{i})"
        for i in range(chains)
    ]
    lines += [
        "%next = add i64 %n, 1",
        f"%more = icmp ult i64 %next, {turns}",
        "br i1 %more, label %loop, label %end",
        "end:",
    ]
    lines += [*(f"store volatile {kind} %b{i}, ptr %p, align 8" for i in range(chains)), "ret void", "}"]
    machine = llvm.Target.from_default_triple().create_target_machine(llvm.get_host_cpu_name(), features.flatten())
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly("\n".join(lines)), machine)
    engine.finalize_object()

    def spin() -> float:
        values = np.full(width, 1e-9)
        ctypes.CFUNCTYPE(None, ctypes.c_void_p)(engine.get_function_address("spin"))(values.ctypes.data)
        return width * chains * turns

    return spin


def _sweep(spec: dict[str, Any], store: Path | None = None, workers: int = 1, **tables: Any) -> Callable[[], object]:
    run = partial(sweep.run, spec, store, overwrite=True, workers=workers, quiet=True, **tables)
    run()
    return run


def whole_job(folder: Path, at_one_error: dict[str, Result]) -> Iterator[Row]:
    """`at_one_error` has the solvers' results for SEIS, if those were measured."""
    heyoka, tolerance = at_one_error.get("heyoka"), getattr(at_one_error.get("episweep"), "tolerance", 1e-8)
    spec, store, points = seis().spec(), folder / "job", len(seis().points)
    times = {"times": np.linspace(0, 200, 101), "dtype": "float32", "variables": ["trajectory"]}
    with one_core():
        runs = [_sweep(spec, output=FINAL), _sweep(spec, output=FINAL, solver={"method": "dop853"}), _sweep(spec)]
        runs += [_sweep(spec, store, output=FINAL), _sweep(spec, store), _sweep(spec, store, output=times)]
        runs += [_sweep(spec, store, output=FINAL, solver={"rtol": tolerance, "atol": tolerance})]
        final, explicit, default, stored_final, stored, series, matched, *peer = best_times(
            *runs, *([heyoka.run] if heyoka else []), store=store
        )
    yield (
        "SEIS at default tolerances: final state; all default variables; those in Zarr",
        "; ".join(f"{time * 1e6 / points:.2f}" for time in (final, default, stored)) + " µs a point",
    )
    yield "All default variables against the final state alone", f"{default / final:.2f}"
    if heyoka:
        theirs = peer[0] * points / heyoka.points
        yield "heyoka in memory, against our final state in Zarr at an equal error", f"{theirs / matched:.2f}"
        yield "heyoka only integrating, against our whole default job in Zarr", f"{theirs / stored:.2f}"
    yield "Storing 101 times in float32 against storing the final state", f"{series / stored_final:.2f}"
    yield (
        "`auto`, with its series and its watch for stiffness, against `dop853`",
        f"{final / explicit:.2f}",
    )


def two_cores(folder: Path) -> Iterator[Row]:
    store, axes = folder / "million", {name: np.linspace(axis[0], axis[-1], 1000) for name, axis in seis().axes.items()}
    for title, spec, rounds in (
        ("SEIS", seis().spec() | {"parameters": seis().fixed | axes}, 5),
        ("cholera", load("cholera", 1000), 2),
    ):
        runs = [partial(sweep.run, spec, store, workers=workers, quiet=True) for workers in (1, 2)]
        one, two = best_times(*runs, rounds=rounds, store=store)
        yield (
            f"A million points of {title}, default job in Zarr, one core against two",
            f"{one / two:.2f} ({one:.1f} s, {two:.1f} s)",
        )


def fixed_steps() -> Iterator[Row]:
    workload = lorenz()
    with one_core():
        run = _sweep(workload.spec(), solver={"method": "rk4", "dt": workload.t_end / RK4_STEPS}, output=FINAL)
        spin = peak_rate()
        ours, peak = best_times(run, spin)
    step = ours / len(workload.points) / RK4_STEPS
    share = LORENZ_OPERATIONS * peak / spin() / step
    yield (
        "Lorenz with RK4, as a share of the peak arithmetic rate",
        f"{share:.0%} ({step * 1e9:.2f} ns a step)",
    )


def start_up(folder: Path) -> Iterator[Row]:
    spec = folder / "small.toml"
    spec.write_text('[model]\nname = "seis_saturated"\n[parameters]\nbeta = { start = 0.01, stop = 1.5, num = 100 }\n')
    arguments = SWEEP, "run", spec, "-o", folder / "small", "--overwrite"
    run = partial(command, *arguments, EPISWEEP_CACHE=str(folder / "cold"))
    cold = seconds(run)
    warm, imports = best_times(run, partial(command, sys.executable, "-c", "import numba, xarray, zarr, dask"))
    against = "against importing Numba, xarray, Zarr and Dask"
    yield f"A small sweep with a warm cache, {against}", f"{warm / imports:.2f} ({warm:.1f} s)"
    yield "The same with a cold cache", f"{cold / imports:.1f} ({cold:.1f} s)"
