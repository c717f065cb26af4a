import os
import signal
from pathlib import Path

import matplotlib
import pytest
from hypothesis import HealthCheck, settings

from remedies import attempt  # noqa: F401
from sympatry import _core

matplotlib.use("Agg")
# A shell starts background jobs with Ctrl-C ignored, and several tests press it.
signal.signal(signal.SIGINT, signal.default_int_handler)
settings.register_profile(
    "quick",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("quick")

DATA = Path(os.environ.get("SYMPATRY_DATA") or Path(__file__).resolve().parents[2] / "shared/data")


@pytest.fixture(scope="session")
def data():
    """The folder of real data, which is not part of the repository."""
    if not DATA.is_dir():
        reason = f"the real data are not at {DATA}; set SYMPATRY_DATA (see docs/reproducing.md)"
        if os.environ.get("SYMPATRY_REQUIRE_DATA"):
            pytest.fail(reason)
        pytest.skip(reason)
    return DATA.resolve()


@pytest.fixture(scope="session")
def cases():
    """The folder of small invented inputs, each of which stands for a kind of fault."""
    return Path(__file__).parent / "cases"


@pytest.fixture(params=_core.supported_simd())
def simd(request, monkeypatch):
    """Runs a test once on each vector path that this processor has."""
    monkeypatch.setenv("SYMPATRY_SIMD", request.param)
    return request.param


@pytest.fixture
def dask_client():
    """A cluster of two workers, on this machine alone."""
    distributed = pytest.importorskip("distributed")
    options = {
        "host": "127.0.0.1",
        "protocol": "tcp",
        "dashboard_address": "127.0.0.1:0",
        "processes": False,
        "scheduler_kwargs": {"dashboard": False},
    }
    with (
        distributed.LocalCluster(n_workers=2, **options) as cluster,
        cluster.get_client() as client,
    ):
        yield client
