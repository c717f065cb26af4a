"""The search for a model's best shape: a grid, a descent from its local minima, then a polish."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from sympatry._checks import Floats
from sympatry.sar.fitting.objectives import Objective

# A change in the sum of squares below this share of the target's own is no change.
_FLAT = 1e-9
_OUT_OF_CALLS = 5
_MOST_LEAPS = 20
_ZOOM = np.linspace(-1.0, 1.0, 49)


def sum_of_squares(residuals: Floats) -> Floats:
    """The sum of squares of each row; infinite where there is no curve."""
    total: Floats = np.fmin(np.vecdot(residuals, residuals), np.inf)
    return total


def _distinct(nodes: NDArray[np.intp], rss: Floats) -> NDArray[np.intp]:
    """The nodes, best first, with only one from each plateau."""
    nodes = nodes[rss[nodes].argsort(kind="stable")]
    fresh = np.ones(len(nodes), dtype=bool)
    fresh[1:] = rss[nodes[1:]] > rss[nodes[:-1]] * (1 + 1e-9)
    return nodes[fresh]


@dataclass(frozen=True)
class Optimum:
    """The best search coordinates, and what the search knows about them."""

    u: Floats
    converged: bool = True
    on_bound: bool = False


class Search:
    """One model's grid on one set of islands, ready for any richness."""

    def __init__(self, objective: Objective) -> None:
        self.objective = objective
        grids = objective.form.grids(objective.classes.places.area)
        self.low = np.array([grid[0] for grid in grids])
        self.high = np.array([grid[-1] for grid in grids])
        self._sizes = [len(grid) for grid in grids]
        mesh = np.meshgrid(*grids, indexing="ij") if len(grids) > 1 else grids
        self.nodes = np.array(mesh).reshape(len(grids), -1).T
        self._offsets = objective.difference * np.eye(len(grids) + 1, len(grids), -1)

    def rss(self, u: Floats, target: Floats) -> Floats:
        """The residual sum of squares at each row of `u`, in blocks that stay in the cache."""
        rows = 1 + 32768 // len(target)
        blocks = (u[i : i + rows] for i in range(0, len(u), rows))
        return np.concatenate(
            [sum_of_squares(self.objective.residuals(block, target)) for block in blocks]
        )

    def minima(self, rss: Floats) -> NDArray[np.intp]:
        """The nodes that no neighbour along an axis betters, best first."""
        surface = rss.reshape(self._sizes)
        lowest = np.isfinite(surface)
        for axis in range(surface.ndim):
            along, keep = surface.swapaxes(0, axis), lowest.swapaxes(0, axis)
            keep[1:] &= along[1:] < along[:-1]
            keep[:-1] &= along[:-1] <= along[1:]
        found = lowest.ravel().nonzero()[0]
        return _distinct(found, rss)

    def profile(self, rss: Floats, count: int) -> NDArray[np.intp]:
        """Good nodes spread along the first axis, which sets how steep the curve is.

        The basin of a steep curve is narrower than the grid, and is entered from a gentler one.
        """
        rows = rss.reshape(self._sizes[0], -1)
        found = rows.argmin(axis=1) + rows.shape[1] * np.arange(len(rows))
        found = np.sort(_distinct(found[rss[found] <= 2 * rss.min()], rss))
        return found[:: 1 + len(found) // count]

    def steeper(self, u: Floats, target: Floats) -> Floats:
        """Ever steeper forms of one curve, each placed at its best nearby on the second axis."""
        end = self.high[0] if u[0] > 0 else self.low[0]
        near = np.tile(u, (6, len(_ZOOM), 1))
        near[..., 0] += np.minimum(np.arange(1, 7), abs(end - u[0]))[:, None] * np.sign(end)
        near[..., 1] += _ZOOM * 3 * (self.high[1] - self.low[1]) / self._sizes[1] * abs(_ZOOM)
        near = np.clip(near, self.low, self.high)
        rss = self.rss(near.reshape(-1, len(u)), target).reshape(len(near), -1)
        placed: Floats = near[np.arange(len(near)), rss.argmin(axis=1)]
        return placed

    def zoom(self, node: int, target: Floats) -> tuple[float, float]:
        """The least sum of squares near a node of a single axis, and where it lies.

        Two finer grids and a parabola take two calls of the model, where a solver takes twenty.
        """
        line = self.nodes[:, 0]
        left, right = line[max(node - 1, 0)], line[min(node + 1, len(line) - 1)]
        for _ in range(2):
            u = (left + right) / 2 + (right - left) / 2 * _ZOOM
            rss = self.rss(u[:, None], target)
            best = int(rss.argmin())
            left, right = u[max(best - 1, 0)], u[min(best + 1, len(u) - 1)]
        if 0 < best < len(u) - 1:
            before, after = rss[best - 1] - rss[best], rss[best + 1] - rss[best]
            exact = rss[best] <= 1e-28 * self.objective.magnitude(target)
            if not exact and 0 < before + after < np.inf:
                return rss[best], u[best] + (right - left) / 4 * (before - after) / (before + after)
        return rss[best], u[best]

    def linearise(self, u: Floats, target: Floats) -> tuple[Floats, Floats]:
        """Residuals and their derivatives (shape, axis, area), by forward differences."""
        near = (self._offsets[:, None] + u).reshape(-1, u.shape[1])
        if target.ndim > 1:
            target = np.tile(target, (len(self._offsets), 1))
        left = self.objective.residuals(near, target)
        left = left.reshape(len(self._offsets), len(u), -1)
        slopes = (left[1:] - left[0]) / self.objective.difference
        slopes[~np.isfinite(slopes)] = 0
        return left[0], slopes.swapaxes(0, 1)

    def descend(
        self, u: Floats, target: Floats, steps: int, *, tolerance: float = 1e-9
    ) -> tuple[Floats, Floats]:
        """Damped Gauss–Newton steps from every row of `u` at once; the rows and their sums.

        SciPy takes one start at a time, and then the cost is all in the calls. The target is one
        row, or one for each start.
        """
        u, identity = u.copy(), np.eye(u.shape[1])
        left, slopes = self.linearise(u, target)
        rss, damping = sum_of_squares(left), np.full(len(u), 1e-3)
        live = np.isfinite(rss).nonzero()[0]
        for _ in range(steps):
            if not len(live):
                break
            here, jacobian = u[live], slopes[live]
            gradient = np.vecdot(jacobian, left[live, None])
            held = np.where(gradient > 0, here <= self.low, here >= self.high)
            jacobian[held], gradient[held] = 0, 0
            normal = jacobian @ jacobian.swapaxes(1, 2)
            ridge = damping[live] * rss[live] + 1e-14 * normal.trace(axis1=1, axis2=2) + 1e-300
            step = np.linalg.solve(normal + ridge[:, None, None] * identity, gradient[..., None])
            trial = np.clip(here - step[..., 0], self.low, self.high)
            new_left, new_slopes = self.linearise(
                trial, target[live] if target.ndim > 1 else target
            )
            new_rss = sum_of_squares(new_left)
            better = new_rss < rss[live]
            settled = np.abs(new_rss - rss[live]) <= tolerance * rss[live]
            moved = live[better]
            u[moved], rss[moved] = trial[better], new_rss[better]
            left[moved], slopes[moved] = new_left[better], new_slopes[better]
            damping[live] *= np.where(better, 0.25, 10.0)
            live = live[~settled]
        return u, rss

    def ranked(self, starts: Floats, target: Floats, steps: int) -> Floats:
        """Where each start descends to, best first."""
        ends, rss = self.descend(starts, target, steps)
        return ends[rss.argsort(kind="stable")]

    def polish(self, start: Floats, target: Floats) -> Optimum:
        """MINPACK's Levenberg–Marquardt from one start, kept within the bounds."""
        from scipy.optimize import leastsq  # Slow to import, and the simple models never need it.

        seen: dict[bytes, tuple[Floats, Floats]] = {}

        def at(u: Floats) -> tuple[Floats, Floats]:
            key = u.tobytes()
            if key not in seen:
                inside = np.minimum(np.maximum(u, self.low), self.high)
                left, slopes = self.linearise(inside[None], target)
                slopes[0, inside != u] = 0
                seen[key] = np.where(np.isfinite(left[0]), left[0], 1e100), slopes[0]
            return seen[key]

        # MINPACK writes into the arrays that it is given.
        def residuals(u: Floats) -> Floats:
            return at(u)[0].copy()

        def jacobian(u: Floats) -> Floats:
            return at(u)[1].T.copy()

        found, _, _, _, status = leastsq(
            residuals,
            start.copy(),
            Dfun=jacobian,
            full_output=True,
            ftol=1e-12,
            xtol=1e-12,
            maxfev=40,
        )
        slopes = at(found)[1]
        # Where the best curve is a limit of the formula, some direction no longer changes it.
        flattest = np.linalg.eigvalsh(slopes @ slopes.T)[0]
        on_bound = flattest < _FLAT * self.objective.magnitude(target) or bool(
            ((found < self.low + 1) | (found > self.high - 1)).any()
        )
        return Optimum(np.clip(found, self.low, self.high), status != _OUT_OF_CALLS, on_bound)


def _best_on_one_axis(search: Search, target: Floats, surface: Floats) -> Optimum:
    least, u = min(search.zoom(node, target) for node in search.minima(surface)[:3])
    flat = _FLAT * search.objective.magnitude(target)
    return Optimum(np.array([u]), on_bound=bool(min(surface[0], surface[-1]) <= least + flat))


def _finalists(search: Search, target: Floats, surface: Floats) -> Floats:
    """The best few places, best first, after three ever narrower rounds of descent."""
    starts = search.nodes[np.union1d(search.minima(surface)[:24], search.profile(surface, 24))]
    starts = search.ranked(starts, target, 12)[:10]
    starts = search.ranked(np.vstack([starts, search.steeper(starts[0], target)]), target, 16)
    return search.ranked(starts[:4], target, 20)


def _finish(search: Search, start: Floats, target: Floats) -> Optimum:
    best = search.polish(start, target)
    creeping = not best.converged
    for _ in range(_MOST_LEAPS):
        if not creeping:
            break
        # It is following a valley, most likely to a bound: leap ahead, for as long as that gains.
        ahead = best.u + (best.u - start) * np.r_[0, 2.0 ** np.arange(-2, 10)][:, None]
        leap = search.ranked(np.clip(ahead, search.low, search.high), target, 15)[0]
        start, best = best.u, search.polish(leap, target)
        before, after = search.rss(np.array([start, best.u]), target)
        creeping = not best.converged or after < before * (1 - 1e-7)
    return best


def rough_shape(objective: Objective, response: Floats) -> Floats:
    """A fair shape, found cheaply: a few steps from the best node of the grid."""
    if not objective.form.model.search:
        return np.empty(0)
    search = Search(replace(objective, classes=objective.classes.coarse()))
    target = search.objective.classes.target(response)
    node = search.rss(search.nodes, target).argmin()
    return search.ranked(search.nodes[node, None], target, 4).ravel()


def best_shape(objective: Objective, response: Floats) -> Optimum | None:
    """The shape with the least sum of squares, or None if no shape gives a curve."""
    axes, classes = len(objective.form.model.search), objective.classes
    if not axes:
        return Optimum(np.empty(0))
    pooled = classes if axes == 1 else classes.coarse()
    search, target = Search(replace(objective, classes=pooled)), pooled.target(response)
    surface = search.rss(search.nodes, target)
    if not np.isfinite(surface).any():
        return None
    if axes == 1:
        return _best_on_one_axis(search, target, surface)
    starts = _finalists(search, target, surface)
    if pooled is not classes:
        search, target = Search(objective), classes.target(response)
        starts = search.ranked(starts, target, 10)
    return _finish(search, starts[0], target)
