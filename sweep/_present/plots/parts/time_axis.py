"""Time along the foot of a figure: as dates where the model has a calendar."""

from datetime import UTC, datetime

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes

from sweep._present.plots.parts import text
from sweep._present.plots.parts.selection import Selection
from sweep._spec.sections.inputs import counts_days

# For ticks that are years, months, days, hours, minutes or seconds apart.
_FORMATS = ["%Y", "%b\n%Y", "%d %b\n%Y", "%H:%M\n%d %b", "%H:%M\n%d %b", "%H:%M:%S"]
_YEARS = 1000, 9000  # Well inside Matplotlib's calendar, so that margins and ticks are too.


def set_up(selection: Selection, ax: Axes, times: np.ndarray) -> tuple[float, str]:
    """Gives the place of time 0 on the axis, and the label."""
    if ax.get_xscale() == "linear" and (origin := _origin(selection, times)) is not None:
        locator = dates.AutoDateLocator(
            UTC, minticks=2 if selection.panels else 3, maxticks=6 if selection.panels else 9
        )
        ax.xaxis_date(UTC)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, UTC, _FORMATS, None, _FORMATS, False))
        return origin, "date"
    model = selection.model
    unit = f" ({model['time_unit']})" if "time_unit" in model else ""
    name = text.with_units("time", selection.dataset["time"]) if "time" in selection.dataset.coords else f"time{unit}"
    return 0, name + (f" since {model['start_date']}" if "start_date" in model else "")


def _origin(selection: Selection, times: np.ndarray) -> float | None:
    """None unless the times are days, and have dates. Around a lone date, Matplotlib would show years."""
    if "start_date" not in selection.model or len(times) < 2 or not counts_days(selection.model.get("time_unit")):
        return None
    origin = float(dates.date2num(datetime.fromisoformat(selection.model["start_date"])))
    first, last = (dates.date2num(datetime(year, 1, 1)) for year in _YEARS)
    return origin if first < origin + times.min() and origin + times.max() < last else None
