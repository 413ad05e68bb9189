import io
import itertools
import warnings
from functools import reduce

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector, random_unitary
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError

import qst_mirror as qm

from .. import reference as ref
from . import reference as pro


def tilted_detector(d, rng, tilt=0.1):
    """Complex effects near the basis states, with errors between all of them."""
    roots = np.eye(d)[:, :, None] * np.eye(d) + tilt * rng.normal(size=(d, d, 2 * d)).view(complex)
    roots = np.linalg.qr(roots.reshape(-1, d))[0].reshape(d, d, d)
    return roots.conj().mT @ roots


def chances(effects, state):
    return np.einsum("kij,ji->k", effects, state).real.clip(0)


def probed(effects, rng, shots=20_000):
    labels = pro.input_labels(len(effects[0]).bit_length() - 1)
    states = (Statevector.from_label(label).to_operator().data for label in labels)
    return qm.from_probes(
        {k: rng.multinomial(shots, chances(effects, x)) for k, x in zip(labels, states)}
    )


def effects_of(fit):
    return np.array([each.data for each in fit.effects.values()])


def read_by(effects, state, rng, shots=20_000):
    n = len(state).bit_length() - 1
    turns = (reduce(np.kron, [ref.KETS[x].conj() for x in label]) for label in ref.labels(n))
    return np.array(
        [rng.multinomial(shots, chances(effects, u @ state @ u.conj().T)) for u in turns]
    )


def saved(thing, tmp_path):
    qm.save(thing, tmp_path / "saved")
    return qm.load(io.BytesIO((tmp_path / "saved").read_bytes()))


@pytest.mark.parametrize("n", [1, 2, 3])
def test_the_effects_and_their_figures(n):
    effects = tilted_detector(d := 2**n, rng := np.random.default_rng(n))
    fit = qm.fit(data := probed(effects, rng))
    assert fit.converged
    assert [*fit.effects] == [f"{k:0{n}b}" for k in range(d)]
    assert abs(effects_of(fit) - effects).max() < 0.01 * n
    assert np.allclose(effects_of(fit).sum(axis=0), np.eye(d))
    table, diagonals = qm.properties(data, "Z" * n, seed=1), effects.diagonal(axis1=1, axis2=2).real
    off = np.sqrt((np.sum(abs(effects) ** 2) - np.sum(diagonals**2)) / d)
    for name, value in {"assignment_fidelity": diagonals.trace() / d, "off_diagonal": off}.items():
        assert abs(table[name].estimate - value) < 4 * table[name].std < 0.03
        assert not table[name].warning


@pytest.mark.parametrize(
    "options", [{}, {"method": "eg", "tol": 1e-5}, {"method": "rrr", "tol": 1e-5}]
)
def test_the_optimum_is_the_convex_solvers(options):
    effects = tilted_detector(2, rng := np.random.default_rng(4))
    data = probed(np.array([effects[0] / 3, 2 * effects[0] / 3, effects[1]]), rng, shots=30)
    matrices, counts = map(np.array, zip(*data.effects()))
    best = pro.value(matrices, counts, pro.convex_optimum(matrices, counts, 2) / 2)
    assert -qm.fit(data, **options).log_likelihood / data.shots == pytest.approx(best, abs=2e-5)


def test_a_rank_a_hedge_and_a_choice():
    basis = random_unitary(4, seed=1).data
    data = probed(effects := basis[:, :, None] * basis[:, None].conj(), np.random.default_rng(1))
    for fit in (qm.fit(data, rank=1), qm.fit(data, hedge=0.5), qm.select(data, seed=1)):
        assert fit.status.is_finished
        assert abs(effects_of(fit) - effects).max() < 0.02
    assert np.linalg.matrix_rank(effects_of(qm.fit(data, rank=1)), tol=1e-9).tolist() == [1] * 4


def test_qutrits_and_outcomes_of_any_name():
    effects = tilted_detector(9, rng := np.random.default_rng(1), tilt=0.02)
    kets = [
        np.kron(*pair)
        for pair in itertools.product([ref.random_ket(3, rng) for _ in range(14)], repeat=2)
    ]
    names = [a + b for a in "012" for b in "012"]
    rows = [rng.multinomial(10**6, chances(effects, np.outer(x, x.conj()))) for x in kets]
    fit = qm.fit(qm.from_probes([(x, dict(zip(names, row))) for x, row in zip(kets, rows)]))
    assert fit.input_dims == (3, 3)
    assert abs(fit.effects["12"].data - effects[5]).max() < 0.01
    clicks = [(x, {"dark": row[0], "click": row[1:].sum()}) for x, row in zip(kets, rows)]
    assert abs(qm.fit(qm.from_probes(clicks)).effects["dark"].data - effects[0]).max() < 0.01


def test_basis_probes_give_the_assignment_alone():
    data = qm.from_probes({"0": {"0": 980, "1": 20}, "1": {"1": 900, "0": 100}})
    with pytest.warns(qm.IncompleteDataWarning, match="determine the detector"):
        table = qm.properties(data, samples=12, seed=1)
    assert table["assignment_fidelity"].estimate == pytest.approx(0.94, abs=1e-3)
    assert not table["assignment_fidelity"].warning
    assert "may not determine" in table["off_diagonal"].warning


def test_the_readout_of_a_backend_in_the_order_given():
    noise = NoiseModel()
    for qubit, matrix in zip((2, 0), ref.READOUT):
        noise.add_readout_error(ReadoutError(matrix.T), [qubit])
    backend = AerSimulator(noise_model=noise)
    fit = qm.fit(qm.measure_detector(backend, [2, 0], shots=4000, seed=1))
    assert abs(fit.assignment - np.kron(ref.READOUT[1], ref.READOUT[0])).max() < 0.02
    circuit = QuantumCircuit(3).compose(state := ref.asymmetric_circuit(2), [2, 0])
    data = qm.measure(circuit, backend, qubits=[2, 0], shots=4000, seed=1).with_readout(fit)
    assert ref.fitted_fidelity(data, Statevector(state).data) > 0.97


def test_a_fit_as_the_readout_undoes_its_coherent_errors_too(tmp_path):
    effects = tilted_detector(4, rng := np.random.default_rng(2))
    detector, state = saved(qm.fit(probed(effects, rng, 10**6)), tmp_path), ref.random_state(4, rng)
    counts = read_by(effects, state, rng, 10**5)
    data = saved(qm.from_array(counts, readout=detector), tmp_path)
    assert ref.trace_distance(qm.fit(data).state.data, state) < 0.015
    with warnings.catch_warnings(action="ignore"):
        diagonal = qm.fit(qm.from_array(counts, readout=detector.assignment))
    assert ref.trace_distance(diagonal.state.data, state) > 0.06


def test_a_detector_for_each_qubit_and_its_marginal():
    rng = np.random.default_rng(3)
    first, second = (tilted_detector(2, rng, 0.2) for _ in range(2))
    fits, state = [qm.fit(probed(x, rng, 10**6)) for x in (first, second)], ref.random_state(4, rng)
    both = np.array([np.kron(b, a) for b in second for a in first])
    data = qm.from_array(read_by(both, state, rng, 10**5), readout=fits)
    assert ref.trace_distance(qm.fit(data).state.data, state) < 0.015
    upper = np.einsum("aibi->ab", state.reshape(2, 2, 2, 2))
    assert ref.trace_distance(qm.fit(data.marginal([1])).state.data, upper) < 0.01


def test_error_bars_hold_the_detectors_own_noise():
    effects = tilted_detector(2, rng := np.random.default_rng(4), 0.2)
    ket = ref.random_ket(2, rng)
    state, scores = 0.7 * np.outer(ket, ket.conj()) + 0.15 * np.eye(2), []
    for _ in range(40):
        data = qm.from_array(
            read_by(effects, state, rng), readout=qm.fit(probed(effects, rng, 500))
        )
        found = qm.fidelity(data, ket, seed=1)
        scores.append((found.estimate - 0.85) / found.std)
    assert 0.7 < np.sqrt(np.mean(np.square(scores))) < 1.3


def test_saving_adding_and_the_report(tmp_path):
    effects = tilted_detector(2, rng := np.random.default_rng(5))
    data = saved(probed(effects, rng) + probed(effects, rng), tmp_path)
    assert abs(effects_of(qm.fit(data)) - effects).max() < 0.015
    assert effects[0, 0, 1] in qm.bootstrap(
        data, lambda x: x["0"].data[0, 1], samples=30, level=0.999, seed=1
    )
    qm.report(data, tmp_path / "page", target=[*effects], samples=4, seed=1)
    page = (tmp_path / "page").read_text()
    assert "assignment fidelity" in page
    assert "unreliable" not in page


DETECTOR = qm.fit(qm.from_probes({"0": [98, 2], "1": [9, 91], "+": [55, 45], "r": [52, 48]}))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: qm.from_probes({}), "no probes"),
        (lambda: qm.from_probes({"0": {"0": -1, "1": 3}}), "none negative"),
        (lambda: qm.from_probes({"0": {"click": 3}}), "at least two"),
        (lambda: qm.simulate([1, 0], readout=qm.fit(qm.simulate([1, 0]))), "fit of a detector"),
        (lambda: qm.simulate([1, 0, 0, 0], readout=DETECTOR), "is of 1 qubits"),
        (lambda: qm.simulate([1, 0, 0, 0], readout=[DETECTOR, np.eye(2)]), "only those"),
        (lambda: qm.from_counts({"Z" * 20: {0: 1}}, readout=[DETECTOR] * 20), "fit.assignment"),
        (lambda: qm.from_parity([0], [[3, 1]], levels=2, readout=DETECTOR), "fit.assignment"),
        (lambda: qm.fit(qm.simulate([1, 0])).effects, "has no effects"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(qm.TomographyError, match=message):
        call()


def test_poor_probes_are_worth_fewer_shots_and_a_list_tells_its_outcomes():
    close = [[1, 0], [0, 1], [np.cos(0.15), np.sin(0.15)], [np.cos(0.15), 1j * np.sin(0.15)]]
    poor = qm.from_probes(zip(close, [[980, 20], [50, 950], [960, 40], [960, 40]]))
    assert qm.fit(poor).probe_shots < 100
    assert DETECTOR.probe_shots == pytest.approx(100)
    assert not hasattr(DETECTOR, "branches")
    bright = {label: 100 * (np.arange(3) == label.count("1")) for label in ("00", "01", "10", "11")}
    assert qm.from_probes(bright).space.outcomes == ("0", "1", "2")


def test_named_outcomes_do_not_depend_on_their_order():
    counts = {"1": {"e": 100}, "0": {"g": 98, "e": 2}, **{k: {"g": 49, "e": 51} for k in "+r"}}
    data = qm.from_probes(counts) + qm.from_probes({k: counts[k] for k in "0+r1"})
    assert qm.fidelity(data, {"g": np.diag([1, 0]), "e": np.diag([0, 1])}, seed=1).estimate > 0.97
    with pytest.raises(qm.TomographyError, match="as a dictionary"):
        qm.fidelity(data, "Z")
