"""The experiments of Vikrant & Nilsson Jacobi (2022), in the order of their figures 1 to 6."""

from typing import Any

# One island of area 1 turns the island model into the model without area.
_NO_AREA = {
    "reference_area": 1.0,
    "n_areas": 1,
    "capacity_mean": 1.0,
    "capacity_sd": 0.2,
    "start": 1.0,
}
_SKEWED = {"distribution": "exponential", "connectance": 0.1}

# Each is a list of cases, and a case holds the parameters that differ from the defaults.
PRESETS: dict[str, list[dict[str, Any]]] = {
    "strength": [{**_NO_AREA, "sigma": round(10 ** (step / 12 - 3), 5)} for step in range(37)],
    "no-immigration": [{"reference_area": 50000.0, "n_areas": 30}, {}],
    "immigration": [{"immigration": 0.1}, {"immigration": 0.01}],
    "gamma": [{"immigration": 0.01, "gamma": gamma} for gamma in (0.05, 0.15, 0.25, 0.35, 0.5)],
    "skew": [
        {**_SKEWED, "immigration": 0.01, "rate": 0.5},
        {**_SKEWED, "immigration": 0.01, "rate": 0.25, "reference_area": 20000.0},
    ],
    "map": [
        {**_SKEWED, "immigration": immigration, "rate": rate, "reference_area": 20000.0}
        for immigration in (0.0001, 0.001, 0.01, 0.1, 1.0)
        for rate in (0.2, 0.25, 0.3, 0.4, 0.5)
    ],
}
