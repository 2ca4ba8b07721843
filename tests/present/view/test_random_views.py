"""Each value and count of a view, against the dataset, for sweeps of every shape."""

import numpy as np
import pytest

from present.random_sweeps import random_sweep
from present.view.serving import check_spec, get, served


@pytest.mark.parametrize("seed", range(12))
def test_a_view_is_true_of_the_dataset(seed, tmp_path):
    ds, rng = random_sweep(seed, tmp_path / "s.zarr"), np.random.default_rng(seed)
    with served(tmp_path / "s.zarr") as server:
        store = get(server, "/store", {})
        assert {each["name"] for each in store["variables"]} == set(ds.data_vars)
        check_spec(server, store["opening"])
        dims = {side["name"]: side["dim"] for side in store["sides"]}
        for variable in rng.permutation(store["variables"])[:6]:
            sides = rng.permutation(list(dims))[: rng.integers(1, 3)].tolist()
            own = {dim: int(rng.integers(len(labels))) for dim, labels in variable["dims"]}
            held = {dim: int(rng.integers(size)) for dim, size in ds.status.sizes.items()}
            query = {"variable": variable["name"], "sides": sides, "indices": list((own | held).items())}
            shown, _ = check_spec(server, query)

            values = ds[variable["name"]]
            for dim, labels in variable["dims"]:
                if own[dim] < ds.sizes[dim]:
                    values = values.isel({dim: own[dim]})
                else:
                    prefix = labels[own[dim]].removeprefix("total ") + "["
                    values = values.sel({dim: ds[dim].str.startswith(prefix)}).sum(dim, skipna=False)
            is_known = (ds.status == 1) & (values >= 0) if values.dtype.kind == "i" else ds.status > 0
            part = ds.assign(shown=values.where(is_known))
            part = part.isel({dim: index for dim, index in held.items() if dim not in map(dims.get, sides)})
            order = list(dict.fromkeys(map(dims.get, sides)))[::-1]
            flat = {
                name: part[name].broadcast_like(part.status).transpose(*order).values.ravel()
                for name in ("shown", *sides)
            }
            np.testing.assert_allclose(np.array(shown["values"], float), flat["shown"], 1e-12)
            for side in shown["sides"]:
                ticks = np.array(side["ticks"])[np.arange(part.status.size) // side["stride"] % len(side["ticks"])]
                assert ticks.tolist() == flat[side["name"]].tolist()
            assert dict(shown["held"]) == {name: part[name].item() for name in dims if not part[name].ndim}
            counts = part.status.size, (part.status == 0).sum(), (part.status > 1).sum()
            assert (shown["inStore"], shown["missing"], shown["failed"]) == counts
            if variable["name"] in ("peak", "total"):
                assert len(shown["rising"]) == ((part.still_rising == 2) & (part.status > 0)).sum()
