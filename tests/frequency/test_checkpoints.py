import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from sympatry import InputError, frequency_dependence, simulate_immigration
from sympatry.frequency import null
from sympatry.frequency.immigration import plan, simulate

RELEASED = Path(__file__).parents[1] / "promises" / "checkpoints" / "frequency"


def test_a_released_published_run_is_redone_beside_its_old_pieces(tmp_path, monkeypatch):
    """With one site and no gaps, the release's checkpoint was the same with `published` or not."""
    counts = np.random.default_rng(1).poisson([2, 5, 9], (15, 3)) + 1
    table = pd.DataFrame(counts, columns=list("abc")).assign(year=range(2001, 2016))
    folder = shutil.copytree(RELEASED, tmp_path / "run")
    expected = frequency_dependence(table, 19, 1, published=True).null
    assert not np.array_equal(expected, frequency_dependence(table, 19, 1).null, equal_nan=True)

    with pytest.raises(InputError, match="other inputs"):
        frequency_dependence(table, 19, 2, published=True, checkpoint=folder)
    for _ in ("redone", "resumed"):
        result = frequency_dependence(table, 19, published=True, checkpoint=folder)
        assert_array_equal(result.null, expected)
        assert "were not used" in result.cautions[0]
        monkeypatch.setattr(null, "_shuffle", None)
    assert all(old.read_bytes() == (folder / old.name).read_bytes() for old in RELEASED.iterdir())


def test_published_and_default_shuffles_never_share_a_checkpoint(wide, tmp_path):
    frequency_dependence(wide.head(12), 19, 1, checkpoint=tmp_path)
    with pytest.raises(InputError, match="other settings"):
        frequency_dependence(wide.head(12), 19, 1, published=True, checkpoint=tmp_path)


def test_immigration_resumes_where_last_bits_differ(wide, tmp_path, monkeypatch):
    options = {"like": wide, "replicates": 2, "shuffles": 20, "checkpoint": tmp_path}
    expected = simulate_immigration(**options).rates
    exact = plan.checked_frequencies
    monkeypatch.setattr(plan, "checked_frequencies", lambda f: np.nextafter(exact(f), 1))
    monkeypatch.setattr(simulate, "run_replicates", None)
    assert simulate_immigration(**options).rates.equals(expected)
    for change in ({"exponent": 1}, {"like": wide.assign(a=wide["a"] + 1)}, {"individuals": 50}):
        with pytest.raises(InputError, match="other inputs"):
            simulate_immigration(**options | change)
