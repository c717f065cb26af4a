from pathlib import Path

import numpy as np
import pandas as pd

import sympatry
from reference.fecundity import quiet_fit

STORED = Path(__file__).parents[1] / "results" / "format1" / "fecundity.FecundityFit"


def test_kept_draws_follow_the_rows_of_the_tables(plants, tmp_path):
    plants.loc[plants["focal"] == "s0", "s1"] = 0
    treated = pd.concat([plants.assign(treatment="wet"), plants[:-16].assign(treatment="dry")])
    fit = quiet_fit(treated)
    given = sympatry.load(fit.save(tmp_path, report=False)).handover()
    assert given.effect_draws.shape == (200, len(fit.alpha))
    assert given.effects["measured"].equals(fit.alpha["measured"])
    assert given.effects["measured"].equals(fit.alpha.eval("focal != 's0' or neighbour != 's1'"))
    assert given.rates["phi"].equals(fit.lambda_["phi"])
    off = (np.median(given.effect_draws, axis=0) - fit.alpha["alpha"]) / fit.alpha["se"]
    assert off.abs().max() < 0.5
    np.testing.assert_allclose(np.median(given.rate_draws, axis=0), fit.lambda_["lambda"], rtol=0.1)


def test_draws_that_were_asked_for_are_the_ones_handed_over(plants):
    fit = quiet_fit(plants, draws=3)
    given = fit.handover()
    for row in (0, 5):
        keys = given.effects.iloc[[row]].drop(columns="alpha")
        assert list(keys.merge(fit.alpha_draws)["alpha"]) == list(given.effect_draws[:, row])
        keys = given.rates.iloc[[row]].drop(columns="lambda")
        assert list(keys.merge(fit.lambda_draws)["lambda"]) == list(given.rate_draws[:, row])


def test_a_fit_stored_by_the_first_release_hands_over_its_draws():
    fit = sympatry.load(STORED)
    given = fit.handover()
    assert given.effects["measured"].all()
    assert list(given.rates["phi"]) == list(fit.diagnostics["phi"])
    assert given.effect_draws.shape == (2, 3)
    assert list(given.rate_draws[:, 0]) == list(fit.lambda_draws["lambda"])
