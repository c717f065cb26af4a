"""Whether pairwise α predict plants that were left out of the fit better than simpler models do."""

from dataclasses import dataclass, replace

import numpy as np

from sympatry._checks import Floats
from sympatry.fecundity.estimates import Rows
from sympatry.fecundity.pooling.chains import Effort, run_chains
from sympatry.fecundity.pooling.layout import PooledLayout, lay_out
from sympatry.fecundity.reading.observations import Focal
from sympatry.fecundity.specification import Specification
from sympatry.runs.progress import Advance

FOLDS = 5
_EFFORT = Effort(chains=1, warmup=100, draws=150)  # a mean over plants needs few draws


@dataclass(frozen=True)
class Interactions:
    """A model of how neighbours act."""

    name: str
    matter: bool
    differ: bool


KINDS = (
    Interactions("pairwise", matter=True, differ=True),
    Interactions("one", matter=True, differ=False),
    Interactions("none", matter=False, differ=False),
)


def compare(
    specification: Specification,
    batch: list[Focal],
    neighbours: list[str],
    advance: Advance,
) -> Rows:
    """One treatment's rows of `left_out`. The calls of `advance` add up to 1."""
    pooled = replace(specification, pooled=True, tail=True)
    scores = []
    for kind in KINDS:
        counted = neighbours if kind.matter else []
        focals = [focal.beside_all() if kind.matter else focal.alone() for focal in batch]
        layout = lay_out(pooled, focals, counted, pairwise=kind.differ)
        scores.append(_scores(layout, lambda done: advance(done / len(KINDS))))
    gains = scores[0] - np.array(scores)  # [kind, plant]
    plants = gains.shape[1]
    error = gains.std(axis=1, ddof=1) / plants**0.5 if plants >= 20 else np.nan
    return {
        **batch[0].treatment,
        "interactions": [kind.name for kind in KINDS],
        "plants": plants,
        "log_density": np.mean(scores, axis=1),
        "gain": gains.mean(axis=1),
        "se": error,
    }


def _scores(layout: PooledLayout, advance: Advance) -> Floats:
    """The log density of each plant's seeds, from a fit that left out its fold."""
    # Plants are in order of species and place, so each fold has its share of every one.
    plants = len(layout.model.seeds)
    runs = np.tile(np.arange(FOLDS), (-(-plants // FOLDS), 1))
    fold = np.random.default_rng(0).permuted(runs, axis=1).ravel()[:plants]
    scores = np.empty(plants)
    for k in range(FOLDS):
        chains = run_chains(
            replace(layout.model, counted=(fold != k).astype(float)),
            _EFFORT,
            seed=k,
            threads=1,
            advance=lambda done: advance(done / FOLDS),
        )
        scores[fold == k] = chains.log_density[fold == k]
    per_unit = [np.full(len(each.plants), np.log(each.resolution)) for each in layout.designs]
    return np.asarray(scores + np.concatenate(per_unit))
