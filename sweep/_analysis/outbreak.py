"""The size of an outbreak, which is what there is to say about an epidemic that burns out."""

import xarray as xr

from sweep._analysis.outcomes.labels import Outcome
from sweep._spec.stored import stored_spec
from sweep._store.layout import SPEC_KEY
from sweep._store.reading import Results


def outbreak_size(results: Results) -> xr.DataArray | None:
    """None unless infection ends wherever the outcome is known, and takes off somewhere first.

    It is the total of the first flow, or else the peak of the infected state that rises highest. Its name says which,
    as `peak:I` does.
    """
    if not ("outcome" in results and results.model.get("infected") and SPEC_KEY in results.dataset.attrs):
        return None
    outcome = results["outcome"]
    is_over = outcome == Outcome.DISEASE_FREE
    if not results.load(
        is_over.any().data & (is_over | outcome.isin([Outcome.NOT_COMPUTED, Outcome.UNDECIDED])).all().data
    ):
        return None
    infected = [name for name in stored_spec(results.tables()).model.infected if name in results.states]
    if not (infected and "peak" in results and "state" in results["peak"].dims):
        return None
    peaks = results["peak"].sel(state=infected)
    if "R0" in results:
        takes_off = (results["R0"] > 1).any()
    else:
        takes_off = (
            (results["peak_time"].sel(state=infected) > results.solver["t_start"]).all("state").any()
            if "peak_time" in results
            else peaks.any()
        )
    if not results.load(takes_off.data):
        return None
    if "total" in results and "flow" in results["total"].dims:
        flows = results.labels("flow")
        members = [name for name in flows if name.partition("[")[0] == flows[0].partition("[")[0]]
        total = results["total"].sel(flow=members).sum("flow", skipna=False, keep_attrs=True)
        return total.rename(f"total:{flows[0].partition('[')[0]}")
    name = infected[int(results.load(peaks.max([dim for dim in peaks.dims if dim != "state"]).fillna(0).data).argmax())]
    return peaks.sel(state=name, drop=True).rename(f"peak:{name}")
