import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import (
    Clifford,
    SparsePauliOp,
    StabilizerState,
    Statevector,
    random_clifford,
)
from qiskit_aer import AerSimulator

import qst_mirror as qm
from benchmarks import registers
from qst_mirror.spaces.pure_states import cat_of_ket, cat_of_stabilisers, given_stabilisers
from qst_mirror.statistics.wide_figures import Row

from .test_sums import is_near

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

N = 16
GHZ, CLUSTER = (registers.Chain(kind, N, 0.015) for kind in ("ghz", "cluster"))
READOUT = registers.readout_errors(N, 0.02, np.random.default_rng(3))


@pytest.mark.parametrize("seed", range(3))
def test_products_of_stabilisers_have_qiskits_signs(seed):
    clifford = random_clifford(6, seed=seed)
    members = given_stabilisers(clifford).drawn(30, np.random.default_rng(seed))
    labels = ["".join("XYZI"[k] for k in row[::-1]) for row in members.letters]
    state = Statevector(clifford.to_circuit())
    means = [state.expectation_value(pauli).real for pauli in map(SparsePauliOp, labels)]
    assert np.allclose(means, members.signs)


@pytest.mark.parametrize("gates", ["", "s0", "s0 x1", "x0 x3 sdg2", "y3 s1 s2 s3"])
def test_a_cat_is_the_same_from_its_ket_and_its_stabilisers(gates):
    circuit = registers.Chain("ghz", 4, 0).circuit
    for gate in gates.split():
        getattr(circuit, gate[:-1])(int(gate[-1]))
    one, other = (
        cat_of_stabilisers(given_stabilisers(circuit)),
        cat_of_ket(Statevector(circuit).data),
    )
    assert np.array_equal(one.bits, other.bits)
    assert np.exp(1j * one.phase) == pytest.approx(np.exp(1j * other.phase))


@pytest.mark.parametrize("readout", [None, READOUT], ids=["raw", "corrected"])
@pytest.mark.parametrize("chain", [GHZ, CLUSTER], ids=["ghz", "cluster"])
def test_a_plan_gives_the_fidelity_also_when_saved(chain, readout, tmp_path):
    plan = qm.plan(chain.circuit, error=0.008, expected=0.8, seed=1)
    data = registers.measured(chain, plan, 0, np.random.default_rng(1), readout)
    data = data if readout is None else data.with_readout(readout)
    interval = qm.fidelity(data, chain.circuit, seed=1)
    assert is_near(interval, chain.fidelity(), 0.009 if readout is None else 0.025)
    qm.save(data, tmp_path / "data")
    assert repr(qm.fidelity(qm.load(tmp_path / "data"), Clifford(chain.circuit), seed=1)) == repr(
        interval
    )
    proof = qm.witness(data, StabilizerState(chain.circuit), seed=1)
    assert (proof.estimate, proof.high) == pytest.approx(
        (0.5 - interval.estimate, 0.5 - interval.low)
    )


def test_the_interval_includes_the_draw_and_plans_add_up():
    """Half the stabilisers of the target are -1 in this state, without any shot noise."""
    wrong = CLUSTER.circuit.copy()
    wrong.y(5)
    plans = (qm.plan(CLUSTER.circuit, shots=40_000, max_settings=100, seed=k) for k in (1, 2))
    first, second = (qm.simulate(wrong, settings=plan, seed=1) for plan in plans)
    assert qm.fidelity(first, CLUSTER.circuit).std == pytest.approx(0.1, rel=0.05)
    assert qm.fidelity(first + second, CLUSTER.circuit).std == pytest.approx(0.1 / 2**0.5, rel=0.05)
    assert qm.fidelity(first, wrong).estimate == pytest.approx(1)


def oscillating(n, angles, phase, others=0.0, shots=2000, flipped=False):
    """Counts of a state with 70% coherence at this phase, and some between 0...01 and 1...10."""
    rng, unitaries = np.random.default_rng(2), registers.parity_unitaries(n, angles)
    outside = round(0.1 * shots)
    counts = [
        {0: shots // 2 - outside, 2**n - 1: shots // 2 - outside, 1: outside, 2**n - 2: outside}
    ]
    for angle in angles:
        parity = 0.7 * np.cos(n * angle - phase) + others * np.cos((n - 2) * angle)
        even = rng.binomial(shots, (1 + parity) / 2)
        counts.append({0: even, 1: shots - even})
    if flipped:
        unitaries[::2, 1] = unitaries[::2, 1, ::-1]
        counts[::2] = [{k ^ 2: count for k, count in row.items()} for row in counts[::2]]
    return qm.from_unitaries(unitaries, counts)


@pytest.mark.parametrize("n", [7, 14, 51])
@pytest.mark.parametrize("spacing", ["least", "scan", "uneven"])
def test_a_parity_oscillation_shuts_out_other_coherences(n, spacing):
    angles = {
        "least": np.arange(n) * np.pi / n,
        "scan": np.linspace(0, 2 * np.pi, 4 * n + 1),
        "uneven": (np.arange(2 * n) + np.random.default_rng(1).random(2 * n)) * np.pi / (2 * n),
    }[spacing]
    data = oscillating(n, angles, 0.6, others=0.2, flipped=spacing == "scan")
    assert is_near(qm.fidelity(data, "ghz"), 0.4 + 0.35 * np.cos(0.6), 0.01)


def test_the_phase_is_that_of_the_second_string():
    n, circuit = 13, registers.Chain("ghz", 13, 0).circuit
    circuit.barrier()
    circuit.p(0.9, 4)
    settings = registers.parity_unitaries(n, np.arange(n + 1) * np.pi / (n + 1))
    table = qm.properties(data := qm.simulate(circuit, settings=settings, seed=1), "ghz")
    assert is_near(table["phase"], 0.9, 0.02)
    assert is_near(table["fidelity"], np.cos(0.45) ** 2, 0.01)
    assert is_near(qm.fidelity(data, circuit), 1, 0.01)
    for name in ("population", "coherence", "fidelity_at_phase"):
        assert table[name].estimate == pytest.approx(1, abs=0.02)


def test_the_table_of_a_parity_scan_refits_only_on_request(monkeypatch):
    asked = qm.Interval(0.5, 0.4, 0.6, 0.05, 0.95)
    rows = {"purity": Row(asked, "")}
    monkeypatch.setattr("qst_mirror.statistics.figures_of_merit._from_refits", lambda *_: rows)
    settings = registers.parity_unitaries(8, np.arange(9) * np.pi / 9)
    table = qm.properties(qm.simulate("ghz", settings=settings, seed=1), "ghz")
    assert is_near(table["coherence"], 1, 0.02)
    assert not {"purity", "partition_purity"} & {*table}
    assert table["purity"] is asked


@pytest.mark.parametrize("n", [6, 14])
def test_one_period_of_the_parity_is_a_fitted_sinusoid_and_says_so(n):
    data = oscillating(n, np.linspace(0, 2 * np.pi / n, 12), 0.0)
    with pytest.warns(qm.IncompleteDataWarning, match="fitted sinusoid"):
        interval = qm.fidelity(data, "ghz")
    assert is_near(interval, 0.75, 0.01)
    assert "slower oscillations" in interval.warning


def two_settings(chain):
    if chain is GHZ:
        return ["X" * N, "Z" * N]
    return qm.plan(
        sum(SparsePauliOp(label) for label in Clifford(chain.circuit).to_labels(mode="S")),
        shots=100,
    ).settings


@pytest.mark.parametrize("chain", [GHZ, CLUSTER], ids=["ghz", "cluster"])
def test_two_settings_give_bounds_that_the_readout_does_not_move(chain):
    found, rng = [], np.random.default_rng(4)
    for readout in (None, READOUT):
        data = registers.measured(chain, two_settings(chain), 8000, rng, readout)
        data = data if readout is None else data.with_readout(readout)
        with pytest.warns(qm.IncompleteDataWarning, match="only bounds"):
            found.append(qm.fidelity(data, chain.circuit, seed=1))
        assert found[-1].estimate < chain.fidelity() < found[-1].high < 0.95
        assert "only bounds" in repr(found[-1])
        assert qm.witness(data, chain.circuit, seed=1).high < 0
    assert is_near(found[1], found[0].estimate, 0.02)


def test_a_large_subgroup_is_corrected_through_drawn_members():
    chain, rng = registers.Chain("cluster", 30, 0.005), np.random.default_rng(5)
    readout = registers.readout_errors(30, 0.01, rng)
    exact, noisy = (
        registers.measured(chain, two_settings(chain), 4000, rng, r) for r in (None, readout)
    )
    corrected = qm.witness(noisy.with_readout(readout), chain.circuit, seed=1)
    assert is_near(corrected, qm.witness(exact, chain.circuit).estimate, 0.03)
    assert qm.witness(noisy, chain.circuit).estimate > corrected.high + 0.2


def test_one_setting_determines_the_fidelity_to_a_product():
    label = "01+r" * 5
    counts = {"ZZXY" * 5: {"0100" * 5: 90, "0101" * 5: 10}}
    interval = qm.fidelity(qm.from_counts(counts), label)
    assert (interval.estimate, interval.warning) == (pytest.approx(0.9), "")
    with pytest.raises(qm.TomographyError, match="product"):
        qm.witness(qm.from_counts(counts), label)


def test_what_is_missing_is_named():
    data = qm.simulate("ghz", settings=["Z" * N], seed=1)
    with pytest.raises(qm.TomographyError, match=f"stabiliser {'X' * N}. Measure the setting"):
        qm.fidelity(data, "ghz")
    with pytest.raises(qm.TomographyError, match="Clifford circuit"):
        qm.fidelity(data, "w")


def test_a_transpiled_target_and_a_measured_order_are_followed():
    device = GenericBackendV2(18, coupling_map=[(k, k + 1) for k in range(17)], seed=1)
    routed = transpile(
        CLUSTER.circuit, device, initial_layout=[*range(16, 0, -1)], optimization_level=0
    )
    data = qm.simulate(CLUSTER.circuit, settings=qm.plan(routed, shots=400, seed=1), seed=1)
    assert qm.fidelity(data, routed).estimate == pytest.approx(1)
    order = np.random.default_rng(1).permutation(N).tolist()
    reordered = QuantumCircuit(N).compose(CLUSTER.circuit, np.argsort(order).tolist())
    plan, backend = qm.plan(reordered, shots=80, seed=1), AerSimulator(method="stabilizer")
    data = qm.measure(CLUSTER.circuit, backend, qubits=order, settings=plan, seed=1)
    assert qm.fidelity(data, CLUSTER.circuit).estimate == pytest.approx(1)


@pytest.mark.parametrize("n", [3, 7])
def test_the_witness_of_a_w_state_has_its_known_limit(n):
    ket = np.isin(np.arange(2**n), 1 << np.arange(n)) * np.exp(1j * np.arange(2**n)) / n**0.5
    state = 0.95 * np.outer(ket, ket.conj()) + 0.05 * np.eye(2**n) / 2**n
    data = qm.simulate(state, settings=qm.plan(ket, error=0.01, seed=1), seed=1)
    assert is_near(qm.witness(data, ket), (n - 1) / n - 0.95 - 0.05 / 2**n, 0.01)


def test_a_witness_warns_if_it_rests_on_the_reset():
    rng, readout = np.random.default_rng(6), np.array([[[0.95, 0.05], [0.05, 0.95]]] * N)
    data = registers.measured(
        GHZ, qm.plan(GHZ.circuit, shots=20_000, max_settings=50, seed=1), 0, rng, readout
    )
    with pytest.warns(UserWarning, match="perfect reset"):
        proof = qm.witness(data.with_readout(registers.calibration(readout, 10_000, rng)), "ghz")
    assert proof.high < 0
    assert "perfect reset" in proof.warning
