"""The site: `sphinx-build -W docs build/site`. With -W, a broken link or anchor is an error."""

import inspect
import pkgutil
import re
from importlib import import_module
from pathlib import Path

import sympatry

project = "sympatry"
release = sympatry.__version__
language = "en"

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 4
default_role = "literal"
# Two hyphens begin an option, and are not a dash.
smartquotes = False

autodoc_member_order = "bysource"
autodoc_typehints = "none"
# A result is made by its analysis, so its constructor is not shown.
autodoc_class_signature = "separated"
autodoc_default_options = {"exclude-members": "__init__, __new__"}
autodoc_inherit_docstrings = False
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"sympatry {release}"
html_show_copyright = False
html_copy_source = False
html_static_path = ["site.css"]
html_css_files = ["site.css"]

README = Path(__file__).parents[1] / "README.md"


def readme():
    """The README, with its links as they are seen from docs/."""
    text = README.read_text("utf-8")
    return re.sub(r"\]\((?!https?:|#)", "](../", text).replace("](../docs/", "](")


def entry(package, name):
    value = getattr(package, name)
    if inspect.isclass(value):
        return f".. autoclass:: {package.__name__}.{name}\n   :members:\n"
    kind = "autofunction" if callable(value) else "autodata"
    return f".. {kind}:: {package.__name__}.{name}\n"


def reference():
    """A section for each package that exports something. A name appears once, where it is made."""
    found = pkgutil.iter_modules(sympatry.__path__, "sympatry.")
    inner = [import_module(m.name) for m in found if m.ispkg and m.name != "sympatry.tables"]
    exports = [(p, name) for p in [sympatry, *inner] for name in getattr(p, "__all__", ())]

    def is_borrowed(export):
        package, name = export
        return not getattr(getattr(package, name), "__module__", "").startswith(package.__name__)

    homes = {}
    for package, name in sorted(exports, key=is_borrowed):
        homes.setdefault(id(getattr(package, name)), (package, name))
    sections = []
    for package in [sympatry, *inner]:
        if entries := [entry(*home) for home in homes.values() if home[0] is package]:
            body = "\n".join(entries)
            sections.append(f"## {package.__name__}\n\n```{{eval-rst}}\n{body}```\n")
    return "\n".join(sections)


def fill_in(_app, _page, source):
    for mark, text in {"<!-- README -->": readme, "<!-- REFERENCE -->": reference}.items():
        if mark in source[0]:
            source[0] = source[0].replace(mark, text())


def escaped(match):
    code, letter = match.groups()
    if code is None:
        return f"\\{match[0]}"
    # A plural such as `Model`s needs a space that is not shown.
    return f"{code}\\ {letter}" if letter else code


def keep_notation(_app, what, _name, _value, _options, lines):
    """Outside code, |x| is a size and N* an equilibrium: neither is markup."""
    if what == "property" and lines:
        # Napoleon would take whatever comes before a colon for a type.
        lines[0] = lines[0].replace(":", "\N{RATIO}")
    in_example = False
    for i, line in enumerate(lines):
        in_example = line.lstrip().startswith(">>>") or (in_example and bool(line.strip()))
        if not in_example and not line.startswith((":", "..")):
            lines[i] = re.sub(r"(`[^`]*`)(\w)?|[|*]", escaped, line)


def restore_colons(_app, what, _name, _value, _options, lines):
    if what == "property" and lines:
        lines[0] = lines[0].replace("\N{RATIO}", ":")


def setup(app):
    app.connect("source-read", fill_in)
    # Before Napoleon adds markup of its own.
    app.connect("autodoc-process-docstring", keep_notation, priority=400)
    app.connect("autodoc-process-docstring", restore_colons, priority=600)
