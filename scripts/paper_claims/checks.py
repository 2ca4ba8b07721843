"""What a claim can assert of a point, read from the engine's results."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import xarray as xr

# A closed form, of a table or a dataset that has the parameters as attributes.
Formula = Callable[[Any], Any]
# A closed form agrees with the engine if their relative difference is below this.
AGREEMENT = 1e-8


@dataclass(frozen=True)
class Check:
    variables: tuple[str, ...]
    # Of the results and the parameters: where the assertion holds, and where the engine could tell.
    judge: Callable[[xr.Dataset, Any], tuple[xr.DataArray, xr.DataArray]]
    # The expression that a counter-example prints, and what it means.
    shown: str
    meaning: str


def is_label(labels: xr.DataArray, *names: str) -> xr.DataArray:
    codes = dict(zip(labels.flag_meanings.split(), labels.flag_values, strict=True))
    return labels.isin([codes[name] for name in names])


def _agrees(computed: xr.DataArray, printed: Any) -> xr.DataArray:
    return abs(computed - printed) <= AGREEMENT * abs(computed)


def _most_infected(ds: xr.Dataset) -> xr.Dataset:
    return ds.isel(branch=(ds.n_equilibria - 1).clip(min=0))


def r0_is(formula: Formula) -> Check:
    return Check(("R0",), lambda ds, p: (_agrees(ds.R0, formula(p)), ds.R0.notnull()), "float(ds.R0)", "R0")


def equilibria_number(count: int) -> Check:
    return Check(
        ("n_equilibria",),
        lambda ds, _: (ds.n_equilibria == count, ds.n_equilibria >= 0),
        "int(ds.n_equilibria)",
        "equilibria, counting the disease-free one",
    )


def endemic_level(state: str, formula: Formula) -> Check:
    def judge(ds: xr.Dataset, p: Any) -> tuple[xr.DataArray, xr.DataArray]:
        return _agrees(_most_infected(ds).equilibrium.sel(state=state), formula(p)), ds.n_equilibria >= 0

    shown = f'ds.equilibrium.sel(state="{state}").dropna("branch").values.round(4)'
    return Check(("n_equilibria", "equilibrium"), judge, shown, f"{state} at each equilibrium")


def _stability(pick: Callable[[xr.Dataset], xr.Dataset], infected: bool, label: str) -> Check:
    def judge(ds: xr.Dataset, _: Any) -> tuple[xr.DataArray, xr.DataArray]:
        chosen = pick(ds)
        exists = (chosen.equilibrium.sel(state="I") > 0) == infected
        decided = (ds.n_equilibria >= 0) & ~is_label(chosen.stability, "marginal")
        return exists & is_label(chosen.stability, label), decided

    return Check(
        ("n_equilibria", "equilibrium", "stability", "growth_rate"),
        judge,
        'ds.growth_rate.dropna("branch").values.round(4)',
        "the growth rate at each equilibrium, by rising infection",
    )


def _ends(label: str) -> Check:
    return Check(
        ("outcome",),
        lambda ds, _: (is_label(ds.outcome, label), ~is_label(ds.outcome, "undecided")),
        "ds.outcome.flag_meanings.split()[int(ds.outcome)]",
        "where this start ends",
    )


FREE_STABLE = _stability(lambda ds: ds.isel(branch=0), False, "stable")
FREE_UNSTABLE = _stability(lambda ds: ds.isel(branch=0), False, "unstable")
ENDEMIC_STABLE = _stability(_most_infected, True, "stable")
DIES_OUT = _ends("disease_free")
SETTLES = _ends("endemic")
