"""The engine follows the declarations of the variables, and knows none by name."""

import numpy as np
from numpy.testing import assert_allclose

import sweep
from sweep._run import engine
from sweep._run.variables.declaration import Dimension, Stage, Variable
from sweep._run.variables.integrated import RUN

DECAY = {"model": {"equations": "x' = -k*x"}, "parameters": {"k": [1, 2]}, "initial": {"x": 1}, "solver": {"t_end": 1}}


def test_a_declaration_is_all_that_a_new_variable_needs(monkeypatch, tmp_path):
    calls = []

    def powers(batch):
        calls.append(RUN in batch.results)
        return batch[RUN].y.T ** [1, 2, 3]

    stage = Stage(powers, needs=lambda analysis: (RUN,))
    power = Dimension("power", lambda spec: 3, lambda spec: np.array([1.0, 2, 3]))
    added = (
        Variable("powers", "powers of the final state", stage, lambda batch: batch[stage], (power,)),
        Variable("square", "square of the final state", stage, lambda batch: batch[stage][:, 1], in_time_units=1),
    )
    monkeypatch.setattr(engine, "VARIABLES", (*engine.VARIABLES, *added))
    ds = sweep.run(DECAY, tmp_path / "out.zarr", output={"variables": ["powers", "square"]}, quiet=True)
    assert set(ds.data_vars) == {"status", "powers", "square"}
    assert_allclose(ds.powers, np.exp(-ds.k * ds.power), rtol=1e-6)
    assert_allclose(ds.square, np.exp(-2 * ds.k), rtol=1e-6)
    assert calls == [True]
    assert "powers" in sweep.info(tmp_path / "out.zarr")
