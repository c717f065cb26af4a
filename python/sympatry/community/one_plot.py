"""Single plots, taken from a study's α, λ and traits tables."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from sympatry.community.kernel import System
from sympatry.community.species_set import choose
from sympatry.models import model_named
from sympatry.study.design import ALL
from sympatry.study.fits import Marks
from sympatry.study.parameters import parameters
from sympatry.study.study import Study
from sympatry.tables import Source


def systems_of(study: Study) -> list[System]:
    """Each site's equilibrium problem; an unknown α counts as no interaction."""
    return [
        System(np.where(np.isnan(site.alpha), 0.0, site.alpha), rates, weights)
        for site, (rates, weights) in zip(study.sites, study.equilibria(), strict=True)
    ]


def plot_parameters(
    alpha: Source,
    lambda_: Source,
    traits: Source | None = None,
    *,
    year: int | str | None = None,
    plot: int | str | None = None,
    treatment: int | str | None = None,
    model: str | None = None,
    published: bool = False,
    negate: bool = False,
    draws: bool = False,
    columns: Mapping[str, str] | None = None,
) -> tuple[pd.DataFrame, "pd.Series[float]"]:
    """The matrix A and growth rates r of one plot in one year, as `coexistence_area` forms them.

    The species are those with a λ there, and an unknown α is 0. For the Ricker model,
    r = log λ − log((1 − (1−g)s) / g). Both carry the model, the gaps and the cautions in their
    `attrs`, so `census(A, r)` judges them as it does `sympatry.parameters`; plain arrays do not.

    Args:
        alpha: The table of interactions: a path or a DataFrame.
        lambda_: The table of fecundities.
        traits: The table of germination rates g and seed survival s. By default those in the λ
            table, or else no seed bank.
        year: The year, if there are several.
        plot: The plot, if there are several and their parameters differ.
        treatment: The treatment, if there are several.
        model: The population model. By default the λ table's, or failing that Ricker.
        published: Add the seed-bank term to log λ, as García-Callejas et al. (2021) did.
        negate: Reverse the sign of α, for tables in which negative is competition.
        draws: Keep the posterior draws, rather than their centre. A and r are then indexed by
            draw and species, and the analyses give probabilities.
        columns: Headers by role, where they are not recognised.

    Returns:
        A, with the focal species in rows, and r.

    Raises:
        InputError: A table is not valid, or the options do not pick one plot with species.

    Examples:
        >>> import pandas as pd
        >>> from sympatry.community import plot_parameters
        >>> alpha = pd.DataFrame([[0.2, 0.1], [0.1, 0.3]], ["a", "b"], ["a", "b"])
        >>> A, r = plot_parameters(alpha, pd.Series({"a": 9, "b": 5}), model="beverton-holt")
        >>> r.to_dict()
        {'a': 8.0, 'b': 4.0}
    """
    given = parameters(
        alpha, lambda_, traits, model, published=published, negate=negate, columns=columns
    )
    one = choose(given.select(year=year, plot=plot, treatment=treatment), None, None, None)
    names = [str(name) for name in one.species]
    systems, index = [one.system], pd.Index(names)
    if draws and one.draws:
        systems, numbers = list(one.draws), range(1, len(one.draws) + 1)
        index = pd.MultiIndex.from_product([numbers, names], names=["draw", "species"])
    A = pd.DataFrame(np.vstack([system.A for system in systems]), index, names)
    r = pd.Series(np.concatenate([system.r for system in systems]), index, name="growth")

    record = model_named(one.settings["model"])
    renewal = np.asarray(one.system.renewal) / record.weights(one.system.r, np.ones(len(names)))
    gaps = np.argwhere([] if one.unmeasured is None else one.unmeasured)
    unmeasured = [(ALL, names[focal], names[neighbour]) for focal, neighbour in gaps]
    renewals = dict(zip(names, renewal.tolist(), strict=True))
    Marks(given.cautions, unmeasured, record.key, renewals).put_on(A, r)
    return A, r
