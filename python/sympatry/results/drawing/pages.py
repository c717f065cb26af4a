"""HTML pages from their templates. Nothing here needs Matplotlib."""

import base64
import html
import re
from functools import cache
from pathlib import Path

import jinja2

from sympatry import __version__
from sympatry._wording import counted
from sympatry.errors import remedies_in
from sympatry.results.cautions import is_grave

_MEDIA = {".png": "image/png", ".svg": "image/svg+xml"}


def data_url(picture: Path) -> str:
    """A picture as text that a page can hold."""
    return f"data:{_MEDIA[picture.suffix]};base64,{base64.b64encode(picture.read_bytes()).decode()}"


def _prose(sentence: str) -> str:
    """A sentence, escaped, with its commands and remedies set as code."""
    for remedy in remedies_in(sentence):
        before, found, after = sentence.partition(str(remedy))
        if found:
            command, python = (
                _escape(text) for text in (remedy.for_command(), remedy.for_python())
            )
            aside = f'<span class="python">(in Python, <code>{python}</code>)</span>'
            return f"{_prose(before)}<code>{_options(command)}</code> {aside}{_prose(after)}"
    return _options(re.sub(r"`(sympatry [^`]*)`", r"<code>\1</code>", _escape(sentence)))


def _escape(text: str) -> str:
    return html.escape(text, quote=False)


def _options(safe: str) -> str:
    """Keeps each option on one line."""
    return re.sub(r"(?<![\w-])--[a-z][a-z-]{1,24}", r'<code class="option">\g<0></code>', safe)


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("sympatry.results.drawing"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(version=__version__, counted=counted, is_grave=is_grave)
    environment.filters.update(data_url=data_url, prose=_prose)
    return environment


def render(template: str, path: Path, **context: object) -> None:
    """Writes a page."""
    page = _templates().get_template(template).render(context)
    path.write_bytes(page.encode(errors="replace"))
