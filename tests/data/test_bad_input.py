import numpy as np
import pytest

import qst_mirror as qm

ONE = qm.from_array(np.ones((3, 2)))
CASES = {
    "no counts": [
        lambda: qm.from_counts({}),
        lambda: qm.from_counts({"Z": {}}),
        lambda: qm.from_array(np.zeros((3, 2))),
    ],
    "negative": [
        lambda: qm.from_counts({"Z": {"0": -1, "0x0": 2}}),
        lambda: qm.from_array([[1, -1]] * 3),
        lambda: qm.from_povm(np.eye(2), [1, 1], exposure=[1, -1]),
    ],
    "finite": [
        lambda: qm.from_counts({"Z": {"0": np.nan}}),
        lambda: qm.from_array([[1, np.inf]] * 3),
    ],
    "real numbers": [
        lambda: qm.from_counts({"Z": {"0": "12"}}),
        lambda: qm.from_array([[1j, 1]] * 3),
    ],
    "differ in length": [lambda: qm.from_counts({"Z": {"0": 1}, "ZZ": {"00": 1}})],
    "unknown label": [
        lambda: qm.from_counts({"ZQZ": {"000": 1}}),
        lambda: qm.from_counts({3: {"0": 1}}),
    ],
    "from_polarization": [lambda: qm.from_counts({"HV": 12})],
    "not an outcome of 2 bits": [
        lambda key=key: qm.from_counts({"ZZ": {key: 1}}) for key in ("1", "001", "02", "0x4", 4, -1)
    ],
    "must map": [lambda: qm.from_counts({"Z": 5}), lambda: qm.from_counts(5)],
    "ragged or of mixed size": [
        lambda: qm.from_array([[1, 2], [3]]),
        lambda: qm.from_povm([np.eye(2), np.eye(3)]),
    ],
    "shape": [
        lambda: qm.from_array(np.ones((4, 9))),
        lambda: qm.from_povm(np.eye(2), [1, 2, 3]),
        lambda: qm.from_unitaries(np.eye(2), [1, 1]),
        lambda: qm.from_unitaries([[np.eye(2)]], [[1, 1, 1, 1]]),
        lambda: ONE.with_readout([np.eye(2)] * 2),
    ],
    "order of bases": [lambda: qm.from_array(np.ones((3, 2)), bases="XXZ")],
    "not unitary": [lambda: qm.from_unitaries([[np.ones((2, 2))]], [[1, 1]])],
    "not Hermitian": [
        lambda: qm.from_povm([[[1, 1], [0, 1]]]),
        lambda: qm.simulate([[1, 1], [0, 0]]),
    ],
    "not positive": [lambda: qm.from_povm([np.diag([1, -1])])],
    "effect 2 is zero": [lambda: qm.from_povm([[1, 0], [0, 1], [0, 0]])],
    "model changes the answer": [lambda: qm.from_povm([[1, 0], [0, 1], [1, 1]])],
    "Poisson model": [lambda: qm.from_povm(np.eye(2), model="multinomial", exposure=[1, 2])],
    "transpose it": [lambda: ONE.with_readout([[[0.9, 0.1], [0.2, 0.8]]])],
    "never prepared as 1": [lambda: qm.readout_from_counts({"00": {"00": 1}, "01": {"01": 1}})],
    "between -1 and 1": [
        lambda: qm.from_expectations({"X": 1.2}, 10),
        lambda: qm.from_expectations({"I": 0.5}, 10),
    ],
    "distinct numbers": [
        lambda: ONE.marginal([1]),
        lambda: ONE.marginal([0, 0]),
        lambda: ONE.marginal([]),
    ],
    "no marginal": [lambda: qm.from_povm(np.eye(4)).marginal([0])],
    "cannot be pooled": [lambda: ONE + qm.from_povm(np.eye(3))],
    "differ in intensity": [lambda: ONE + qm.from_polarization({"H": 1, "D": 1})],
    "take a marginal of a few": [lambda: qm.fit(qm.from_counts({"Z" * 3000: {0: 1}}))],
    "GiB of memory": [
        lambda: qm.from_array(np.broadcast_to(np.uint8(1), (3**16, 2**16))),
        lambda: qm.from_expectations({"X" * 25: 0}, 1),
        lambda: qm.simulate(np.eye(1, 2**20)[0]),
    ],
}


@pytest.mark.parametrize(
    ("message", "call"), [(message, call) for message, calls in CASES.items() for call in calls]
)
def test_the_error_names_the_cause(message, call):
    with pytest.raises(qm.TomographyError, match=message):
        call()
