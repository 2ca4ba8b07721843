"""Small sweeps to compare between machines, and their kernels compiled for machines that are not at hand.

python tests/machines.py save FILE | compare FILE | compile TARGET...
"""

import argparse
import dataclasses
import platform
import struct
from unittest import mock

import llvmlite.binding as llvm
import numpy as np

import sweep
from sweep_kernels.ode.variant import Variant
from sweep_kernels.simd import cache, cpu, linking
from sweep_kernels.simd.bytecode import DIRECTORY_SYMBOL

# The triple, the processor, its features, and how the object file starts. On Windows, llvmlite loads ELF.
TARGETS = {
    "avx512": ("x86_64-unknown-linux-gnu", "skylake-avx512", "+avx512f", b"\x7fELF"),
    "linux-arm": ("aarch64-unknown-linux-gnu", "generic", "", b"\x7fELF"),
    "macos-arm": ("arm64-apple-darwin", "apple-m1", "", b"\xcf\xfa\xed\xfe"),
    "macos-intel": ("x86_64-apple-darwin", "haswell", "", b"\xcf\xfa\xed\xfe"),
    "windows": ("x86_64-pc-windows-msvc-elf", "x86-64", "", b"\x7fELF"),
}
# What a kernel may leave for the loader to find. Any other name might be missing from the process, which then dies.
LOADED = {DIRECTORY_SYMBOL, "memcpy", "memset", "bzero", "ceil", "floor", "fma", "__chkstk"}

SEASONS = {
    "model": {"equations": "dS/dt = 0.1*(1 - S) - f\ndI/dt = f - 0.3*I\nf = b*contact*(1 + 0.2*sin(t))*S*I^1.1"},
    "inputs": {"contact": {"time": [0, 10, 30], "values": [1, 0.4, 0.8]}},
    "parameters": {"b": np.linspace(0.2, 2, 19)},
    "initial": {"S": 0.9, "I": 0.1},
    "solver": {"t_end": 30, "rtol": 1e-11, "atol": 1e-14},
    "output": {"variables": ["final", "peak"]},
}
PATCHES = {
    "model": {
        "equations": "\n".join(f"dx{i}/dt = k*(x{(i + 1) % 70} - x{i}) - {1 + i}*x{i}^2" for i in range(70)),
    },
    "parameters": {"k": np.geomspace(0.1, 1e3, 5)},
    "initial": {"x0": 1},
    "solver": {"t_end": 1, "rtol": 1e-11, "atol": 1e-14, "method": "rosenbrock"},
    "output": {"variables": ["final"]},
}
# It ends before any state levels off, as rounding alone decides when a level state peaks.
TREATMENT = {"parameters": {"alpha": np.linspace(4, 6.5, 21)}, "solver": {"t_end": 40}}
SWEEPS = {
    "labels": lambda: sweep.run("sir_treatment", **TREATMENT, quiet=True),
    "seasons": lambda: sweep.run(**SEASONS, quiet=True),
    "sparse": lambda: sweep.run(**PATCHES, quiet=True),
    "events": lambda: sweep.run(**SEASONS, events={"cull": {"when": "I > 0.2", "set": {"I": 0.1}}}, quiet=True),
}


def results(names=SWEEPS):
    return {f"{name}/{key}": values.values for name in names for key, values in SWEEPS[name]().data_vars.items()}


def compare(found, expected):
    """Labels must be equal, and numbers within the solver's default tolerance. Gives the arrays that differ at all."""
    assert found.keys() == expected.keys()
    for key, values in found.items():
        if values.dtype.kind in "fc":
            np.testing.assert_allclose(values, expected[key], rtol=1e-8, atol=1e-12, err_msg=key)
        else:
            np.testing.assert_array_equal(values, expected[key], err_msg=key)
    return [key for key, values in found.items() if not np.array_equal(values, expected[key], equal_nan=True)]


def kernels_of(names):
    """The name, width and subject of each kernel that these sweeps use."""
    with (
        mock.patch.dict(cache._general, clear=True),
        mock.patch.dict(cache._specialised, clear=True),
        mock.patch.object(cache, "_machine_code", wraps=cache._machine_code) as load,
    ):
        results(names)
    return [call.args for call in load.call_args_list]


def compile_for(target, name, width, subject):
    """Checks the object code, and gives the names that it leaves to the loader."""
    triple, processor, features, magic = TARGETS[target]
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    if target == "avx512" and isinstance(subject, Variant):
        width = min(2 * width, 16)
        subject = dataclasses.replace(subject, width=width)
    with (
        mock.patch.object(llvm, "get_process_triple", lambda: triple),
        mock.patch.multiple(cpu, cpu_name=lambda: processor, cpu_features=lambda: features),
    ):
        assert cpu.target_machine().triple.startswith(triple)
        code = linking.machine_code(linking.for_width(cache._lowered(name), width), width, subject)
    assert code.startswith(magic)
    symbols = dict(_elf_symbols(code) if magic == b"\x7fELF" else _mach_symbols(code))
    assert symbols[cpu.ENTRY] and symbols[cache.SCRATCH_SIZE]
    needed = {symbol for symbol, defined in symbols.items() if symbol and not defined}
    assert needed <= LOADED, (target, name, needed - LOADED)
    return needed


def _name(code, start):
    return code[start : code.index(0, start)].decode()


def _elf_symbols(code):
    """Each name, and the section that defines it, or 0."""
    first, count = struct.unpack_from("<40xQ12xH", code)
    sections = [struct.unpack_from("<4xI16xQQI", code, first + 64 * i) for i in range(count)]
    _, start, size, names = next(section for section in sections if section[0] == 2)  # SHT_SYMTAB
    for name, section in struct.iter_unpack("<I2xH16x", code[start : start + size]):
        yield _name(code, sections[names][1] + name), section


def _mach_symbols(code):
    at = 32
    while (command := struct.unpack_from("<5I", code, at))[0] != 2:  # LC_SYMTAB
        at += command[1]
    _, _, start, count, names = command
    for name, section in struct.iter_unpack("<IxB10x", code[start : start + 16 * count]):
        yield _name(code, names + name).removeprefix("_"), section


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("action", choices=["save", "compare", "compile"])
    parser.add_argument("what", nargs="*")
    parser.add_argument("--sweeps", nargs="+", choices=SWEEPS, default=SWEEPS)
    given = parser.parse_args()
    print(llvm.get_process_triple(), cpu.cpu_name(), "Python", platform.python_version())
    if given.action == "save":
        np.savez(given.what[0], **results(given.sweeps))
    elif given.action == "compare":
        with np.load(given.what[0]) as saved:
            differing = compare(results(given.sweeps), dict(saved))
            print(f"All {len(saved)} arrays agree. Not bit for bit: {', '.join(differing) or 'none'}.")
    else:
        kernels = kernels_of(given.sweeps)
        print("Kernels:", *(name for name, *_ in kernels))
        for target in given.what or TARGETS:
            print(target, "needs", sorted(set().union(*(compile_for(target, *each) for each in kernels))), flush=True)
