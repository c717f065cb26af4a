"""Files past the limits are refused by a process that has too little memory to load them."""

import io
import subprocess
import sys
import time
import zipfile

import openpyxl
import pytest

from sympatry.tables import read_table
from sympatry.tables.formats.compressed import unpacked

READER = """
import resource, sys
from sympatry.tables import read_table
from sympatry.tables.formats.compressed import unpacked
from sympatry import InputError
from sympatry.tables.formats.compressed import unpacked
from sympatry.tables import read_table
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 150_000_000,) * 2)
for path in sys.argv[1:]:
    try:
        print(read_table(path, what="the table"))
    except InputError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's cap on address space")
def test_refusals_need_little_memory(save, tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(3_000_000_000)
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(tmp_path / "stray.xlsx")
    with zipfile.ZipFile(tmp_path / "packed.xlsx", "w", zipfile.ZIP_DEFLATED, True, 1) as archive:
        archive.writestr("xl/workbook.xml", "<workbook/>")
        with archive.open("xl/sharedStrings.xml", "w") as part:
            for _ in range(260):
                part.write(b" " * 1_000_000)
    expected = {
        tmp_path / "huge.csv": "3,000 MB or more, and the limit is 250 MB",
        tmp_path / "stray.xlsx": "1,048,576 rows by 16,384 columns",
        tmp_path / "packed.xlsx": "unpacks to 260 MB",
        save("a,b\n" + "1\n" * 10_000_000, "tall.csv"): "the limit is 10,000,000",
        save("a," * 30_000 + "\n" + "1," * 30_000, "wide.csv"): "the limit is 20,000",
        save("a,b\n" + "1," * 5_000_000, "line.csv"): "row 2: the row is longer",
        save("a,b\n" + "1,2\n" * 9000 + "," * 15_000, "ragged.csv"): "50,000,000 cells",
    }
    run = subprocess.run(
        [sys.executable, "-c", READER, *expected], capture_output=True, text=True, check=False
    )
    assert run.returncode == 0, run.stderr
    for line, message in zip(run.stdout.splitlines(), expected.values(), strict=True):
        assert message in line


def test_slow_reading_shows_progress(save, monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    def wait_for_the_bar(*given):
        deadline = time.monotonic() + 20
        while "Reading the counts" not in terminal.getvalue() and time.monotonic() < deadline:
            time.sleep(0.01)
        return unpacked(*given)

    terminal = Terminal()
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr("sys.stderr", terminal)
    monkeypatch.setattr("sympatry.tables.read.unpacked", wait_for_the_bar)
    assert len(read_table(save("a,b\n1,2\n"), what="the counts")) == 1
    assert "Reading the counts" in terminal.getvalue()
