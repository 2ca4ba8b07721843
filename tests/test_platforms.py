"""The quick part of `scripts/check_platforms`. Each trial is a process, as LLVM ends one in which it fails."""

import os
import platform
import subprocess
import sys

import numpy as np
import pytest

import machines
from sweep_kernels.simd.cpu import cpu_features


def trial(*arguments, **environment):
    command = [sys.executable, machines.__file__, *map(str, arguments)]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64") or "+fma" not in cpu_features(), reason="needs FMA")
def test_plain_x86_differs_only_by_rounding(tmp_path):
    names = ["labels", "seasons"]
    trial("save", tmp_path / "plain.npz", "--sweeps", *names, NUMBA_CPU_NAME="x86-64", NUMBA_CPU_FEATURES="")
    with np.load(tmp_path / "plain.npz") as plain:
        # Equal bits would mean that the native kernels had run twice.
        assert "seasons/final" in machines.compare(dict(plain), machines.results(names))


def test_kernels_compile_for_other_systems():
    targets = ["linux-arm", "macos-arm", "windows"]
    report = trial("compile", *targets, "--sweeps", "seasons")
    for target in targets:
        (line,) = (line for line in report.splitlines() if line.startswith(f"{target} needs"))
        assert machines.DIRECTORY_SYMBOL in line
