"""What a user must know about the tables of a study, whatever is then done with them."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from sympatry._checks import Flags, Floats
from sympatry._wording import counted, some
from sympatry.errors import Remedy, as_column
from sympatry.results.cautions import grave
from sympatry.study.records import PLACE, Records
from sympatry.study.study import Study
from sympatry.tables import natural_key
from sympatry.tables.names import listed

NEGATED = "Reversed the sign of every α, as asked."
NO_SEED_BANK = (
    "No seed rates were given, so every seed germinates and none survives in the soil (g = 1, "
    "s = 0). That is right if λ is per seed sown and there is no seed bank. Otherwise give the "
    f"species' germination and survival with {Remedy(traits=...)}."
)
FILL_GAPS = (
    "A pooled fit predicts such α. If they really are 0, say so with --zero-gaps (in Python, "
    "sympatry.parameters(..., zero_gaps=True))."
)
ASSUMED_MODEL = (
    "The tables name no model, so the parameters were taken as Ricker's. If they were fitted with "
    f"another, the dynamics are wrong: give {Remedy(model=...)}."
)


def some_places(study: Study, which: ArrayLike) -> str:
    """The first few of the flagged places, for a sentence."""
    return some([study.places[i] for i in np.flatnonzero(which)], 4)


def about_sign(matrices: Sequence[Floats], name: str, *, negated: bool) -> Iterator[str]:
    """A caution if the α of the table `name` look as though negative were competition."""
    for what, cells in {
        "α": matrices,
        "species' effect on itself": [matrix.diagonal() for matrix in matrices],
    }.items():
        negative = sum(int(np.count_nonzero(values < 0)) for values in cells)
        signed = negative + sum(int(np.count_nonzero(values > 0)) for values in cells)
        if negative and negative >= 0.9 * signed:
            remedy = (
                "It was reversed as asked, so try without --negate (in Python, negate=True)."
                if negated
                else "If in yours negative is competition, as in regression slopes, use "
                f"{Remedy(negate=True)}."
            )
            yield grave(
                f"In {name}, {'every' if negative == signed else 'nearly every'} {what} is "
                f"negative ({negative:,} of {signed:,} that are not 0), so the sign may be "
                f"reversed. Here positive α is competition. {remedy}"
            )
            return


def about_gaps(matrices: Sequence[Floats], name: str) -> Iterator[str]:
    """A missing α is 0, but a whole diagonal or triangle is more often left out than unknown."""
    filled = [matrix for matrix in matrices if len(matrix) > 1 and np.nan_to_num(matrix).any()]
    if filled and not any(np.nan_to_num(matrix.diagonal()).any() for matrix in filled):
        yield grave(
            f"In {name}, every species' α on itself is missing or 0, so none limits itself. If "
            "those α are 1 by convention, or stand in a column of their own, write each in the "
            "cell of the species with itself."
        )
    halves = [(np.isnan(m) ^ np.isnan(m.T)) | np.diag(~np.isnan(m.diagonal())) for m in filled]
    if halves and all(half.all() for half in halves):
        yield (
            f"{name} has an α for only one direction of every pair, and the other counts as 0. "
            "If the matrix is symmetric, fill in its other half."
        )


def named_gaps(gaps: Flags, species: Sequence[object]) -> list[str]:
    """The flagged α, each as "b on a"."""
    return [f"{species[neighbour]} on {species[focal]}" for focal, neighbour in np.argwhere(gaps)]


def about_unmeasured(unmeasured: Flags, missing: Flags, species: Sequence[object]) -> Iterator[str]:
    """Cautions about one community's gaps: the α that are `missing`, and those predicted."""

    def counted_among(gaps: Flags) -> str:
        names = some(named_gaps(gaps, species), 4)
        return f"Never measured: {gaps.sum():,} of these {gaps.size:,} α ({names})."

    if missing.any():
        yield grave(
            f"{counted_among(missing)} They count as 0, so a verdict on a set that holds such a "
            f"pair is not known. {FILL_GAPS}"
        )
    if (predicted := unmeasured & ~missing).any():
        yield (
            f"{counted_among(predicted)} The fit predicted them from the other pairs, so a verdict "
            "on a set that holds such a pair rests on that prediction."
        )


def about_solitude(fecundity: Records) -> Iterator[str]:
    """A caution if what was taken for the design may say where each species comes from."""
    known = fecundity.rows[fecundity.rows["value"].notna()]
    keys = list(filter(fecundity.has, PLACE))
    if (
        keys
        and known["species"].nunique() > 1
        and known.groupby(keys)["species"].nunique().max() == 1
    ):
        headers = fecundity.design.columns()
        yield (
            f"In {fecundity.name}, no two species have the same {listed(headers)}, so none "
            "meets another. If such a column only describes the species, leave it out with "
            f"{as_column('ignore', headers[-1])}."
        )


def about_data(study: Study, counts: Records | None) -> Iterator[str]:
    """Cautions about places without species, and about counts that the model does not cover."""
    modelled, noun = study.modelled(), study.places[0].noun
    if not study.sites:
        yield "No species has a λ in any plot, so no species counts. Check the λ table."
    elif (empty := ~modelled.any(axis=1)).any():
        yield (
            f"No species has a λ in {counted(empty.sum(), noun)} ({some_places(study, empty)}). "
            "They count as area with no species. If they were not surveyed, delete their "
            f"rows from the λ table and use {Remedy(skip_unlisted=True)}."
        )
    if counts is None:
        return
    name = counts.name
    if spare := sorted(counts.levels("species").difference(study.species), key=natural_key):
        yield (
            f"The observed curve leaves out {counted(len(spare), 'species', 'species')} of {name} "
            f"that the λ table does not list: {some(spare, 12)}."
        )
    if lacking := [species for species in study.species if species not in counts.levels("species")]:
        yield f"{name} does not list {some(lacking)}, so the observed curve lacks them."
    if unfitted := int(((study.abundance > 0) & ~modelled).sum()):
        yield (
            f"In {counted(unfitted, 'case')} a species was counted where it has no λ. "
            "It is transient there for want of parameters, not because it was excluded."
        )
    uncounted = np.isnan(study.abundance).all(axis=1)
    if study.species and uncounted.any():
        years = dict.fromkeys(study.places[i].survey for i in np.flatnonzero(uncounted))
        yield f"{name} has no rows for {some(years)}, so there is no observed curve then."
    rowless = np.array([len(rows) == 0 for rows in counts.rows_at(study.places)])
    if (rowless := rowless & ~uncounted & modelled.any(axis=1)).any():
        yield f"{name} has no rows for {some_places(study, rowless)}; observed richness is 0 there."
    if missing := int(counts.rows["value"].isna().sum()):
        yield f"{name} has {counted(missing, 'missing count')}, taken as 0."
