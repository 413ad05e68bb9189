"""Real measurements, against their authors' results or an independent R-rho-R fit."""

import ast
import csv

import numpy as np
import pytest
from qiskit.quantum_info import state_fidelity

import qst_mirror as qm

from . import reference as ref

PHI, PSI = np.array([[1, 0, 0, 1], [0, 1, 1, 0]]) / np.sqrt(2)


@pytest.mark.parametrize("method", ["eg-refined", "eg"])
def test_three_ions_match_the_published_matrices(method):
    path = ref.public_data("ions3.npz")
    for index, published in enumerate(np.load(path)["published"]):
        assert (
            ref.trace_distance(qm.fit(qm.load(path, index=index), method).state.data, published)
            < 5e-4
        )


def test_ten_ions_give_the_renyi_entropies_and_the_neel_state():
    data = qm.load(ref.public_data("ions10_5ms.npz"))
    purities = [qm.fit(data.marginal(range(10 - k, 10))).state.purity().real for k in (1, 2, 3, 4)]
    # A plain R-rho-R fit passes 2.497 at a gap of 1e-4, and settles at 2.4947.
    assert -np.log2(purities) == pytest.approx([0.947, 1.694, 2.315, 2.4947], abs=1e-3)
    start = qm.load(ref.public_data("ions10_0ms.npz")).marginal([6, 7, 8, 9])
    # For so pure a state, these counts scatter more than shot noise allows: by 0.06 a shot.
    with pytest.warns(qm.ModelWarning, match="no state explains"):
        assert qm.fit(start).state.probabilities_dict()["1010"] > 0.9


@pytest.mark.parametrize(
    ("time", "of_ten", "of_five"),
    [("0ms", (0.74, 0.13), (0.86, 0.05)), ("5ms", (0.71, 0.05), (0.148, 0.006))],
)
def test_ten_ions_give_the_published_purities(time, of_ten, of_five):
    data = qm.load(ref.public_data(f"ions10_{time}.npz"))
    for qubits, (value, error) in ((None, of_ten), (range(5, 10), of_five)):
        interval = qm.purity(data, qubits)
        assert (interval.estimate, interval.std) == pytest.approx((value, error), abs=error / 5)


def test_photons_of_james_and_others():
    state = qm.fit(qm.load(ref.public_data("photons_james2001.csv"))).state
    assert state_fidelity(state, PHI) == pytest.approx(0.9597, abs=1e-4)
    assert np.linalg.eigvalsh(state.data) == pytest.approx([0, 0, 0.0352, 0.9648], abs=1e-4)


def test_the_error_bars_of_those_photons_are_widened_about_the_fit(tmp_path):
    data = qm.load(ref.public_data("photons_james2001.csv"))
    with pytest.warns(UserWarning, match="scatter 13 times as much.*widened 18.3 times"):
        table = qm.properties(data, PHI, samples=40, seed=0)
    assert table["fidelity"].estimate == pytest.approx(0.9597, abs=1e-4)
    assert table["purity"].estimate == pytest.approx(0.932, abs=1e-3)
    assert table["fidelity"].std > 0.04
    assert not any(interval.warning for interval in table.values())


def test_voltages_of_two_transmons():
    arrays = np.load(ref.public_data("transmon_voltages.npz"))
    calibration = dict(zip(["00", "01", "10", "11"], arrays["calibration"]))
    data = qm.from_signals(zip(ref.SIX_TURNS_OF_TWO, arrays["signals"]), calibration)
    assert qm.fit(data).state.data[0, 0].real == pytest.approx(0.995, abs=0.002)


def test_both_files_of_the_kwiat_group():
    fit = qm.fit(qm.load(ref.public_data("kwiat_bell_psi_data.txt")))
    assert fit.level_names == "HV"
    state = fit.state
    assert (state.purity().real, state_fidelity(state, PSI)) == pytest.approx(
        (0.7383, 0.7971), abs=1e-4
    )
    assert ref.fitted_fidelity(qm.load(ref.public_data("kwiat_example.json")), PHI) > 0.9999


def test_expectation_values_from_rigetti():
    data = qm.load(ref.public_data("rigetti_bell.csv"))
    assert qm.fidelity(data, PHI, seed=0).estimate == pytest.approx(0.856, abs=1e-3)


@pytest.mark.parametrize(
    ("column", "target", "expected"),
    [
        ("GHZ", np.eye(16)[[0, 15]].sum(axis=0), 0.9279),
        ("0state", np.eye(16)[0], 0.9664),
        ("+state", np.ones(16), 0.9620),
    ],
)
def test_entangled_effects_on_an_ibm_device(column, target, expected):
    kets, counts, basis = [], [], np.eye(16)
    with ref.public_data("ibm_direct_tomography.csv").open() as stream:
        for row in csv.DictReader(stream):
            mask = int(row["(U_ES)"].replace("I", "0").replace("X", "1"), 2)
            for bits, count in ast.literal_eval(row[column]).items():
                a, sign = int(bits[:4], 2), 2 * int(bits[4]) - 1
                phase = {"Z": 0, "X": sign, "Y": 1j * sign}[row["meter measurement"]]
                kets.append((basis[a] + phase * basis[a ^ mask]) / (2 if phase else np.sqrt(2)))
                counts.append(count)
    fidelity = ref.fitted_fidelity(qm.from_povm(kets, counts), target / np.linalg.norm(target))
    assert fidelity == pytest.approx(expected, abs=1e-4)
