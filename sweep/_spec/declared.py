"""The names that a spec declares outside its equations. The reader needs them to tell βS from β*S."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from sweep._readers.equations import base_of, is_name, normalise

from .data.columns import spellings
from .sections.samples import DrawsFile, is_settings
from .sections.swept_names import INITIAL
from .tables import Tables


def declared_names(tables: Tables, samples: object) -> dict[str, list[str]]:
    """Fields of a `Vocabulary`. Whatever is wrong with a table is left for its own reader to refuse."""
    overridden = [key for table in tables["scenarios"].values() if isinstance(table, Mapping) for key in table]
    started = _bases(tables["initial"])
    drawn = _bases(_sampled(samples))
    if drawn:
        # A column's title may differ from its name in letter case, but Pi leaves the constant alone.
        folded = {name.casefold() for name in drawn}
        words = _bases(
            re.findall(r"\w+", f"{tables['model']} {tables['parameters']} {tables['initial']}".replace("\\n", " "))
        )
        drawn |= {word for word in words if word.casefold() in folded and word != "pi"}
    others = drawn | _bases(overridden)
    started |= {name.removeprefix(INITIAL) for name in others if name.startswith(INITIAL)}
    return {
        "parameters": sorted(_bases(tables["parameters"]) | (others - started)),
        "inputs": sorted(_bases(tables["inputs"])),
        "indices": sorted(tables["indices"]),
        "started": sorted(started),
    }


def _bases(keys: Iterable[object]) -> set[str]:
    return {"_".join(normalise(base_of(str(key))).split()) for key in keys} - {""}


def _sampled(samples: Any) -> Iterator[object]:
    if not is_settings(samples):
        if hasattr(samples, "data_vars"):
            yield from samples.variables
        elif hasattr(samples, "iloc") and hasattr(samples, "columns"):
            yield from (*samples.columns, *filter(None, samples.index.names))
        elif isinstance(samples, Mapping):
            yield from samples
    elif isinstance(samples.get("ranges"), Mapping):
        yield from samples["ranges"]
    elif isinstance(samples, DrawsFile):
        yield from (name for title in samples.opened[1].values() for name in spellings(title) if is_name(base_of(name)))
