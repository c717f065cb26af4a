"""The prior that a sown experiment learns, and the normal approximation of its posterior.

Coefficients are θ = centre + Z·b + δ. The shared terms b are the mean growth rate, the mean effect
of a species on itself, the mean effect between species, each species' sensitivity to all others,
its impact on all others, and each driver's mean effect. Every b and δ is normal about 0, with the
standard deviation of its kind, and those follow the updates of MacKay (1992).
"""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import NDArray

from sympatry._checks import Floats

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# The kinds of δ, and then of b.
GROWTH, OWN, BETWEEN, DRIVER, MEAN, SENSITIVITY, IMPACT = range(7)
# The standard deviation of each kind before any is learned, and how many values that is worth.
_FIRST = np.array([0.5, 0.7, 0.4, 0.7, 3.0, 0.1, 0.1])
_WORTH = np.array([2, 2, 1, 2, 1, 1, 1])
_NONE = 1e-8
# The part of what is known of effects that is known only relative to r, found by simulation.
_AS_SHARES = 0.55


@dataclass(frozen=True)
class SharedPrior:
    """θ is flat, row after row.

    Attributes:
        terms: Z.
        kinds: The kind of each δ.
        term_kinds: The kind of each b.
        widths: The standard deviation of each kind.
        interacting: False for the model in which species do not affect one another.
    """

    centre: Floats
    terms: "csr_array"
    kinds: NDArray[np.intp]
    term_kinds: NDArray[np.intp]
    widths: Floats
    interacting: bool

    @classmethod
    def of(cls, n: int, drivers: int, interacting: bool) -> Self:
        from scipy.sparse import csr_array

        kinds = np.full((n, 1 + n + drivers), DRIVER)
        kinds[:, 0] = GROWTH
        kinds[:, 1 : n + 1] = np.where(np.eye(n), OWN, BETWEEN)
        row, column = np.indices(kinds.shape)
        means = [kinds == GROWTH, kinds == OWN, *(column == 1 + n + d for d in range(drivers))]
        groups = {MEAN: means}
        if interacting:
            between = kinds == BETWEEN
            means.append(between)
            groups[SENSITIVITY] = [between & (row == i) for i in range(n)]
            groups[IMPACT] = [between & (column == 1 + j) for j in range(n)]
        masks = [mask.ravel() for group in groups.values() for mask in group]
        terms = csr_array(np.transpose(masks)).astype(float)
        term_kinds = np.repeat(list(groups), [len(group) for group in groups.values()])
        centre = np.isin(kinds, (GROWTH, OWN)).ravel().astype(float)
        widths = _FIRST.copy()
        if not interacting:
            widths[BETWEEN] = _NONE
        return cls(centre, terms, kinds.ravel(), term_kinds, widths, interacting)

    @property
    def spread(self) -> Floats:
        """The standard deviation of each δ."""
        return self.widths[self.kinds]

    @property
    def term_spread(self) -> Floats:
        """The standard deviation of each b."""
        return self.widths[self.term_kinds]

    def learned(self, coefficients: Floats, terms: Floats, fixed: Floats) -> Self:
        """With each kind's variance set to its sum of squares over the count that the data fix."""
        kinds = np.concatenate([self.kinds, self.term_kinds])
        values = np.concatenate([coefficients - self.centre - self.terms @ terms, terms])
        squares = np.bincount(kinds, values**2, len(_FIRST))
        counts = np.bincount(kinds, fixed, len(_FIRST))
        # First guesses are in proportion to growth, whose scale the design may have hidden.
        growth = np.sqrt(np.mean(coefficients[self.kinds == GROWTH] ** 2))
        first = _FIRST * max(growth, 0.3)
        weight = counts / (counts + _WORTH)
        widths = np.sqrt(squares / (counts + _WORTH) + (1 - weight) * first**2)
        widths[MEAN] = _FIRST[MEAN]
        if not self.interacting:
            widths[BETWEEN] = _NONE
        return replace(self, widths=widths)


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


@dataclass(frozen=True)
class Cone:
    """A term of the loss, −Σ γ·log |r|, that moves its minimum into the posterior's bulk.

    Data fix the effects on a species mostly as shares of its r. So the posterior is a cone whose
    cross-section grows as r^γ, where γ counts those effects, and whose peak lies at too small an r.
    `softening` is added to r², to keep the term finite.
    """

    counts: Floats
    softening: float

    @classmethod
    def of(cls, coefficients: Floats, n: int, fixed: Floats) -> Self:
        rows = coefficients.reshape(n, -1)
        counts = fixed[: rows.size].reshape(n, -1)[:, 1 : n + 1].sum(axis=1)
        return cls(_AS_SHARES * counts, float(np.mean(rows[:, 0] ** 2) / 10))

    def loss(self, coefficients: Floats) -> tuple[float, Floats]:
        """The term, and its gradient."""
        growth = coefficients.reshape(len(self.counts), -1)[:, 0]
        squares, gradient = growth**2 + self.softening, np.zeros_like(coefficients)
        gradient[:: len(gradient) // len(growth)] = -self.counts * growth / squares
        return float(-self.counts @ np.log(squares) / 2), gradient


def _inverse_root(precisions: Floats) -> Floats:
    """For each matrix P of a stack, an R with R·Rᵀ = P⁻¹."""
    from scipy.linalg.lapack import dtrtri

    # A culture on the brink of running away has huge slopes, whose rounding could spoil P.
    steadied = precisions * (1 + 1e-10 * np.eye(precisions.shape[1]))
    return np.array([dtrtri(lower, lower=1)[0].T for lower in np.linalg.cholesky(steadied)])
