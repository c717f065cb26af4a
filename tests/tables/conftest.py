import pytest

from sympatry.tables import read_table


@pytest.fixture
def save(tmp_path):
    """Writes text or bytes, exactly as given, and gives the path."""

    def save(content, name="t.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def read(save):
    return lambda content: read_table(save(content), what="the table")
