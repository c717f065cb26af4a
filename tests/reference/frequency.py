"""The frequency kernels, written naively: 60-digit regressions, and one shuffle at a time."""

from decimal import Context, Decimal, localcontext
from fractions import Fraction
from functools import cache
from math import exp, log, nan
from statistics import covariance

import numpy as np

ZERO = Decimal("1e-40")
WORD = 2**64 - 1


@cache
def _ln(value):
    return value.ln()


def _line(points, log_frequency):
    """Verdict, intercept, slope and −intercept/slope. Verdicts are numbered as in the kernel."""
    if len(points) < 2:
        return 0, nan, nan, nan
    mean_x, mean_y = (sum(values) / len(points) for values in zip(*points, strict=True))
    xx = sum((x - mean_x) ** 2 for x, _ in points)
    if xx < ZERO**2:
        return 1, nan, nan, nan
    slope = sum((x - mean_x) * (y - mean_y) for x, y in points) / xx
    if abs(slope) < ZERO:
        return 2, float(mean_y), 0.0, nan
    intercept = mean_y - slope * mean_x
    crossing = -intercept / slope
    if slope > 0:
        verdict = 3
    elif not log_frequency and crossing < ZERO:
        verdict = 4
    else:
        verdict = 5 if crossing > (0 if log_frequency else 1) + ZERO else 6
    return verdict, float(intercept), float(slope), float(crossing)


def lines(counts, paired, log_frequency=False):
    """Each species' line. Counts are taken as the decimals that a user would have typed."""
    with localcontext(prec=60):
        rows = [[Decimal(repr(float(count))) for count in row] for row in counts]
        totals = [sum(row) for row in rows]
        found = []
        for s in range(len(rows[0])):
            points = [
                (
                    _ln(rows[t][s]) - _ln(totals[t]) if log_frequency else rows[t][s] / totals[t],
                    _ln(rows[t + 1][s]) - _ln(rows[t][s]),
                )
                for t in range(len(rows) - 1)
                if paired[t] and rows[t][s] > 0 and rows[t + 1][s] > 0
            ]
            found.append(_line(points, log_frequency))
        return found


def cancels(column, paired):
    """Whether the growth rates, as doubles, sum to 0 when each sum is rounded to 64 bits."""
    total = Fraction(0)
    for now, following, pair in zip(column, column[1:], paired, strict=False):
        if pair and now > 0 and following > 0:
            total += Fraction(float(Decimal(following / now).ln(Context(prec=60))))
            unit = Fraction(2) ** (abs(total.numerator).bit_length() - 64) / total.denominator
            total = round(total / unit) * unit
    return total == 0


def pattern(counts, paired, log_frequency=False, skip_cancelling=False):
    persistent = [
        line
        for line, column in zip(lines(counts, paired, log_frequency), counts.T, strict=True)
        if line[0] == 6 and not (skip_cancelling and cancels(column, paired))
    ]
    if len(persistent) < 2:
        return nan
    log_f = [crossing if log_frequency else log(crossing) for *_, crossing in persistent]
    return covariance(log_f, [log(-slope) for _, _, slope, _ in persistent])


def _split_mix(state, index):
    z = (state + (index + 1) * 0x9E3779B97F4A7C15) & WORD
    z = ((z ^ z >> 30) * 0xBF58476D1CE4E5B9) & WORD
    z = ((z ^ z >> 27) * 0x94D049BB133111EB) & WORD
    return z ^ z >> 31


def _stream(seed, *children):
    """The words of xoshiro256++ for a descendant of `seed`."""
    for child in children:
        seed = _split_mix(_split_mix(seed, 0), child)
    a, b, c, d = (_split_mix(seed, i) for i in range(4))
    while True:
        total = (a + d) & WORD
        yield ((total << 23 | total >> 41) + a) & WORD
        a, b, c, d = a ^ d ^ b, b ^ c ^ a, (c ^ a ^ b << 17) & WORD, d ^ b
        d = (d << 45 | d >> 19) & WORD


def is_dense(counts):
    rows, seen = len(counts), counts.any(axis=0).sum()
    return rows <= 255 and rows * seen * (160 + rows) <= 1040 * np.count_nonzero(counts)


def _by_insertion(columns, groups, words, lane):
    def below(bound):
        while True:
            pair = next(words), next(words)
            products = [(pair[i % 2] >> 16 * (i // 2) & 0xFFFF) * bound for i in range(8)]
            if all(product % 2**16 >= 2**16 % bound for product in products):
                return products[lane] >> 16

    for column in columns:
        shuffled = np.zeros_like(column)
        for rows in groups:
            order = []
            for row in rows:
                order.insert(below(len(order) + 1), row)
            shuffled[order] = column[rows]
        yield shuffled


def _by_swaps(columns, groups, words):
    halves = (word >> shift & 0xFFFFFFFF for word in words for shift in (0, 32))
    orders = [list(rows) for rows in groups]
    for column in columns:
        shuffled = np.zeros_like(column)
        for rows, order in zip(groups, orders, strict=True):
            for i, count in enumerate(column[rows][column[rows] > 0]):
                # The kernel draws again once in 2³²/rows draws, which no test here meets.
                j = i + (next(halves) * (len(order) - i) >> 32)
                order[i], order[j] = order[j], order[i]
                shuffled[order[i]] = count
        yield shuffled


def shuffled(counts, group, seed, number):
    """The table of shuffle `number`, without the species that were never seen."""
    columns = [column for column in counts.T if column.any()]
    groups = [np.flatnonzero(group == g) for g in np.unique(group)]
    if is_dense(counts):
        made = _by_insertion(columns, groups, _stream(seed, 0, number // 8), number % 8)
    else:
        made = _by_swaps(columns, groups, _stream(seed, 0, number))
    return np.column_stack([*made, np.zeros(len(counts))])


def expected(abundance, growth, slope, alpha=None):
    """The Poisson means of one community's next step."""
    total = sum(abundance)
    if alpha is None:
        return [
            n and n * exp(a + b * n / total)
            for n, a, b in zip(abundance, growth, slope, strict=True)
        ]
    within, between = alpha
    return [
        max(0, n * (1 + r * (1 - within * n - between * (total - n))))
        for n, r in zip(abundance, growth, strict=True)
    ]


def simulate(start, growth, slope, immigration, steps, rng, alpha=None):
    """One run, [step, community, species], with NumPy's Poisson sampler."""
    run = [np.array(start, dtype=float)]
    for _ in range(steps):
        n = rng.poisson([expected(run[-1][c], growth[c], slope[c], alpha) for c in (0, 1)])
        run.append((1 - immigration) * n + immigration * n[::-1])
    return np.array(run)
