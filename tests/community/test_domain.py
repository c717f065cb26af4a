import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import sympatry
from reference.invasion import determinant, invasion_rates
from sympatry import InputError, feasibility_domain
from sympatry.community.domain import exact as domain_exact

NAMES = ["NA", "=1+1", "Sédum à fleurs", "007"]
MATRIX = pd.DataFrame(0.7 * np.eye(4) + np.arange(16).reshape(4, 4) / 50, NAMES, NAMES)
GROWTH = pd.Series([1.0, 1.2, 1.4, 1.9], NAMES)
TIED = st.sampled_from([0.0, 0.0, 1.0, 1.0, -1.0, 0.1, 0.2, 0.3, -0.5, 2.0])


def test_angles_of_species_that_do_not_interact():
    domain = feasibility_domain(np.eye(2), [math.sqrt(3), 1])
    assert domain.feasible
    assert domain.centroid_angle == pytest.approx(15)
    np.testing.assert_allclose(domain.species["distance"], [60, 30])
    np.testing.assert_allclose(domain.species["face_distance"], [60, 30])
    assert domain.findings()[-2] == "Nearest to exclusion, at 30°: species 1."


def test_an_excluded_species_has_a_negative_distance():
    domain = feasibility_domain([[1, 1], [0, 1]], [1, math.sqrt(3)])
    assert not domain.feasible
    np.testing.assert_allclose(domain.species["distance"], [-15, 60])


def test_a_face_is_further_than_its_plane_when_another_species_goes_first():
    # The domain is the wedge from 0° to 135°, and r lies at 10°.
    r = [math.cos(math.radians(10)), math.sin(math.radians(10))]
    table = feasibility_domain([[1, -1], [0, 1]], r).species
    np.testing.assert_allclose(table["distance"], [55, 10])
    np.testing.assert_allclose(table["face_distance"], [125, 10])


def test_distances_are_the_least_turns_that_sampling_finds():
    A, r = MATRIX.to_numpy()[:3, :3], np.array([1.0, 1.1, 1.3])
    table = feasibility_domain(A, r).species
    for i in range(3):
        turn = np.linspace(0, 2 * math.pi, 100_001)
        weights = np.array([np.cos(turn), np.sin(turn)])
        plane = np.delete(A, i, axis=1) @ weights
        angles = np.degrees(np.arccos(r @ plane / np.linalg.norm(plane, axis=0) / math.hypot(*r)))
        assert table["distance"][i] == pytest.approx(angles.min(), abs=1e-3)
        on_face = angles[(weights >= 0).all(axis=0)]
        assert table["face_distance"][i] == pytest.approx(on_face.min(), abs=1e-3)


def test_the_centroid_is_at_no_angle_from_itself():
    centroid = feasibility_domain(MATRIX, seed=1).species.set_index("species")["centroid"]
    assert feasibility_domain(MATRIX, 7 * centroid, seed=1).centroid_angle < 1e-12


@given(
    st.integers(1, 4).flatmap(lambda n: arrays(float, (n, n + 1), elements=TIED, fill=st.nothing()))
)
def test_verdicts_are_those_of_exact_arithmetic(both):
    A, r = both[:, 1:], both[:, 0]
    domain = feasibility_domain(A, r, seed=1, rtol=0.05)
    rates = invasion_rates(A, r)
    exact = determinant(domain_exact.rational(A))
    assert domain_exact.solve(A, r)[0] == (exact > 0) - (exact < 0)
    assert domain.singular == (exact == 0)
    assert domain.feasible == (frozenset(range(len(r))) in rates)
    for pair in domain.pairs.itertuples():
        assert pair.feasible == (frozenset([pair.first, pair.second]) in rates)
    assert "nan" not in " ".join(domain.findings())


def test_a_singular_matrix_has_a_flat_domain_and_says_why():
    matrix = MATRIX.copy()
    matrix["007"] = 0.0
    domain = feasibility_domain(matrix, GROWTH, seed=1)
    assert (domain.singular, domain.feasible, domain.omega) == (True, False, 0)
    assert domain.species["distance"].isna().all()
    assert "column of 007 is all zeros" in domain.cautions[0]


def test_a_matrix_singular_but_for_rounding_gets_no_invented_size():
    A = np.eye(4)
    A[:3, :3] = np.arange(1, 10).reshape(3, 3) / 10
    domain = feasibility_domain(A, np.ones(4), seed=1)
    assert not domain.singular
    assert math.isnan(domain.omega)
    assert "within rounding" in domain.cautions[0]


def test_a_precision_out_of_reach_is_reported():
    domain = feasibility_domain(np.triu(np.ones((4, 4))), rtol=1e-12, seed=1)
    assert any("Ω has a relative standard error" in caution for caution in domain.cautions)


def test_the_recorded_seed_repeats_the_run():
    first = feasibility_domain(MATRIX)
    assert feasibility_domain(MATRIX, seed=first.settings["seed"]).omega == first.omega
    assert feasibility_domain(MATRIX, seed=first.settings["seed"] + 1).omega != first.omega


def test_species_are_picked_and_matched_by_name():
    picked = ["007", "NA"]
    domain = feasibility_domain(MATRIX, GROWTH[::-1], species=picked)
    alone = feasibility_domain(MATRIX.loc[picked, picked].to_numpy(), GROWTH[picked].to_numpy())
    assert list(domain.species["species"]) == picked
    assert (domain.omega, domain.centroid_angle) == (alone.omega, alone.centroid_angle)


@pytest.mark.parametrize("growth", [None, GROWTH])
def test_a_saved_domain_reloads(tmp_path, growth):
    domain = feasibility_domain(MATRIX, growth, seed=1)
    again = sympatry.load(domain.save(tmp_path / "out", report=False))
    for table in ("summary", "species", "pairs", "matrix"):
        pd.testing.assert_frame_equal(getattr(again, table), getattr(domain, table))
    assert repr(again) == repr(domain)


@pytest.mark.parametrize(
    ("A", "options", "message"),
    [
        (np.ones((2, 3)), {}, "square"),
        ([[1, math.nan], [0, 1]], {}, "NaN"),
        (np.empty((0, 0)), {}, "at least one species"),
        (np.eye(101), {}, "limited to 100 species"),
        (np.eye(2), {"rtol": 0}, "rtol"),
        (MATRIX, {"species": ["Sedum à fleurs"]}, 'Did you mean "Sédum à fleurs"'),
        (MATRIX, {"species": ["NA", "NA"]}, "twice"),
        (MATRIX, {"species": []}, "at least one species"),
        (MATRIX, {"species": 3}, "list"),
    ],
)
def test_bad_input_is_named(A, options, message):
    with pytest.raises(InputError, match=message):
        feasibility_domain(A, **options)
