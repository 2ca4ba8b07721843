"""The columns of a table of draws, which may be a sampler's own output."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

from sweep._readers.equations import normalise
from sweep._spec import fields
from sweep._support.errors import InputError, suggest

from .sheets import INDEX_HEADERS, Sheet, is_note, listed, read_sheet

MAX_DRAWS = 10**7
_OF_THE_SAMPLER = re.compile(r".*__|\.(?:chain|iteration|draw)|chain|iteration")
_ELEMENT = re.compile(r"(.+?)(?:((?:\.\d+)+)|\[([\d, ]+)\])")  # as in beta.1.2 or beta[1,2]


def spellings(header: str) -> list[str]:
    """The names that a header may stand for, with the likeliest first."""
    name = "_".join(normalise(header).split())
    if not (element := _ELEMENT.fullmatch(name)):
        return [name, name.replace(".", "_")]
    stem, places = element[1].replace(".", "_"), re.findall(r"\d+", element[2] or element[3])
    return [f"{stem}[{','.join(places)}]", "_".join([stem, *places])]


def _matches(header: str, known: Collection[str]) -> list[str]:
    names = spellings(header)
    exact = [name for name in names if name in known]
    return exact[:1] or [each for each in known if each.casefold() == names[-1].casefold()]


def match_name(header: str, known: Collection[str], place: str) -> str:
    """The name that a header means. Letter case matters only where it tells names apart."""
    found = _matches(header, known)
    if len(found) > 1:
        raise InputError(f"{place}: '{header}' could be {' or '.join(found)}. Write it in the letter case of one.")
    if not found:
        advice = suggest(header, known) or f" The names are {', '.join(known)}."
        if f"initial_{header}" in known:
            advice = f" Its starting value is called 'initial_{header}'."
        advice += ' To use only some columns, list them, as in columns = ["beta"].' * (", column" in place)
        raise InputError(f"{place}: '{header}' is neither a parameter nor an initial value.{advice}")
    return found[0]


def read_draws(table: fields.Table) -> Sheet:
    sheet = read_sheet(table, most_rows=MAX_DRAWS)
    if not sheet.header and len(sheet.beside[0].cells if sheet.beside else ()) == 1 and sheet.delimiter in ", ":
        sheet = read_sheet(table, most_rows=MAX_DRAWS, split=False)  # In a lone column, "0,5" is one number.
    if not sheet.header:
        for row in sheet.beside[:1]:
            sheet.find(row.cells[0])
        raise InputError(f"{sheet.source}: no row names a column. Put a header with the names above the numbers.")
    # Stan marks the end of the warm-up, whose rows are no draws.
    start, *later = [row.number for row in sheet.remarks if "Adaptation terminated" in row.cells[0]] or [0]
    if later and sheet.rows[0].number < start:
        raise InputError(f"{sheet.source}: several chains are joined, each with its warm-up. Join only their draws.")
    spoilt = [row for row in sheet.beside if row.number > sheet.rows[-1].number and not is_note(row)]
    return replace(sheet, rows=[row for row in sheet.rows if row.number > start] + spoilt)


def chosen_titles(sheet: Sheet, columns: Sequence[str] | None) -> dict[int, str]:
    """By their columns: those that the spec lists, or else all but the sampler's own."""
    titles = {i: title for i, title in enumerate(sheet.header) if i not in sheet.filtered}
    if columns is None:
        return {i: title for i, title in titles.items() if not _OF_THE_SAMPLER.fullmatch(title)}
    names = {i: {title, *spellings(title), spellings(title)[0].partition("[")[0]} for i, title in titles.items()}
    for name in columns:
        if not any(name in each for each in names.values()):
            advice = suggest(name, sheet.header) or f" The columns are {listed(sheet.header)}."
            raise InputError(f"{sheet.source}: there is no column '{name}'.{advice}")
    return {i: title for i, title in titles.items() if not names[i].isdisjoint(columns)}


def read_columns(sheet: Sheet, titles: dict[int, str], known: Collection[str]) -> dict[str, list[float]]:
    """The numbers under each of these headers, by the one of the `known` names that it means."""
    names: dict[int, str] = {}
    for column, title in titles.items():
        place, cells = f"{sheet.source}, column {column + 1}", list(filter(None, sheet.cells(column)))
        # A column with any number in it may be a misspelt name, and is never passed over as notes.
        is_notes = not (title and _matches(title, known)) and all(cell[0].isalpha() for cell in cells)
        is_index = not names and title.casefold() in INDEX_HEADERS and all(map(str.isdecimal, cells))
        if is_index and title and title not in known and _matches(title, known):
            raise InputError(
                f"{place}: '{title}' could number the rows or be {_matches(title, known)[0]}. "
                "Remove the column, or write its name in the model's letter case."
            )
        if is_notes or (is_index and title not in known):
            continue
        if not title:
            raise InputError(f"{place}: {cells[0]!r} has no header. Name the column, or remove it.")
        if (name := match_name(title, known, place)) in names.values():
            raise InputError(f"{place}: '{name}' heads two columns. Remove one.")
        names[column] = name
    numbers = sheet.numbers(list(names))
    return {name: numbers[i :: len(names)] for i, name in enumerate(names.values())}
