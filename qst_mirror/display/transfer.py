"""A channel as its Pauli transfer matrix."""

import math

import numpy as np
from qiskit.quantum_info import Choi

from ..kernels.pauli import pauli_labels, to_pauli
from ..support.arrays import Array, tensor


def transfer_matrix(channel: Choi) -> Array:
    """tr(P_row E(P_column)) / sqrt(d_in d_out): Qiskit's `PTM`, also for unequal dimensions."""
    d_in, d_out = channel.dim
    # The input's Pauli enters transposed, which is a sign for each Y.
    signs = tensor([np.array([[1, 1, -1, 1]])] * len(channel.input_dims()))
    return signs * to_pauli(channel.data).reshape(d_in**2, d_out**2).T / math.sqrt(d_in * d_out)


def pauli_names(count: int) -> list[str]:
    """The labels of this many Pauli strings, in the order of that matrix."""
    return pauli_labels(count.bit_length() // 2)
