import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from reference import cultures as twin
from sympatry import InputError, _core
from sympatry._core import glv


def kernel(n, cultures, threads=1, ceiling=10.0):
    sizes = [len(c.members) for c in cultures]
    samples = [len(c.lengths) for c in cultures]
    members, lengths, levels = (np.concatenate(part) for part in zip(*cultures, strict=True))
    shape = n, levels.shape[1], sizes, members, samples
    return glv.Cultures(*shape, lengths, levels, ceiling, 2000, threads)


def experiment(seed, n, count, drivers=1):
    """Coefficients, cultures, their starts, and records as the loss takes them."""
    rng = np.random.default_rng(seed)
    matrix = np.eye(n) + rng.uniform(-0.5, 2, (n, n)) / n
    growth, effects = rng.uniform(-0.3, 1.2, n), rng.normal(0, 0.2, (n, drivers))
    cultures = []
    for _ in range(count):
        members = np.sort(rng.permutation(n)[: rng.integers(1, n + 1)])
        lengths = rng.uniform(0.1, 6, rng.integers(1, 4))
        cultures.append(twin.Culture(members, lengths, rng.normal(size=(len(lengths), drivers))))
    starts = rng.uniform(-5, 0.5, sum(len(c.members) for c in cultures))
    cells = sum(len(c.members) * len(c.lengths) for c in cultures)
    weights = rng.choice([0, 1, 5.0], cells)
    records = rng.uniform(-3, 0, cells), weights, rng.random(cells) < 0.3, rng.uniform(0, 0.1, n), 2
    return np.column_stack([growth, matrix, effects]), cultures, starts, records


@settings(max_examples=12)
@given(st.integers(0, 2**32), st.integers(1, 9), st.integers(1, 10), st.integers(0, 2))
def test_the_loss_and_its_gradient_are_the_twin_s(seed, n, count, drivers):
    coefficients, cultures, starts, records = experiment(seed, n, count, drivers)
    ours = kernel(n, cultures)
    wanted = twin.predict(coefficients, cultures, starts)
    for tolerance in (1e-4, 1e-9):
        found = ours.predict(coefficients, starts, tolerance)
        assert found.logs == pytest.approx(wanted, abs=30 * tolerance)
    found = ours.loss(coefficients, starts, 1e-9, *records)
    rng = np.random.default_rng(seed)
    way, start_way = rng.normal(size=coefficients.shape), rng.normal(size=len(starts))

    def loss(nudge):
        return twin.loss(coefficients + nudge * way, cultures, starts + nudge * start_way, *records)

    assert found.loss == pytest.approx(loss(0), rel=1e-6, abs=1e-7)
    slope = found.by_coefficients @ way.ravel() + found.by_starts @ start_way
    assert slope == pytest.approx(twin.slope(loss), rel=1e-4, abs=1e-4)


@settings(max_examples=8)
@given(st.integers(0, 2**32), st.integers(1, 6))
def test_the_slopes_of_each_interval_are_the_twin_s(seed, n):
    coefficients, cultures, starts, _ = experiment(seed, n, 3)
    rng = np.random.default_rng(seed)
    way, slopes = rng.normal(size=coefficients.shape), []
    found = kernel(n, cultures).slopes(coefficients, starts, 1e-9)
    left = found.slopes
    for culture in cultures:
        k = len(culture.members)
        logs, starts = starts[:k], starts[k:]
        own_way = way[np.ix_(culture.members, [0, *(1 + culture.members), n + 1])]
        for sample in range(len(culture.lengths)):
            start_way = rng.normal(size=k)
            ways = np.concatenate([start_way, own_way.ravel()])
            slopes, left = np.split(left, [k * len(ways)])
            ends = [
                twin.step(coefficients + nudge * way, culture, sample, logs + nudge * start_way)
                for nudge in (-1e-5, 0, 1e-5)
            ]
            wanted = (ends[2] - ends[0]) / 2e-5
            assert slopes.reshape(k, -1) @ ways == pytest.approx(wanted, rel=1e-4, abs=1e-4)
            logs = ends[1]


def test_paths_and_threads_change_no_bit(monkeypatch):
    coefficients, cultures, starts, records = experiment(1, 11, 600)
    seen = set()
    for path in _core.supported_simd():
        monkeypatch.setenv("SYMPATRY_SIMD", path)
        for threads in (1, 3):
            ours = kernel(11, cultures, threads)
            found = ours.loss(coefficients, starts, 1e-4, *records)
            slopes = ours.slopes(coefficients, starts, 1e-2).slopes + 0.0
            seen.add((found.loss, found.by_coefficients.tobytes(), slopes.tobytes()))
    assert len(seen) == 1


def test_the_gradient_holds_for_a_culture_at_rest():
    """No error limits its steps. At rest ln x = ln r − ln A."""
    alone = [twin.Culture(np.array([0]), np.array([300.0]), np.zeros((1, 0)))]
    slopes = kernel(1, alone).slopes(np.array([[2.0, 2.0]]), np.zeros(1), 1e-6).slopes
    assert slopes == pytest.approx([0, 0.5, -0.5], abs=1e-6)


@pytest.mark.parametrize("scale", [-1e12, -30, -1, 1e4, 1e12])
def test_runaway_and_stiff_trials_give_finite_numbers(scale):
    coefficients, cultures, starts, records = experiment(2, 5, 20)
    coefficients[:, 1:6] *= scale
    coefficients[:, 0] *= abs(scale)
    found = kernel(5, cultures).loss(coefficients, starts, 1e-5, *records)
    assert np.isfinite([found.loss, *found.by_coefficients, *found.by_starts]).all()
    assert found.steps <= 20 * 2030
    if scale > 0:
        assert found.unfinished.any()


def test_faulty_calls_are_refused():
    coefficients, cultures, starts, _ = experiment(3, 4, 5)
    with pytest.raises(InputError, match="finite coefficients"):
        kernel(4, cultures).predict(coefficients * np.nan, starts, 1e-6)
    with pytest.raises(InputError, match="start for each member"):
        kernel(4, cultures).predict(coefficients, starts[1:], 1e-6)
    with pytest.raises(InputError, match="members that exist"):
        kernel(4, [c._replace(members=c.members + 1) for c in cultures])
