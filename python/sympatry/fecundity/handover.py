"""What a fit gives to later analyses. A stored fit may lack the newer columns and arrays."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from numpy.typing import NDArray

from sympatry.study.fits import Handover

_PLACE = ("treatment", "year", "plot")


def handover(
    tables: Mapping[str, pd.DataFrame], posterior: Mapping[str, NDArray[Any]] | None
) -> Handover:
    """The α and λ tables, with the draws that were asked for, or else those that were kept."""
    alpha, lambda_ = tables["alpha"], tables["lambda_"]
    place = [key for key in _PLACE if key in alpha]
    treatment = [key for key in place if key == "treatment"]

    together = _looked_up(alpha, tables["alpha_average"], [*treatment, "focal", "neighbour"])
    effects = alpha[[*place, "focal", "neighbour", "alpha"]]
    effects = effects.assign(measured=together["together"].to_numpy() > 0)

    diagnostics = _looked_up(lambda_, tables["diagnostics"], [*treatment, "species"])
    rates = lambda_[[*place, "species", "lambda", "model"]]
    rates = rates.assign(phi=diagnostics["phi"].to_numpy())

    effect_draws = rate_draws = None
    if "alpha_draws" in tables:
        # Each draw repeats the rows of the table of estimates, in their order.
        effect_draws = tables["alpha_draws"]["alpha"].to_numpy().reshape(-1, len(effects))
        rate_draws = tables["lambda_draws"]["lambda"].to_numpy().reshape(-1, len(rates))
    elif posterior is not None:
        effect_draws, rate_draws = posterior["alpha"], posterior["lambda"]
    return Handover(effects=effects, rates=rates, effect_draws=effect_draws, rate_draws=rate_draws)


def _looked_up(rows: pd.DataFrame, table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """The row of `table` that has the keys of each of `rows`."""
    return rows[keys].merge(table, on=keys, how="left")
