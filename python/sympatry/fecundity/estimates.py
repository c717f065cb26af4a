"""One species' posterior as rows of the result's tables."""

from typing import Any

import numpy as np
import pandas as pd

from sympatry._checks import Floats
from sympatry.fecundity.model import Design, Posterior
from sympatry.fecundity.observations import Focal

# Columns by name. A scalar stands for a whole column.
Rows = dict[str, Any]


def _describe(values: Floats, level: float) -> Floats:
    """The mean, standard deviation and central interval of draws along the first axis."""
    limits = np.quantile(values, [(1 - level) / 2, (1 + level) / 2], axis=0)
    return np.array([values.mean(axis=0), values.std(axis=0), *limits])


def _all_neighbours(values: Floats, focal: Focal, fill: float = np.nan) -> Floats:
    """Widens the last axis from the neighbours seen beside this species to all of them."""
    whole = np.full((*values.shape[:-1], len(focal.seen)), fill)
    whole[..., focal.seen] = values
    return whole


def _cross(**axes: pd.DataFrame) -> Rows:
    """The keys of every combination of rows, the last table's changing fastest."""
    positions = np.indices([len(table) for table in axes.values()]).reshape(len(axes), -1)
    return {
        str(name): column.to_numpy()[at]
        for table, at in zip(axes.values(), positions, strict=True)
        for name, column in table.items()
    }


def tabulate(
    focal: Focal, neighbours: list[str], design: Design, posterior: Posterior, level: float
) -> dict[str, Rows]:
    """This species' rows of each table, by the name of the result's field."""
    sample, cells = posterior.sample, focal.cells
    # Term by term, since all draws of all terms in all cells can be large.
    by_term = [_describe(w @ design.basis.T, level) for w in sample.weights.transpose(1, 0, 2)]
    terms = np.stack(by_term, axis=2)  # [statistic, cell, term]
    drawn = design.basis @ posterior.draws.transpose(0, 2, 1)  # [draw, cell, term]
    together = np.zeros((len(cells), design.counts.shape[1]))
    np.add.at(together, design.cell, design.counts > 0)

    pairs = pd.DataFrame({"focal": focal.name, "neighbour": neighbours})
    species = pd.DataFrame({"species": [focal.name]})
    draws = pd.DataFrame({"draw": np.arange(1, len(drawn) + 1)})

    def alpha(statistics: Floats, plants: Floats) -> Rows:
        values = _all_neighbours(statistics[..., 1:], focal).reshape(4, -1)
        columns = dict(zip(("alpha", "se", "lower", "upper"), values, strict=True))
        return columns | {"together": _all_neighbours(plants, focal, 0).astype(int).ravel()}

    log_lambda, _, lower, upper = terms[:, :, 0]
    return {
        "alpha": _cross(cells=cells, pairs=pairs) | alpha(terms, together),
        "lambda_": _cross(cells=cells, species=species)
        | {
            "lambda": np.exp(log_lambda),
            "lower": np.exp(lower),
            "upper": np.exp(upper),
            "plants": np.bincount(design.cell),
            "model": design.model,
        },
        "alpha_average": _cross(pairs=pairs)
        | alpha(_describe(sample.weights[:, :, 0], level), together.sum(axis=0)),
        "alpha_draws": _cross(draws=draws, cells=cells, pairs=pairs)
        | {"alpha": _all_neighbours(drawn[..., 1:], focal).ravel()},
        "lambda_draws": _cross(draws=draws, cells=cells, species=species)
        | {"lambda": np.exp(drawn[..., 0]).ravel(), "model": design.model},
        "spread": _spread(focal, neighbours, design, sample.spread, level),
        "fitted": {str(name): column.to_numpy()[design.cell] for name, column in cells.items()}
        | {
            "focal": focal.name,
            "seeds": design.seeds.astype(np.int64),
            "expected": np.exp(design.log_mean(sample.weights.mean(axis=0))),
        },
        "diagnostics": {
            "species": [focal.name],
            "plants": len(design.seeds),
            "neighbours": design.counts.shape[1],
            "phi": np.median(sample.phi),
            "waic": posterior.waic.sum(),
            **posterior.diagnostics,
        },
    }


def _spread(
    focal: Focal, neighbours: list[str], design: Design, spread: Floats, level: float
) -> Rows:
    seen = np.array(neighbours, dtype=object)[focal.seen]
    terms = pd.DataFrame(
        {
            "focal": focal.name,
            "term": ["log_lambda"] + ["alpha"] * len(seen),
            "neighbour": [None, *seen],
        }
    )
    among = pd.DataFrame({"among": np.array(list(design.groupings), dtype=object)})
    mean, _, lower, upper = _describe(spread.reshape(len(spread), -1), level)
    return _cross(terms=terms, among=among) | {"sd": mean, "lower": lower, "upper": upper}


def compare(name: str, waic: dict[str, Floats]) -> Rows:
    """One species' row of the comparison, from each model's pointwise WAIC."""
    gap = waic["beverton-holt"] - waic["ricker"]
    # The usual standard error of a sum over plants is too small to trust in a small sample.
    error = np.sqrt(len(gap) * gap.var(ddof=1)) if len(gap) >= 20 else np.nan
    clear = abs(gap.sum()) > max(2 * error, 4) and not np.isnan(error)
    return {
        "species": [name],
        "waic_ricker": waic["ricker"].sum(),
        "waic_beverton_holt": waic["beverton-holt"].sum(),
        "difference": gap.sum(),
        "se": error,
        "preferred": ("ricker" if gap.sum() > 0 else "beverton-holt") if clear else "neither",
    }


def stack(parts: list[Rows], order: dict[str, list[Any]]) -> pd.DataFrame:
    """All species' rows, sorted by those keys of `order` that they have, and then by species."""
    table = pd.concat([pd.DataFrame(part) for part in parts], ignore_index=True)
    ranks = [pd.Index(order[key]).get_indexer(table[key]) for key in order if key in table]
    if ranks:
        table = table.iloc[np.lexsort(ranks[::-1])]
    return table.reset_index(drop=True)
