"""The benchmarks reach into the package, and are run too seldom to notice when it changes."""

import importlib
import pkgutil

import pytest

import benchmarks
from benchmarks import ill_conditioned

HELPERS = {
    "independent_gap",
    "noisy_chains",
    "noisy_gate_sets",
    "peers",
    "recording",
    "registers",
    "workloads",
}
COMMANDS = sorted({module.name for module in pkgutil.iter_modules(benchmarks.__path__)} - HELPERS)


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_imports(name):
    assert callable(importlib.import_module(f"benchmarks.{name}").main)


def test_the_bootstrap_is_far_narrower_than_the_unbiased_interval_of_a_cat(monkeypatch):
    monkeypatch.setattr("qst_mirror.statistics.estimating.USUAL_SAMPLES", 24)
    covers, width, unbiased_width = ill_conditioned.trial([0, 0])
    assert covers
    assert width < unbiased_width / 4
