"""The text of `sweep info`: what a sweep holds, how far it has got, and how its points are labelled."""

import itertools
import textwrap
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from sweep._analysis.correlations import correlate, default_output, left_out
from sweep._analysis.fit import FEWEST_EFFECTIVE, best_point, effective_size
from sweep._store.layout import FORMAT_KEY, REVISION_KEY, RULES_REVISION, SAMPLE, VERSION_KEY, stored_name
from sweep._store.locations import folder_at
from sweep._store.metadata import require_root
from sweep._store.other_rules import OVERWRITE
from sweep._store.outputs import list_states
from sweep._store.reading import Results, Source
from sweep._store.verify import verify
from sweep._support.errors import InputError
from sweep_kernels.ode.status import NOT_COMPUTED

_INCONCLUSIVE, _UNFINISHED = -1, -2
_FAULTS_SHOWN = 10
_WIDTH = 100
_SCENARIOS_SHOWN = _STATES_SHOWN = 12


def verify_and_summarise(source: Source, strict: bool) -> str:
    """A store with a fault is an error and so, if `strict`, is an unfinished one."""
    if isinstance(source, xr.Dataset | xr.DataArray):
        raise InputError("verify: a dataset has no chunks to check. Give the path of its store.")
    folder = folder_at(source)
    findings = verify(folder, root := require_root(folder))
    checked = f"Checked {findings.checked:,} chunks"
    if faults := sorted(findings.faults.items()):
        more = [(f"and {len(faults) - _FAULTS_SHOWN:,} more", "")] * (len(faults) > _FAULTS_SHOWN)
        lines = _table(f"{checked}. Damaged or missing files: {len(faults):,}", faults[:_FAULTS_SHOWN] + more)
        fix = OVERWRITE if _by_other_rules(root.attrs) else "The same `sweep run` command repairs the store."
        raise OSError("\n".join([f"{folder.label}: the store is damaged.", *lines, fix]))
    text = f"{summarise(Results.open(source))}\n\n{checked}: all are sound, and no finished tile lacks any."
    if strict and not findings.complete:
        raise OSError(f"{folder.label}: the store is unfinished.\n\n{text}")
    return text


def _by_other_rules(attrs: Mapping[Any, Any]) -> bool:
    """Arithmetic on a dataset may have dropped all of its attributes, and then nothing is known."""
    return FORMAT_KEY in attrs and attrs.get(REVISION_KEY) != RULES_REVISION


def summarise(results: Results) -> str:
    dataset, status = results.dataset, results["status"]
    counts = count_labels(results)
    total = sum(counts[str(status.name)].values())  # Points that `where` has masked have no status.
    done = total - counts[str(status.name)].get("not_computed", 0)

    made_by = f" (episweep {dataset.attrs[VERSION_KEY]})" if VERSION_KEY in dataset.attrs else ""
    lines = [f"{results.place}: {results.model.get('name', 'a typed model')}{made_by}"]
    lines.append(f"Points done: {done:,} of {total:,} ({share(done, total)})")
    if _by_other_rules(dataset.attrs):
        fix = "The same `sweep run` command computes all of it again." if done < total else OVERWRITE
        lines += ["Other rules than this release's computed this sweep.", fix]
    elif done < total:
        lines.append("The same `sweep run` command finishes the rest.")
    outbreak = outbreak_findings(results, counts.get("outcome", {})) + _still_rising(results, counts, total)
    lines += _paragraphs("Size of the outbreak", outbreak)
    lines += _table("Fit to the observations", fit_findings(results))
    lines += _table("Axes", [(name, describe_axis(dataset[name])) for name in results.axes if name != SAMPLE])
    lines += _table("Samples", [(name, describe_axis(dataset[name])) for name in results.sampled])
    lines += _names(results)
    lines += _table("Variables", [_describe_variable(dataset[name]) for name in sorted(map(str, dataset.data_vars))])
    for title, found in counts.items():
        lines += _count_table(title, found)
    if piled := counts[str(status.name)].get("too_many_events"):
        lines += _paragraphs(*why_too_many_events(results, piled))
    return "\n".join(lines + _why_undecided(results, counts) + _correlations(results))


def outbreak_findings(results: Results, outcomes: Mapping[str, int]) -> list[str]:
    """Sentences on an epidemic that burns out. `outcomes` has the count of each."""
    from sweep._analysis.outbreak import outbreak_size  # It brings in the whole engine.

    found = []
    if (size := outbreak_size(results) if outcomes.get("disease_free") else None) is not None:
        others = results.states if len(results.states) <= _STATES_SHOWN else []
        shown = {str(size.name): size} | {
            f"peak:{name}": results["peak"].sel(state=name) for name in others if _rises(results, name)
        }
        found.append("Infection burns out wherever the outcome is known. Before it does:")
        for name, values in shown.items():
            kind, _, what = name.partition(":")
            low, high = (
                f"{x:,.0f}" if abs(x) >= 1000 else f"{x:.3g}"
                for x in results.load([values.min().data, values.max().data])
            )
            found.append(
                f"The {kind} of {what} is {low}."
                if low == high
                else f"The {kind} of {what} ranges from {low} to {high}."
            )
    return found


def _still_rising(results: Results, counts: dict[str, dict[str, int]], total: int) -> list[str]:
    rising = counts.get(str(results["still_rising"].name), {}).get("yes") if "still_rising" in results else 0
    if not rising:
        return []
    return [
        f"At {rising:,} of the {total:,} points, infection is still rising when the run ends, so a higher peak may "
        "follow. Raise t_end to see it."
    ]


def _rises(results: Results, state: str) -> bool:
    """Whether it has a wave of its own, as the susceptible and a tally do not."""
    if "peak_time" not in results or "final" not in results:
        return state in results.model["infected"]
    has_wave = (results["peak_time"].sel(state=state) > results.solver["t_start"]) & (
        results["peak"].sel(state=state) > 2 * results["final"].sel(state=state)
    )
    return state in results.model["infected"] or bool(results.load(has_wave.any().data))


def fit_findings(results: Results) -> list[tuple[str, str]]:
    if "log_likelihood" not in results:
        return []
    if not (found := best_point(results)):
        return [("Best point", "none, as no point that is done can have given the data")]
    at, sizes = results.dataset.isel(found[0]), effective_size(results).fillna(0).values
    names = [*(name for name in results.axes if name != SAMPLE), *results.sampled]
    values = (f"{name} = {x if isinstance(x := at[name].item(), str) else format(x, '.6g')}" for name in names)
    size = f"{sizes.min():,.1f}" + f" to {sizes.max():,.1f}" * (sizes.size > 1)
    few = f", too few for bands, which need {FEWEST_EFFECTIVE}. Sweep narrower ranges" * bool(
        sizes.min() < FEWEST_EFFECTIVE
    )
    rows = [("Best point", ", ".join(values) or "the only one"), ("Its log-likelihood", f"{found[1]:,.2f}")]
    return [*rows, ("Effective sample size", size + few)]


def _names(results: Results) -> list[str]:
    """What lies along `state` and `event`, where the equations alone do not show it."""
    event = stored_name("event", [name for name, each in results.dataset.coords.items() if each.dtype.kind in "TUO"])
    lines = _paragraphs("States", [list_states(results.states)] * bool(results.has_groups and results.states))
    if event and event in results.dataset.dims:
        lines += _paragraphs("Events", [", ".join(results.labels(event))])
    if "total" in results:
        lines += _paragraphs("Flows", [list_states(results.labels(str(results["total"].dims[-1])))])
    return lines


def why_too_many_events(results: Results, piled: int) -> tuple[str, list[str]]:
    """A title, and a paragraph for each event that is to blame at some of the `piled` points."""
    from sweep._run.runaway_events import advice, culprits  # It brings in the whole engine.

    try:
        found = culprits(results)
    except InputError:  # The selection has lost its spec or a coordinate.
        found = {}
    looked_at = sum(found.values())
    title = "Why points have too many events" + f" (from {looked_at} of the {piled:,})" * (looked_at < piled)
    return title, [f"{count} point{'s' * (count != 1)}: {advice(event)}" for event, count in found.items()]


def _paragraphs(title: str, texts: list[str]) -> list[str]:
    wrapped = (textwrap.wrap(text, _WIDTH, initial_indent="  ", subsequent_indent="    ") for text in texts)
    return ["", title, *itertools.chain(*wrapped)] if texts else []


def _why_undecided(results: Results, counts: dict[str, dict[str, int]]) -> list[str]:
    def counted(name: str) -> dict[str, int]:
        return counts.get(str(results[name].name), {}) if name in results else {}

    if not counted("outcome").get("undecided"):
        return []
    if "undecided_reason" not in results:
        return ["", "To learn why outcomes are undecided, store undecided_reason too."]
    from sweep._analysis.outcomes.labels import ADVICE, Reason  # It brings in the whole engine.

    reasons = Counter(counted("undecided_reason") | {"none": 0}).most_common()
    return _paragraphs(
        "Why outcomes are undecided", [f"{n:,} {why}: {ADVICE[Reason[why.upper()]]}" for why, n in reasons if n]
    )


def count_labels(results: Results) -> dict[str, dict[str, int]]:
    """How often each label occurs, under a title for each variable. `status` comes first."""
    status = str(results["status"].name)
    labels = [variable for variable in results.dataset.data_vars.values() if "flag_meanings" in variable.attrs]
    counts: dict[str, dict[str, int]] = {status: {}}
    for variable in sorted(labels, key=lambda variable: str(variable.name)):
        title, found = str(variable.name), _count_meanings(results, variable)
        if title.rstrip("_") == "persistence" and variable.ndim > len(results.axes):
            each = (variable.isel({variable.dims[-1]: k}) for k in range(variable.shape[-1]))
            counts |= {f"{title} of {x[variable.dims[-1]].item()}": _count_meanings(results, x) for x in each}
            continue
        if "branch" in variable.dims:
            # `none` only pads the branches, and is no equilibrium.
            title, found = f"{title}, of all stored equilibria", found | {"none": 0}
        counts[title] = found
    if "n_equilibria" in results:
        counts[str(results["n_equilibria"].name)] = _count_equilibria(results)
    return counts


def _correlations(results: Results) -> list[str]:
    if not results.sampled or 0 in results.axes.values():
        return []
    if results.scenarios:
        each = (results.dataset.sel({results.scenario: label}) for label in results.scenarios[:_SCENARIOS_SHOWN])
        return [line for dataset in each for line in _correlations(replace(results, dataset=dataset))]
    held = results.across_samples()
    if (of := default_output(held)) is None:
        return []
    table = correlate(held, of)
    at = "".join(f", at {name} = {held.dataset[name].item():g}" for name in results.axes if name != SAMPLE)
    at += f", in {held.dataset[held.scenario].item()}" if held.scenario else ""
    rows = [
        (name, "undefined", "") if np.isnan(r) else (name, f"{r:+.3f}", "p < 0.001" if p < 0.001 else f"p = {p:.3f}")
        for name, r, p in zip(table.index, table["prcc"], table["p_value"], strict=True)
    ]
    return _table(f"Partial rank correlations with {of}{at} ({left_out(table)})", rows)


def _count_meanings(results: Results, variable: xr.DataArray) -> dict[str, int]:
    counts = _count_values(results, variable)
    meanings = zip(variable.attrs["flag_meanings"].split(), variable.attrs["flag_values"], strict=True)
    return {meaning: counts[value] for meaning, value in meanings}


def _count_equilibria(results: Results) -> dict[str, int]:
    """How many points have each number of equilibria."""
    counts = _count_values(results, results["n_equilibria"].where(results["status"] != NOT_COMPUTED, _UNFINISHED))
    found = {f"{n:g} {'equilibrium' if n == 1 else 'equilibria'}": counts[n] for n in sorted(counts) if n >= 0}
    return {"not_computed": counts[_UNFINISHED], **found, "inconclusive": counts[_INCONCLUSIVE]}


def _count_values(results: Results, variable: xr.DataArray) -> Counter[int]:
    """Each chunk is dropped once counted, so that a store larger than memory can be read."""
    if not variable.chunks:
        return _count_block(variable.values).item()
    data, counts = variable.data, Counter[int]()
    each = data.map_blocks(_count_block, chunks=(1,) * data.ndim, meta=np.empty((0,) * data.ndim, object))
    for found in results.load(each).flat:
        counts.update(found)
    return counts


def _count_block(block: np.ndarray) -> np.ndarray:
    """A Counter, as the one element of an array with as many dimensions."""
    if block.dtype.kind in "iu" and block.size and int(block.max()) - int(block.min()) < 16:
        values = np.arange(int(block.min()), int(block.max()) + 1)
        numbers = np.array([np.count_nonzero(block == value) for value in values.tolist()])
    else:
        values, numbers = np.unique(block, return_counts=True)
    counts = np.empty((1,) * np.ndim(block), object)
    counts.fill(Counter(dict(zip(values.tolist(), numbers.tolist(), strict=True))))
    return counts


def _count_table(title: str, counts: dict[str, int]) -> list[str]:
    total = sum(counts.values())
    width = len(f"{total:,}")
    return _table(title, [(name, f"{n:>{width},}", f"{share(n, total):>6}") for name, n in counts.items() if n])


def describe_axis(axis: xr.DataArray) -> str:
    if axis.dtype.kind in "TUO":
        labels, more = axis.values[:_SCENARIOS_SHOWN].tolist(), axis.size - _SCENARIOS_SHOWN
        return ("; " if any("," in label for label in labels) else ", ").join(labels) + f" and {more:,} more" * (
            more > 0
        )
    if axis.size <= 5:
        return ", ".join(f"{value:g}" for value in axis.values)
    scale = ", log scale" if axis.attrs.get("scale") == "log" else ""
    return f"{axis.size:,} values from {axis.values.min():g} to {axis.values.max():g}{scale}"


def _describe_variable(variable: xr.DataArray) -> tuple[str, ...]:
    return str(variable.name), f"({', '.join(map(str, variable.dims))})", str(variable.dtype)


def share(part: int, whole: int) -> str:
    """A percentage that never rounds a few points away."""
    if part in (0, whole):
        return "100%" if part else "0%"
    percent = 100 * part / whole
    return "<0.1%" if percent < 0.1 else ">99.9%" if percent > 99.9 else f"{percent:.1f}%"


def _table(title: str, rows: Sequence[tuple[str, ...]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return ["", title, *lines] if rows else []
