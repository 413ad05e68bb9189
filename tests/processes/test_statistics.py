import numpy as np
import pytest
from qiskit.quantum_info import (
    Choi,
    average_gate_fidelity,
    process_fidelity,
    random_unitary,
)

import qst_mirror as qm

from .. import reference as ref
from . import reference as pro

GATE = random_unitary(2, seed=3)
NOISY = 0.9 * Choi(GATE) + 0.1 * Choi(pro.random_channel(2, 2, np.random.default_rng(1)))
DATA = qm.simulate_process(NOISY, shots=1000, seed=1)


def test_the_fidelity_is_unbiased_and_its_error_bar_is_its_scatter():
    runs = [
        qm.simulate_process(NOISY, shots=100, readout=ref.READOUT[2:], seed=k) for k in range(60)
    ]
    intervals = [qm.fidelity(data, GATE, seed=1) for data in runs]
    errors = np.array([each.estimate for each in intervals]) - process_fidelity(NOISY, GATE)
    std = np.mean([each.std for each in intervals])
    assert abs(errors.mean()) < 3 * std / np.sqrt(len(runs))
    assert 0.75 < errors.std() / std < 1.25


def test_the_fidelity_to_a_channel_that_is_not_unitary():
    target = pro.random_channel(2, 2, np.random.default_rng(2), rank=4)
    assert process_fidelity(NOISY, target) in qm.fidelity(DATA, target, seed=1)


def test_the_fidelity_needs_only_the_settings_in_which_it_has_weight():
    def data(bases):
        pairs = zip("01+-rl", bases)
        tables = {
            k: (b, qm.simulate(pro.output(NOISY, k), seed=ord(k)).counts["XYZ".index(b)])
            for k, b in pairs
        }
        return qm.from_inputs({k: qm.from_counts([pair]) for k, pair in tables.items()})

    assert process_fidelity(NOISY) in qm.fidelity(data("ZZXXYY"), np.eye(2), seed=1)
    with pytest.raises(qm.TomographyError, match="do not determine"):
        qm.fidelity(data("ZZXXXX"), np.eye(2), seed=1)


def test_the_noise_of_a_calibration_widens_the_interval():
    counted = qm.readout_from_counts({"0": {"0": 99, "1": 1}, "1": {"0": 10, "1": 90}})
    exact = qm.simulate_process(NOISY, readout=ref.READOUT[2:], seed=1)
    widths = [qm.fidelity(d, GATE, seed=1).std for d in (exact, exact.with_readout(counted))]
    assert widths[1] > 2 * widths[0]


def test_properties_and_bootstrap():
    found = qm.properties(DATA, GATE, samples=40, seed=1)
    assert list(found) == ["fidelity", "average_gate_fidelity", "purity", "entropy"]
    assert average_gate_fidelity(NOISY, GATE) in found["average_gate_fidelity"]
    assert found["average_gate_fidelity"].estimate == pytest.approx(
        (2 * found["fidelity"].estimate + 1) / 3
    )
    assert np.linalg.norm(NOISY.data / 2) ** 2 in found["purity"]
    assert "average_gate_fidelity" not in qm.properties(DATA, NOISY, samples=8, seed=1)

    def survival(channel):
        assert channel.is_cptp()
        return pro.output(channel, "1")[1, 1].real

    assert survival(NOISY) in qm.bootstrap(DATA, survival, samples=40, seed=1)


def test_goodness_of_fit_names_the_input_that_drifted():
    assert qm.goodness_of_fit(DATA, qm.fit(DATA), samples=19, seed=1).p_value > 0.05
    states = {k: pro.output(NOISY, k) for k in "01+-rl"}
    states["l"] = 0.7 * states["l"] + 0.3 * states["r"]
    states["r"] = 0.1 * states["l"] + 0.9 * pro.output(NOISY, "0")
    data = qm.from_inputs({k: qm.simulate(state, seed=ord(k)) for k, state in states.items()})
    with pytest.warns(qm.ModelWarning):
        fit = qm.fit(data)
    test = qm.goodness_of_fit(data, fit, samples=19, seed=1)
    assert test.p_value == 0.05
    assert test.worst[0].label.endswith(("after r", "after l"))
