"""Which numbers are times, and the date from which they count."""

from sweep._spec.sections.inputs import counts_days
from sweep_kernels.expressions.graph import TIME, ordered

from .explorer import Explorer

_TIMES = "time", "peak_time", "event_time"


def origin(explorer: Explorer) -> str | None:
    """The date of time 0, if there is one and time is in days."""
    spec = explorer.spec
    return spec.origin.isoformat() if spec.origin and counts_days(spec.model.time_unit) else None


def time_names(explorer: Explorer) -> list[str]:
    """The outputs that are times, and the swept names at which an event fires or with which time is compared."""
    comparisons = (node for node in ordered(explorer.spec.model.rates) if node.op in ("lt", "le", "gt", "ge"))
    moments = [each.name for node in comparisons if TIME in node.args for each in node.args]
    for event in explorer.results.events.values():
        for given in event.get("at"), event.get("start"):
            moments += given if isinstance(given, list) else [given]
    swept = explorer.spec.swept
    names = map(str, explorer.results.dataset.variables)
    return [name for name in names if (name in moments if name in swept else name.rstrip("_") in _TIMES)]
