import json

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.primitives import DataBin, SamplerPubResult
from qiskit.quantum_info import DensityMatrix, Operator, Statevector, partial_trace
from qiskit.result import Result

import qst_mirror as qm
from benchmarks import analogue

from .. import reference as ref

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

STATE = ref.random_state(4, np.random.default_rng(1), rank=2)


def distance(data, state=STATE):
    return ref.trace_distance(qm.fit(data).state.data, state)


@pytest.mark.parametrize("kind", analogue.SIGNALS)
def test_each_kind_of_readout_gives_the_state(kind):
    signals, calibration = analogue.shots_of(STATE, kind, np.random.default_rng(2), 8000)
    assert distance(qm.from_signals(signals, calibration)) < 0.06
    turned = ({key[::-1]: x for key, x in each.items()} for each in (signals, calibration))
    assert distance(qm.from_signals(*turned, reverse_labels=True, reverse_bits=True)) < 0.06


def test_the_whole_signal_beats_a_threshold():
    assert analogue.trial("16% overlap", 2, [1])[2] < 0.9


def test_channels_may_come_in_any_order_and_marginals_follow():
    signals, calibration = analogue.shots_of(STATE, "16% overlap", np.random.default_rng(3), 8000)
    swapped = (
        {key: 1e-4 * x[:, ::-1] + 7 for key, x in each.items()} for each in (signals, calibration)
    )
    data = qm.from_signals(*swapped)
    assert distance(data.marginal([1]), partial_trace(STATE, [0]).data) < 0.03
    assert distance(data.marginal([1, 0]), DensityMatrix(STATE).reverse_qargs().data) < 0.06


def test_one_channel_for_two_qubits():
    rng, centres = np.random.default_rng(4), np.array([0, 2.5, 3, 7])

    def points(chances, shots):
        return rng.normal(rng.choice(centres, shots, p=chances / chances.sum()))

    turns = [np.kron(b, a) for a, b in ref.SIX_TURNS_OF_TWO]
    signals = [points(np.diag(u @ STATE @ u.conj().T).real, 4000) for u in turns]
    calibration = {f"{k:02b}": points(np.eye(4)[k], 20_000) for k in range(4)}
    data = qm.from_signals(zip(ref.SIX_TURNS_OF_TWO, signals), calibration)
    assert distance(data) < 0.04
    with pytest.raises(qm.TomographyError, match="together.*partial_trace"):
        data.marginal([0])


def test_a_qutrit():
    rng, centres = np.random.default_rng(5), np.array([0, 4, 2 + 3j])
    state = ref.random_state(3, rng)
    turns = np.linalg.qr(rng.normal(size=(8, 3, 6)).view(complex))[0]

    def points(chances):
        return rng.choice(centres, 8000, p=chances) + rng.normal(size=16_000).view(complex)

    signals = [(u, points(np.diag(u @ state @ u.conj().T).real)) for u in turns]
    assert (
        distance(qm.from_signals(signals, {str(k): points(np.eye(3)[k]) for k in range(3)}), state)
        < 0.05
    )


def test_an_imperfect_reset_flatters_unless_it_is_stated():
    rng = np.random.default_rng(6)

    def points(ones):
        return 4.0 * (rng.random(40_000) < ones) + rng.normal(size=40_000)

    shots = (
        {"X": points(0.5), "Y": points(0.5), "Z": points(0.05)},
        {"0": points(0.05), "1": points(0.95)},
    )
    stated = qm.fidelity(qm.from_signals(*shots, excited=0.05), "0", seed=1)
    assert abs(stated.estimate - 0.95) < 3 * stated.std < 0.01
    table = qm.properties(qm.from_signals(*shots), "0", samples=8, seed=1)
    assert (table["fidelity"].estimate, table["fidelity_floor"].estimate) == pytest.approx(
        (1, 0.95), abs=0.01
    )
    with pytest.raises(qm.TomographyError, match="cannot be right"):
        qm.from_signals(*shots, excited=0.1)


def test_shots_that_no_calibrated_state_gives_are_told():
    signals, calibration = analogue.shots_of(
        STATE, "IQ with decay and leakage", np.random.default_rng(7)
    )
    signals["XX"][:400, 1] += 12
    with pytest.warns(qm.ModelWarning, match=r"signals of qubits \[1\] lie where"):
        qm.from_signals(signals, calibration)


def test_the_described_file_of_voltages():
    h5py = pytest.importorskip("h5py")
    with h5py.File(ref.SAMPLES / "described" / "voltages.hdf5") as file:
        segments = file["Experimental Data/Data"][:, 1:].reshape(-1, 64, 2).swapaxes(0, 1)
    calibration = dict(zip(["00", "01", "10", "11"], segments[36:].reshape(4, -1, 2)))
    parts = json.loads((ref.SAMPLES / "described" / "states.json").read_text())["two"]
    truth = np.array(parts["real"]) + 1j * np.array(parts["imag"])
    # A hundred shots a setting leave 0.076 with a threshold too, as these blobs hardly overlap.
    assert distance(qm.from_signals(zip(ref.SIX_TURNS_OF_TWO, segments), calibration), truth) < 0.08


NOISE = np.random.default_rng(8).normal(size=(3, 200, 2))
KNOWN = {"00": NOISE[0], "11": NOISE[1] + 4}


@pytest.mark.parametrize(
    ("signals", "calibration", "message"),
    [
        ({"ZZ": NOISE[2, :, 0]}, KNOWN, "1 real channels"),
        ({"ZZ": NOISE[2] + 0j}, KNOWN, "2 IQ channels"),
        ({"ZZ": NOISE[2, :0]}, KNOWN, "at least one shot"),
        ({"ZZ": NOISE[2] * np.nan}, KNOWN, "finite"),
        ({"ZZ": NOISE[2]}, {"0": NOISE[0]}, "2 digits"),
        ({"ZZ": NOISE[2]}, {"00": NOISE[0]}, "one state only"),
        ({"ZZ": NOISE[2]}, {"00": NOISE[0], "11": NOISE[1]}, "do not depend"),
        ({"ZZ": NOISE[2]}, KNOWN | {"22": NOISE[0]}, "qudits"),
        ({"ZZ": NOISE[2]}, {k: x[:3] for k, x in KNOWN.items()}, "from_means"),
        ({"ZZ": NOISE[2, :, 0]}, {k: x[:, 0] for k, x in KNOWN.items()}, "every bit string"),
    ],
)
def test_bad_input(signals, calibration, message):
    with pytest.raises(qm.TomographyError, match=message):
        qm.from_signals(signals, calibration)


def points_of(circuit, rng, shots):
    """Each clbit's IQ points. The blobs differ between the qubits."""
    places = {
        circuit.find_bit(x.clbits[0]).index: circuit.find_bit(x.qubits[0]).index
        for x in circuit.data
        if x.name == "measure"
    }
    qubits = [places[k] for k in sorted(places)]
    chances = Statevector(circuit.remove_final_measurements(inplace=False)).probabilities(qubits)
    bits = rng.choice(len(chances), shots, p=chances)[:, None] >> np.arange(len(qubits)) & 1
    return (
        bits * np.array([4j, -3 + 2j, 5])[qubits]
        + rng.normal(size=(*bits.shape, 2)).view(complex)[..., 0]
    )


def as_result(circuits, points, shots):
    entries = [
        {
            "shots": shots,
            "success": True,
            "meas_level": 1,
            "meas_return": "single" if x.ndim > 1 else "avg",
            "header": {"metadata": c.metadata},
            "data": {"memory": np.stack([x.real, x.imag], -1).tolist()},
        }
        for c, x in zip(circuits, points)
    ]
    return Result.from_dict(
        {
            "backend_name": "mock",
            "backend_version": "1",
            "job_id": "1",
            "success": True,
            "results": entries,
        }
    )


def as_pubs(circuits, points):
    return [
        SamplerPubResult(DataBin(tomo=x), {"circuit_metadata": c.metadata})
        for c, x in zip(circuits, points)
    ]


def test_kerneled_results_of_single_shots():
    circuit, rng = ref.asymmetric_circuit(3), np.random.default_rng(9)
    circuits = qm.tomography_circuits(circuit, [2, 0], calibrate=True)
    points = [points_of(each, rng, 3000) for each in circuits]
    truth = partial_trace(Statevector(circuit), [1]).reverse_qargs().data
    data = qm.from_qiskit(as_pubs(circuits, points))
    assert distance(data, truth) < 0.06
    assert np.array_equal(
        qm.from_qiskit(as_result(circuits, points, 3000), circuits).counts, data.counts
    )
    given = qm.from_qiskit(
        as_pubs(circuits[:9], points), readout={"00": points[9], "11": points[10]}
    )
    assert np.array_equal(given.counts, data.counts)
    with pytest.raises(qm.TomographyError, match="calibrate=True"):
        qm.from_qiskit(as_pubs(circuits[:9], points))
    with pytest.raises(qm.TomographyError, match="postselect= needs classified"):
        qm.from_qiskit(as_pubs(circuits, points), postselect={0: 1})


def test_kerneled_averages_have_honest_errors():
    circuit, rng, misses = QuantumCircuit(1), np.random.default_rng(10), []
    circuit.u(1.1, 0.7, 0, 0)
    circuits = qm.tomography_circuits(circuit, calibrate=True)
    circuits += circuits[3:] * 3
    for _ in range(40):
        points = [points_of(each, rng, 500).mean(axis=0) for each in circuits]
        interval = qm.expectation(
            data := qm.from_qiskit(as_result(circuits, points, 500)), "Y", seed=1
        )
        misses.append((interval.estimate - np.sin(1.1) * np.sin(0.7)) / interval.std)
    assert 0.6 < np.sqrt(np.mean(np.square(misses))) < 1.3
    assert np.allclose(qm.from_qiskit(as_pubs(circuits, points), shots=500).counts, data.counts)
    with pytest.raises(qm.TomographyError, match="pass shots="):
        qm.from_qiskit(as_pubs(circuits, points))


def test_a_kerneled_process():
    gate, rng = QuantumCircuit(1), np.random.default_rng(11)
    gate.u(0.4, 1.2, 2.1, 0)
    circuits = qm.process_circuits(gate) + qm.tomography_circuits(gate, calibrate=True)[3:]
    data = qm.from_qiskit(as_pubs(circuits, [points_of(each, rng, 3000) for each in circuits]))
    assert qm.fidelity(data, Operator(gate), seed=1).estimate == pytest.approx(1, abs=0.03)
