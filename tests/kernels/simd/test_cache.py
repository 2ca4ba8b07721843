"""The kernel cache, as fresh processes see it. A process has compiled if it has imported `linking`."""

import json
import math
import os
import shutil
import subprocess
import sys
import weakref
from concurrent.futures import ThreadPoolExecutor

import pytest

import sweep
from sweep_kernels.simd import cache as kernel_cache

SWEEP = """
import json, sys, sweep
equations, rates, start, solver = json.loads(sys.argv[1])
ds = sweep.run(
    model={"equations": equations}, parameters={"k": rates}, initial={"x": start}, solver=solver,
    output={"variables": ["final"]}, quiet=True,
)
imported = [name in sys.modules for name in ("sweep_kernels.simd.linking", "numba")]
print(json.dumps([*imported, ds.final.values.ravel().tolist()]))
"""
# The cheapest kernel to compile, for the tests that are about files.
SOLVE = """
import json, sys, numpy
from sweep_kernels.linalg.matrices import solve
x = solve(numpy.full((1, 1, 1), 4.0), numpy.ones((1, 1, 1)))
print(json.dumps(["sweep_kernels.simd.linking" in sys.modules, x.item()]))
"""


def python(cache, script, *arguments, **settings):
    environment = os.environ | {"EPISWEEP_CACHE": str(cache)} | settings
    command = [sys.executable, "-c", script, *arguments]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return *json.loads(done.stdout), done.stderr


def compiles(cache, **settings):
    compiled, x, said = python(cache, SOLVE, **settings)
    assert x == 0.25
    assert compiled or not said
    return compiled


def files(cache):
    return {path: (path.stat().st_mtime_ns, path.read_bytes()) for path in cache.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    cache = tmp_path_factory.mktemp("cache")
    assert python(cache, SOLVE)[-1].count("Compiling the kernels") == 1
    return cache


@pytest.fixture
def cache(filled, tmp_path):
    return shutil.copytree(filled, tmp_path / "cache")


def test_new_values_compile_nothing_and_new_equations_need_no_numba(tmp_path):
    def decay(factor, rates, start, **solver):
        *compiled, final, said = python(tmp_path, SWEEP, json.dumps([f"dx/dt = -{factor}*k*x", rates, start, solver]))
        assert not said  # The run is quiet.
        span = solver["t_end"] - solver.get("t_start", 0)
        rates = rates if isinstance(rates, list) else [rates]
        assert final == pytest.approx([start * math.exp(-factor * k * span) for k in rates], rel=1e-6)
        return compiled

    # Numba's part takes the longest, so it comes from the cache that the other tests use.
    sweep.run("sir", parameters={"beta": 1}, output={"variables": ["final"]}, quiet=True)
    shutil.copytree(kernel_cache._folder(), tmp_path / "kernels", ignore=shutil.ignore_patterns("*.bin"))
    assert decay(2, [0.5, 0.7], 3, t_end=1) == [True, False]
    before = files(tmp_path)
    assert decay(2, 1, 1, t_start=-1, t_end=2, rtol=1e-10, atol=1e-14, max_steps=5000) == [False, False]
    assert files(tmp_path) == before
    assert decay(3, [0.5, 0.7], 3, t_end=1) == [True, False]


def test_numbas_settings_are_in_the_key_and_cannot_switch_the_kernels_off(cache):
    assert not compiles(cache, NUMBA_NUM_THREADS="1")
    assert compiles(cache, NUMBA_DISABLE_JIT="1")


def test_only_the_latest_models_stay_loaded(monkeypatch):
    monkeypatch.setattr(kernel_cache, "MOST_LOADED", 2)
    monkeypatch.setattr(kernel_cache, "_specialised", {})
    solve = "linalg.solve_kernel:solve"
    loaded = [weakref.ref(kernel_cache.kernel(solve, subject=subject)) for subject in range(4)]
    assert [each() is not None for each in loaded] == [False, False, True, True]


def test_a_warm_start_neither_compiles_nor_writes(cache):
    before = files(cache)
    assert not compiles(cache)
    assert files(cache) == before


def test_concurrent_cold_starts_leave_one_good_file_of_each_stage(tmp_path):
    with ThreadPoolExecutor(2) as pool:
        assert any(list(pool.map(compiles, [tmp_path / "new"] * 2)))
    assert sorted(path.suffix for path in files(tmp_path)) == [".bin", ".bitcode", ".ir"]
    assert not compiles(tmp_path / "new")


def test_damaged_files_are_replaced(cache):
    damages = {
        ".ir": lambda _: b"",
        ".bitcode": lambda code: code[: len(code) // 2],
        ".bin": lambda code: code[:999] + bytes([code[999] ^ 1]) + code[1000:],
    }
    for path in files(cache):
        path.write_bytes(damages[path.suffix](path.read_bytes()))
    assert compiles(cache)
    assert not compiles(cache)


@pytest.mark.skipif(not hasattr(os, "geteuid"), reason="needs POSIX permissions")
def test_a_folder_that_others_can_write_to_is_neither_read_nor_written(cache, monkeypatch):
    path, *_ = before = files(cache)
    assert not path.stat().st_mode & 0o022
    monkeypatch.setenv("EPISWEEP_CACHE", str(cache))
    for mode in 0o770, 0o707:
        path.parent.chmod(mode)
        assert kernel_cache._folder() is None
    assert compiles(cache)
    assert files(cache) == before


def test_a_cache_that_cannot_be_made_does_not_stop_the_run(tmp_path):
    (tmp_path / "file").write_text("notes")
    assert compiles(tmp_path / "file")
    assert (tmp_path / "file").read_text() == "notes"
