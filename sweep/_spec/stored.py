"""The spec that a store holds, for readers that ask for it again and again."""

import json
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from .loading import Spec, load_stored


def stored_spec(tables: Mapping[str, Any]) -> Spec:
    """The spec of `Results.tables`, with only the first of any draws."""
    if "samples" in tables:
        tables = {**tables, "samples": {name: draws[:1].tolist() for name, draws in tables["samples"].items()}}
    return _load(json.dumps(tables))


@lru_cache(maxsize=1)  # A model of many groups is slow to expand.
def _load(text: str) -> Spec:
    return load_stored(json.loads(text))
