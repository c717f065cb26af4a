"""Prints what the package and its tests need, one requirement to a line, without the linters."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text("utf-8"))["project"]
extras = project["optional-dependencies"]
for needed in [*project["dependencies"], *extras["bayes"], *extras["cluster"], *extras["test"]]:
    if not re.search("sympatry|ruff|mypy|stubs|clang", needed):
        print(needed)
