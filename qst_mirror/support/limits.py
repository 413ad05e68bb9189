"""Limits on what a file may ask for. They lie far above real use."""

import math

from ..errors import TomographyError

TEXT_BYTES = 2**28
ARRAY_BYTES = 2**33
JOB_UNPACKED_BYTES = 2**30
#: The cells of a workbook, counted over the rectangles that its sheets fill.
WORKBOOK_CELLS = 2**23
NESTING = 64
QUBITS = 15
OUTCOME_BITS = 1024
ARCHIVE_MEMBERS = 10_000
_ONE_DATA_SET = "Keep one data set in a file"


def require_within(amount: int, limit: int, what: str, remedy: str) -> None:
    """Refuse an amount above its limit."""
    if amount > limit:
        shown = f"{amount:,}" if amount < 10**18 else "over 1e18"
        raise TomographyError(f"{what}: {shown} is above the limit of {limit:,}. {remedy}")


def require_few_qubits(num_qubits: int) -> None:
    """Refuse more qubits than any memory could fit."""
    remedy = (
        "A density matrix of that size would not fit in memory: keep some with qubits= (--qubits)"
    )
    require_within(num_qubits, QUBITS, "qubits", remedy)


def require_width(num_qubits: int) -> None:
    """Refuse more qubits than are held even as shots."""
    require_within(num_qubits, OUTCOME_BITS, "qubits", "Keep some of them with qubits= (--qubits)")


def require_shallow_tree(depth: int) -> None:
    """Refuse brackets, groups, folders or archives that lie too deep in one another."""
    require_within(depth, NESTING, "levels of nesting", "Save the counts without the wrapping")


class Budget:
    """What one source has unpacked so far. The limits hold for all its parts together."""

    def __init__(self) -> None:
        self._bytes = self._text = self._members = 0

    def spend(self, size: int) -> None:
        """Count bytes that are about to be unpacked."""
        self._bytes += size
        require_within(self._bytes, ARRAY_BYTES, "unpacked bytes", _ONE_DATA_SET)

    def spend_text(self, size: int) -> None:
        """Count text that is about to be parsed."""
        self._text += size
        require_within(self._text, TEXT_BYTES, "bytes of text", "Keep so large a table as .npy")

    def spend_members(self, count: int) -> None:
        """Count the members of an archive, a folder or a group."""
        self._members += count
        require_within(self._members, ARCHIVE_MEMBERS, "members of the archive", _ONE_DATA_SET)


def require_few_levels(sites: int, levels: int) -> None:
    """`require_few_qubits`, for sites of any dimension."""
    require_few_qubits(math.ceil(sites * math.log2(levels)))
