"""Linear algebra on the free weights, in time proportional to the plants and to the tail's levels.

No plant is in two levels of the tail, so the precision matrix is an arrow: a dense head, one small
block for each level, and the borders between them. The levels are eliminated first.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri, dtrtrs

from sympatry._checks import Floats
from sympatry.fecundity.posterior.design import SpeciesDesign, add_by_level

# This relative nudge keeps collinear neighbours factorable under the vaguest priors.
_NUDGE = 1 + 1e-12


@dataclass(frozen=True)
class Arrow:
    """A symmetric matrix over the weights. The head's are flattened, term by term."""

    head: Floats  # [head weight, head weight]
    border: Floats  # [level, term, head weight]
    tail: Floats  # [level, term, term]

    def split(self, weights: Floats) -> tuple[Floats, Floats]:
        """[n, term, column] as [head weight, n] and [level, term, n]."""
        width = len(self.head) // weights.shape[1]
        return weights[..., :width].reshape(len(weights), -1).T, weights[..., width:].T

    def join(self, head: Floats, tail: Floats) -> Floats:
        """Undoes `split`."""
        return np.concatenate([head.T.reshape(head.shape[1], tail.shape[1], -1), tail.T], axis=2)

    def times(self, weights: Floats) -> Floats:
        """Its product with weights given as [term, column]."""
        head, tail = self.split(weights[None])
        to_head = self.head @ head + np.tensordot(self.border, tail, axes=((0, 1), (0, 1)))
        return np.asarray(self.join(to_head, self.border @ head + self.tail @ tail)[0])

    def diagonal(self) -> Floats:
        """Its diagonal, as [term, column]."""
        tail = self.tail.diagonal(axis1=1, axis2=2)
        return np.asarray(self.join(self.head.diagonal()[:, None], tail[..., None])[0])

    def mixed(self, design: SpeciesDesign, *, transpose: bool = False) -> "Arrow":
        """The matrix with `SpeciesDesign.mix` applied on both sides."""

        def mix(rows: Floats) -> Floats:
            by_term = rows.reshape(*rows.shape[:-1], design.shape[0], design.head)
            return design.mix(by_term, transpose=transpose).reshape(rows.shape)

        return Arrow(mix(mix(self.head).T), mix(self.border), self.tail)


def information(design: SpeciesDesign, gradient: Floats, curvature: Floats) -> Arrow:
    """Σ curvature·J·Jᵀ over the plants, where J is the log mean's gradient by the free weights."""
    (terms, columns), width = design.shape, design.head
    head = np.zeros((terms * terms * width, width))
    border = np.zeros((columns - width, terms, terms, width))
    tail = np.zeros((columns - width, terms, terms))
    scaled = gradient * np.sqrt(curvature)[:, None]
    for run, plants in design.plants.pieces(terms * terms * width):
        cells = plants.cells
        by_cell = plants.by_cell(scaled[run, :, None] * scaled[run, None, :])
        spread_out = by_cell[..., None] * cells.basis[:, None, None, :]
        head += spread_out.reshape(len(cells), -1).T @ cells.basis
        if cells.level is not None:
            add_by_level(border, cells.level, spread_out)
            add_by_level(tail, cells.level, by_cell)
    size = terms * width
    square = head.reshape(terms, terms, width, width).transpose(0, 2, 1, 3).reshape(size, size)
    arrow = Arrow(square, border.reshape(len(tail), terms, size), tail)
    return arrow.mixed(design, transpose=True)


def term_covariances(design: SpeciesDesign, covariance: Arrow) -> Iterator[tuple[slice, Floats]]:
    """Runs of plants, each with the covariance of its plants' terms as [plant, term, term]."""
    terms, width = design.shape[0], design.head
    mixed = covariance.mixed(design)
    head = mixed.head.reshape(terms, width, terms, width).transpose(1, 0, 2, 3).reshape(width, -1)
    for run, plants in design.plants.pieces(terms * terms * width):
        basis, level = plants.cells.basis, plants.cells.level
        shape = (len(basis), terms * terms, width)
        by_cell = ((basis @ head).reshape(shape) @ basis[..., None]).reshape(-1, terms, terms)
        if level is not None:
            across = (mixed.border[level].reshape(shape) @ basis[..., None]).reshape(by_cell.shape)
            by_cell += across + across.swapaxes(1, 2) + mixed.tail[level]
        yield run, by_cell[plants.cell]


class Factor:
    """The Cholesky factor L of the posterior precision: trust·information, plus the prior's."""

    def __init__(self, information: Arrow, sd: Floats, trust: float = 1.0) -> None:
        self._arrow = information
        prior_head, prior_tail = information.split(sd[None] ** -2.0)
        head, tail = trust * information.head, trust * information.tail
        np.fill_diagonal(head, head.diagonal() * _NUDGE + prior_head[:, 0])
        # The inverse of each level's own factor, and that times its border.
        self._levels, self._border = tail, information.border
        if len(tail):
            each = np.arange(len(sd))
            tail[:, each, each] = tail[:, each, each] * _NUDGE + prior_tail[..., 0]
            self._levels = np.linalg.inv(np.linalg.cholesky(tail))
            self._border = self._levels @ (trust * information.border)
            flat = self._border.reshape(-1, len(head))
            head -= flat.T @ flat
        # The transpose is the same matrix, in the order that LAPACK takes without a copy.
        self._head, failed = dpotrf(head.T, lower=1, overwrite_a=1)
        if failed:
            raise np.linalg.LinAlgError("The posterior precision is not positive definite.")

    def whiten(self, gradients: Floats) -> Floats:
        """L⁻¹ times each of [n, term, column]."""
        head, tail = self._arrow.split(gradients)
        if len(tail):
            tail = self._levels @ tail
            head = head - np.tensordot(self._border, tail, axes=((0, 1), (0, 1)))
        return self._arrow.join(dtrtrs(self._head, head, lower=1)[0], tail)

    def colour(self, noise: Floats) -> Floats:
        """L⁻ᵀ times each of [n, term, column]: standard normal noise gains the covariance."""
        head, tail = self._arrow.split(noise)
        head = dtrtrs(self._head, head, lower=1, trans=1)[0]
        if len(tail):
            tail = self._levels.swapaxes(1, 2) @ (tail - self._border @ head)
        return self._arrow.join(head, tail)

    def solve(self, gradient: Floats) -> Floats:
        """The covariance times a gradient given as [term, column]."""
        return np.asarray(self.colour(self.whiten(gradient[None]))[0])

    @cached_property
    def covariance(self) -> Arrow:
        """The entries of the precision's inverse that lie on the arrow."""
        root = dtrtri(self._head, lower=1)[0]
        head, upper = root.T @ root, self._levels.swapaxes(1, 2)
        follows = upper @ self._border
        border = -follows @ head
        return Arrow(head, border, upper @ self._levels - border @ follows.swapaxes(1, 2))
