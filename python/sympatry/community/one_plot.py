"""Single plots, taken from a study's α, λ and traits tables."""

from collections.abc import Mapping
from itertools import accumulate, pairwise

import numpy as np
import pandas as pd

from sympatry.community.given import Labelled, only, selected
from sympatry.community.kernel import System
from sympatry.errors import InputError
from sympatry.models import model_named
from sympatry.study.design import Place
from sympatry.study.loading import Inputs, load_inputs
from sympatry.study.study import Study
from sympatry.tables import Source


def systems_of(study: Study) -> list[System]:
    """Each site's equilibrium problem; an unknown α counts as no interaction."""
    if not study.sites:
        return []
    columns = zip(*((site.fecundity, *study.seed_rates(site)) for site in study.sites), strict=True)
    rates, weights = model_named(study.model).equilibrium(
        *map(np.concatenate, columns), published=study.published
    )
    ends = accumulate((len(site.species) for site in study.sites), initial=0)
    return [
        System(np.where(np.isnan(site.alpha), 0.0, site.alpha), rates[a:b], weights[a:b])
        for site, (a, b) in zip(study.sites, pairwise(ends), strict=True)
    ]


def plots_in(inputs: Inputs) -> dict[Place, Labelled]:
    """The community of each place that has species."""
    study = inputs.study
    if not study.sites:
        raise InputError("No species has a λ in any plot. Check the λ table.")
    systems, *drawn = map(systems_of, (study, *inputs.draws))
    return {
        study.places[site.place]: Labelled(
            systems[k],
            tuple(study.species[i] for i in site.species),
            inputs=dict(inputs.origins),
            notes=inputs.notes,
            cautions=inputs.cautions,
            draws=tuple(draw[k] for draw in drawn),
            unknown=np.isnan(site.alpha),
            settings={"model": study.model, "published": study.published},
        )
        for k, site in enumerate(study.sites)
    }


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

    They are ready for `census`, `end_states`, `feasibility_domain` and `invasion_graph`. The
    species are those with a λ there, and an unknown α is 0. For the Ricker model,
    r = log λ − log((1 − (1−g)s) / g).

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
        draws: Keep the posterior draws, rather than average them. A and r are then indexed by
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
    inputs = load_inputs(
        (alpha, lambda_),
        traits,
        model=model,
        columns=columns,
        published=bool(published),
        negate=negate,
    )
    one = only(selected(plots_in(inputs), {"year": year, "plot": plot, "treatment": treatment}))
    names = list(one.species)
    if not (draws and one.draws):
        A = pd.DataFrame(one.system.A, index=names, columns=names)
        return A, pd.Series(one.system.r, index=names, name="growth")
    index = pd.MultiIndex.from_product([range(1, len(one.draws) + 1), names])
    index = index.set_names(["draw", "species"])
    return (
        pd.DataFrame(np.vstack([draw.A for draw in one.draws]), index, names),
        pd.Series(np.concatenate([draw.r for draw in one.draws]), index, name="growth"),
    )
