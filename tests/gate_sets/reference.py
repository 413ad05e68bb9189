"""A noisy gate set as Kraus operators, and its counts by plain density matrices."""

import itertools
from functools import cache

import numpy as np
from qiskit.circuit.library import RXGate, RYGate, RZGate
from qiskit.quantum_info import Kraus, Operator, SuperOp, process_fidelity

import qst_mirror as qm

GATES = {"x": RXGate(np.pi / 2), "y": RYGate(np.pi / 2)}
NATIVE = {"sx": "sx", "rz": RZGate(np.pi / 2)}
FIDUCIALS = ["", "x", "y", "xx", "xxx", "yyy"]
GERMS = ["x", "y", "xy", "xxy"]
STATE, READOUT = np.diag([0.97, 0.03]), np.array([[0.98, 0.04], [0.02, 0.96]])


def noisy(gate, decay):
    return SuperOp(Kraus([np.diag([1, (1 - decay) ** 0.5]), np.diag([decay**0.5], 1)])).dot(gate)


def channels(overrotation=0.02, decay=0.004):
    tilted = Operator(RZGate(0.01)).dot(RYGate(np.pi / 2 - 0.01)).dot(RZGate(-0.01))
    return {"x": noisy(RXGate(np.pi / 2 + overrotation), decay), "y": noisy(tilted, decay / 2)}


def infidelity(name):
    return 1 - process_fidelity(channels()[name], GATES[name])


def parts(longest=32):
    powers = [(x, 2**k // len(x)) for k in range(longest.bit_length()) for x in GERMS]
    return [(a, *power, b) for power in powers for a, b in itertools.product(FIDUCIALS, repeat=2)]


def texts(longest=32):
    return [f"{a}({germ})^{times}{b}" for a, germ, times, b in parts(longest)]


def chances(truth, start, germ="", times=0, end=""):
    def product(word):
        return np.linalg.multi_dot([np.eye(4), np.eye(4), *(truth[x].data for x in word[::-1])])

    whole = product(end) @ np.linalg.matrix_power(product(germ), times) @ product(start)
    return READOUT @ (whole @ STATE.ravel())[[0, 3]].real.clip(0, 1)


def simulated(seed, shots=1000, longest=32, truth=None):
    truth, rng = truth or channels(), np.random.default_rng(seed)
    counts = rng.multinomial(shots, [chances(truth, *each) for each in parts(longest)])
    return qm.from_sequences(texts(longest), counts, GATES)


@cache
def fitted(positive=True):
    return qm.fit_gate_set(simulated(0), positive=positive)


def predicted(fit, word):
    state = fit.state
    for name in word:
        state = state.evolve(fit.gates[name])
    return np.array([state.expectation_value(x).real for x in fit.effects.values()])
