"""Each scenario less one of them, point by point and so draw by draw."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from sweep._present.plots.parts.draws import require_same_weights
from sweep._present.plots.parts.selection import KEPT, Selection
from sweep._support.errors import InputError, suggest
from sweep_kernels.ode.status import NOT_COMPUTED


def position(selection: Selection, baseline: str) -> int:
    labels, place = selection.scenarios, f"{selection.place}, baseline {baseline}"
    if len(labels) < 2:
        raise InputError(
            f"{place}: a difference needs two scenarios, and there are fewer here. Add [scenarios] to the spec, or "
            "select the baseline along with another."
        )
    if baseline not in labels:
        advice = suggest(baseline, labels) or f" The scenarios are {', '.join(labels)}."
        raise InputError(f"{place}: there is no scenario '{baseline}'.{advice}")
    return labels.index(baseline)


def differences(selection: Selection, baseline: str, name: str, flags: Sequence[str] = ()) -> Selection:
    """The other scenarios, with the difference in place of the variable `name`.

    A failure, or one of the `flags`, holds for a difference if it holds on either side.
    """
    dim, index = str(selection.scenario), position(selection, baseline)
    require_same_weights(selection, dim, "difference from the baseline")
    rest = selection.select({dim: np.delete(np.arange(selection.axes[dim]), index)})
    base = replace(selection, dataset=selection.dataset.isel({dim: index}, drop=True))
    computed = (rest["status"] != NOT_COMPUTED) & (base["status"] != NOT_COMPUTED)
    status = xr.where(rest["status"] > base["status"], rest["status"], base["status"])
    changed = {"status": status.where(computed, np.uint8(NOT_COMPUTED)), name: rest[name] - base[name]}
    changed |= {flag: rest[flag] | base[flag] for flag in flags}
    changed |= {KEPT: rest[KEPT] & base[KEPT]} if KEPT in selection else {}
    variables = {rest[key].name: each.transpose(*rest[key].dims).variable for key, each in changed.items()}
    return replace(rest, dataset=rest.dataset.assign(variables))
