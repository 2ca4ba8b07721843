"""The spec of a sweep over just what the page shows."""

import json
from typing import Any

from sweep._spec.spec_text import spec_text
from sweep._store.layout import SAMPLE, SPEC_KEY

from .explorer import MOST_CELLS, Explorer, View


def spec_of_window(explorer: Explorer, view: View) -> dict[str, str]:
    results = explorer.results
    tables, dataset = json.loads(results.dataset.attrs[SPEC_KEY]), results.dataset

    def put(name: str, value: Any) -> None:
        key = results.typed_name(name)
        is_start = key.startswith("initial_") and key not in tables.get("parameters", {})
        tables.setdefault("initial" if is_start else "parameters", {})[key.removeprefix("initial_" * is_start)] = value

    for name in view.window:
        low, high = explorer.across(view, name, 2).tolist()
        log = {"scale": "log"} if results.is_log(name) and low > 0 else {}
        put(name, {"start": low, "stop": high, "num": MOST_CELLS, **log})
    # A dataset may be a selection that has already held some axes.
    selected = [str(name) for name, each in results["status"].coords.items() if not each.ndim]
    dataset = dataset.isel(view.held)
    for name in (each for each in (*view.held, *selected) if each not in explorer.drawn):
        if name == results.scenario:
            label = dataset[name].item()
            tables["scenarios"] = {label: tables["scenarios"][label]}
        elif name == SAMPLE:
            del tables["samples"]
            for drawn in explorer.drawn:
                put(drawn, float(dataset[drawn]))
        else:
            put(name, float(dataset[name]))
    if "digests" in tables.get("samples", {}):
        tables["samples"] = {"file": "draws.csv"}
    return {"text": spec_text(tables)}
