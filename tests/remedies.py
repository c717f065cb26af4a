"""Follows the remedy of a refusal or a caution, in Python or through the command."""

import shlex
import tempfile
import warnings
from dataclasses import dataclass, field, replace
from pathlib import Path

import pytest
from typer.testing import CliRunner

import sympatry
from sympatry.cli import app
from sympatry.errors import InputError, Remedy, SympatryWarning, remedies_in
from sympatry.tables.roles import SHARED_ROLES

ROUTES = ["python", "command"]


@dataclass(frozen=True)
class Attempt:
    """One analysis of some files, as a user would run it by one route.

    `attempt("sar", fit_sar, path, bootstrap=0)` makes one. Options are given as Python's
    keywords, and reach the command as a remedy would word them.
    """

    route: str
    folder: Path
    command: str
    function: object
    files: tuple
    options: dict = field(default_factory=dict)
    followed: tuple = ()

    def result(self):
        """The result, or an InputError."""
        return self._in_python() if self.route == "python" else self._by_command()

    def refusal(self):
        """The message with which it is refused."""
        with pytest.raises(InputError) as caught:
            self.result()
        return str(caught.value)

    def caution(self, words):
        """The one caution that has these words."""
        cautions = self.result().cautions
        found = [caution for caution in cautions if words in caution]
        assert len(found) == 1, cautions
        return found[0]

    def follow(self, message, which=0):
        """The same attempt, with a remedy that the message offers."""
        remedies = remedies_in(message)
        assert len(remedies) > which, f"no remedy to follow in: {message}"
        assert remedies[which].is_complete, f"the remedy leaves a choice: {message}"
        return replace(self, followed=(*self.followed, remedies[which]))

    def _in_python(self):
        options = dict(self.options)
        for remedy in self.followed:
            for key, value in remedy.options.items():
                options[key] = _added(options.get(key), value)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", SympatryWarning)
            return self.function(*self.files, **options)

    def _by_command(self):
        out = Path(tempfile.mkdtemp(dir=self.folder))
        files = [f for given in self.files for f in (given if isinstance(given, list) else [given])]
        words = [self.command, *map(str, files), *Remedy(**self.options).arguments()]
        for remedy in self.followed:
            words += shlex.split(remedy.for_command())
        with pytest.MonkeyPatch.context() as patch:
            # The terminal leaves out a remedy's Python, by which `follow` finds it.
            patch.setattr("sympatry.cli.for_command", str)
            done = CliRunner().invoke(
                app, [*words, "--no-report", "--out", str(out)], catch_exceptions=False
            )
        if done.exit_code == 2 and "Usage:" not in done.output:
            raise InputError(done.output.partition("Error: ")[2].strip())
        assert done.exit_code == 0, done.output
        return sympatry.load(out)


def _added(old, new):
    """An option given twice, as the command would take it."""
    if isinstance(old, list) and isinstance(new, list):
        return old + new
    if isinstance(old, dict) and isinstance(new, dict):
        twice = {role for role in SHARED_ROLES if role in old and role in new}
        return old | new | {role: f"{old[role]},{new[role]}" for role in twice}
    return new


@pytest.fixture(params=ROUTES)
def attempt(request, tmp_path):
    """Makes an `Attempt`, so that a test runs once in Python and once through the command."""

    def make(command, function, *files, **options):
        return Attempt(request.param, tmp_path, command, function, files, options)

    return make
