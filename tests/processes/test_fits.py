import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit.library import CZGate
from qiskit.quantum_info import Choi, Kraus, Statevector, process_fidelity, random_unitary
from scipy.linalg import logm

import qst_mirror as qm
from qst_mirror.solvers import eg_refined
from qst_mirror.support import memory

from .. import reference as ref
from . import reference as pro

RNG = np.random.default_rng
ONE = qm.simulate_process(pro.random_channel(2, 2, RNG(0)), shots=300, seed=1)
STATE = qm.simulate([0.6, 0.8j], seed=1)


@pytest.mark.parametrize(
    ("n_in", "n_out", "inputs", "kind"),
    [
        (1, 1, "01+r", "grid"),
        (1, 1, "01+-rl", "kets"),
        (1, 1, "random", "observables"),
        (1, 2, "01+r", "listed"),
        (2, 1, "01+r", "pooled"),
        (2, 1, "random", "grid"),
        (2, 2, "01+r", "grid"),
    ],
)
def test_the_fit_agrees_with_a_convex_solver(n_in, n_out, inputs, kind):
    rng, d = RNG(n_in + 3 * n_out), 2**n_in
    channel = pro.random_channel(d, 2**n_out, rng)
    states = pro.input_labels(n_in, inputs)
    if inputs == "random":
        states = [ref.random_state(d, rng, rank=1 + k % 2) for k in range(2 * d * d)]
    data, effects, counts = pro.make_case(channel, states, rng, kind, shots=2000)
    fit, optimum = qm.fit(data, tol=1e-10), pro.convex_optimum(effects, counts, d)
    assert fit.converged
    assert fit.channel.is_cptp()
    assert (fit.channel.input_dims(), fit.channel.output_dims()) == ((2,) * n_in, (2,) * n_out)
    assert pro.distance(fit.channel, Choi(optimum, d, 2**n_out)) < 1e-4
    assert fit.log_likelihood == pytest.approx(
        -counts.sum() * pro.value(effects, counts, fit.channel)
    )
    assert pro.distance(fit.channel, channel) < 0.06
    if n_in == n_out:  # Qiskit has no fidelity for unequal dimensions.
        assert process_fidelity(fit.channel, channel) > 0.95


@given(
    st.sampled_from(["eg-refined", "eg", "rrr", "linear"]),
    st.integers(0, 12),
    st.sampled_from([(1, 1), (2, 1), (1, 2)]),
    st.sampled_from([1, 30, 10**5]),
    ref.rngs,
)
@settings(max_examples=40)
def test_the_gap_is_at_least_the_true_error(method, iterations, sizes, shots, rng):
    channel = pro.random_channel(2 ** sizes[0], 2 ** sizes[1], rng, rank=rng.integers(1, 5))
    data, effects, counts = pro.make_case(channel, pro.input_labels(sizes[0]), rng, shots=shots)
    early = qm.compare(data, [method], max_iterations=iterations)[method]
    best = qm.fit(data, tol=1e-10).channel
    assert early.channel.is_cptp()
    assert best.is_cptp()
    error = pro.value(effects, counts, early.channel) - pro.value(effects, counts, best)
    assert -1e-9 <= error <= early.gap + 1e-12


def test_simulated_counts_follow_the_kraus_operators():
    channel = pro.random_channel(4, 2, RNG(1))
    data = qm.simulate_process(channel, shots=10**9, inputs=6, readout=ref.READOUT[:1], seed=1)
    effects = ref.pauli_effects(1, ref.READOUT[:1])
    wanted = [
        ref.probabilities(effects, pro.output(channel, k)) for k in pro.input_labels(2, "01+-rl")
    ]
    assert abs(data.counts / 1e9 - np.vstack(wanted)).max() < 1e-4
    assert (data.input_dims, data.output_dims, data.num_qubits) == ((2, 2), (2,), None)
    assert data.measurement.label(3 * 4 + 1) == "Y after 0r"
    choi_state = Choi(channel).data / 4
    listed = [ref.probabilities(effect, choi_state) for effect, _ in data.effects()]
    assert np.allclose(listed, np.ravel(wanted))


@pytest.mark.parametrize(("n", "inputs"), [(3, 4), (4, 6)])
def test_larger_fits_are_certified_by_an_independent_gap(n, inputs):
    channel = pro.random_channel(2**n if n == 3 else 8, 2**n, RNG(n), rank=3)
    data, d = qm.simulate_process(channel, shots=100, inputs=inputs, seed=1), 8
    fit = qm.fit(data, tol=1e-6)
    effects, ascent = ref.pauli_effects(n).reshape(-1, 2**n, 2**n), 0
    labels = pro.input_labels(3, "01+r" if inputs == 4 else "01+-rl")
    kraus = Kraus(fit.channel)
    for label, counts in zip(labels, data.counts.reshape(len(labels), -1)):
        p = ref.probabilities(effects, pro.output(kraus, label))
        weights = np.divide(counts, p * data.shots, out=np.zeros(len(p)), where=counts > 0)
        ket = Statevector.from_label(label).data
        ascent += np.kron(np.outer(ket.conj(), ket), np.tensordot(weights, effects, 1))
    dual = np.einsum("aobo->ab", (ascent @ fit.channel.data).reshape(d, 2**n, d, 2**n))
    excess = ascent - np.kron(dual + dual.conj().T, np.eye(2**n)) / 2
    assert np.log1p(d * np.linalg.eigvalsh(excess)[-1]) == pytest.approx(fit.gap, abs=2e-8)
    assert fit.converged


def test_eg_takes_the_steps_of_algorithm_1():
    data, effects, counts = pro.make_case(pro.random_channel(2, 2, RNG(2)), "01+r", RNG(2))
    chois = [np.eye(4) / 2]
    qm.compare(
        data, ["eg"], max_iterations=3, callback=lambda step: chois.append(step.channel.data)
    )
    for before, after in itertools.pairwise(chois):
        ascent = 2 * ref.value_and_ascent(effects, counts, before)[1]
        rests = [logm(after) - logm(before) - 10 / 2**k * ascent for k in range(8)]
        # For one of Armijo's step sizes, all that is left has the form L kron I.
        assert min(abs(r - np.kron(r[::2, ::2], np.eye(2))).max() for r in rests) < 1e-8


def test_the_default_falls_back_on_eg(monkeypatch):
    monkeypatch.setitem(eg_refined.__globals__, "refine", lambda *_, **__: iter(()))
    fit = qm.fit(ONE, tol=1e-4)
    assert {record.kind for record in fit.history} == {"start", "eg"}
    assert fit.converged


def test_compare_runs_the_methods_that_fit_channels():
    comparison = qm.compare(ONE, tol=1e-5)
    assert list(comparison) == ["eg-refined", "eg", "rrr", "linear"]
    assert [fit.converged for fit in comparison.values()][:3] == [True] * 3
    assert (
        max(pro.distance(f.channel, comparison["eg"].channel) for f in comparison.values()) < 0.04
    )


def test_rank_hedge_and_warm_start():
    gate = random_unitary(4, seed=1)
    data = qm.simulate_process(
        0.9 * Choi(gate) + 0.1 * Choi(pro.random_channel(4, 4, RNG(1))), seed=1
    )
    for rank in (1, 2):
        fit = qm.fit(data, rank=rank)
        assert (fit.status, len(np.atleast_3d(Kraus(fit.channel).data))) == ("stationary", rank)
        assert fit.channel.is_cptp()
    assert process_fidelity(qm.fit(data, rank=1).channel, gate) > 0.99
    hedged = qm.fit(data, hedge=1)
    assert hedged.converged
    assert np.linalg.eigvalsh(hedged.channel.data)[0] > 1e-5
    plain = qm.fit(data, tol=1e-9)
    assert qm.fit(data, initial=plain).iterations == 0
    assert pro.distance(qm.fit(data, initial=gate).channel, plain.channel) < 1e-3


@pytest.mark.parametrize("dims", [(2, 2), (3, 2), (2, 4)])
def test_projection_and_mirror_descent_find_the_nearest_channel(dims):
    import cvxpy

    d_in, d = dims[0], dims[0] * dims[1]
    goal = 3 * ref.random_state(d, RNG(d), 2) - 2 * ref.random_state(d, RNG(1), 2)
    nearest = pro.convex_channel(*dims, lambda choi: cvxpy.sum_squares(choi - goal))
    assert abs(qm.optimize.project_onto_channels(goal, d_in) - nearest).max() < 1e-6

    def f(choi):
        return np.linalg.norm(choi - goal) ** 2

    start, geometry = np.eye(d, dtype=complex) / dims[1], qm.optimize.VonNeumannChannels(d_in)
    found = qm.optimize.mirror_descent(f, lambda x: 2 * (x - goal), start, geometry, tol=1e-4)
    assert found.success
    assert -1e-7 < found.fun - f(nearest) <= found.gap + 1e-7


def test_qutrits_and_photons():
    rng = RNG(3)
    channel = pro.random_channel(3, 3, rng)
    kets = np.vstack([random_unitary(3, seed=k).data for k in range(6)])
    effects = np.einsum("ki,kj->kij", kets, kets.conj())
    inputs = [ref.random_ket(3, rng) for _ in range(12)]
    outputs = [
        qm.from_povm(kets, 1e4 * ref.probabilities(effects, pro.output(channel, k))) for k in inputs
    ]
    assert (
        pro.distance(qm.fit(qm.from_inputs(zip(inputs, outputs)), tol=1e-11).channel, channel)
        < 1e-3
    )

    channel = pro.random_channel(2, 2, rng)

    def photons(given, letters="HDRVAL", intensity=1e4):
        kets = [Statevector.from_label("0+l1-r"["HDRVAL".index(c)]).data for c in letters]
        out = pro.output(channel, given)
        return qm.from_polarization(
            {c: intensity * (k.conj() @ out @ k).real for c, k in zip(letters, kets)}
        )

    assert (
        pro.distance(
            qm.fit(qm.from_inputs({k: photons(k) for k in "01+r"}), tol=1e-11).channel, channel
        )
        < 1e-3
    )
    with pytest.warns(UserWarning, match="rates differ between inputs by a factor of 2"):
        qm.from_inputs({k: photons(k, intensity=1e4 * (1 + (k == "1"))) for k in "01+r"})
    with pytest.raises(qm.TomographyError, match="do not form whole bases"):
        qm.from_inputs({k: photons(k, "HVDR") for k in "01+r"})


@pytest.mark.parametrize(
    ("inputs", "dropped", "message"),
    [
        ("01+", None, r"rank 12 of 16.*inputs span 3 of 4"),
        ("01+-", None, r"rank 12 of 16.*inputs span 3 of 4"),
        ("01+r", "+", r"rank 15 of 16.*Measure more settings"),
        ("01+-rl", "+", None),
    ],
)
def test_completeness(inputs, dropped, message):
    channel, outputs = pro.random_channel(2, 2, RNG(4)), {}
    for letter in inputs:
        counts = qm.simulate(pro.output(channel, letter), seed=ord(letter)).counts
        counts[0] *= letter != dropped
        outputs[letter] = qm.from_array(counts)
    data = qm.from_inputs(outputs)
    if message is None:
        assert pro.distance(qm.fit(data).channel, channel) < 0.06
    else:
        with pytest.warns(qm.IncompleteDataWarning, match=message):
            assert qm.fit(data).channel.is_cptp()


def test_the_model_check_finds_reversed_bits_and_a_map_that_is_no_channel():
    channel = pro.random_channel(2, 4, RNG(5), rank=1)
    tables = {k: qm.simulate(pro.output(channel, k), seed=1).counts for k in "01+r"}
    with pytest.warns(qm.ModelWarning, match="no channel explains.* after .*reverse_bits=True"):
        qm.fit(qm.from_inputs({k: qm.from_array(t, reverse_bits=True) for k, t in tables.items()}))
    transposed = {a: qm.simulate(Statevector.from_label(b), seed=1) for a, b in zip("01+r", "01+l")}
    with pytest.warns(qm.ModelWarning, match="Check the inputs"):
        assert qm.fit(qm.from_inputs(transposed)).model_warning


def test_runs_pool_and_take_a_calibration():
    channel = pro.random_channel(2, 2, RNG(6))
    runs = [
        qm.simulate_process(channel, shots=10**6, inputs=k, readout=ref.READOUT[:1], seed=k)
        for k in (4, 6)
    ]
    pooled = sum(runs).with_readout(ref.READOUT[:1])
    assert isinstance(pooled, qm.ProcessData)
    assert pro.distance(qm.fit(pooled).channel, channel) < 0.003


MEASURED = QuantumCircuit(1, 1)
MEASURED.measure(0, 0)
TWO = qm.simulate(np.eye(4)[0])


@pytest.mark.parametrize(
    ("message", "call"),
    [
        ("inputs are of mixed size", lambda: qm.from_inputs({"0": STATE, "01": STATE})),
        ("outputs are of mixed size", lambda: qm.from_inputs({"0": STATE, "1": TWO})),
        ("unknown input 'H'", lambda: qm.from_inputs({"H": STATE})),
        ("no inputs", lambda: qm.from_inputs({})),
        ("data of each input", lambda: qm.from_inputs(STATE)),
        ("not of a process", lambda: qm.from_inputs({"0": ONE})),
        ("not of a process", lambda: qm.expectation(ONE, "ZZ")),
        ("cannot be pooled", lambda: ONE + TWO),
        ("has no channel", lambda: qm.fit(TWO).channel),
        ("has no channel", lambda: qm.plots.ptm(qm.fit(TWO))),
        ("are of a channel", lambda: qm.goodness_of_fit(ONE, qm.fit(TWO))),
        ("are of a state", lambda: qm.goodness_of_fit(TWO, qm.fit(ONE))),
        ("is a process, but a state", lambda: qm.fit(TWO, initial=qm.fit(ONE))),
        ("is a process, but a state", lambda: qm.fidelity(TWO, CZGate())),
        ("is a process, but a state", lambda: qm.simulate(Choi(np.eye(4) / 2))),
        ("is a state, but a process", lambda: qm.fit(ONE, initial=qm.fit(TWO))),
        ("is a state, but a process", lambda: qm.fidelity(ONE, [1, 0])),
        ("is a state, but a process", lambda: qm.simulate_process(Statevector([1, 0]))),
        ("takes dimension 4 to 4", lambda: qm.fidelity(ONE, CZGate())),
        ("does not preserve the trace", lambda: qm.simulate_process(np.eye(4) / 2)),
        ("not completely positive", lambda: qm.simulate_process(Choi(np.eye(4)[[0, 2, 1, 3]]))),
        ("no definite channel", lambda: qm.simulate_process(MEASURED)),
        ("is no channel", lambda: qm.simulate_process(3.5)),
        ("prepares and measures qubits", lambda: qm.simulate_process(np.eye(3))),
        ("4 or 6", lambda: qm.simulate_process(np.eye(2), inputs=5)),
        ("fits states only", lambda: qm.fit(ONE, "apg")),
        (
            "at least 2 Kraus",
            lambda: qm.fit(qm.simulate_process(pro.random_channel(4, 2, RNG(0))), rank=1),
        ),
        (
            "Choi matrix of a channel",
            lambda: qm.optimize.VonNeumannChannels(2).mirror(np.eye(4) / 4),
        ),
        ("of memory", lambda: qm.simulate_process(QuantumCircuit(10))),
        ("of memory", lambda: qm.simulate_process(np.eye(2**10))),
        ("Choi matrix of a process", lambda: qm.process_circuits(QuantumCircuit(10))),
        ("Choi matrix of a process", lambda: qm.from_inputs({"0" * 20: STATE})),
    ],
)
def test_bad_input_is_refused_by_name(message, call):
    with pytest.raises(qm.TomographyError, match=message):
        call()


def test_counts_beyond_memory_are_refused_before_they_are_drawn(monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: 2**26)
    with pytest.raises(qm.TomographyError, match="every setting of a process on 5 qubits"):
        qm.simulate_process(np.eye(32))
