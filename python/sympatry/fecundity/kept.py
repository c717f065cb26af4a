"""The draws that every fit keeps, for later analyses and for predictions.

Each is an array in single precision, whose first two axes are the draw and the row of a table:

| Name | Rows of | Holds |
|---|---|---|
| alpha | `alpha` | α |
| lambda | `lambda_` | λ |
| covariates | `lambda_` | The place's standardised covariates, as its only draw |
| phi | `diagnostics` | φ |
| weights | `diagnostics` | [term, average and slopes], of log λ and every neighbour's θ |
| spread | `diagnostics` | [term, year and plot]: the standard deviations of those |
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sympatry._checks import Floats
from sympatry.fecundity.estimates import SpeciesFit, spread_draws

GROUPINGS = ("year", "plot")

_DRAWS = (50, 200)  # at least and at most
_MOST_NUMBERS = 10_000_000  # beyond this, there are fewer draws
_TABLES = {"alpha": "alpha", "lambda": "lambda_", "covariates": "lambda_"}


def of_species(
    fitted: SpeciesFit, rng: np.random.Generator
) -> Iterator[tuple[str, NDArray[np.float32]]]:
    """One species' part of each array."""
    data, design, sample = fitted.data, fitted.design, fitted.posterior.sample
    numbers = sum(len(focal.places) for focal in data.focals) * (1 + len(data.neighbours))
    draws = int(np.clip(_MOST_NUMBERS // numbers, *_DRAWS))
    chosen = np.resize(rng.permutation(len(sample.phi)), draws)

    def by_every_term(values: Floats) -> Floats:
        whole = np.full((draws, 1, 1 + len(data.neighbours), values.shape[2]), np.nan)
        whole[:, 0, np.append(True, fitted.focal.seen)] = values
        return whole

    weights = sample.weights[chosen]
    natural = fitted.natural(fitted.places.terms(weights))  # [draw, place, term]
    spread = np.zeros((draws, design.shape[0], len(GROUPINGS)))
    spread[:, :, [GROUPINGS.index(name) for name in design.groupings]] = spread_draws(fitted)[
        chosen
    ]
    arrays = {
        "alpha": fitted.widen(natural[..., 1:]).reshape(draws, -1),
        "lambda": np.exp(natural[..., 0]),
        "covariates": fitted.focal.place_covariates[None],
        "phi": sample.phi[chosen, None],
        "weights": by_every_term(weights[:, :, : 1 + design.n_covariates]),
        "spread": by_every_term(spread),
    }
    for name, values in arrays.items():
        yield name, values.astype(np.float32)


def gathered(
    parts: Mapping[str, list[NDArray[Any]]], tables: Mapping[str, pd.DataFrame]
) -> dict[str, NDArray[Any]]:
    """All species' parts, in the order of tables whose index says where each row first stood."""
    return {
        name: np.concatenate(arrays, axis=1)[:, tables[_TABLES.get(name, "diagnostics")].index]
        for name, arrays in parts.items()
    }
