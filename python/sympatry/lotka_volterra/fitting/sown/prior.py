"""The prior that a sown experiment learns, and the normal approximation of its posterior.

The relative coefficients of pace.py are θ = centre + Z·b + δ. The shared terms b are the means of
growth, of self-limitation, of the effects between species and of each driver's, and each species'
sensitivity to all others and its impact on them. Every b and δ is normal about 0, with the
standard deviation of its kind, and those follow the updates of MacKay (1992). A few effects between
species are far stronger than the rest, so their δ follow Student's t: a normal whose standard
deviation is stretched for each, as in Lange, Little & Taylor (1989).

That prior trusts the model. Where the model misses, r takes up some of the misfit and is no measure
of pace, and an effect that stands out may be only misfit. There the prior is *plain*: θ is r and A
themselves, and every δ is normal.
"""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import NDArray

from sympatry._checks import Flags, Floats
from sympatry.lotka_volterra.fitting.sown.pace import relative_growth

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# The kinds of δ, and then of b: the means of growth, of self-limitation and of the rest come first.
GROWTH, OWN, BETWEEN, DRIVER, PACE, LIMITATION, MEAN, SENSITIVITY, IMPACT = range(9)
# The standard deviation of each kind before any is learned, and how many values that is worth.
_FIRST = np.array([0.4, 0.5, 0.4, 0.7, 1.0, 0.5, 3.0, 0.1, 0.1])
_FIRST_PLAIN = np.array([0.5, 0.7, 0.4, 0.7, 3.0, 3.0, 3.0, 0.1, 0.1])
_WORTH = np.array([2, 2, 1, 2, 1, 1, 1, 1, 1])
_NONE = 1e-8
# The unit of rates is the briskest change that was seen, which often falls short of r.
_USUAL_GROWTH = 2.0
# The degrees of freedom of Student's t, for the effects between species.
_FREEDOM = 4


@dataclass(frozen=True)
class SharedPrior:
    """θ is flat, row after row.

    Attributes:
        terms: Z.
        kinds: The kind of each δ.
        term_kinds: The kind of each b.
        widths: The standard deviation of each kind.
        interacting: False for the model in which species do not affect one another.
        plain: Whether it is a normal prior on r and A themselves.
        stretch: What multiplies the standard deviation of each δ.
    """

    centre: Floats
    terms: "csr_array"
    kinds: NDArray[np.intp]
    term_kinds: NDArray[np.intp]
    widths: Floats
    interacting: bool
    plain: bool
    stretch: Floats | float = 1.0

    @classmethod
    def of(cls, n: int, drivers: int, interacting: bool, plain: bool) -> Self:
        from scipy.sparse import csr_array

        kinds = np.full((n, 1 + n + drivers), DRIVER)
        kinds[:, 0] = GROWTH
        kinds[:, 1 : n + 1] = np.where(np.eye(n), OWN, BETWEEN)
        row, column = np.indices(kinds.shape)
        means = [column == 1 + n + d for d in range(drivers)]
        groups = {PACE: [kinds == GROWTH], LIMITATION: [kinds == OWN], MEAN: means}
        if interacting:
            between = kinds == BETWEEN
            means.append(between)
            groups[SENSITIVITY] = [between & (row == i) for i in range(n)]
            groups[IMPACT] = [between & (column == 1 + j) for j in range(n)]
        masks = [mask.ravel() for group in groups.values() for mask in group]
        terms = csr_array(np.transpose(masks)).astype(float)
        term_kinds = np.repeat(list(groups), [len(group) for group in groups.values()])
        growth = 1.0 if plain else relative_growth(_USUAL_GROWTH)
        centre = np.select([kinds == GROWTH, kinds == OWN], [growth, 1.0]).ravel()
        widths = np.array(_FIRST_PLAIN if plain else _FIRST)
        if not interacting:
            widths[BETWEEN] = _NONE
        return cls(centre, terms, kinds.ravel(), term_kinds, widths, interacting, plain)

    @property
    def spread(self) -> Floats:
        """The standard deviation of each δ."""
        return self.widths[self.kinds] * self.stretch

    @property
    def term_spread(self) -> Floats:
        """The standard deviation of each b."""
        return self.widths[self.term_kinds]

    @property
    def _is_stretched(self) -> Flags:
        return np.asarray((self.kinds == BETWEEN) & (self.interacting and not self.plain))

    def _counts(self, fixed: Floats) -> Floats:
        """For each kind, how many values the data fix."""
        kinds = np.concatenate([self.kinds, self.term_kinds])
        return np.asarray(np.bincount(kinds, fixed, len(_FIRST)), dtype=float)

    def _with_widths(self, widths: Floats) -> Self:
        """Those of the overall means are not learned."""
        held = [PACE, LIMITATION, MEAN]
        if not self.interacting:
            held.append(BETWEEN)
        widths[held] = self.widths[held]
        return replace(self, widths=widths)

    def learned(self, relative: Floats, terms: Floats, fixed: Floats) -> Self:
        """With each kind's variance set to its sum of squares over the count that the data fix."""
        kinds = np.concatenate([self.kinds, self.term_kinds])
        own = relative - self.centre - self.terms @ terms
        values = np.concatenate([own / self.stretch, terms])
        squares = np.bincount(kinds, values**2, len(_FIRST))
        first = _FIRST
        if self.plain:
            # These are in proportion to growth, whose scale the design may have hidden.
            growth = np.sqrt(np.mean(relative[self.kinds == GROWTH] ** 2))
            first = _FIRST_PLAIN * max(growth, 0.3)
        variances = (squares + _WORTH * first**2) / (self._counts(fixed) + _WORTH)
        # The expected square of each δ: that of its estimate, plus its posterior variance.
        expected = own**2 + (1 - fixed[: len(own)]) * self.spread**2
        stretch = np.sqrt((_FREEDOM + expected / variances[self.kinds]) / (_FREEDOM + 1))
        stretch[~self._is_stretched] = 1
        return replace(self._with_widths(np.sqrt(variances)), stretch=stretch)

    def drawn(self, fixed: Floats, rng: np.random.Generator) -> Self:
        """With widths that the data allow: one learned from k values has a log error of 1/√(2k)."""
        doubts = (2 * (self._counts(fixed) + _WORTH)) ** -0.5
        # Given δ, the inverse square of its stretch has a gamma distribution.
        chance = np.sqrt((_FREEDOM + 1) / rng.chisquare(_FREEDOM + 1, len(self.kinds)))
        stretch = self.stretch * np.where(self._is_stretched, chance, 1)
        return replace(self._with_widths(self.widths * rng.lognormal(0, doubts)), stretch=stretch)


class Curvature:
    """The posterior as a normal distribution, and coordinates in which that is standard.

    `information` is the data's, in blocks along the diagonal. With Λ the precision of δ, θ given b
    has covariance Σ = (information + Λ)⁻¹ and a mean that moves by Σ·Λ·Z·b.
    """

    def __init__(self, information: Floats, prior: SharedPrior) -> None:
        blocks, size = information.shape[:2]
        spread = prior.spread.reshape(blocks, size)
        scaled = information * spread[:, :, None] * spread[:, None] + np.eye(size)
        self._roots = spread[:, :, None] * _inverse_root(scaled)
        terms = prior.terms.toarray()
        pull = (terms / prior.spread[:, None] ** 2).reshape(blocks, size, -1)
        carried = (self._roots @ (self._roots.mT @ pull)).reshape(terms.shape)
        held = pull.reshape(terms.shape).T @ (terms - carried)
        self._term_root = _inverse_root((held + np.diag(prior.term_spread**-2))[None])[0]
        self._carried = carried @ self._term_root

        own = (self._roots**2).sum(axis=2).ravel()
        deviations = own + ((self._carried - terms @ self._term_root) ** 2).sum(axis=1)
        variances = np.concatenate([deviations, (self._term_root**2).sum(axis=1)])
        widths = np.concatenate([prior.spread, prior.term_spread])
        # The share of each δ, and then of each b, that the data fix.
        self.fixed: Floats = np.clip(1 - variances / widths**2, 0, 1)
        # The standard deviation of each coefficient.
        self.spread: Floats = np.sqrt(own + (self._carried**2).sum(axis=1))

    def __len__(self) -> int:
        return len(self.fixed)

    def moves(self, standard: Floats) -> tuple[Floats, Floats]:
        """The changes in θ and in b that a step in standard coordinates stands for."""
        own, shared = standard[: len(self.spread)], standard[len(self.spread) :]
        moved = (self._roots @ own.reshape(len(self._roots), -1, 1)).ravel()
        return moved + self._carried @ shared, self._term_root @ shared

    def gradient(self, by_coefficients: Floats, by_terms: Floats) -> Floats:
        """A gradient by θ and b, in standard coordinates."""
        own = (by_coefficients.reshape(len(self._roots), 1, -1) @ self._roots).ravel()
        return np.concatenate([own, by_coefficients @ self._carried + by_terms @ self._term_root])


def _inverse_root(precisions: Floats) -> Floats:
    """For each matrix P of a stack, an R with R·Rᵀ = P⁻¹."""
    from scipy.linalg.lapack import dtrtri

    # A culture on the brink of running away has huge slopes, whose rounding could spoil P.
    steadied = precisions * (1 + 1e-10 * np.eye(precisions.shape[1]))
    return np.array([dtrtri(lower, lower=1)[0].T for lower in np.linalg.cholesky(steadied)])
