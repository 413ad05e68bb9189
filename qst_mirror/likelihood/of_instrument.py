"""The likelihood of an instrument, which works on a factor branch by branch."""

from ..measurements.instrument import Instrument
from ..support.arrays import Array, dagger
from .general import BornLikelihood
from .objective import Evaluation


class InstrumentLikelihood(BornLikelihood):
    """It never builds the whole matrix for a step, which would be mostly zeros."""

    def __init__(self, measurement: Instrument, counts: Array) -> None:
        super().__init__(measurement.dimension, counts, measurement.born, measurement.adjoint)
        self._measurement = measurement

    def evaluate_factor(self, factor: Array) -> Evaluation:
        measurement, layout = self._measurement, self._measurement.branching
        rows = layout.rows_by_branch(factor)
        states = rows @ dagger(rows)
        chances = measurement.born_of_blocks(states).ravel()[self._observed]

        def ascents() -> Array:
            return measurement.adjoint_of_blocks(self._spread(self.weights / chances))

        return Evaluation(
            self.dimension,
            self.value_of(chances),
            lambda: layout.joined(states),
            lambda: layout.joined(ascents()),
            lambda: layout.joined_rows(ascents() @ rows),
        )
