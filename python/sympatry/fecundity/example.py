"""The demo's simulated field survey: eight annual plants along a gradient of six plots."""

from pathlib import Path

import numpy as np
import pandas as pd

from sympatry.errors import SympatryWarning
from sympatry.fecundity.fit import fit_fecundity
from sympatry.fecundity.simulate import crossed_effects, observe
from sympatry.results import Result
from sympatry.runs.quiet import ignoring
from sympatry.tables import write_csv

_SEED = 1
_YEARS, _PLOTS = (2021, 2022, 2023), 6

# `home` is the plot where a species does best, and `reach` how many plots away it still grows.
_SPECIES = pd.DataFrame(
    [
        ("Aster", 60, 0.60, 0.45, 1.0, 1.6, 0.16),
        ("Bromus", 240, 0.90, 0.15, 1.5, 2.0, 0.20),
        ("Crepis", 45, 0.70, 0.35, 2.5, 1.8, 0.15),
        ("Daucus", 110, 0.45, 0.55, 3.5, 1.8, 0.18),
        ("Erodium", 30, 0.55, 0.65, 4.0, 1.6, 0.14),
        ("Filago", 80, 0.75, 0.40, 5.0, 1.6, 0.17),
        ("Galium", 9, 0.65, 0.30, 4.0, 2.6, 0.12),
        ("Hordeum", 320, 0.92, 0.20, 6.0, 1.4, 0.19),
    ],
    columns=["species", "seeds", "germination", "survival", "home", "reach", "self_limitation"],
)


def simulate_survey(seed: int) -> dict[str, pd.DataFrame]:
    """The tables that an ecologist would bring from the field."""
    rng = np.random.default_rng(seed)
    names, n, cells = list(_SPECIES["species"]), len(_SPECIES), (len(_YEARS), _PLOTS)
    seeds, home, reach, own = _SPECIES[["seeds", "home", "reach", "self_limitation"]].to_numpy().T
    away = (np.arange(1, _PLOTS + 1)[:, None] - home) / reach
    present = np.abs(away) + rng.normal(0, 0.2, (*cells, n)) < 1
    density = present * rng.lognormal(0.5 - away**2 / 2, 0.25, (*cells, n))

    log_lambda = np.log(seeds) - 0.6 * away**2
    log_lambda = log_lambda + crossed_effects(rng, *cells, np.full(n, 0.35), np.full(n, 0.1))
    # Niches overlap widely, so that not every pair can coexist.
    alpha = np.where(np.eye(n, dtype=bool), 1, rng.uniform(0.35, 1.25, (n, n))) * own
    alpha = alpha + crossed_effects(rng, *cells, np.full((n, n), 0.015), np.full((n, n), 0.02))
    observations = observe(
        rng,
        names,
        log_lambda=log_lambda,
        alpha=alpha,
        plants=20.0 * present,
        density=density,
        phi=8,
    )
    observations["year"] += _YEARS[0] - 1

    keys = [_YEARS, range(1, _PLOTS + 1), names]
    abundances = pd.MultiIndex.from_product(keys, names=["year", "plot", "species"]).to_frame(False)
    return {
        "observations": observations,
        "traits": _SPECIES[["species", "germination", "survival"]],
        "abundances": abundances.assign(individuals=rng.poisson(120 * density).ravel()),
    }


def example(inputs: Path) -> dict[str, Result]:
    """Writes the simulated survey into `inputs`, fits it, and writes the fitted λ and α there."""
    for name, table in simulate_survey(_SEED).items():
        write_csv(table, inputs / f"simulated_{name}.csv")
    with ignoring(SympatryWarning):
        fit = fit_fecundity(
            inputs / "simulated_observations.csv", competitive=True, draws=40, seed=_SEED
        )
    assert fit.alpha_draws is not None and fit.lambda_draws is not None
    fitted = {
        "alpha": fit.alpha[["year", "plot", "focal", "neighbour", "alpha", "measured"]],
        "lambda": fit.lambda_[["year", "plot", "species", "lambda", "model"]],
        "alpha_draws": fit.alpha_draws.query("draw <= 20"),
        "lambda_draws": fit.lambda_draws.query("draw <= 20"),
    }
    for name, estimates in fitted.items():
        write_csv(estimates, inputs / f"simulated_{name}.csv")
    return {"fecundity": fit}
