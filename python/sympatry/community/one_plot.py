"""One plot in one year, taken from the α, λ and traits tables."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from sympatry._wording import counted, some
from sympatry.community.kernel import System
from sympatry.errors import InputError
from sympatry.models import model_named
from sympatry.results import Result
from sympatry.study.cautions import about_data
from sympatry.study.loading import load_inputs
from sympatry.study.study import ALL, Key, Site, Study, describe
from sympatry.tables import Source

AnyResult = TypeVar("AnyResult", bound=Result)


@dataclass(frozen=True)
class OnePlot:
    """A plot's matrix and growth rates, and what a result should record of their origin."""

    A: pd.DataFrame
    r: "pd.Series[float]"
    unknown: pd.DataFrame
    settings: dict[str, Any]
    inputs: dict[str, dict[str, Any]]
    notes: tuple[str, ...]
    cautions: tuple[str, ...]

    def credited(self, result: AnyResult) -> AnyResult:
        """`result`, computed from A and r, with the tables recorded as its inputs."""
        species = result.settings["species"] or list(self.A.index)
        cautions = self.cautions + result.cautions
        if unknown := int(self.unknown.loc[species, species].to_numpy().sum()):
            cautions += (f"{unknown} of these {len(species) ** 2} α are unknown, and count as 0.",)
        return replace(
            result,
            settings=result.settings | self.settings,
            inputs=self.inputs,
            notes=self.notes,
            cautions=cautions,
        )


def system_of(study: Study, site: Site) -> System:
    """The site's equilibrium problem; an unknown α counts as no interaction."""
    rates, weights = model_named(study.model).equilibrium(
        site.fecundity,
        study.germination[site.species],
        study.survival[site.species],
        published=study.published,
    )
    return System(np.where(np.isnan(site.alpha), 0.0, site.alpha), rates, weights)


def _site(study: Study, year: Key | None, plot: Key | None) -> Site:
    sites = list(study.sites)
    if not sites:
        raise InputError("No species has a λ in any plot. Check the λ table.")
    for k, (role, wanted) in enumerate({"year": year, "plot": plot}.items()):
        keys = list(dict.fromkeys(str(study.places[site.place][k]) for site in sites))
        if wanted is None:
            if len(keys) > 1:
                raise InputError(
                    f"The tables hold {counted(len(keys), role)}: {some(keys, 12)}. "
                    f"Choose one with {role}= (--{role})."
                )
        elif str(wanted) in keys:
            sites = [site for site in sites if str(study.places[site.place][k]) == str(wanted)]
        elif keys == [ALL]:
            raise InputError(f"The tables have no {role} column. Leave out {role}= (--{role}).")
        else:
            when = f" in {year}" if role == "plot" and year is not None else ""
            raise InputError(
                f"No species has a λ in {role} {wanted}{when}. Choose one of {some(keys, 12)}."
            )
    return sites[0]


def read_plot(
    alpha: Source,
    lambda_: Source,
    traits: Source,
    *,
    year: Key | None,
    plot: Key | None,
    model: str | None,
    published: bool,
    columns: Mapping[str, str] | None,
) -> OnePlot:
    """Reads the tables as `coexistence_area` does, and keeps one plot in one year."""
    inputs = load_inputs(
        (alpha, lambda_), traits, model=model, published=bool(published), columns=columns
    )
    study = inputs.study
    site = _site(study, year, plot)
    system, place = system_of(study, site), study.places[site.place]
    names = [study.species[i] for i in site.species]
    means = f", from the means of {counted(len(inputs.draws), 'draw')}" if inputs.draws else ""
    about_curves = set(about_data(study, None))
    return OnePlot(
        A=pd.DataFrame(system.A, index=names, columns=names),
        r=pd.Series(system.r, index=names, name="growth"),
        unknown=pd.DataFrame(np.isnan(site.alpha), index=names, columns=names),
        settings={
            "year": place[0],
            "plot": place[1],
            "model": study.model,
            "published": study.published,
        },
        inputs=dict(inputs.origins),
        notes=(*inputs.notes, f"Took α and the growth rates of {describe(place)}{means}."),
        cautions=tuple(caution for caution in inputs.cautions if caution not in about_curves),
    )


def plot_parameters(
    alpha: Source,
    lambda_: Source,
    traits: Source,
    *,
    year: int | str | None = None,
    plot: int | str | None = None,
    model: str | None = None,
    published: bool = False,
    columns: Mapping[str, str] | None = None,
) -> tuple[pd.DataFrame, "pd.Series[float]"]:
    """The matrix A and growth rates r of one plot in one year, as `coexistence_area` forms them.

    They are ready for `census`, `feasibility_domain` and `invasion_graph`. The species are those
    with a λ there, an unknown α is 0, and posterior draws are averaged. For the Ricker model,
    r = log λ − log((1 − (1−g)s) / g).

    Args:
        alpha: The table of interactions: a path or a DataFrame.
        lambda_: The table of fecundities.
        traits: The table of germination rates g and seed survival s.
        year: The year, if there are several.
        plot: The plot, if there are several.
        model: `"ricker"` or `"beverton_holt"`. By default the λ table's, or failing that Ricker.
        published: Add the seed-bank term to log λ, as García-Callejas et al. (2021) did.
        columns: Headers by role, where they are not recognised.

    Raises:
        InputError: A table is not valid, or the year and plot do not pick one plot with species.
    """
    found = read_plot(
        alpha,
        lambda_,
        traits,
        year=year,
        plot=plot,
        model=model,
        published=published,
        columns=columns,
    )
    return found.A, found.r
