"""The public functions. Each imports what it needs when called, so that `import sweep` is instant."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeVar

from sweep._support.errors import Note
from sweep._support.text import Text

if TYPE_CHECKING:
    from distributed import Client
    from matplotlib.axes import Axes
    from pandas import DataFrame
    from xarray import DataArray, Dataset

    from sweep._run.estimate import Estimate

_Path = str | os.PathLike[str]
_Labelled = TypeVar("_Labelled", "Dataset", "DataArray")


def run(
    spec: _Path | Mapping[str, Any] | None = None,
    store: _Path | None = None,
    *,
    workers: int | None = None,
    client: Client | str | None = None,
    part: tuple[int, int] | None = None,
    tile: int | None = None,
    overwrite: bool = False,
    quiet: bool = False,
    **tables: Any,
) -> Dataset:
    """Run a sweep and return its dataset: lazy when stored, in memory when not.

    Args:
        spec: A spec file, an SBML file, the name of a built-in model, or a spec's tables as a mapping.
        store: The folder of a Zarr store. If it holds part of the same sweep, the rest is computed,
            or all of it if a release with other rules began it.
        workers: How many threads to use. The default is the usable cores.
        client: A `distributed.Client`, or a scheduler's address, whose workers compute in place of threads.
        part: `(3, 16)` computes the third of 16 shares of the tiles, for a job array on one store.
        tile: The most points in a tile. A store that exists keeps its tiles.
        overwrite: Replace the sweep in `store`. Nothing but a store of ours is ever removed.
        quiet: Print neither progress nor the count of failed points.
        **tables: `model`, `indices`, `parameters`, `initial`, `inputs`, `events`, `scenarios`, `observations`,
            `solver` and `output`, merged over `spec` key by key. A list or a NumPy array of values is an axis. For a
            name with indices it holds the members' values, as may a Series, a DataFrame or a DataArray. `samples` is
            that table too, or your own draws as a DataFrame, a Dataset or a dict of arrays, which keep their order.

    Raises:
        InputError: For bad input or results that cannot fit, before any store is made.
            A point that fails raises nothing: see `status`.
    """
    from sweep._run.job import Job
    from sweep._spec import load
    from sweep._store.locations import folder_at
    from sweep._store.memory import MemoryStore
    from sweep._store.reading import Results
    from sweep._support.progress import silence

    with silence(quiet):
        job = Job(load(spec, **tables), _warn, workers, tile, part, client)
        target, summary = job.run(None if store is None else folder_at(store), overwrite, quiet)
    if summary.failures and not quiet:
        print(summary.describe_failures(), file=sys.stderr)
    return target.dataset() if isinstance(target, MemoryStore) else Results.stored(target.folder).dataset


def open(store: _Path) -> Dataset:
    """The lazy dataset in a store of this or any earlier release, finished or not.

    Raises:
        InputError: If there is no store. Reading a value raises it too, if a chunk of a finished tile is missing or
            damaged, or if the store has been replaced since it was opened.
    """
    from sweep._store.locations import folder_at
    from sweep._store.reading import Results

    return Results.stored(folder_at(store)).dataset


def estimate(
    spec: _Path | Mapping[str, Any] | None = None,
    store: _Path | None = None,
    *,
    workers: int | None = None,
    part: tuple[int, int] | None = None,
    tile: int | None = None,
    **tables: Any,
) -> Estimate:
    """The time, memory and disk that `run` would take on this machine, from a short pilot. No store is made.

    The arguments are as for `run`. The result prints as a summary, and has `points`, `tiles`, `workers`, `seconds`,
    `compile_seconds`, `memory_bytes`, `disk_bytes`, `files`, `free_bytes` (at `store`) and `dataset_bytes` (the
    results uncompressed, which a run with no store holds on top of `memory_bytes`).
    """
    from sweep._run.job import Job
    from sweep._spec import load
    from sweep._store.locations import folder_at

    return Job(load(spec, **tables), _warn, workers, tile, part).estimate(None if store is None else folder_at(store))


def _warn(note: str) -> None:
    """Warn at the line that called into this package."""
    package = os.path.dirname(__file__) + os.sep
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(note, Note, stacklevel=level)


def new(name: _Path | None = None) -> str:
    """A built-in model or an SBML file as the text of a spec to edit or, with no name, the list of built-in models."""
    from pathlib import Path

    from sweep._spec import builtin_names, builtin_text, is_sbml, load, sbml_spec

    models = builtin_names()
    if name is not None:
        name = os.fsdecode(name)
        if name in models or not is_sbml(path := os.path.expanduser(name)):
            return Text(builtin_text(name))
        from sweep._analysis.r0.candidates import suggest_infected

        return Text(sbml_spec(Path(path), lambda tables: suggest_infected(load(tables))))
    width = max(map(len, models))
    return Text("\n".join(f"{each:<{width}}  {description}" for each, description in models.items()))


def model(spec: _Path | Mapping[str, Any] | None = None, **tables: Any) -> str:
    """What was understood of a model, as text: states, F and V, R0, the disease-free state, conserved totals.

    `spec` and `tables` are as for `run`.
    """
    from sweep._present.description import describe
    from sweep._spec import load

    return Text(describe(load(spec, **tables)))


def info(results: _Path | Dataset, *, verify: bool = False, strict: bool = False) -> str:
    """A sweep's progress, axes and variables, and the count of each label, as text.

    `results` is the path of a store, or a dataset from `run`. With `verify`, every chunk of the store is checked,
    nothing is changed, and damage raises an OSError that lists it. With `strict`, an unfinished store raises one too.
    """
    from sweep._present.info import summarise, verify_and_summarise
    from sweep._store.reading import Results

    return Text(verify_and_summarise(results, strict) if verify or strict else summarise(Results.open(results)))


def bifurcations(
    results: _Path | Dataset,
    file: _Path | None = None,
    *,
    kinds: str | Iterable[str] | None = None,
    quiet: bool = False,
) -> DataFrame:
    """Locate the bifurcation points along every grid line of the parameter axes.

    Args:
        results: The path of a store, or a dataset from `run` or a selection from it.
        file: Where to write the table too, as CSV.
        kinds: "all", or some of "cycle_fold", "period_doubling", "torus", "homoclinic", "bogdanov_takens", "cusp",
            "bautin" and "backward_onset", to add their rows and a last column `period`. Wherever the search may be
            incomplete, there is a warning.
        quiet: Show no progress.

    Returns:
        A row for each point: `kind`, `direction`, every swept name, then every state.
    """
    from sweep._analysis.bifurcations import locate, locate_kinds, write_csv
    from sweep._store.reading import Results
    from sweep._support.output import output_path
    from sweep._support.progress import silence

    path, opened = None if file is None else output_path(file, "table"), Results.open(results)
    with silence(quiet):
        table = locate(opened) if kinds is None else locate_kinds(opened, kinds, _warn, quiet)
    if path:
        write_csv(table, path)
    return table


def branches(results: _Path | Dataset, *, quiet: bool = False) -> Dataset:
    """The branches of equilibria and of cycles along the one parameter of a sweep, as a diagram shows them.

    `results` is the path of a store, or a dataset from `run` or a selection from it. Along `branch` and `point` the
    result has the parameter, `minimum` and `maximum` of each state, `period`, `multipliers`, `stability`, and the
    `bifurcation` at each located point. Each branch has its `kind`, and the reason for each `end`.
    """
    from sweep._analysis.bifurcations.arrays import branches_of
    from sweep._store.reading import Results
    from sweep._support.progress import silence

    with silence(quiet):
        return branches_of(Results.open(results), _warn, quiet)


def curves(results: _Path | Dataset, *, quiet: bool = False) -> Dataset:
    """The curves of bifurcations in the plane of the two parameters of a sweep, as a map shows them.

    `results` is as for `branches`. Along `curve` and `point` the result has both parameters, the `value` of each
    state, `period`, `direction`, and the `bifurcation` at each point of codimension two. Each curve has its `kind`,
    and the reason for each `end`.
    """
    from sweep._analysis.bifurcations.arrays import curves_of
    from sweep._store.reading import Results
    from sweep._support.progress import silence

    with silence(quiet):
        return curves_of(Results.open(results), _warn, quiet)


def export(
    results: _Path | Dataset,
    file: _Path,
    *,
    variables: str | Iterable[str] | None = None,
    at: Mapping[str, float | str] | None = None,
    quiet: bool = False,
) -> None:
    """Write a sweep for other programs, a part at a time, so that it may be larger than memory.

    Args:
        results: The path of a store, or a dataset from `run` or a selection from it.
        file: Ending in .csv or .parquet for a row a point, with labels as words and columns such as `final_I`,
            or in .nc for the dataset as it is.
        variables: Those to write, besides `status`. By default all, but in a table none that lies along time.
        at: Axes to hold, as for `plot`.
        quiet: Show no progress.
    """
    from sweep._present.export import export
    from sweep._store.reading import Results

    export(Results.open(results), file, variables, {} if at is None else at, _warn, quiet)


def labels(results: _Labelled) -> _Labelled:
    """Labels as words: of one variable, such as `ds.regime`, or of each that has them in a dataset. Lazy if it is."""
    import xarray as xr

    from sweep._store.words import in_words, meanings
    from sweep._support.errors import InputError

    if isinstance(results, xr.DataArray):
        return in_words(results)
    if not isinstance(results, xr.Dataset):
        raise InputError("labels: this is not a dataset. Give what `run` returned, or one of its variables.")
    return results.assign({name: in_words(each) for name, each in results.data_vars.items() if meanings(each)})


def view(results: _Path | Dataset, *, port: int | None = None) -> None:
    """Serve a page on 127.0.0.1 for exploring a sweep in the browser, until interrupted. It prints the address.

    `results` is the path of a store, finished or not, or a dataset from `run`. Any free `port` is the default.
    The address holds a random token, without which nothing is served.
    """
    from sweep._present.view import serve
    from sweep._store.reading import Results

    serve(Results.open(results), port)


def report(results: _Path | Dataset, file: _Path) -> None:
    """Write one self-contained HTML page: the model, label counts, figures, bifurcation points, failures and spec.

    `results` is the path of a store, or a dataset from `run`. The sweep need not be finished.
    """
    from sweep._present.report import write_report
    from sweep._store.reading import Results

    write_report(Results.open(results), file)


def correlations(results: _Path | Dataset, of: str | DataArray | None = None) -> DataFrame:
    """The partial rank correlation of each sampled name with one output.

    Args:
        results: The path of a store, or a dataset from `run` or a selection from it.
        of: An output such as "R0", one state of an output such as "peak:I", or an array with a number for each point.
            It may have times, as "trajectory:I", "incidence:cases" and "Rt" do. The default is R0 or, where that is
            absent or constant, the peak of the first infected state.

    Returns:
        A row for each sampled name, at each point of any other axes and at each time: `prcc`, `p_value`, and how many
        points were `used`, left out as `failed`, and left out as `missing` (not computed, or NaN).
    """
    from sweep._analysis.correlations import correlate
    from sweep._store.reading import Results

    return correlate(Results.open(results), of)


def threshold(results: _Path | Dataset, along: str, of: str = "R0", level: float = 1) -> DataArray:
    """The lowest value of the axis `along` at which an output crosses `level`, located to the solver's precision.

    `of` is an output such as "R0" or "peak:H". The result lies over the other dimensions, and is NaN where the output
    does not cross the level between two values of the axis. It is also NaN where a failed or unfinished point could
    hide a lower crossing, and its attribute `unknown` counts those cases.
    """
    from sweep._run.thresholds import doubts_about, locate_threshold
    from sweep._store.reading import Results

    found = locate_threshold(opened := Results.open(results), along, of, level)
    for doubt in doubts_about(found, opened):
        _warn(doubt)
    return found


def sobol_indices(results: _Path | Dataset, of: str | DataArray | None = None) -> DataFrame:
    """The share of an output's variance that each sampled name accounts for. It needs `method = "saltelli"`.

    `of` is as for `correlations`, but at one time. The result has a row for each name, at each point of any other axes,
    and the columns `first_order` and `total_order`, each with the `_low` and `_high` end of its 95% confidence
    interval. Every draw must be there, in its order, and have a value.
    """
    from sweep._analysis.sobol import sobol_indices
    from sweep._store.reading import Results

    return sobol_indices(Results.open(results), of)


def weights(results: _Path | Dataset) -> DataArray:
    """The likelihood of each point, normalised over `sample`, or over the axes if there are no samples.

    The sweep needs `[observations]`. A point that failed has the weight 0. The result is lazy if the dataset is.
    """
    from sweep._analysis.fit import weights
    from sweep._store.reading import Results

    return weights(Results.open(results))


def plot(
    results: _Path | Dataset,
    file: _Path | None = None,
    *,
    kind: str | None = None,
    at: Mapping[str, float | str] | None = None,
    of: str | DataArray | None = None,
    ax: Axes | None = None,
    along: str | None = None,
    level: float | Iterable[float] | None = None,
    summary: str | float | None = None,
    baseline: str | None = None,
    title: str | None = None,
    xlabel: str | None = None,
    ylabel: str | None = None,
    size: tuple[float, float] | None = None,
) -> Axes:
    """Draw a sweep, and return the axes drawn on: in a figure with panels, those of the first.

    Args:
        results: The path of a store, or a dataset from `run`.
        file: Where to save the figure, ending in .png, .svg or .pdf.
        kind: "threshold" for R0 over one or two axes, "regime" or "outcome" for a map of those labels, "basin" for
            basins of attraction, "map" for any output, "series" for trajectories or bands over many, "phase" for a
            phase portrait, "bifurcation" for branches over one parameter or curves over two, "bifurcation_r0" for
            branches against R0, "orbit" for `section` over one axis, "rt" for Rt over time, "critical" for where an
            output crosses a level, "strains" for which of them persist, "correlations" or "sobol" for a sampled
            sweep, and "likelihood", "pairs" or "fit" for one with observations. By default it follows from the data.
        at: Axes to hold, each at its value nearest to the one given, as in `{"beta": 0.5}`, or a scenario, as in
            `{"scenario": "masks"}`. A member of a group is "u[old]", or "u_old" as in the dataset.
        of: The output to map or to correlate, as for `correlations`. For a series, a phase portrait or a diagram,
            the states to draw, as in "S,I". With groups, "I" is the total, "I[old]" one member and "I[a]" each.
        ax: Where to draw. With neither this nor `file`, the figure is a new one of pyplot's.
        along: For the kind "critical", the axis along which `of` crosses `level`, as for `threshold`.
        level: One value or several, each drawn as a labelled contour on a map or a line across a curve.
        summary: What a map shows of the samples: "median" (the default), "mean", a quantile such as 0.95, or a
            comparison such as ">15000" for its probability.
        baseline: A scenario to subtract from each of the others, draw by draw.
        title: Replaces the title. Like the labels, it is printed as typed.
        xlabel: Replaces the label of the horizontal axis.
        ylabel: Replaces the label of the vertical axis.
        size: The figure's width and height in inches.
    """
    from sweep._present.plots.figure import draw
    from sweep._present.plots.parts.request import Request
    from sweep._store.reading import Results

    request = Request.read(
        of, level, summary, size, along=along, baseline=baseline, title=title, xlabel=xlabel, ylabel=ylabel
    )
    return draw(Results.open(results), file, kind, {} if at is None else at, ax, request)
