"""Pauli settings, as labels and as arrays."""

import reprlib
from collections.abc import Iterable, Sequence

import numpy as np

from ..errors import TomographyError
from ..kernels.pauli import LETTERS
from ..support.arrays import Array


def all_settings(num_qubits: int, order: Sequence[int] = (0, 1, 2)) -> Array:
    """Every setting as a (settings, qubits) array, with qubit 0 going through `order` fastest."""
    digits = np.indices((len(order),) * num_qubits).reshape(num_qubits, -1).T[:, ::-1]
    return np.array(order)[digits]


def setting_label(setting: Iterable[int]) -> str:
    """The Pauli label of a setting that lists qubit 0 first."""
    return "".join(LETTERS[basis] for basis in setting)[::-1]


def parse_labels(labels: Sequence[object], letters: str = LETTERS) -> Array:
    """Labels as a (labels, qubits) array of positions in `letters`, qubit 0 first."""
    texts = [
        label.strip().replace(" ", "").upper() if isinstance(label, str) else "" for label in labels
    ]
    for label, text in zip(labels, texts):
        if not text or text.strip(letters):
            raise TomographyError(
                f"unknown label {reprlib.repr(label)}: write one of the letters {letters} for each "
                "qubit"
                + (" (for H, V, D, A, R and L use from_polarization)" if "H" in text else "")
            )
        if len(text) != len(texts[0]):
            raise TomographyError(
                f"labels {reprlib.repr(labels[0])} and {reprlib.repr(label)} differ in length: "
                "give each one letter for every qubit"
            )
    positions = (
        "".join(texts)
        .encode()
        .translate(bytes.maketrans(letters.encode(), bytes(range(len(letters)))))
    )
    return np.frombuffer(positions, dtype=np.uint8).reshape(len(texts), -1)[:, ::-1].astype(int)


def parse_bases(bases: str) -> list[int]:
    """An order of bases such as 'ZXY', as positions in X, Y, Z."""
    letters = bases.upper() if isinstance(bases, str) else ""
    if not letters or letters.strip(LETTERS) or len(set(letters)) < len(letters):
        raise TomographyError(
            f"{bases!r} is not an order of bases: write one such as 'XYZ' or 'ZXY'"
        )
    return [LETTERS.index(letter) for letter in letters]
