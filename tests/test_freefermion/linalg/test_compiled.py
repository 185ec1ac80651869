"""The cache of the kernels."""

import os
import shutil
from pathlib import Path

from tests.helpers import ROOT, python


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    # A file where a folder belongs stops even root from writing there.
    shutil.copytree(
        ROOT / "freefermion", tmp_path / "freefermion", ignore=lambda *_: ["__pycache__"]
    )
    for folder in [*tmp_path.glob("**/"), tmp_path]:
        (folder / "__pycache__").touch()
    blocked = str(Path(tmp_path, "__pycache__"))
    env = {**os.environ, "PYTHONPATH": str(tmp_path), "HOME": blocked, "XDG_CACHE_HOME": blocked}
    env.pop("NUMBA_CACHE_DIR", None)
    code = "import freefermion as ff; print(ff.ground_state(ff.Chain([1, 1], 0.1)).particles)"
    assert python(code, env=env, cwd=tmp_path) == "2"
    assert not list(tmp_path.glob("**/*.nbi"))
