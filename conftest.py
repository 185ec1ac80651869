"""Settings for all tests, the docstring examples included."""

import os

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

import freefermion as ff
import manybody as mb

os.environ["MPLBACKEND"] = "Agg"

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _names_for_docstrings(doctest_namespace):
    doctest_namespace.update(ff=ff, mb=mb, np=np)
