"""Small communities of annual plants, as tables and as landscapes."""

import numpy as np
import pandas as pd

from sympatry.models import MODELS
from sympatry.persistence.landscape import Landscape

BH = "beverton-holt"


def tables(A, seeds, g=0.5, s=0.5, by="year"):
    """α, λ and traits of species a, b, …. A leading axis of any of them is the years (or `by`)."""
    n = np.shape(A)[-1]
    names = list("abcdefghijklmnopqrstuvwxyz"[:n])
    count = max(len(A) if np.ndim(A) == 3 else 1, *(len(np.atleast_2d(x)) for x in (seeds, g, s)))
    levels = range(1, count + 1)
    pairs = pd.MultiIndex.from_product([levels, names, names], names=[by, "focal", "neighbour"])
    each = pd.MultiIndex.from_product([levels, names], names=[by, "species"]).to_frame(index=False)
    seeds, g, s = (np.broadcast_to(x, (count, n)).astype(float).ravel() for x in (seeds, g, s))
    return (
        pairs.to_frame(index=False).assign(alpha=np.broadcast_to(A, (count, n, n)).ravel() * 1.0),
        each.assign(**{"lambda": seeds}).dropna(),
        each.assign(germination=g, survival=s),
    )


def one_plot(model, A, seeds, g=0.5, s=0.5):
    rates = (np.broadcast_to(x, (1, 1, len(A))).astype(float) for x in (seeds, g, s))
    return Landscape(MODELS[model], np.array(A, dtype=float)[None, None], *rates)
