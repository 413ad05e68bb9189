"""An independent route to channels: Kraus operators, plain Kronecker products, a convex solver."""

import itertools

import numpy as np
from qiskit.quantum_info import Choi, DensityMatrix, Kraus, Statevector

import qst_mirror as qm

from .. import reference as ref


def random_channel(d_in, d_out, rng, rank=2):
    """Complex, asymmetric and far from unital."""
    rank = max(rank, -(-d_in // d_out))
    noise = rng.normal(size=(2, rank * d_out, d_in))
    isometry = np.linalg.qr(noise[0] + 1j * noise[1])[0]
    return Kraus(list(isometry.reshape(rank, d_out, d_in)))


def output(channel, state):
    state = DensityMatrix(Statevector.from_label(state) if isinstance(state, str) else state).data
    return sum(k @ state @ k.conj().T for k in Kraus(channel).data)


def input_labels(n, letters="01+r"):
    return ["".join(each) for each in itertools.product(letters, repeat=n)]


def make_case(channel, inputs, rng, kind="grid", shots=200):
    """Process data, with the effects on the Choi matrix and their counts, built independently."""
    pairs, effects, counts = [], [], []
    for given in inputs:
        state = DensityMatrix(Statevector.from_label(given) if isinstance(given, str) else given)
        out = output(channel, state)
        n = len(out).bit_length() - 1
        if kind == "grid":
            of_output = ref.pauli_effects(n, ref.READOUT[:n])
            table = ref.sample(of_output, out, shots, rng)
            data = qm.from_array(table, readout=ref.READOUT[:n])
        else:
            data, of_output, table = ref.make_case(kind, n, rng, shots, state=out)
        pairs.append((given, data))
        effects += [np.kron(state.data.T, m) for m in of_output.reshape(-1, *out.shape)]
        counts.append(table.ravel())
    return qm.from_inputs(pairs), np.array(effects), np.concatenate(counts)


def value(effects, counts, choi):
    return ref.value_and_ascent(effects, counts, np.asarray(choi))[0]


def convex_channel(d_in, d_out, cost):
    """The channel that minimises a cvxpy expression of its Choi matrix."""
    import cvxpy

    choi = cvxpy.Variable((d_in * d_out,) * 2, hermitian=True)
    preserves_trace = cvxpy.partial_trace(choi, (d_in, d_out), axis=1) == np.eye(d_in)
    cvxpy.Problem(cvxpy.Minimize(cost(choi)), [choi >> 0, preserves_trace]).solve("SCS", eps=1e-9)
    return choi.value


def convex_optimum(effects, counts, d_in):
    import cvxpy

    d, seen = effects.shape[-1], counts > 0

    def cost(choi):
        p = cvxpy.real(effects[seen].reshape(-1, d * d) @ cvxpy.vec(choi, order="F"))
        return -counts[seen] / counts.sum() @ cvxpy.log(p)

    return convex_channel(d_in, d // d_in, cost)


def distance(a, b):
    """The trace distance of the Choi states."""
    a, b = Choi(a), Choi(b)
    return ref.trace_distance(a.data, b.data) / a.dim[0]
