"""What the tests and the examples in docstrings share."""

import matplotlib
import numpy as np
import pytest
from hypothesis import HealthCheck, settings
from qiskit import QuantumCircuit
from threadpoolctl import threadpool_limits

import qst_mirror as qm

matplotlib.use("Agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=20,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _names_for_examples(doctest_namespace):
    doctest_namespace.update(np=np, qm=qm, QuantumCircuit=QuantumCircuit)


@pytest.fixture(autouse=True, scope="session")
def _one_core_for_each_worker(request):
    """Workers that each took all cores would spend their time waiting for one another."""
    with threadpool_limits(1 if hasattr(request.config, "workerinput") else None):
        yield
