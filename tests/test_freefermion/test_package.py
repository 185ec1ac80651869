"""The package as a whole."""

import ast
import re
from collections import defaultdict

from tests.helpers import ROOT, python


def test_the_import_is_light():
    heavy = "matplotlib typer rich manybody quspin qutip distributed flint"
    code = f"import sys, freefermion; print([m for m in {heavy.split()} if m in sys.modules])"
    assert python(code) == "[]"


def test_no_private_attribute_is_read_in_another_folder():
    owners, readers = defaultdict(set), set()
    for path in [*ROOT.glob("freefermion/*/**/*.py"), *ROOT.glob("manybody/**/*.py")]:
        folder = path.relative_to(ROOT).parts[:2]
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.FunctionDef):
                owners[node.name].add(folder)
            elif isinstance(node, ast.Attribute) and re.match("_[a-z]", node.attr):
                if getattr(node.value, "id", "") == "self":
                    owners[node.attr].add(folder)
                else:
                    readers.add((node.attr, folder))
    assert readers
    assert [(name, x) for name, x in readers if owners[name] and x not in owners[name]] == []
