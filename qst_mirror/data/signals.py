"""`from_signals`: single shots of an analogue readout, with those of known states."""

from __future__ import annotations

import math
import reprlib
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import ModelWarning, TomographyError, warn
from ..kernels.pauli import ROTATIONS
from ..measurements import ListedSettings, Measurement, ProductGrid
from ..measurements.listed import require_unitary
from ..measurements.readout import Block, ReadoutModel
from ..support.arrays import Array
from ..support.blas import own_cores
from ..support.checks import numeric_array, pairs_of, require_switches
from ..support.memory import require_memory, require_state_memory
from .container import TomographyData
from .excitation import Excited, Populations, with_excited
from .pauli_labels import parse_labels, setting_label
from .pauli_tables import grid_is_faster
from .provenance import Provenance
from .repeats import pool_repeats
from .signal_bins import Bins
from .signal_groups import Group, groups_of

# Twelve bins keep all but a percent of a qubit's information, and four keep most of it.
_MOST_BINS, _FEWEST_BINS = 12, 4
# Between those, the bins are as many as keep the table of counts at about this size.
_TABLE_SIZE = 2**14
# With fewer shots of a state, its density is a guess.
_LEAST_CALIBRATION = 20
# A larger share of shots that no calibrated state gives moves a fidelity noticeably.
_HARMLESS_STRAYS, _FEW_STRAYS = 0.01, 10


def from_signals(
    signals: Mapping[str, ArrayLike] | Iterable[tuple[Any, ArrayLike]],
    calibration: Mapping[str, ArrayLike],
    *,
    excited: Excited = None,
    reverse_labels: bool = False,
    reverse_bits: bool = False,
) -> TomographyData:
    """Data from single shots of voltages or IQ points. No threshold is applied.

    Each shot counts by how likely each state is to give its signal. Those densities are learnt from
    the calibration, whatever their shape, and error bars include their noise. Shots that lie where
    the calibration has none, as after leakage or drift, warn `ModelWarning`.

    Args:
        signals: Pauli label, then its shots; or (setting, shots) pairs, where a setting may also be
            the unitaries before the readout, of shape (sites, d, d) with site 0 first. Shots have
            the shape (shots, channels), real or complex, or (shots, channels, 2) for I and Q.
        calibration: Prepared bit string, with qubit 0 rightmost, then its shots. With every string,
            a channel may depend on any qubits. With only all zeros and all ones, channel k must be
            that of qubit k.
        excited: As in `readout_from_counts`.
        reverse_labels: The settings have qubit 0 leftmost, or last.
        reverse_bits: The prepared strings have qubit 0 leftmost.

    Example:
        >>> x, y, z, zero, one = np.random.default_rng(1).normal(size=(5, 2000))
        >>> shots = {"X": x + [2, -2] * 1000, "Y": y + [2, -2] * 1000, "Z": z + 2}
        >>> data = qm.from_signals(shots, {"0": zero + 2, "1": one - 2})
        >>> 1 in qm.fidelity(data, "0", seed=1)
        True
    """
    require_switches(reverse_labels=reverse_labels, reverse_bits=reverse_bits)
    pairs = pairs_of(
        signals, "signals must map Pauli labels to arrays, or be (setting, array) pairs"
    )
    if not pairs:
        raise TomographyError("there are no signals: pass at least one setting")
    settings = _settings([setting for setting, _ in pairs])
    n, levels = settings.shape[1], 2 if settings.ndim == 2 else settings.shape[2]
    states = prepared_states(calibration, n, levels, reverse_bits=reverse_bits)
    populations = None if excited is None else Populations(excited, [range(n)]).of(range(n))
    detector = Detector(states, levels, len(pairs), populations)
    return detector.data(settings[:, ::-1] if reverse_labels else settings, [x for _, x in pairs])


def prepared_states(
    calibration: Any, n: int, levels: int, *, reverse_bits: bool = False
) -> list[tuple[tuple[int, ...], Any]]:
    """A calibration's shots with the digits that were prepared, qubit 0 first."""
    refusal = f"calibration must map strings of {n} digits to shots, as in {{'{'0' * n}': array}}"
    states = []
    for key, shots in pairs_of(calibration, refusal):
        digits = key.replace(" ", "") if isinstance(key, str) else ""
        if len(digits) != n or digits.strip("0123456789"):
            raise TomographyError(f"{refusal}, not {reprlib.repr(key)}")
        if int(max(digits)) >= levels:
            raise TomographyError(
                f"the calibration has the state {key!r}, but the settings act on {levels} levels: "
                "leave it out, since a blob that 0 or 1 leak into is learnt from their own shots, "
                "or give unitaries on all levels to fit qudits"
            )
        states.append((tuple(map(int, digits[:: 1 if reverse_bits else -1])), shots))
    if not states:
        raise TomographyError(refusal)
    return states


def _settings(given: Sequence[Any]) -> Array:
    """(settings, qubits) letters, or (settings, sites, d, d) unitaries."""
    if all(isinstance(each, str) for each in given):
        return parse_labels(given)
    listed = [ROTATIONS[parse_labels([x])[0]] if isinstance(x, str) else x for x in given]
    matrices = numeric_array(listed, "the settings").astype(complex)
    matrices = matrices[:, None] if matrices.ndim == 3 else matrices
    if matrices.ndim != 4 or not 2 <= matrices.shape[2] == matrices.shape[3]:
        raise TomographyError(
            f"a setting has shape {matrices.shape[1:]}: give a label, or (sites, d, d) unitaries"
        )
    require_unitary(matrices)
    return matrices


class Detector:
    """A readout as its calibration shows it, which turns signals into counts of bins."""

    _groups: list[Group]
    _bins: list[Bins]
    _model: ReadoutModel

    def __init__(
        self,
        states: Sequence[tuple[tuple[int, ...], Any]],
        levels: int,
        settings: int,
        excited: Array | None,
    ) -> None:
        n, by_state = len(states[0][0]), defaultdict(list)
        require_state_memory(math.ceil(n * math.log2(levels)))
        if excited is not None and levels != 2:
            raise TomographyError("excited= is for qubits: leave it out")
        self._form: tuple[int, int] | None = None
        for state, shots in states:
            by_state[state].append(self._columns(shots, f"the calibration of {_name(state)}"))
        calibration = {state: np.vstack(parts) for state, parts in by_state.items()}
        if len(fewest := min(calibration.values(), key=len)) < _LEAST_CALIBRATION:
            raise TomographyError(
                f"a calibrated state has {len(fewest)} shots, and a density needs at least "
                f"{_LEAST_CALIBRATION}: give single shots. For averages, use from_means"
            )
        assert self._form is not None
        self._groups = groups_of(
            calibration, np.arange(self._form[0]).repeat(self._form[1]), levels
        )
        most = min(
            max(int((_TABLE_SIZE / settings) ** (1 / n)), _FEWEST_BINS, levels),
            _MOST_BINS * (levels - 1),
        )
        self._bins, blocks = [], []
        for qubits, columns in self._groups:
            own = defaultdict(list)
            for state, shots in calibration.items():
                own[sum(state[q] * levels**k for k, q in enumerate(qubits))].append(
                    shots[:, columns]
                )
            by_number = [np.vstack(own[number]) for number in range(len(own))]
            with own_cores():
                self._bins.append(bins := Bins(by_number, most ** len(qubits)))
            # A square matrix would be taken for one of bit strings, so an empty bin is added.
            tallies = np.pad(bins.tallies, [(0, int(bins.count == len(own))), (0, 0)])
            blocks.append(Block(qubits, tallies / tallies.sum(axis=0), tallies.sum(axis=0).round()))
        model = ReadoutModel.of_blocks(blocks, n, levels)
        self._model = model if excited is None else with_excited(model, excited, range(n))

    def _columns(self, shots: Any, name: str) -> Array:
        """Real (shots, columns), with the two parts of a channel side by side."""
        array = numeric_array(shots, name)
        if array.dtype.kind == "c" and array.ndim < 3:
            array = (
                np.stack([array.real, array.imag], axis=-1).reshape(len(array), -1, 2)
                if array.size
                else array
            )
        is_plain = array.dtype.kind != "c" and (array.ndim in (1, 2) or array.shape[2:] == (2,))
        if not (is_plain and array.size):
            raise TomographyError(
                f"{name} has shape {array.shape}: give (shots, channels), with at least one shot"
            )
        form = (array.shape[1] if array.ndim > 1 else 1, 2 if array.ndim == 3 else 1)
        if (self._form or form) != form:
            said = [
                f"{c} {'IQ' if parts == 2 else 'real'}" for c, parts in (form, self._form or form)
            ]
            raise TomographyError(
                f"{name} has {said[0]} channels, but the first calibration has {said[1]}: give "
                "every array as (shots, channels)"
            )
        self._form = form
        return array.reshape(len(array), -1).astype(float, copy=False)

    def data(self, settings: Array, signals: Sequence[Any]) -> TomographyData:
        """The data of each setting's shots. The settings are letters or unitaries."""
        sizes, n = self._model.outcome_sizes, settings.shape[1]
        rows = max(len(settings), 3**n * grid_is_faster(n, len(settings), 8))
        require_memory(32 * rows * math.prod(sizes), f"the bins of {n} qubits", "Use fewer qubits")
        parts = [self._columns(x, f"the signal of setting {k}") for k, x in enumerate(signals)]
        places = np.repeat(np.arange(len(parts)) * math.prod(sizes), [*map(len, parts)])
        shots, conflict = np.vstack(parts), ""
        for (qubits, columns), bins in zip(self._groups, self._bins):
            with own_cores():
                numbers, strays = bins.of(shots[:, columns])
            places += numbers * math.prod(sizes[: qubits[0]])
            if strays > (2 * bins.usual_strays + _HARMLESS_STRAYS) * len(shots) + _FEW_STRAYS:
                conflict = (
                    f"{strays / len(shots):.1%} of the signals of qubits {[*qubits]} lie where the "
                    "calibration has next to none, and are taken for the nearest state: look for "
                    "leakage, drift, or channels in another order or scale"
                )
                warn(conflict, ModelWarning)
        table = np.bincount(places, minlength=len(parts) * math.prod(sizes)).reshape(len(parts), -1)
        ideal, table, provenance = _laid_out(settings, table)
        return TomographyData(
            ideal.with_readout(self._model), table, provenance | Provenance(conflict)
        )


def _laid_out(settings: Array, table: Array) -> tuple[Measurement, Array, Provenance]:
    if settings.ndim > 2:
        return ListedSettings(settings), table, Provenance()
    (settings, rows, provenance), n = (
        pool_repeats(settings, table, setting_label),
        settings.shape[1],
    )
    if not grid_is_faster(n, len(settings), 8):
        return ListedSettings(ROTATIONS[settings]), rows, provenance
    grid = np.zeros((3**n, rows.shape[1]), dtype=rows.dtype)
    grid[settings @ 3 ** np.arange(n)] = rows
    return ProductGrid.pauli(n), grid, provenance


def _name(state: tuple[int, ...]) -> str:
    return repr("".join(map(str, state[::-1])))
