"""The rules of the layout: the direction of imports, and an example for everything public."""

import ast
import re
from importlib import import_module
from pathlib import Path

import sage_hmf

ROOT = Path(__file__).parents[1]
LAYERS = [
    ["_signals"],
    ["_sage", "caching", "machine", "randomness", "threads"],
    ["interrupts", "memory"],
    ["calls", "limits", "progress"],
    ["parallel"],
    ["linalg"],
    ["fields"],
    ["quaternions"],
    ["coefficients"],
    ["hecke"],
    ["definite", "indefinite", "eisenstein", "analytic", "elliptic"],
    ["rings"],
    ["forms"],
    ["spellings"],
    ["parsing"],
    ["lmfdb", "tables"],
    ["matching"],
    ["cli", "__init__", "_prompt"],
    ["__main__"],
]


def test_imports_point_one_way():
    heights = {name: k for k, layer in enumerate(LAYERS) for name in layer}
    for path in (ROOT / "sage_hmf").rglob("*.py"):
        parts = path.relative_to(ROOT / "sage_hmf").with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.level == len(parts):
                names = [node.module.split(".")[0]] if node.module else [a.name for a in node.names]
                assert all(heights[name] < heights[parts[0]] for name in names), path


def test_the_reference_has_every_export_with_an_example():
    text = (ROOT / "doc" / "reference.rst").read_text()
    assert all(f"sage_hmf.{name}\n" in text for name in sage_hmf.__all__)
    for module, name in re.findall(r"auto\w+:: ([\w.]+)\.(\w+)", text):
        thing = getattr(import_module(module), name)
        members = [x for key, x in vars(thing).items() if not key.startswith("_") and callable(x)]
        for x in members if isinstance(thing, type) else [thing]:
            assert x.__doc__ is None or "sage: " in x.__doc__, x
