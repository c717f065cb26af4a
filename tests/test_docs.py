"""Runs the manual's `python` and `sh` blocks, each page in a folder of its own, in order."""

import re
import shutil
from pathlib import Path

import pytest
from matplotlib import pyplot

from launch import demo, run_script

ROOT = Path(__file__).resolve().parents[1]
PAGES = sorted((ROOT / "docs").glob("*.md"))
FENCE = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)


def examples(page):
    """Each block's language, first line and code."""
    text = page.read_text(encoding="utf-8")
    return [
        (m[2], text.count("\n", 0, m.start(3)), re.sub(f"(?m)^{m[1]}", "", m[3]))
        for m in FENCE.finditer(text)
        if m[2] in ("python", "sh")
    ]


def run_examples(page, folder):
    namespace = {"__name__": "example"}
    for language, line, code in examples(page):
        if language == "python":
            # The blank lines make a traceback point into the page.
            exec(compile("\n" * line + code, str(page), "exec"), namespace)
        else:
            done = run_script(code, folder)
            assert done.returncode == 0, f"{page.name}:{line + 1}\n{done.stderr}"


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_examples_run(page, tmp_path, tmp_path_factory, monkeypatch, request):
    code = "".join(code for _, _, code in examples(page))
    if "sympatry-demo" in code:
        shutil.copytree(demo(tmp_path_factory)[0], tmp_path / "sympatry-demo")
    if re.search(r"\bdata/", code):
        shutil.copytree(request.getfixturevalue("data"), tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    try:
        run_examples(page, tmp_path)
    finally:
        pyplot.close("all")


@pytest.mark.parametrize("block", ["```python\nassert 0\n```", "  ```sh\n  false\n  true\n  ```"])
def test_a_broken_example_is_noticed(block, tmp_path):
    (page := tmp_path / "page.md").write_text(f"```text\nnot run\n```\n\n{block}\n")
    with pytest.raises(AssertionError):
        run_examples(page, tmp_path)


def test_links_between_pages_lead_somewhere():
    broken = []
    for page in [ROOT / "README.md", *PAGES]:
        prose = FENCE.sub("", page.read_text(encoding="utf-8"))
        targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", prose)
        broken += [f"{page.name}: {to}" for to in targets if not (page.parent / to).exists()]
    assert broken == []
