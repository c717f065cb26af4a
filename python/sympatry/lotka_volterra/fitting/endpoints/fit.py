"""B from the final abundances of communities of different species."""

import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import combinations, compress

import numpy as np
import pandas as pd

from sympatry._checks import Flags, Floats, chosen_seed, labelled
from sympatry._wording import JOIN, counted, some
from sympatry.errors import InputError, as_column
from sympatry.lotka_volterra.courses import Scatter
from sympatry.lotka_volterra.fitting.columns import refuse_too_many
from sympatry.lotka_volterra.fitting.endpoint_table import Communities, read_communities
from sympatry.lotka_volterra.fitting.endpoints.equilibria import Equilibria, Grown, abundances
from sympatry.lotka_volterra.fitting.endpoints.extinctions import Extinctions, losses
from sympatry.lotka_volterra.fitting.estimate import ENDPOINTS, LEVEL, CommunityFit, FitRequest
from sympatry.lotka_volterra.fitting.judging import COMMUNITIES, LeftOut
from sympatry.lotka_volterra.fitting.result import InteractionFit, gathered
from sympatry.lotka_volterra.fitting.testing import tested_endpoints
from sympatry.results.cautions import grave
from sympatry.results.intervals import band
from sympatry.runs.progress import progress
from sympatry.study.design import ALL, Key
from sympatry.tables import Source
from sympatry.tables.names import listed, quoted

_MOST_SPECIES = 20
_MOST_COMBINATIONS = 4095
# Communities are left out one at a time, or in ten groups if that would take longer than this many
# communities times coefficients.
_WORK, _FOLDS = 2500, 10


def _names(species: list[str], members: Flags) -> list[str]:
    return [JOIN.join(species[i] for i in np.flatnonzero(row)) for row in members]


def _means(grown: Grown) -> Floats:
    """Each species' geometric mean abundance where it was found."""
    weights = grown.members * grown.copies[:, None]
    logs = (weights * grown.logs).sum(axis=0) / np.maximum(weights.sum(axis=0), 1)
    return np.asarray(np.exp(logs))


def _left_out(species: list[str], grown: Grown) -> list[LeftOut]:
    """Each community that the others determine, and what both models predict without it."""
    count, n = grown.members.shape
    folds = np.arange(count) % (count if count * n**2 <= _WORK else _FOLDS)
    predicted, baseline = np.full((2, count, n), np.nan)
    for k in range(folds.max() + 1):
        rest = grown.only(folds != k)
        model = Equilibria(rest)
        parameters = model.fit()
        # A prediction that rests on the prior alone would say nothing of the model.
        unknown = model.undetermined(parameters)
        judged = (folds == k) & ~((grown.members @ unknown) & grown.members).any(axis=1)
        predicted[judged] = abundances(model.matrix(parameters), grown.members[judged])
        baseline[judged] = _means(rest)
    row, i = np.nonzero(grown.members & ~np.isnan(predicted))
    if not len(row):
        return []
    table = pd.DataFrame(
        {
            "left_out": np.array(_names(species, grown.members), dtype=object)[row],
            "species": np.array(species, dtype=object)[i],
            "observed": np.exp(grown.logs[row, i]),
            "predicted": predicted[row, i],
            "baseline": baseline[row, i],
            "offset": 0.0,
        }
    )
    return [LeftOut(COMMUNITIES, table, {}, row)]


def _largest_listed(n: int) -> int:
    """The size up to which every combination is predicted."""
    counts = np.cumsum([math.comb(n, size) for size in range(1, n + 1)])
    return int(np.count_nonzero(counts <= _MOST_COMBINATIONS))


def _combinations(species: list[str], grown: Grown, B: Floats, draws: Floats) -> pd.DataFrame:
    """Every combination's equilibrium, and the share of the draws in which it is feasible."""
    n, parts = len(species), []
    seen = dict(zip(_names(species, grown.members), grown.copies, strict=True))
    for size in range(1, _largest_listed(n) + 1):
        for members in map(list, combinations(range(n), size)):
            blocks = np.concatenate([B[None], draws])[:, members][:, :, members]
            x = np.linalg.solve(blocks, np.ones(size))
            name = JOIN.join(species[i] for i in members)
            common = name, size, seen.get(name, 0), (x[1:] > 0).all(axis=1).mean()
            ends = zip(members, x[0], *band(x[1:], LEVEL, few=True)[1:], strict=True)
            parts += [(*common, species[i], *values) for i, *values in ends]
    headers = [
        "community",
        "size",
        "replicates",
        "p_feasible",
        "species",
        "abundance",
        "low",
        "high",
    ]
    return pd.DataFrame(parts, columns=headers)


def _about_apart(species: list[str], sown: Flags, is_known: bool) -> Iterator[str]:
    if len(apart := np.argwhere(np.triu(~(sown.T @ sown)))):
        pairs = some(f"{quoted(species[i])} and {quoted(species[j])}" for i, j in apart)
        if is_known:
            yield f"These pairs were never sown together: {pairs}."
        else:
            yield (
                f"These pairs were never found together: {pairs}. If one excluded the other, the "
                f"fit does not know it. Say which species were sown, with {as_column('sown')}."
            )


def _about_losses(species: list[str], lost: list[tuple[int, Flags]], wrong: Flags) -> Iterator[str]:
    if wrong.any():
        named = (
            f"{quoted(species[i])} beside {quoted(_names(species, left[None])[0])}"
            for i, left in compress(lost, wrong)
        )
        yield (
            f"Passed over {counted(wrong.sum(), 'extinction')} that the other communities rule "
            f"out: {some(named, 4)}. The species may have been lost by chance, or missed."
        )


def _about_design(species: list[str], grown: Grown, model: Equilibria) -> Iterator[str]:
    if model.freedom < 3:
        values = counted(int(grown.copies @ grown.members.sum(axis=1)), "abundance")
        yield grave(
            f"There are too few rows: {values} for {len(species) ** 2} coefficients leave next to "
            "nothing to show how noisy the data are, so the intervals are a guess. Add replicates "
            "or other combinations."
        )
    alone = grown.members[grown.members.sum(axis=1) == 1].any(axis=0)
    if 0.6 < alone.mean() < 1:
        yield (
            f"Never found alone: {listed([species[i] for i in np.flatnonzero(~alone)])}. "
            "If a species cannot grow alone, as a consumer cannot, its r is "
            "negative, and verdicts on whether it can invade are the wrong way round."
        )


def _about_fit(species: list[str], grown: Grown, B: Floats) -> Iterator[str]:
    lost = ((abundances(B, grown.members) <= 0) & grown.members).any(axis=1)
    if lost.any():
        yield grave(
            f"As fitted, {listed(_names(species, grown.members[lost]), 4)} would not be feasible, "
            "though found. The communities may not be at equilibrium, or the model may not "
            "suit them."
        )


def _notes(every: list[str], species: list[str]) -> Iterator[str]:
    if absent := [name for name in every if name not in species]:
        yield f"Left out {listed(absent)}, never found."
    if (largest := _largest_listed(len(species))) < len(species):
        yield (
            f"Combinations of up to {largest} species are listed. For larger ones, give draws.csv "
            "to `sympatry census`."
        )


def _estimate(read: Communities, treatment: Key, request: FitRequest) -> CommunityFit:
    values, sown = read.values[treatment], read.members(treatment)
    found, alive = (values > 0).any(axis=0), (values > 0).any(axis=1)
    species = [read.species[i] for i in np.flatnonzero(found)]
    refuse_too_many(n := len(species), _MOST_SPECIES, "endpoints")
    if len(np.unique(values[alive] > 0, axis=0)) < 2:
        raise InputError(
            f"There are too few rows{'' if treatment == ALL else f' under {treatment}'}: endpoints "
            "need communities of different species, with 0 for those that are absent. For "
            "abundances through time, give a column of time and fit a time series."
        )
    values, sown = values[:, found], sown[:, found]
    grown, lost = Grown.of(values[alive]), losses(values > 0, sown)
    model = Equilibria(grown)
    best = model.fit()
    extinctions = Extinctions.of(model, best, lost)
    B = model.matrix(extinctions.estimate())
    drawn = model.draw(best, request.count(n, 200), request.rng)
    drawn = model.matrix(extinctions.applied(drawn, request.rng))

    notes = list(_notes(read.species, species))
    if lost:
        notes.append(
            f"{counted(len(lost), 'extinction')} counted as evidence that the species cannot "
            "invade those that were left. That bounds their effect on it, but does not measure it."
        )
    cautions = [
        *_about_apart(species, sown, read.sown is not None),
        *_about_losses(species, lost, extinctions.contradicted),
        *_about_design(species, grown, model),
        *_about_fit(species, grown, B),
    ]
    if dead := int(np.count_nonzero(~alive & sown.any(axis=1))):
        cautions.append(
            f"Every species died in {counted(dead, 'community', 'communities')}, which the fit "
            "cannot use: it takes every species to be able to grow alone."
        )
    left_out = _left_out(species, grown) if request.check else []
    if request.check and not left_out:
        cautions.append(
            "The fit could not be checked: without any one community, the others do not determine "
            "it. Nothing tests the model but communities of three species or more."
        )
    return CommunityFit(
        kind=ENDPOINTS,
        species=species,
        drivers=[],
        coefficients=np.insert(B, 0, 1, axis=1),
        draws=np.insert(drawn, 0, 1, axis=2),
        undetermined=np.insert(model.undetermined(best), 0, False, axis=1),
        together=sown.T @ sown,
        scatter=Scatter(model.scatter, np.zeros(n), np.zeros(n), 1.0),
        alone=lambda: np.insert(np.diag(1 / _means(grown)), 0, 1, axis=1),
        left_out=left_out,
        notes=notes,
        cautions=cautions,
        combinations=_combinations(species, grown, B, drawn),
    )


def fit_endpoints(
    table: Source,
    seed: int | None = None,
    *,
    species: Iterable[str] | None = None,
    draws: int | None = None,
    check: bool = True,
    columns: Mapping[str, str] | None = None,
    test: Source | None = None,
) -> InteractionFit:
    """Fits interactions to the final abundances of communities (Maynard, Miller & Allesina 2020).

    The species present satisfy B·x = 1, where B is A with each row divided by its r. So the matrix
    is B and every growth rate is 1. Feasibility and invasion follow from them; stability does not.

    Args:
        table: A path or a DataFrame: a row for each community and a column for each species, with
            0 where it is absent; or long, with species and abundance. Treatments are fitted apart.
        seed: Seeds the draws. By default a new one, which the result records.
        species: The species to fit; by default all.
        draws: How many draws to make; by default 200.
        check: Whether to predict each community without it, beside a model without interactions.
        columns: Headers for any of the roles replicate, treatment, site, block, plot, species,
            abundance, total, sown and ignore. With `sown`, an extinction counts as evidence.
        test: A table of other communities, laid out alike, which are scored but not fitted.

    Returns:
        The matrix with 90% intervals, draws, the check, and every combination's predicted
        abundances and probability of being feasible.

    Raises:
        InputError: The table is faulty, has too few rows, or holds relative abundances.

    Examples:
        >>> import pandas as pd, sympatry
        >>> pots = pd.DataFrame({"oat": [9.9, 10.1, 0, 0, 8, 8], "pea": [0, 0, 5, 5, 3.9, 4.1]})
        >>> sympatry.fit_endpoints(pots, seed=1, draws=20).matrix.round(2).loc["oat"].to_dict()
        {'oat': 0.1, 'pea': 0.05}
    """
    seed = chosen_seed(seed)
    read = read_communities(labelled(table), species, columns)
    other = None if test is None else read_communities(labelled(test), species, columns)
    fits, tested = {}, None
    with progress("Fitting", None):
        for key in read.values:
            fits[key] = _estimate(read, key, FitRequest(draws, np.random.default_rng(seed), check))
        if other is not None:
            tested = tested_endpoints(fits, other, seed)
    settings = {"seed": seed, "extinctions": read.sown is not None}
    return gathered(fits, read.table, settings, draws, tested)
