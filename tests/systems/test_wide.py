import json
import tracemalloc

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix, SparsePauliOp, partial_trace
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError
from qiskit_aer.primitives import SamplerV2

import qst_mirror as qm
from qst_mirror.cli import main

from .. import reference as ref
from . import reference as systems

N = 70
RNG = np.random.default_rng(5)
PAIRS = [tuple(pair) for pair in RNG.permutation(N).reshape(-1, 2).tolist()]
STATES = [ref.random_state(4, RNG, rank=2) for _ in PAIRS]
READOUT = ref.random_readout(N, RNG)
LABELS = qm.covering_settings(N, PAIRS)


@pytest.fixture(scope="module")
def counts():
    kets, rng = systems.pauli_kets(LABELS), np.random.default_rng(1)
    bits = systems.paired_shots(STATES, PAIRS, kets, 3000, rng, READOUT)
    return dict(zip(LABELS, map(systems.as_counts, bits)))


def assert_pairs_are_found(data, pairs=PAIRS, within=0.07):
    for pair, state in zip(pairs, STATES):
        assert ref.trace_distance(qm.fit(data.marginal(pair)).state.data, state) < within


def test_each_pair_is_found_under_its_own_readout(counts):
    data = qm.from_counts(counts, readout=READOUT)
    assert (repr(data), data.num_qubits) == ("<WideData: 70 qubits, 9 settings, 27,000 shots>", N)
    assert_pairs_are_found(data)
    assert np.allclose(data.marginal([69, 3]).measurement.readout, READOUT[[69, 3]])


def test_a_marginal_holds_exactly_the_counts_of_its_qubits(counts):
    kept, tallied = [68, 0, 31], {}
    for label, outcomes in counts.items():
        row = tallied.setdefault("".join(label[-1 - q] for q in kept[::-1]), {})
        for outcome, count in outcomes.items():
            key = "".join(outcome[-1 - q] for q in kept[::-1])
            row[key] = row.get(key, 0) + count
    data, expected = qm.from_counts(counts), qm.from_counts(tallied).counts
    assert np.array_equal(data.marginal(kept).counts, expected)
    in_two_steps = data.marginal([*range(10, 40), 0, 68]).marginal([31, 30, 21])
    assert np.array_equal(in_two_steps.counts, expected)


def test_a_pauli_on_a_few_qubits_needs_no_marginal(counts):
    terms = SparsePauliOp.from_sparse_list([("YX", PAIRS[0], 1), ("Y", PAIRS[0][1:], -2)], N)
    truth = np.trace(SparsePauliOp(["XY", "YI"], [1, -2]).to_matrix() @ STATES[0]).real
    interval = qm.expectation(qm.from_counts(counts, readout=READOUT), terms, seed=1)
    assert abs(interval.estimate - truth) < 3 * interval.std < 0.15
    with pytest.raises(qm.TomographyError, match="Measure the setting"):
        qm.expectation(qm.from_counts(counts), "Z" * 14 + "I" * 56)


def test_reversed_order_and_hexadecimal_keys(counts):
    pair = PAIRS[0]
    expected = qm.from_counts(counts).marginal(pair).counts
    turned = {k[::-1]: {o[::-1]: c for o, c in v.items()} for k, v in counts.items()}
    data = qm.from_counts(turned, reverse_labels=True, reverse_bits=True)
    assert np.array_equal(data.marginal(pair).counts, expected)
    in_hex = {k: {hex(int(o, 2)): c for o, c in v.items()} for k, v in counts.items()}
    assert np.array_equal(qm.from_counts(in_hex).marginal(pair).counts, expected)


@pytest.mark.parametrize(
    "call",
    [qm.fit, qm.select, qm.compare, lambda data: data.counts],
)
def test_the_whole_says_to_take_a_marginal(counts, call):
    with pytest.raises(qm.TomographyError, match=r"marginal\(\[0, 1\]\)"):
        call(qm.from_counts(counts))


def test_runs_are_pooled_and_saved_with_their_calibrations(counts, tmp_path):
    first = qm.from_counts(dict(list(counts.items())[:4]), readout=READOUT)
    blocks = {(0, 1): systems.stochastic(4, RNG), 5: READOUT[5]}
    data = first + qm.from_counts(dict(list(counts.items())[4:]), readout=blocks)
    qm.save(data, tmp_path / "wide")
    before, after = data.marginal([1, 5, 0]), qm.load(tmp_path / "wide").marginal([1, 5, 0])
    assert before.shots == 27000
    assert np.array_equal(before.counts, after.counts)
    assert np.array_equal(systems.effects_of(before), systems.effects_of(after))


def test_files_load_whole_or_in_part(counts, tmp_path, capsys):
    (tmp_path / "a.json").write_text(json.dumps(counts))
    lines = [f"{k},{o},{c}" for k, outcomes in counts.items() for o, c in outcomes.items()]
    (tmp_path / "a.csv").write_text("\n".join(["setting,outcome,count", *lines]))
    expected = qm.from_counts(counts).marginal([66, 2]).counts
    for name in ("a.json", "a.csv"):
        assert np.array_equal(qm.load(tmp_path / name).marginal([66, 2]).counts, expected)
        assert np.array_equal(qm.load(tmp_path / name, qubits=[66, 2]).counts, expected)
    assert main(["fit", str(tmp_path / "a.json"), "--rank", "1"]) != 0
    assert "--qubits 0,1" in capsys.readouterr().err
    assert main(["fit", str(tmp_path / "a.json")]) == 0
    assert "mean_Z" in capsys.readouterr().out
    assert main(["fit", str(tmp_path / "a.json"), "--qubits", "0,1"]) == 0
    assert main(["inspect", str(tmp_path / "a.json")]) == 0
    assert "70 qubits" in capsys.readouterr().out


def test_classical_shadows_in_pauli_bases_and_in_any(tmp_path):
    rng, pairs = np.random.default_rng(2), [(13, 2), (0, 7)]
    recipes = rng.integers(3, size=(2500, 14))
    kets = np.array([*ref.KETS.values()])[recipes]
    bits = systems.paired_shots(STATES, pairs, kets, 1, rng)
    np.savez(tmp_path / "pauli.npz", recipes=recipes, bits=bits[:, 0])
    assert_pairs_are_found(qm.load(tmp_path / "pauli.npz"), pairs, 0.15)

    unitaries = ref.random_unitaries(60, 14, rng)
    bits = systems.paired_shots(STATES, pairs, unitaries.conj(), 300, rng)
    assert_pairs_are_found(qm.from_unitaries(unitaries, [*map(systems.as_counts, bits)]), pairs)
    for samples in (bits, bits @ (1 << np.arange(14))):
        np.savez(tmp_path / "any.npz", unitaries=unitaries, samples=samples)
        qm.save(qm.load(tmp_path / "any.npz"), tmp_path / "saved")
        assert_pairs_are_found(qm.load(tmp_path / "saved"), pairs)


def test_a_thousand_qubits_take_memory_in_proportion_to_the_shots():
    rng = np.random.default_rng(3)
    labels = qm.covering_settings(1000, [(k, k + 1) for k in range(999)])
    counts = {label: systems.as_counts(rng.integers(2, size=(100, 1000))) for label in labels}
    tracemalloc.start()
    data = qm.from_counts(counts)
    held, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held < 900 * 1000 / 2
    assert peak < 900 * 1000 * 10
    assert data.marginal([998, 999]).is_complete


def clifford_pairs(n):
    """Qubits k and n - 1 - k share a state that is complex, and changes if they are swapped."""
    pair, whole = QuantumCircuit(2), QuantumCircuit(n)
    pair.h(0), pair.cx(0, 1), pair.s(0), pair.h(1), pair.s(1), pair.x(0), pair.sx(0)
    for k in range(n // 2):
        whole.compose(pair, [k, n - 1 - k], inplace=True)
    return whole, DensityMatrix(pair)


def test_measure_calibrates_every_qubit_of_a_wide_register():
    circuit, state = clifford_pairs(20)
    noise, pairs = NoiseModel(), [(k, 19 - k) for k in range(10)]
    for qubit in range(20):
        noise.add_readout_error(ReadoutError(READOUT[qubit].T), [qubit])
    backend = AerSimulator(method="stabilizer", noise_model=noise)
    labels = qm.covering_settings(20, pairs)
    data = qm.measure(circuit, backend, settings=labels, mitigate=True, shots=1500, seed=1)
    assert isinstance(data, qm.WideData)
    for pair in pairs:
        interval = qm.fidelity(data.marginal(pair), state)
        assert abs(interval.estimate - 1) < 2 * (interval.high - interval.low) < 0.25
    assert data.marginal(pairs[0]).measurement.calibration_shots.all()


def test_a_samplers_shots_with_a_subset_of_qubits_and_postselection():
    circuit, state = clifford_pairs(16)
    circuit = QuantumCircuit(17, 1).compose(circuit, range(16))
    circuit.h(16), circuit.cx(16, 0), circuit.measure(16, 0)
    qubits = [*range(16)][::-1]
    circuits = qm.tomography_circuits(circuit, qubits, settings=qm.covering_settings(16))
    sampler = SamplerV2(seed=1, options={"backend_options": {"method": "stabilizer"}})
    result = sampler.run(circuits, shots=400).result()
    data = qm.from_qiskit(result, circuits, postselect={0: 0})
    assert ref.fitted_fidelity(data.marginal([15, 0]), state) > 0.97
    assert ref.fitted_fidelity(data.marginal([15]), partial_trace(state, [1])) > 0.99
    assert ref.fitted_fidelity(qm.from_qiskit(result, circuits).marginal([15, 0]), state) < 0.6


def test_the_settings_of_a_wide_register_must_be_chosen():
    with pytest.raises(qm.TomographyError, match="covering_settings"):
        qm.tomography_circuits(QuantumCircuit(40))
