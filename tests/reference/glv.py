"""Lotka–Volterra dynamics the plain way: SciPy's solvers, and equilibria by trying every subset."""

from itertools import combinations

import numpy as np
from scipy.integrate import solve_ivp


def lsoda(r, M, x0, time, m=0.0, *, rtol=1e-10, atol=1e-30):
    """The final abundances, from the equations as they are written."""
    solution = solve_ivp(
        lambda t, x: x * (r + M @ x) + m,
        (0, time),
        x0,
        method="LSODA",
        jac=lambda t, x: np.diag(r + M @ x) + x[:, None] * M,
        rtol=rtol,
        atol=atol,
    )
    assert solution.success, solution.message
    return solution.y[:, -1]


def log_abundances(r, M, x0, times, m=0.0, *, method="LSODA", tolerance=1e-12):
    """ln x at each time, by rows. Logarithms follow a species however rare; x0 must be positive."""
    with np.errstate(divide="ignore"):
        log_m = np.log(m)

    def rates(t, u):
        return r + M @ np.exp(np.minimum(u, 300)) + np.exp(np.minimum(log_m - u, 300))

    def jacobian(t, u):
        return M * np.exp(np.minimum(u, 300)) - np.diag(np.exp(np.minimum(log_m - u, 300)))

    options = {} if method == "DOP853" else {"jac": jacobian}
    solution = solve_ivp(
        rates, (0, times[-1]), np.log(x0), method, times, rtol=1e-13, atol=tolerance, **options
    )
    assert solution.success, solution.message
    return solution.y.T


def saturated_equilibria(r, M):
    """Every x ≥ 0 at which the residents are steady and no other species can grow."""
    n, found = len(r), []
    for size in range(n + 1):
        for members in map(list, combinations(range(n), size)):
            x = np.zeros(n)
            x[members] = np.linalg.solve(-M[np.ix_(members, members)], r[members])
            if (x[members] > 0).all() and (np.delete(r + M @ x, members) <= 0).all():
                found.append(x)
    return found


def island(growth, capacity, B, area, *, reference_area, gamma=0.25):
    """The matrix M of a pool on an island."""
    M = B / area
    np.fill_diagonal(M, -growth / (capacity * (area / reference_area) ** gamma))
    return M
