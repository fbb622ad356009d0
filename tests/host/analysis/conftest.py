import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def table(rng):
    """A monotonic pair, two non-monotonic ones, and two columns that depend on nothing."""
    x, noise, a, b = rng.normal(size=(4, 120))
    label = rng.integers(4, size=len(x))
    return pd.DataFrame(
        {"x": x, "line": x + a / 4, "square": x**2 + b / 10, "noise": noise, "label": label}
    )


@pytest.fixture
def ar1(rng):
    """Independent AR(1) series with a coefficient of 0.9, as the rows of an array."""
    return lambda count, n: lfilter([1], [1, -0.9], rng.normal(size=(count, n + 100)))[:, 100:]


@pytest.fixture
def published():
    """A reader of other people's data, which this project does not ship."""
    folder = os.environ.get("CIMFPGA_DATA", Path(__file__).parents[4] / "shared" / "data")

    def read(name):
        if not Path(folder, name).is_file():
            pytest.skip(f"needs {name}, in the folder that CIMFPGA_DATA names")
        return pd.read_csv(Path(folder, name))

    return read
