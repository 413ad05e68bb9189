import io

import numpy as np
import pytest
from qiskit.quantum_info import Choi, Kraus, Statevector, random_unitary
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError

import qst_mirror as qm

from .. import reference as ref
from .test_detectors import saved
from .test_instruments import KRAUS, weak_measurement

FILTER = np.diag([1, 0.4**0.5])
TWISTED = random_unitary(2, seed=1).data @ FILTER @ random_unitary(2, seed=2).data
PHOTONS = dict(zip("DALRHV", np.vstack([ref.KETS[basis] for basis in "XYZ"])))


def photons(operator, label, rng, letters="HVDARL", seconds=1.0):
    ket = operator @ Statevector.from_label(label).data
    counts = {
        k: rng.poisson(20_000 * seconds * abs(np.vdot(PHOTONS[k], ket)) ** 2) for k in letters
    }
    return qm.from_polarization(counts, exposure=seconds)


def distance(data, operator):
    best = np.linalg.norm(operator, 2)
    return abs(qm.fit(data).channel.data - Choi(Kraus([operator / best])).data).max()


def test_a_filter_that_passes_all_h_and_some_v():
    rng = np.random.default_rng(1)
    outputs = {label: photons(FILTER, label, rng) for label in "01+r"}
    table = qm.properties(data := qm.from_inputs(outputs, lossy=True), "id", samples=12, seed=1)
    assert abs(table["fidelity"].estimate - 0.9518) < 4 * table["fidelity"].std < 0.02
    assert table["least_transmission"].estimate == pytest.approx(0.4, abs=0.015)
    assert qm.fidelity(data, FILTER, seed=1).estimate > 0.99
    assert "diamond" not in qm.gate_errors(data, "id", samples=12, seed=1)
    with pytest.warns(UserWarning, match="pass lossy=True"):
        qm.from_inputs(outputs)


def test_other_projectors_and_times_for_each_input_and_repeats(tmp_path):
    rng = np.random.default_rng(2)
    outputs = [
        ("0", photons(TWISTED, "0", rng, "HVDR")),
        ("1", photons(TWISTED, "1", rng, seconds=3)),
        ("+", photons(TWISTED, "+", rng) + photons(TWISTED, "+", rng)),
        *(("r", photons(TWISTED, "r", rng)) for _ in range(2)),
    ]
    data = saved(qm.from_inputs(outputs, lossy=True), tmp_path)
    assert distance(data, TWISTED) < 0.02
    assert saved(qm.fit(data), tmp_path).is_lossy


def test_a_table_of_the_shots_that_were_left():
    rng, lines = np.random.default_rng(3), ["input,setting,outcome,count"]
    for label in "01+r":
        for basis, kets in ref.KETS.items():
            chances = abs(kets.conj() @ TWISTED @ Statevector.from_label(label).data) ** 2
            counts = rng.multinomial(20_000, [*chances, 0])[:2]
            lines += [f"{label},{basis},{bit},{count}" for bit, count in enumerate(counts)]
    assert distance(qm.load(io.StringIO("\n".join(lines)), lossy=True), TWISTED) < 0.02


def test_a_postselected_branch_that_depends_on_the_input():
    noise = NoiseModel()
    noise.add_readout_error(ReadoutError(ref.READOUT[0].T), [0])
    options = {"qubits": [0], "postselect": {0: 1}, "shots": 8000, "mitigate": True, "seed": 1}
    with pytest.warns(UserWarning, match="depending on the input.*lossy=True"):
        data = qm.measure_process(weak_measurement(), AerSimulator(noise_model=noise), **options)
    assert distance(data, KRAUS[1]) < 0.04
    found = qm.fidelity(data, KRAUS[1], seed=1)
    assert abs(found.estimate - 1) < 4 * found.std < 0.05


def test_refusals_and_doubts():
    with pytest.warns(UserWarning, match="show no loss"):
        data = qm.from_inputs(
            {k: qm.simulate(Statevector.from_label(k)) for k in "01+r"}, lossy=True
        )
    for message, call in {
        "cannot be pooled": lambda: data + qm.simulate_process("id"),
        "no marginal": lambda: data.marginal([0]),
        "postselect= keeps": lambda: qm.measure_process(
            ref.asymmetric_circuit(1), AerSimulator(), lossy=True
        ),
        "give lossy=True the counts": lambda: qm.from_inputs(
            {"0": qm.from_means(["Z"], [1], 0.1)}, lossy=True
        ),
    }.items():
        with pytest.raises(qm.TomographyError, match=message):
            call()


def test_a_polariser_that_lets_nothing_of_one_input_through():
    rng, polariser = np.random.default_rng(4), np.diag([1, 0])
    outputs = {k: None if k == "1" else photons(polariser, k, rng) for k in "01+r"}
    assert distance(qm.from_inputs(outputs, lossy=True), polariser) < 0.02
    passed = {"H": (900, 0, 450, 450), "V": (0,) * 4, **dict.fromkeys("DR", (450, 0, 225, 225))}
    rows = [f"{k},{x},{n}" for k, counts in passed.items() for x, n in zip("HVDR", counts)]
    table = io.StringIO("\n".join(["input,setting,count", *rows]))
    assert distance(qm.load(table, lossy=True), polariser) < 0.02


def test_unequal_times_of_whole_settings_are_refused():
    rows = [f"{k},{x},{bit},50,{1 + (k == '1')}" for k in "01+r" for x in "XYZ" for bit in "01"]
    table = io.StringIO("\n".join(["input,basis,outcome,counts,time", *rows]))
    with pytest.raises(qm.TomographyError, match="needs equal times"):
        qm.load(table, lossy=True, seconds="time")


def test_postselected_runs_add_up_whatever_their_inputs():
    def run(**options):
        chosen = {"qubits": [0], "postselect": {0: 1}, "lossy": True, "seed": 1} | options
        return qm.measure_process(weak_measurement(), AerSimulator(), **chosen)

    first = run(shots=500)
    assert distance(first + run(inputs=6, shots=2000), KRAUS[1]) < 0.06
    with pytest.warns(qm.ModelWarning, match="read all runs with lossy=True"):
        assert qm.fit(first + run(shots=5, lossy=None)).channel.is_cptp()
