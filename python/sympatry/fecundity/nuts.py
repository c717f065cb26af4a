"""The posterior density in JAX, and NumPyro's No-U-Turn sampler compiled once for all species.

Effects are non-centred, u = σ·z, where the data say little. Where they say much that form makes a
narrow curved ridge, so z is instead measured from the conditional mean and standard deviation that
the fast fit expects at that σ. This is a change of variables with its Jacobian: a poor guide slows
the sampler but leaves the posterior as it is.
"""

import threading
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from numpyro import distributions
from numpyro.infer.hmc import hmc

from sympatry._checks import Floats
from sympatry.fecundity.laplace import Approximation
from sympatry.fecundity.model import Design, log_reduction

Array = Any
STRIDE = 25  # iterations between returns to Python, for progress and Ctrl-C

# Chains start one at a time, or each of the first would compile the sampler for itself.
_starting = threading.Lock()


class Shape(NamedTuple):
    """The sizes to which every species is padded, since JAX compiles anew for each shape."""

    plants: int
    terms: int
    columns: int
    groupings: int

    @classmethod
    def holding(cls, designs: list[Design]) -> "Shape":
        """A shape for all the designs; plants are rounded up, so that like data sets share it."""
        sizes = [(-(-len(d.seeds) // 32) * 32, *d.shape, len(d.groupings)) for d in designs]
        return cls(*(int(size) for size in np.max(sizes, axis=0)))


class Problem(NamedTuple):
    """One species' data, priors and guide. Padding is independent of the rest of the posterior."""

    real: Array
    seeds: Array
    counts: Array
    basis: Array
    membership: Array  # [grouping, effect column]
    prior_mean: Array
    average_sd: Array
    spread_scale: Array
    dispersion_scale: Array
    rotation: Array
    precision: Array
    pull: Array
    # Given the effects, the averages are near base − slope @ effects + root @ z, whatever σ is.
    base: Array
    slope: Array
    root: Array
    log_spread: Array  # [centre and width, term, grouping]
    log_dispersion: Array  # [centre and width]


def pose(design: Design, near: Approximation, shape: Shape) -> Problem:
    """The arrays that the compiled sampler takes."""
    plants, terms, columns, groupings = shape
    effects = columns - 1

    def padded(values: Floats, *sizes: int, fill: float = 0.0) -> Floats:
        whole = np.full(sizes, fill, dtype=np.float64)
        whole[tuple(slice(n) for n in values.shape)] = values
        return whole

    membership = np.zeros((groupings, columns))
    membership[:1, design.shape[1] :] = 1
    for g, span in enumerate(design.groupings.values()):
        membership[g, span] = 1
    by_average = near.information.reshape(design.shape * 2)[:, 0]
    prior_precision = design.average_sd**-2.0
    covariance = np.linalg.inv(by_average[:, :, 0] + np.diag(prior_precision))
    pull = near.pull.reshape(design.shape)[:, 0] + design.prior_mean[:, 0] * prior_precision
    root = np.eye(terms)
    root[: len(pull), : len(pull)] = np.linalg.cholesky(covariance)
    centre, width = near.spread.log_moments()
    spread_scale = padded(design.spread_scale, terms, fill=1)[:, None]
    return Problem(
        real=padded(np.ones(len(design.seeds)), plants),
        seeds=padded(design.seeds, plants),
        counts=padded(design.counts, plants, terms - 1),
        basis=padded(design.basis[design.cell], plants, columns),
        membership=membership[:, 1:],
        prior_mean=padded(design.prior_mean[:, 0], terms),
        average_sd=padded(design.average_sd, terms, fill=1),
        spread_scale=spread_scale,
        dispersion_scale=np.float64(design.priors.dispersion),
        rotation=padded(near.evidence.rotation[:, 1:, 1:], terms, effects, effects),
        precision=padded(near.evidence.precision[:, 1:], terms, effects),
        pull=padded(near.evidence.pull[:, 1:], terms, effects),
        base=padded(covariance @ pull, terms),
        slope=padded(np.tensordot(covariance, by_average[:, :, 1:], 1), terms, terms, effects),
        root=root,
        log_spread=np.array(
            [
                padded(centre - np.log(design.spread_scale)[:, None], terms, groupings, fill=-0.6)
                + np.log(spread_scale),
                padded(width, terms, groupings, fill=1),
            ]
        ),
        log_dispersion=np.array(near.dispersion.log_moments()),
    )


def _unfold(position: Array, p: Problem) -> tuple[Array, Array, Array, Array]:
    """The weights, σ and φ at a position, and their log prior density there."""
    terms, effects = p.precision.shape
    z, rest = (
        position[: terms * (effects + 1)].reshape(terms, -1),
        position[terms * (effects + 1) :],
    )
    log_spread = p.log_spread[0] + p.log_spread[1] * rest[1:].reshape(p.log_spread[0].shape)
    log_dispersion = p.log_dispersion[0] + p.log_dispersion[1] * rest[0]
    spread, dispersion = jnp.exp(log_spread), jnp.exp(log_dispersion)

    sd = spread @ p.membership
    shrink = jax.lax.rsqrt(1 + p.precision * sd**2)
    standard = shrink * (z[:, 1:] + shrink * sd * p.pull)
    effect = (p.rotation * (sd * standard)[:, None, :]).sum(axis=2)
    average = p.base - (p.slope * effect).sum(axis=(1, 2)) + (p.root * z[:, 0]).sum(axis=1)

    def normal(value: Array, scale: Array) -> Array:
        return distributions.Normal(0.0, scale, validate_args=False).log_prob(value).sum()

    # On positive values a half-normal density is a constant times the normal one.
    log_prior = (
        normal(average - p.prior_mean, p.average_sd)
        + normal(standard, 1.0)
        + normal(spread, p.spread_scale)
        + normal(dispersion, p.dispersion_scale)
    )
    log_jacobian = jnp.log(shrink).sum() + log_spread.sum() + log_dispersion
    return jnp.column_stack([average, effect]), spread, dispersion**-2, log_prior + log_jacobian


def _potential(position: Array, p: Problem, model: str) -> Array:
    """Minus the log posterior density, up to a constant."""
    weights, _, phi, log_prior = _unfold(position, p)
    terms = p.basis @ weights.T
    log_mean = terms[:, 0] - log_reduction((terms[:, 1:] * p.counts).sum(axis=1), model, jnp)
    odds = log_mean - jnp.log(phi)
    ways = jax.lax.lgamma(p.seeds + phi) - jax.lax.lgamma(phi)
    fit = ways + p.seeds * odds - (p.seeds + phi) * jax.nn.softplus(odds)
    return -(log_prior + (p.real * fit).sum())


@cache
def _compiled(model: str, warmup: int, acceptance: float) -> tuple[Callable[..., Any], ...]:
    """Functions that start a chain and advance it by a stride. The data are their arguments."""
    start, step = hmc(potential_fn_gen=lambda p: lambda x: _potential(x, p, model), algo="NUTS")

    def begin(seed: Array, position: Array, p: Problem) -> Array:
        return start(
            position,
            warmup,
            step_size=0.1,
            target_accept_prob=acceptance,
            model_args=(p,),
            rng_key=jax.random.PRNGKey(seed),
        )

    def advance(state: Array, p: Problem) -> Array:
        def once(state: Array, _: None) -> tuple[Array, Array]:
            state = step(state, model_args=(p,))
            return state, (*_unfold(state.z, p)[:3], state.diverging)

        return jax.lax.scan(once, state, length=STRIDE)

    return jax.jit(begin), jax.jit(advance)


def double_precision() -> Any:
    """A context in which this thread's JAX uses doubles; the user's own setting stands outside."""
    # Older JAX keeps the switch under experimental.
    return (jax if hasattr(jax, "enable_x64") else jax.experimental).enable_x64(True)


def run_chain(
    problem: Problem,
    model: str,
    iterations: int,
    acceptance: float,
    rng: np.random.Generator,
    on_stride: Callable[[], None],
) -> list[Floats]:
    """The weights, σ, φ and divergences of one chain after warm-up, which is its first half."""
    warmup = iterations // 2
    begin, advance = _compiled(model, warmup, acceptance)
    terms, effects = problem.precision.shape
    # Wider than the posterior, so that R-hat can tell when chains have not met.
    position = rng.uniform(-2, 2, terms * (1 + effects + len(problem.membership)) + 1)
    with double_precision():
        problem = jax.device_put(problem)
        with _starting:
            state = begin(rng.integers(2**63), position, problem)
            # Weakly typed scalars in the first state would cost a second compilation.
            state, stride = advance(jax.tree.map(np.asarray, state), problem)
        strides = [jax.device_get(stride)]
        for _ in range(STRIDE, iterations, STRIDE):
            on_stride()
            state, stride = advance(state, problem)
            strides.append(jax.device_get(stride))
    on_stride()
    return [np.concatenate(part)[warmup:iterations] for part in zip(*strides, strict=True)]
