"""`ChainFit`: a fitted chain, and its figures with their intervals."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property, partial
from typing import ClassVar

import numpy as np
from qiskit.quantum_info import DensityMatrix, SparsePauliOp

from ..data.container import TomographyData, require_data
from ..errors import ConvergenceWarning, IncompleteDataWarning, TomographyError
from ..fitting.doubts import Doubt
from ..solvers.problem import Status
from ..spaces.pure_states import MOST_DENSE_QUBITS
from ..statistics.direct.pauli_means import PauliSum
from ..statistics.expectation_values import parsed_observable
from ..statistics.intervals import Interval
from ..support.arrays import Array, Seed
from ..support.checks import qubit_list
from ..support.text_tables import counted, html_facts
from . import figures
from .checking import ChainCheck
from .intervals import Figure
from .judging import Judge
from .shots import LineShots, local_shots
from .targets import pure_chain
from .tensors import Chain

_UNFINISHED = {
    Status.MAX_SECONDS: "it reached its time limit. Raise max_seconds, or pass it as guess=",
    Status.INTERRUPTED: "it was interrupted. Pass the result as guess= to go on",
    Status.MAX_ITERATIONS: "it was still gaining. Pass the result as guess= to go on",
}
# With fewer shots than this for each site of bond 2, links are lost in the noise.
_FEW_SHOTS = 100


@dataclass(frozen=True, eq=False, repr=False)
class ChainFit:
    """The likeliest chain that was found. The problem is not convex, so nothing proves it the best.

    Its figures share 16 refits of half the settings and some fits from other starts, which the
    first of them makes. A figure on which equally good fits disagree warns `IncompleteDataWarning`.

    Attributes:
        data: What was fitted.
        order: The qubit at each site of the line.
        status: ``"stationary"``, or why the search ended short of that.
        log_likelihood: The sum of count times log probability.
        check: How it compares with what needs no model.
        seconds: The time that the fit took.
    """

    parts_with_a_matrix: ClassVar = "fit.marginal(qubits), of a few"

    data: TomographyData
    chain: Chain
    order: tuple[int, ...]
    status: Status
    log_likelihood: float
    check: ChainCheck
    seconds: float
    #: The largest noise index that was open to the fit, and so is to its refits.
    room: int
    #: Seeds the refits, unless a figure is given a seed.
    seed: int

    @property
    def tensors(self) -> list[Array]:
        """A, with rho = A A*: for each site, (left bond, qubit, noise index, right bond)."""
        return [site.copy() for site in self.chain.sites]

    @property
    def bonds(self) -> list[int]:
        """The size of the link between each site and the next."""
        return self.chain.bonds[1:-1].tolist()

    @property
    def noises(self) -> list[int]:
        """The size of each site's noise index."""
        return self.chain.noises.tolist()

    @property
    def bond(self) -> int:
        """The largest of `bonds`."""
        return int(self.chain.bonds.max())

    def fidelity(
        self,
        circuit: object,
        *,
        level: float = 0.95,
        seed: Seed = None,
        executor: Executor | None = None,
        progress: bool | None = None,
    ) -> Interval:
        """To the state that a circuit prepares, or to ``"ghz"``, a label or a ket.

        One more fit starts from that state, to see whether the counts allow a higher fidelity.
        """
        target = pure_chain(circuit, "the target", self.order, self.data.provenance.wiring)
        figure = Figure("fidelity", partial(figures.fidelity, pure=target), 0, 1, target=target)
        return self.judge.interval(figure, level, seed, executor, progress)

    def purity(
        self,
        qubits: Sequence[int] | None = None,
        *,
        level: float = 0.95,
        seed: Seed = None,
        executor: Executor | None = None,
        progress: bool | None = None,
    ) -> Interval:
        """tr(rho^2) of any of the qubits, by default all."""
        is_kept = np.isin(
            self.order, self.order if qubits is None else qubit_list(qubits, len(self.order))
        )
        figure = Figure(
            "purity", lambda x: figures.purities(x, is_kept)[-1], 0.5 ** is_kept.sum(), 1
        )
        return self.judge.interval(figure, level, seed, executor, progress)

    def entropies(
        self,
        *,
        level: float = 0.95,
        seed: Seed = None,
        executor: Executor | None = None,
        progress: bool | None = None,
    ) -> Interval:
        """The Rényi entropy -log2(purity) of the first 1, 2, ... sites of the line, as arrays."""
        sizes = np.arange(1, len(self.order) + 1)
        figure = Figure(
            "entropy", lambda x: -np.log2(figures.purities(x, sizes > 0)), 0 * sizes, sizes, 2
        )
        return self.judge.interval(figure, level, seed, executor, progress)

    def expectation(
        self,
        observable: object,
        *,
        level: float = 0.95,
        seed: Seed = None,
        executor: Executor | None = None,
        progress: bool | None = None,
    ) -> Interval:
        """The mean of a Pauli label with qubit 0 rightmost, a `Pauli` or a `SparsePauliOp`."""
        if not isinstance(operator := parsed_observable(observable, self.data), SparsePauliOp):
            raise TomographyError(
                "a chain takes a Pauli label or a SparsePauliOp: for a matrix on a few qubits, use "
                "SparsePauliOp.from_operator(matrix).apply_layout(qubits, num_qubits)"
            )
        letters, coefficients, offset = PauliSum.of(operator)
        paulis, reach = (letters[:, [*self.order]] + 1) % 4, abs(coefficients).sum()

        def mean(chain: Chain) -> float:
            return offset + figures.pauli_means(chain, paulis) @ coefficients

        scale, terms = np.linalg.norm(coefficients).item(), paulis[np.argsort(-abs(coefficients))]
        figure = Figure(
            "mean of this observable", mean, offset - reach, offset + reach, scale, terms=terms
        )
        return self.judge.interval(figure, level, seed, executor, progress)

    def marginal(self, qubits: Sequence[int]) -> DensityMatrix:
        """The fitted state of up to 12 qubits, in which ``qubits[k]`` becomes qubit k."""
        kept = qubit_list(qubits, len(self.order))
        if len(kept) > MOST_DENSE_QUBITS:
            raise TomographyError(
                f"the matrix of {len(kept)} qubits is too large: choose up to {MOST_DENSE_QUBITS}"
            )
        return DensityMatrix(self.judge.marginal([*map(self.order.index, kept)]))

    @cached_property
    def doubts(self) -> list[Doubt]:
        """The reasons to distrust every figure."""
        details = f"the fit of the chain ended short of its optimum: {_UNFINISHED.get(self.status)}"
        unfinished = [Doubt("the fit was not finished", details, ConvergenceWarning)]
        found = unfinished * (self.status in _UNFINISHED) + self.check.doubts(self.chain)
        if self.data.shots < (least := _FEW_SHOTS * len(self.order) * max(self.bond**2 // 4, 1)):
            details = (
                f"so few shots leave this chain's links in the noise, which makes fidelities and "
                f"purities far too low: measure at least {least:,}"
            )
            found.append(Doubt("the shots are too few", details, IncompleteDataWarning))
        return found

    @property
    def model_warning(self) -> str:
        """Why the state may be wrong although it is the likeliest found; otherwise empty."""
        return ". Also, ".join(x.details for x in self.doubts if x.is_of_model)

    @cached_property
    def judge(self) -> Judge:
        """What makes the intervals."""
        return Judge(self.data, self.chain, self.order, self.room, self.seed, self.doubts)

    def summary(self) -> dict[str, str]:
        """The main facts, as text by name."""
        facts = {
            "chain": f"{counted(len(self.order), 'qubit')}, bond up to {self.bond}, noise index "
            f"up to {max(self.noises)}",
            "status": str(self.status),
            "log-likelihood": f"{self.log_likelihood:.1f}",
            "check": self.check.headline,
            "time": f"{self.seconds:.3g} s",
        }
        warning = ". Also, ".join(doubt.details for doubt in self.doubts)
        return facts | ({"warning": warning} if warning else {})

    def __repr__(self) -> str:
        facts = self.summary()
        remark = f"Warning: {facts['warning']}" if self.doubts else facts["check"]
        return f"<ChainFit of {facts['chain']}: {self.status}, in {facts['time']}\n{remark}>"

    def _repr_html_(self) -> str:
        return html_facts(self.summary())


def require_chain_of(data: TomographyData, fit: ChainFit) -> ChainFit:
    """Refuse the fit of other data."""
    if require_data(data) is not fit.data:
        given = LineShots.of(local_shots(data), fit.order) if data.dims == fit.data.dims else None
        own = vars(fit.judge.fitted.shots)
        if given is None or not all(np.array_equal(x, own[k]) for k, x in vars(given).items()):
            raise TomographyError("this chain was fitted to other data: pass fit.data")
    return fit
