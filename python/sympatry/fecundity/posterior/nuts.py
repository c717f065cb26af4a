"""The posterior density in JAX, and NumPyro's No-U-Turn sampler compiled once for all species."""

import threading
from collections.abc import Callable
from functools import cache
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from numpyro import distributions
from numpyro.infer.hmc import hmc

from sympatry._checks import Floats
from sympatry.fecundity.posterior.guide import Array, GuidedProblem
from sympatry.fecundity.posterior.links import Link
from sympatry.models import PopulationModel

STRIDE = 25  # iterations between returns to Python, for progress and Ctrl-C

# Chains start one at a time, or each of the first would compile the sampler for itself.
_starting = threading.Lock()


def unfold(position: Array, p: GuidedProblem) -> tuple[Array, Array, Array, Array]:
    """The free weights, σ and φ at a position, and their log prior density there."""
    z_fixed, z, z_spread, z_dispersion = jnp.split(
        position, np.cumsum([len(p.base), p.pull.size, len(p.pull)])
    )
    log_spread = p.log_spread[0] + p.log_spread[1] * z_spread
    log_dispersion = p.log_dispersion[0] + p.log_dispersion[1] * z_dispersion[0]
    spread, dispersion = jnp.exp(log_spread), jnp.exp(log_dispersion)

    sd = spread[:, None]
    shrink = jax.lax.rsqrt(1 + p.precision * sd**2)
    standard = shrink * (z.reshape(p.pull.shape) + shrink * sd * p.pull)
    effect = (p.rotation * (sd * standard)[:, None, :]).sum(axis=2)
    fixed = p.base - (p.slope * effect).sum(axis=(1, 2)) + (p.root * z_fixed).sum(axis=1)

    def normal(value: Array, scale: Array) -> Array:
        return distributions.Normal(0.0, scale, validate_args=False).log_prob(value).sum()

    # On positive values a half-normal density is a constant times the normal one.
    log_prior = (
        normal(fixed - p.prior_mean, p.prior_sd)
        + normal(standard, 1.0)
        + normal(spread, p.spread_scale)
        + normal(dispersion, p.dispersion_scale)
    )
    log_jacobian = jnp.log(shrink).sum() + log_spread.sum() + log_dispersion
    free = jnp.concatenate([fixed, effect.ravel(), jnp.zeros(1)])[p.source]
    return free, spread, dispersion**-2, log_prior + log_jacobian


def potential(position: Array, p: GuidedProblem, model: PopulationModel, link: Link) -> Array:
    """Minus the log posterior density, up to a constant."""
    free, _, phi, log_prior = unfold(position, p)
    terms = p.basis @ jnp.where(p.is_slope, p.mixing @ free, free).T
    pressure = model.pressure.value(p.unit * link.value(terms[:, 1:], jnp), p.counts, jnp)
    log_mean = terms[:, 0] + p.offset - model.log_reduction(pressure.sum(axis=1), jnp)
    odds = log_mean - jnp.log(phi)
    ways = jax.lax.lgamma(p.seeds + phi) - jax.lax.lgamma(phi)
    fit = ways + p.seeds * odds - (p.seeds + phi) * jax.nn.softplus(odds)
    return -(log_prior + (p.real * fit).sum())


@cache
def _compiled(
    model: PopulationModel, link: Link, warmup: int, acceptance: float
) -> tuple[Callable[..., Any], ...]:
    """Functions that start a chain and advance it by a stride. The data are their arguments."""
    start, step = hmc(
        potential_fn_gen=lambda p: lambda x: potential(x, p, model, link), algo="NUTS"
    )

    def begin(seed: Array, position: Array, p: GuidedProblem) -> Array:
        return start(
            position,
            warmup,
            step_size=0.1,
            target_accept_prob=acceptance,
            model_args=(p,),
            rng_key=jax.random.PRNGKey(seed),
        )

    def advance(state: Array, p: GuidedProblem) -> Array:
        def once(state: Array, _: None) -> tuple[Array, Array]:
            state = step(state, model_args=(p,))
            return state, (*unfold(state.z, p)[:3], state.diverging)

        return jax.lax.scan(once, state, length=STRIDE)

    return jax.jit(begin), jax.jit(advance)


def double_precision() -> Any:
    """A context in which this thread's JAX uses doubles; the user's own setting stands outside."""
    # Older JAX keeps the switch under experimental.
    return (jax if hasattr(jax, "enable_x64") else jax.experimental).enable_x64(True)


def run_chain(
    problem: GuidedProblem,
    model: PopulationModel,
    link: Link,
    iterations: int,
    acceptance: float,
    rng: np.random.Generator,
    on_stride: Callable[[], None],
) -> list[Floats]:
    """The free weights, σ, φ and divergences of one chain after its first half, the warm-up."""
    warmup = iterations // 2
    begin, advance = _compiled(model, link, warmup, acceptance)
    # Wider than the posterior, so that R-hat can tell when chains have not met.
    position = rng.uniform(-2, 2, problem.size)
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
