import json

import numpy as np
import pytest
from matplotlib.figure import Figure
from qiskit import QuantumCircuit
from qiskit.quantum_info import (
    PTM,
    Choi,
    Kraus,
    Operator,
    Pauli,
    diamond_norm,
    random_unitary,
)
from scipy.linalg import block_diag, expm

import qst_mirror as qm
from benchmarks.gate_budgets import noisy_gate
from qst_mirror.cli import main
from qst_mirror.optimize.diamond import half_diamond_norm

from .. import reference as ref
from . import reference as pro

QUICK = {"samples": 24, "seed": 1}


def rotation(**angles):
    return expm(-0.5j * sum(angle * Pauli(p).to_matrix() for p, angle in angles.items()))


def is_near(interval, value):
    return abs(interval.estimate - value) < 4 * interval.std + 1e-6 and not interval.warning


@pytest.mark.parametrize("n", [1, 2])
def test_every_row_of_a_gate_like_a_devices(n):
    target, gate, truth = noisy_gate("large", n, np.random.default_rng(n))
    found = qm.gate_errors(qm.simulate_process(gate, shots=10**6, seed=1), target, **QUICK)
    assert found.keys() == truth.keys()
    assert [name for name in truth if not is_near(found[name], truth[name])] == []
    assert max(each.std for each in found.values()) < 1e-3
    parts = found["coherent"].estimate + found["incoherent"].estimate
    assert found["infidelity"].estimate == pytest.approx(parts)


def test_an_angle_is_the_gate_that_its_name_says():
    circuit = QuantumCircuit(2)
    circuit.cx(0, 1)
    circuit.rz(0.3, 0)
    found = qm.gate_errors(qm.simulate_process(circuit, seed=1), "cx", **QUICK)
    assert found.clear_angles == ["angle IZ"]
    assert is_near(found["angle IZ"], 0.3)
    assert found["after_z"].high < 0.015 < found["infidelity"].high
    assert [*found][:3] == ["infidelity", "coherent", "angle IZ"]
    headline, *lines = repr(found).splitlines()
    assert "angle IZ" in headline
    assert not any("angle XY" in line for line in lines)
    assert "angle XY" in found.to_dict()


@pytest.mark.parametrize(
    "angles", [{"Z": np.pi}, {"Y": -3.1}, {"ZZ": 3.13}, {"IX": np.pi}, {"IZ": 2.5, "ZI": 2.4}]
)
def test_angles_near_pi_do_not_wrap(angles):
    n = len(next(iter(angles)))
    target = random_unitary(2**n, seed=3).data
    data = qm.simulate_process(rotation(**angles) @ target, seed=2)
    found = qm.gate_errors(data, target, **QUICK)
    assert max(found[name].std for name in found) < 0.06
    for name in (name for name in found if name.startswith("angle")):
        wanted = angles.get(name[6:], 0)
        assert abs(np.angle(np.exp(1j * (found[name].estimate - wanted)))) < 0.12


def test_no_coherent_error_is_found_where_there_is_none():
    target, gate, truth = noisy_gate("none", 2, np.random.default_rng(5))
    found = qm.gate_errors(qm.simulate_process(gate, seed=5), target, **QUICK)
    assert found["coherent"].low == 0
    assert found["coherent"].high < 0.001
    assert truth["diamond"] in found["diamond"]
    assert repr(found).startswith("The error is mostly incoherent, and no rotation")


def test_an_error_without_a_unitary_part_says_so():
    dephased = Kraus([np.diag([1.0, 0]), np.diag([0, 1.0])])
    with pytest.warns(UserWarning, match="ill defined"):
        found = qm.gate_errors(qm.simulate_process(dephased, seed=1), "id", **QUICK)
    assert "no clear unitary part" in found["angle Z"].warning
    assert is_near(found["infidelity"], 0.5)


@pytest.mark.parametrize(("d_in", "d_out"), [(2, 2), (2, 3), (3, 2)])
def test_the_diamond_norm_is_qiskits(d_in, d_out):
    rng = np.random.default_rng(d_in)
    first, second = (Choi(pro.random_channel(d_in, d_out, rng)) for _ in range(2))
    if d_in == d_out:
        assert 2 * half_diamond_norm((first - second).data, 2) == pytest.approx(
            diamond_norm(first - second, solver="SCS", eps=1e-8), abs=1e-5
        )
    assert half_diamond_norm((first - second).data, d_in) == pytest.approx(
        by_convex_solver((first - second).data, d_in), abs=1e-5
    )


def by_convex_solver(difference, d_in):
    import cvxpy

    d = len(difference)
    test, state = (
        cvxpy.Variable((d, d), hermitian=True),
        cvxpy.Variable((d_in,) * 2, hermitian=True),
    )
    limits = [test >> 0, cvxpy.kron(state, np.eye(d // d_in)) >> test, cvxpy.trace(state) == 1]
    gain = cvxpy.real(cvxpy.trace(difference @ test))
    return cvxpy.Problem(cvxpy.Maximize(gain), limits).solve("SCS", eps=1e-8)


def test_the_diamond_norm_of_a_unitary_error_on_three_qubits():
    error = Choi(Operator(rotation(XYZ=0.3))).data - Choi(Operator(np.eye(8))).data
    assert half_diamond_norm(error, 8) == pytest.approx(np.sin(0.15), abs=1e-6)


LEAKY = expm(-0.2j * np.array([[0, 0, 0], [0, 0, 1], [0, 1, 0]])) @ block_diag(
    rotation(X=np.pi / 2 + 0.1), 1
)


def test_leakage_from_qubit_settings_on_three_levels():
    rng, outputs = np.random.default_rng(1), {}
    for label in "01+r":
        state = pro.output(Kraus([LEAKY[:, :2]]), label)
        kets = {basis: block_diag(ref.KETS[basis], 1) for basis in "XYZ"}
        chances = {k: np.einsum("ki,ij,kj->k", x.conj(), state, x).real for k, x in kets.items()}
        counts = {
            k: dict(zip("012", rng.multinomial(10**5, p.clip(0)))) for k, p in chances.items()
        }
        outputs[label] = qm.from_counts(counts, levels=3)
    data, block = qm.from_inputs(outputs), LEAKY[:2, :2] @ rotation(X=-np.pi / 2)
    found = qm.gate_errors(data, "sx", **QUICK)
    assert is_near(found["leakage"], np.sin(0.2) ** 2 / 2)
    assert is_near(found["infidelity"], 1 - abs(block.trace()) ** 2 / 4)
    assert is_near(found["angle X"], 0.1)
    assert "incoherent" in found.remarks["diamond"]
    assert is_near(qm.fidelity(data, "sx", seed=1), abs(block.trace()) ** 2 / 4)


def test_a_gate_on_a_whole_qutrit_against_either_kind_of_target():
    rng = np.random.default_rng(2)
    turns = np.array([[random_unitary(3, seed=k).data] for k in range(6)])
    kets = [ref.random_ket(3, rng) for _ in range(12)]
    counts = (rng.multinomial(10**5, abs(turns[:, 0] @ LEAKY @ ket) ** 2) for ket in kets)
    data = qm.from_inputs([(ket, qm.from_unitaries(turns, x)) for ket, x in zip(kets, counts)])
    whole = block_diag(rotation(X=np.pi / 2), 1)
    for target, size in ((whole[:2, :2], 2), (whole, 3)):
        found = qm.gate_errors(data, target, **QUICK)
        overlap = np.vdot(target, LEAKY[:size, :size]) / size
        assert is_near(found["infidelity"], 1 - abs(overlap) ** 2)
        assert is_near(found["leakage"], np.sin(0.2) ** 2 / 2)
        assert found["angle X"].estimate == pytest.approx(0.1, abs=0.01)


@pytest.mark.parametrize(
    ("data", "target", "message"),
    [
        (qm.simulate([1, 0]), "x", "a state of 1 qubit: use properties"),
        (qm.simulate_process("x"), Kraus([np.diag([1, 0]), np.diag([0, 1])]), "unitary gate"),
        (qm.simulate_process("x"), "cz", "takes dimension 4"),
        (qm.simulate_process(np.eye(4, 2)), np.eye(4, 2), "as many outputs as inputs"),
    ],
)
def test_refusals(data, target, message):
    with pytest.raises(qm.TomographyError, match=message):
        qm.gate_errors(data, target)


def test_pictures_of_the_error():
    target, error = random_unitary(4, seed=1).data, rotation(XY=0.2, IZ=0.1)
    ax = qm.plots.ptm(error @ target, target, ax=Figure().subplots())
    assert np.allclose(ax.images[0].get_array(), PTM(Operator(error)).data - np.eye(16))
    colours = qm.plots.chi(error @ target, target, ax=Figure().subplots()).images[0].get_array()
    assert np.flatnonzero(colours[0].min(axis=1) < 0.7).tolist() == [3, 6]  # IZ and XY.


def test_the_report_and_the_command_show_the_budget(tmp_path, capsys):
    qm.save(qm.simulate_process(rotation(X=np.pi + 0.2), seed=1), path := tmp_path / "gate.npz")
    flags = ["--target", "x", "--errors", "--samples", "12", "--json"]
    assert main(["fit", str(path), *flags, "--report", str(tmp_path / "page.html")]) == 0
    angle = json.loads(capsys.readouterr().out)["gate_errors"]["angle X"]
    assert angle["estimate"] == pytest.approx(0.2, abs=0.07)
    page = (tmp_path / "page.html").read_text()
    assert "largest unwanted rotation is angle X" in page
    assert 'alt="transfer matrix of the error"' in page
