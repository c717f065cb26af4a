import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def wide():
    """Simulated counts of five species at two sites over twelve years."""
    rng = np.random.default_rng(4)
    table = pd.DataFrame(rng.poisson([2, 6, 15, 40, 90], (24, 5)), columns=list("abcde"))
    table.insert(0, "year", np.tile(np.arange(2001, 2013), 2))
    table.insert(1, "site", np.repeat(["north", "south"], 12))
    return table
