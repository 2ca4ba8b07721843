"""Choosing what to export, checking that it can be used, and writing it a part at a time."""

import itertools
import os
import shutil
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

import dask

from sweep._present.plots.parts.selection import Selection
from sweep._spec.sections.inputs import counts_days
from sweep._store.layout import stored_name
from sweep._store.reading import Results
from sweep._support.errors import InputError, suggest
from sweep._support.output import as_csv, output_path, staged_output
from sweep._support.progress import progress

from .table import Table

SHEET_ROWS, SHEET_COLUMNS = 1_048_575, 16_384  # What Excel and LibreOffice hold below a header.
_CSV_BYTES = 10  # For a cell. A number takes about twice as many, and an empty cell one.
_ALONG_TIME = "trajectory", "incidence", "Rt", "section"
_MOMENTS = "time", "peak_time", "event_time"  # as against lengths of time
_FEWER = "Name fewer with --variables, hold an axis with --at, or export to .nc"


def export(
    results: Results,
    file: str | os.PathLike[str],
    variables: str | Iterable[str] | None,
    at: Mapping[str, float | str],
    note: Callable[[str], None],
    quiet: bool,
) -> None:
    path = output_path(file, "export")
    if (ending := path.suffix.lower()) not in (".csv", ".parquet", ".nc"):
        raise InputError(f"{path}: the name does not give a known format. End it in .csv, .parquet or .nc.")
    if at:
        results = _held(results, at)
    names = _chosen(results, variables)
    if ending == ".nc":
        return _write_netcdf(results, names, path)
    if not results["status"].size:
        raise InputError(f"{results.place}: the selection has no points. Select some to export.")
    if variables is None and (long := [name for name in names if name.rstrip("_") in _ALONG_TIME]):
        note(
            f"Left out, as each time would be a column: {', '.join(long)}. Name them in --variables, or export to .nc."
        )
        names = [name for name in names if name not in long]
    table = Table(results, names)
    _check_size(table, path, ending == ".csv", note)
    with staged_output(path, "export") as staged, progress(table.rows, 0, quiet, "rows") as advance:
        (_write_csv if ending == ".csv" else _write_parquet)(table, staged, advance)


def _held(results: Results, at: Mapping[str, float | str]) -> Results:
    """An axis of one value stays an axis, unless it is named."""
    held = Selection.of(results, at).dataset
    kept = [name for name, size in results.axes.items() if size == 1 and name not in at]
    order = [name for name in results.axes if name in held.dims or name in kept]
    return Results(held.expand_dims(kept).transpose(*order, ...), results.place)


def _chosen(results: Results, variables: str | Iterable[str] | None) -> list[str]:
    """`status` always comes first, as it says which rows are to be believed."""
    stored, status = sorted(map(str, results.dataset.data_vars), key=str.casefold), str(results["status"].name)
    given = stored if variables is None else variables.split(",") if isinstance(variables, str) else list(variables)
    names = [status]
    for name in (str(each).strip() for each in given):
        if not (found := name if name in stored else stored_name(name, stored)):
            advice = suggest(name, stored) or f" It holds {', '.join(stored)}."
            raise InputError(f"{results.place}, variables: '{name}' is not stored.{advice}")
        names.append(found)
    return list(dict.fromkeys(names))


def _check_room(path: Path, size: int, advice: str) -> None:
    usage = shutil.disk_usage(next(each for each in path.absolute().parents if each.exists()))
    if usage.total and size > usage.free and (path.is_file() or not path.exists()):
        needs = f"it needs about {size / 1e6:,.0f} MB or more, and {usage.free / 1e6:,.0f} MB are free"
        raise InputError(f"{path}: {needs}. {advice}, or give a path on another disk.")


def _check_size(table: Table, path: Path, is_text: bool, note: Callable[[str], None]) -> None:
    if table.width > SHEET_COLUMNS:
        raise InputError(f"{path}: the table would have {table.width:,} columns, too many to use. {_FEWER}.")
    _check_room(path, table.rows * table.width * (_CSV_BYTES if is_text else 1), _FEWER)
    if is_text and table.rows > SHEET_ROWS:
        size = (
            f"{table.rows:,} rows, more than a spreadsheet holds, and about {table.rows * table.width * 1.5e-5:,.0f} MB"
        )
        note(f"{path} will have {size}. Parquet is far smaller and faster, and --at holds an axis.")


def _write_csv(table: Table, path: Path, advance: Callable[[int], object]) -> None:
    with path.open("wb") as file:
        for number, slab in enumerate(table.slabs()):
            file.write(as_csv(slab, header=not number, marked=not number and not table.is_ascii()))
            advance(len(slab))


def _write_parquet(table: Table, path: Path, advance: Callable[[int], object]) -> None:
    import pyarrow
    from pyarrow.parquet import ParquetWriter

    slabs = (pyarrow.Table.from_pandas(slab, preserve_index=False) for slab in table.slabs())
    first = next(slabs)
    with path.open("wb") as file, ParquetWriter(file, first.schema) as writer:
        for slab in itertools.chain([first], slabs):
            writer.write_table(slab)
            advance(len(slab))


def _write_netcdf(results: Results, names: list[str], path: Path) -> None:
    dataset = results.dataset[names].drop_encoding().assign_attrs(Conventions="CF-1.11")
    if (start := results.model.get("start_date")) and counts_days(results.model.get("time_unit")):
        for name in filter(
            None, (stored_name(each, dataset.variables.keys() - results.axes.keys()) for each in _MOMENTS)
        ):
            dataset[name] = dataset[name].assign_attrs(units=f"days since {start}", calendar="proleptic_gregorian")
    unfilled = {name: {"_FillValue": None} for name in dataset.coords}  # CF allows a coordinate no missing value.
    _check_room(path, dataset.nbytes, "Name fewer with --variables, hold an axis with --at")
    with staged_output(path, "export") as staged, dask.config.set(scheduler="synchronous"):
        try:
            dataset.to_netcdf(staged, engine="netcdf4", encoding=unfilled)
        except RuntimeError as error:  # HDF5 gives no cause.
            raise OSError(f"{path}: netCDF could not write it ({error}). Check that the disk has room.") from None
