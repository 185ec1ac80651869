"""The referee takes only J and B from freefermion."""

import ast

import freefermion as ff
from tests.helpers import ROOT


def test_the_referee_shares_no_numerics():
    of_a_chain = {name for name in dir(ff.krawtchouk(2)) if not name.startswith("_")}
    allowed = {"checks", "accuracy", "Floats", "ROUNDING", "frozen", "Block", "region"}
    allowed |= {"Chain", "check_model", "ignores_underflow"}
    for path in (ROOT / "manybody").rglob("*.py"):
        if path.name in ("cases.py", "comparisons.py", "judging.py", "cli.py"):
            continue
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("freefermion"):
                assert {name.name for name in node.names} <= allowed, path
            elif isinstance(node, ast.Import):
                assert not any(name.name.startswith("freefermion") for name in node.names), path
            elif isinstance(node, ast.Attribute):
                assert node.attr not in of_a_chain - {"couplings", "fields", "sites"}, path
