"""The cache of the kernels."""

import os
import shutil
from functools import partial
from pathlib import Path

import pytest

from tests.helpers import ENVIRONMENT, ROOT, on_a_terminal, posix, python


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
    code = "import freefermion as ff; print(ff.ground_state(ff.Chain([1, 2], 0.1)).particles)"
    assert python(code, env=env, cwd=tmp_path) == "2"
    assert not list(tmp_path.glob("**/*.nbc"))


SUM = (
    "from freefermion.linalg.double_double import subtract; print(subtract((3., 0.), (1., 0.))[0])"
)


@pytest.fixture
def install(tmp_path):
    """Give a function that runs code in a copy of the package, with a cache of its own."""
    shutil.copytree(
        ROOT / "freefermion", tmp_path / "freefermion", ignore=lambda *_: ["__pycache__"]
    )
    env = {**os.environ, "PYTHONPATH": str(tmp_path), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    return partial(python, env=env, cwd=tmp_path)


@pytest.mark.slow
def test_a_change_in_another_file_compiles_a_kernel_again(install, tmp_path):
    code = (
        "from freefermion.linalg.double_double import multiply; print(multiply((3., 0.), (2., 0.)))"
    )
    hits = code + "; print(sum(multiply.stats.cache_hits.values()))"
    assert [install(hits).split()[-1] for _ in range(2)] == ["0", "1"]
    files = len(list(tmp_path.glob("cache/**/*.nbc")))
    helper = tmp_path / "freefermion/base/compiled.py"
    text = helper.read_text(encoding="utf-8")
    helper.write_text(text.replace("builder.fma(*arguments)", "arguments[0]"), encoding="utf-8")
    assert install(code) == "(9.0, 0.0)"
    assert len(list(tmp_path.glob("cache/**/*.nbc"))) == files


@pytest.mark.parametrize("kept", [0, 500])
@pytest.mark.slow
def test_a_damaged_cache_is_replaced(kept, install, tmp_path):
    install(SUM)
    for path in (files := list(tmp_path.glob("cache/**/*.nbc"))):
        path.write_bytes(path.read_bytes()[:kept])
    assert install(SUM) == "2.0"
    assert min(path.stat().st_size for path in files) > 500


@posix
def test_a_full_disk_costs_only_time(install, tmp_path):
    quota = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)); "
    assert install("import freefermion; " + quota + SUM) == "2.0"
    assert [path for path in tmp_path.glob("cache/**/*") if path.is_file()] == []


@pytest.mark.slow
@posix
def test_a_terminal_is_told_of_compiling_once(tmp_path):
    env = {**ENVIRONMENT, "NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (on_a_terminal(SUM, env) for _ in range(2))
    assert (first.count("Compiling"), "happens once" in first, second) == (1, True, "")


def test_kernels_run_as_plain_python():
    code = (
        "import freefermion as ff; state = ff.ground_state(ff.homogeneous(8)); "
        "print(*(round(ff.entropy(state, 4, route=x), 10) for x in ('auto', 'resolvent')))"
    )
    env = {**ENVIRONMENT, "NUMBA_DISABLE_JIT": "1", "PYTHONWARNINGS": "error"}
    assert python(code, env=env) == "0.5697484844 0.5697484844"
