"""From the demo's raw counts to coexistence–area curves."""

import pytest

from reference.fecundity import quiet_fit
from sympatry import InputError, coexistence_area, fit_fecundity
from sympatry.fecundity.example import example

pytestmark = pytest.mark.filterwarnings("ignore::sympatry.SympatryWarning")


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    example(folder)["fecundity"].save(folder / "fit", report=False)
    return lambda name: folder / (f"{name}.csv" if "/" in name else f"simulated_{name}.csv")


def test_the_unpooled_fit_gives_rising_curves_and_every_role(file):
    fit = fit_fecundity(file("observations"), pooling="none", seed=1)
    area = coexistence_area(fit.alpha, fit.lambda_, file("traits"), file("abundances"))
    assert set(area.roles["role"]) == {"pair", "multispecies", "dominant", "transient", "absent"}
    richness = area.curve.pivot(index="year", columns="n_plots", values="coexisting")
    assert (richness[6] > 2 * richness[1]).all()


def test_the_saved_fit_gives_the_roles_of_the_templates(file):
    area = coexistence_area(*map(file, ("fit/alpha", "fit/lambda", "traits", "abundances")))
    assert coexistence_area(*map(file, ("alpha", "lambda", "traits", "abundances"))).roles.equals(
        area.roles
    )


def test_the_saved_draws_give_bands(file):
    area = coexistence_area(*map(file, ("fit/alpha_draws", "fit/lambda_draws", "traits")))
    one_plot = area.curve.query("n_plots == 1")
    assert (one_plot["posterior_low"] < one_plot["posterior_high"]).all()


def test_beverton_holt_is_never_read_as_ricker(plants):
    fit = quiet_fit(plants, model="beverton_holt", draws=2)
    traits = fit.diagnostics[["species"]].assign(germination=0.5, survival=0.5)
    for tables in ((fit.alpha, fit.lambda_), (fit.alpha_draws, fit.lambda_draws)):
        assert coexistence_area(*tables, traits).settings["model"].startswith("beverton")
        with pytest.raises(InputError, match="model"):
            coexistence_area(*tables, traits, model="ricker")
