"""A reset that leaves some population in 1 is not taken for a readout error."""

import json
from dataclasses import replace
from functools import partial, reduce

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import DensityMatrix, Operator, Statevector, partial_trace
from qiskit.transpiler import CouplingMap
from qiskit_aer.noise import NoiseModel, ReadoutError, pauli_error

import qst_mirror as qm
from qst_mirror.cli import main

from .. import reference as ref
from .backends.mocks import Device

EXCITED = [0.02, 0.08, 0.05]
TWO, THREE = ref.asymmetric_circuit(2), ref.asymmetric_circuit(3)
LINE = GenericBackendV2(3, coupling_map=CouplingMap.from_line(3), seed=0).target


class Warm(Device):
    """Each physical qubit begins excited with its own probability, and is read with errors."""

    def __init__(self, target=None):
        noise = NoiseModel()
        for qubit, (share, matrix) in enumerate(zip(EXCITED, ref.READOUT)):
            noise.add_quantum_error(pauli_error([("X", share), ("I", 1 - share)]), "id", [qubit])
            noise.add_readout_error(ReadoutError(matrix.T), [qubit])
        super().__init__(target, noise=noise)

    def run(self, circuits, shots):
        started = []
        for circuit in circuits:
            started.append(circuit.copy_empty_like())
            started[-1].id(range(circuit.num_qubits))
            started[-1].compose(circuit, inplace=True)
        return super().run(started, shots)


def after_reset(circuit, excited):
    start = reduce(np.kron, [np.diag([1 - each, each]) for each in excited[::-1]])
    return DensityMatrix(start).evolve(circuit)


def calibration_counts(readout, excited, shots, rng, every_string=False):
    """What preparing bit strings after such a reset gives. `readout` is of all the qubits."""
    n = len(excited)
    measured = readout @ reduce(np.kron, [[[1 - e, e], [e, 1 - e]] for e in excited[::-1]])
    return {
        f"{k:0{n}b}": dict(enumerate(rng.multinomial(shots, measured[:, k]).tolist()))
        for k in (range(2**n) if every_string else (0, 2**n - 1))
    }


def joint(readout):
    return reduce(np.kron, readout[::-1])


def ghz(rng, readout, excited=0.015, n=5):
    circuit = QuantumCircuit(n)
    circuit.h(0)
    circuit.cx(range(n - 1), range(1, n))
    counts = qm.simulate(after_reset(circuit, [excited] * n), readout=readout, seed=rng).counts
    return qm.from_array(counts), calibration_counts(joint(readout), [excited] * n, 120_000, rng)


@pytest.mark.parametrize("errors", [(0, 0), (0, 0.03), (0.01, 0.03)], ids=str)
def test_five_qubits_with_and_without_the_population(errors):
    (a, b), truth = errors, 0.985**5
    data, counts = ghz(np.random.default_rng(0), np.array([[[1 - a, b], [a, 1 - b]]] * 5))
    stated = data.with_readout(qm.readout_from_counts(counts, excited=0.015))
    table = qm.properties(stated, "ghz", samples=2, seed=1)
    assert abs(table["fidelity"].estimate - truth) < 3 * table["fidelity"].std < 0.02
    assert "fidelity_floor" not in table
    with pytest.warns(qm.ModelWarning, match="imperfect reset"):
        table = qm.properties(
            data.with_readout(qm.readout_from_counts(counts)), "ghz", samples=2, seed=1
        )
    floor = table["fidelity_floor"]
    assert table["fidelity"].estimate > truth + 0.04
    assert floor.estimate < truth - 0.03 if a else abs(floor.estimate - truth) < 3 * floor.std
    assert "reset, not the readout" in repr(table)


@pytest.mark.parametrize("is_perfect", [True, False])
def test_the_estimate_is_unbiased_and_its_error_bar_is_its_scatter(is_perfect):
    """Without readout errors, half of the estimated rates come out negative and are cut."""
    rng, excited, found = np.random.default_rng(1), [0.2, 0.1], []
    readout = np.array([np.eye(2)] * 2) if is_perfect else ref.READOUT[:2]
    truth = after_reset(TWO, excited)
    for _ in range(100):
        counts = calibration_counts(joint(readout), excited, 500, rng)
        data = qm.simulate(truth, shots=5000, readout=readout, seed=rng)
        data = data.with_readout(qm.readout_from_counts(counts, excited=excited))
        interval = qm.fidelity(data, TWO, seed=rng)
        found.append((interval.estimate - 0.8 * 0.9) / interval.std)
    assert abs(np.mean(found)) < 0.3
    assert 0.8 < np.std(found) < 1.2


@pytest.mark.parametrize("mitigate", [True, "joint"])
def test_one_population_for_each_measured_qubit_in_their_order(mitigate):
    truth = partial_trace(after_reset(THREE, EXCITED), [1]).reverse_qargs()
    options = {"qubits": [2, 0], "shots": 100_000, "mitigate": mitigate}
    for excited in ([EXCITED[2], EXCITED[0]], dict(enumerate(EXCITED))):
        data = qm.measure(THREE, Warm(), excited=excited, **options)
        assert ref.trace_distance(qm.fit(data).state.data, truth.data) < 0.015
    assert (
        ref.trace_distance(qm.fit(qm.measure(THREE, Warm(), **options)).state.data, truth.data)
        > 0.03
    )


def test_the_inputs_of_a_process_are_mixed_on_the_qubits_where_they_begin():
    swap = QuantumCircuit(2)
    swap.swap(0, 1)
    options = {"qubits": [0], "input_qubits": [1], "shots": 50_000, "mitigate": True}
    data = qm.measure_process(swap, Warm(), excited=dict(enumerate(EXCITED)), **options)
    assert qm.fidelity(data, "id", seed=1).estimate == pytest.approx(1, abs=0.01)
    assert data.measurement.label(6) == "X after +"
    floor = qm.properties(qm.measure_process(swap, Warm(), **options), "id", samples=2, seed=1)
    assert floor["fidelity_floor"].high < floor["fidelity"].low


def test_entangled_inputs_are_mixed_by_the_gates_that_prepare_them():
    rng, device = np.random.default_rng(0), Warm()
    inputs = [ref.random_ket(4, rng) for _ in range(3)] + [TWO, "+r"]
    options = {"shots": 20_000, "mitigate": True, "inputs": inputs, "settings": ["XY", "ZZ"]}
    data = qm.measure_process(QuantumCircuit(2), device, excited=EXCITED[:2], **options)
    identity = np.outer(*[np.eye(4).ravel() / 2] * 2)
    expected = [(np.trace(effect @ identity).real, n / 20_000) for effect, n in data.effects()]
    assert abs(np.subtract(*np.transpose(expected))).max() < 0.012


def test_a_calibration_that_states_it_makes_inputs_mixed_by_any_route(tmp_path):
    rng, excited = np.random.default_rng(2), EXCITED[:2]
    counts = calibration_counts(joint(ref.READOUT[:2]), excited, 10**7, rng)
    calibration = qm.readout_from_counts(counts, excited=excited)
    assert np.allclose(calibration, ref.READOUT[:2], atol=1e-3)
    outputs = {}
    for label in (a + b for a in "01+r" for b in "01+r"):
        kets = [Statevector.from_label(letter).data for letter in label]
        pairs = zip(kets, excited[::-1])
        given = np.kron(*((1 - 2 * e) * np.outer(k, k.conj()) + e * np.eye(2) for k, e in pairs))
        state = DensityMatrix(given).evolve(TWO)
        outputs[label] = qm.simulate(state, shots=10**5, readout=ref.READOUT[:2], seed=rng)
    other = qm.readout_from_counts(counts, excited=0.01)
    qm.save(
        qm.from_inputs(outputs).with_readout(other).with_readout(calibration), tmp_path / "gate"
    )
    joined = qm.from_inputs({k: data.with_readout(calibration) for k, data in outputs.items()})
    for data in (qm.load(tmp_path / "gate"), joined):
        assert qm.fidelity(data, Operator(TWO), seed=1).estimate == pytest.approx(1, abs=0.004)
    with pytest.warns(UserWarning, match="taken out twice"):
        joined.with_readout(qm.readout_from_counts(counts))


def test_correlated_wide_and_reordered_calibrations_keep_it(tmp_path):
    rng, excited = np.random.default_rng(3), EXCITED[:2]
    readout = 0.9 * joint(ref.READOUT[:2]) + 0.1 * np.eye(4)[::-1]
    counts = calibration_counts(readout, excited, 10**7, rng, every_string=True)
    calibration = qm.readout_from_counts(counts, excited=excited)
    wide = qm.from_counts({"Z" * 14: {"0" * 14: 5}}).with_readout(
        [*calibration[::-1], *[np.eye(2)] * 12]
    )
    qm.save(wide, tmp_path / "wide")
    effects = [effect for effect, _ in qm.load(tmp_path / "wide").marginal([1, 0]).effects()]
    assert np.allclose([effect.diagonal() for effect in effects], readout, atol=1e-3)


def test_the_command_line_and_the_report_give_the_floor_or_take_the_population(tmp_path, capsys):
    data, counts = ghz(np.random.default_rng(4), np.array([[[1, 0.03], [0, 0.97]]] * 2), 0.05, 2)
    qm.save(data, tmp_path / "data")
    counts = {k: {f"{outcome:02b}": n for outcome, n in row.items()} for k, row in counts.items()}
    (tmp_path / "readout.json").write_text(json.dumps(counts))
    command = ["fit", str(tmp_path / "data"), "--readout", str(tmp_path / "readout.json")]
    command += ["--target", "bell"]
    main([*command, "--report", str(tmp_path / "page.html"), "--samples", "4"])
    assert "reset, not the readout" in capsys.readouterr().out
    assert 'id="fidelity_floor"' in (tmp_path / "page.html").read_text()
    main([*command, "--json"])
    assert json.loads(capsys.readouterr().out)["fidelity_floor"]["estimate"] == pytest.approx(
        0.9025, abs=0.02
    )
    main([*command, "--json", "--excited", "0.05"])
    content = json.loads(capsys.readouterr().out)
    assert "fidelity_floor" not in content
    assert content["fidelity_interval"]["estimate"] == pytest.approx(0.9025, abs=0.02)


@pytest.mark.parametrize(
    ("message", "options"),
    [
        ("pass mitigate=True", {"excited": 0.01, "mitigate": False}),
        ("under 0.5", {"excited": 1.5}),
        ("under 0.5", {"excited": True}),
        ("3 values, but 2 qubits", {"excited": EXCITED}),
        (r"no population for the qubits \[1\]", {"excited": {0: 0.01}}),
    ],
)
def test_a_population_that_cannot_be_obeyed_is_refused_before_any_shot(message, options):
    device = Warm()
    with pytest.raises(qm.TomographyError, match=message):
        qm.measure(TWO, device, **{"mitigate": True} | options)
    assert device.jobs == []


def test_a_population_that_the_calibration_rules_out_loses_no_shots():
    with pytest.raises(
        qm.TomographyError, match=r"qubit 0.*at most 0\.0.*Nothing is lost"
    ) as caught:
        qm.measure(TWO, Warm(), shots=5000, mitigate=True, excited=0.2)
    results, circuits = caught.value.results, caught.value.circuits
    data = qm.from_qiskit(results, circuits, excited=EXCITED[:2])
    assert ref.fitted_fidelity(data, after_reset(TWO, EXCITED[:2])) > 0.97
    for readout, message in [(False, "have none"), (ref.READOUT[:2], "true readout")]:
        with pytest.raises(qm.TomographyError, match=message):
            qm.from_qiskit(results, circuits, excited=0.01, readout=readout)


def test_a_saved_run_takes_the_populations_as_a_live_one_does(tmp_path):
    """Routing makes each input of this process begin where the other one ends."""
    routed = QuantumCircuit(3)
    routed.cx(0, 2)
    placed = transpile(
        routed, target=LINE, initial_layout=[0, 1, 2], optimization_level=0, seed_transpiler=1
    )
    assert placed.layout.final_index_layout() != [0, 1, 2]
    by_qubit, options = dict(enumerate(EXCITED)), {"shots": 20, "calibration_shots": 2000}
    for run in (
        partial(qm.measure, THREE, qubits=[2, 1], **options),
        partial(qm.measure_process, placed, inputs=["0+r"], settings=["XYZ"], **options),
    ):
        qm.save(run(Warm()), tmp_path / "run")
        live, loaded = run(Warm(), excited=by_qubit), qm.load(tmp_path / "run", excited=by_qubit)
        assert loaded.measurement.same_as(live.measurement)
    listed = [EXCITED[qubit] for qubit in placed.layout.final_index_layout()]
    model = replace(qm.load(tmp_path / "run").measurement.readout_model, excited=np.array(listed))
    assert qm.load(tmp_path / "run", readout=model).measurement.same_as(live.measurement)


def test_a_noisier_state_can_be_closer_to_a_distant_target():
    data = qm.measure(QuantumCircuit(2), Warm(), qubits=[1], shots=20_000, mitigate=True)
    table = qm.properties(data, "1", samples=2, seed=1)
    assert table["fidelity"].high < EXCITED[1] < table["fidelity_floor"].high


def test_populations_by_physical_qubit_need_the_circuits_that_were_run():
    job = Warm().run(qm.process_circuits(QuantumCircuit(1), inputs=["0"], settings=["Z"]), 10)
    with pytest.warns(UserWarning, match="excited= may be matched to the wrong"):
        qm.from_qiskit(job, excited={0: 0.01, 1: 0.02})
