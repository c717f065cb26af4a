"""Two rules for the source: no text is multiplied by a condition, and no classes share a name."""

import ast
from collections import defaultdict
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "python" / "sympatry"
TREES = {
    path.relative_to(PACKAGE).as_posix(): ast.parse(path.read_text("utf-8"))
    for path in sorted(PACKAGE.rglob("*.py"))
}
PREDICATES = {"bool", "any", "all", "isinstance", "empty", "startswith", "endswith"}


def last_name(node):
    """The `c` of `c`, `a.b.c` or `a.c(x)`."""
    if isinstance(node, ast.Call):
        return last_name(node.func)
    return getattr(node, "id", None) or getattr(node, "attr", None)


def is_condition(node, flags):
    if isinstance(node, ast.UnaryOp):
        return isinstance(node.op, ast.Not)
    return isinstance(node, ast.Compare | ast.BoolOp) or last_name(node) in flags


def flags_in(tree):
    """The names that a module declares as bool, or gives the value of a condition."""
    flags = set(PREDICATES)
    for node in ast.walk(tree):
        match node:
            case ast.arg(arg=name, annotation=ast.Name(id="bool")):
                flags.add(name)
            case ast.FunctionDef(name=name, returns=ast.Name(id="bool")):
                flags.add(name)
            case ast.AnnAssign(target=target, annotation=ast.Name(id="bool")):
                flags.add(last_name(target))
            case ast.Assign(targets=[ast.Name(id=name)], value=value):
                if is_condition(value, PREDICATES):
                    flags.add(name)
    return flags


def switches(repeated, times, flags):
    """Whether `repeated * times` chooses between something and nothing."""
    match repeated:
        # Nobody repeats words. A single character may be a rule or an indent.
        case ast.JoinedStr():
            return True
        case ast.Constant(value=str(text)):
            return len(text) > 1 or is_condition(times, flags)
        case ast.List() | ast.Tuple() | ast.ListComp():
            return is_condition(times, flags)
    return False


def multiplied_by_a_condition(tree):
    """The lines that do it."""
    flags = flags_in(tree)
    for node in ast.walk(tree):
        match node:
            case ast.BinOp(left=left, op=ast.Mult(), right=right):
                if switches(left, right, flags) or switches(right, left, flags):
                    yield node.lineno


def namesakes(trees):
    homes = defaultdict(list)
    for file, tree in trees.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.ClassDef):
                homes[node.name.lstrip("_")].append(file)
    return {name: files for name, files in homes.items() if len(files) > 1}


def test_no_text_or_list_is_multiplied_by_a_condition():
    lines = {file: sorted(multiplied_by_a_condition(tree)) for file, tree in TREES.items()}
    assert {file: found for file, found in lines.items() if found} == {}


def test_no_two_classes_share_a_name():
    assert namesakes(TREES) == {}


@pytest.mark.parametrize(
    ("code", "found"),
    [
        ('"s" * (n != 1)', True),
        ('f" ({names})" * bool(len(means))', True),
        ('self.drawn * " by draw"', True),
        ("[x] * (not y)", True),
        ("def f(wide: bool): return (1, 2) * wide", True),
        ("many = n > 1; ['draw'] * many", True),
        ('" " * width', False),
        ("[0.0] * n", False),
        ("weights * (x > 0)", False),
    ],
)
def test_the_idiom_is_told_from_repetition(code, found):
    assert any(multiplied_by_a_condition(ast.parse(code))) == found


def test_a_namesake_is_noticed():
    trees = {"a.py": ast.parse("class Plan: ..."), "b.py": ast.parse("class _Plan: ...")}
    assert namesakes(trees) == {"Plan": ["a.py", "b.py"]}
