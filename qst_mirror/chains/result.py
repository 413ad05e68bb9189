"""`ChainFit`: a fitted chain, and its figures with their intervals."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
from qiskit.quantum_info import DensityMatrix, SparsePauliOp

from ..data.container import TomographyData
from ..data.local_shots import LocalShots
from ..errors import ConvergenceWarning, IncompleteDataWarning, TomographyError, warn, warns_once
from ..fitting.doubts import Doubt, Verdict, doubts_of_provenance
from ..solvers.problem import Status
from ..spaces.pure_states import MOST_DENSE_QUBITS
from ..statistics.direct.pauli_means import PauliSum
from ..statistics.expectation_values import parsed_observable
from ..statistics.intervals import Interval
from ..statistics.marking import marked, tell
from ..support.arrays import Array, Seed
from ..support.blas import own_cores
from ..support.checks import fraction, qubit_list, random_numbers
from ..support.text_tables import counted, html_facts
from ..support.workers import Workers
from . import figures
from .checking import ChainCheck
from .intervals import Figure, interval_of
from .refitting import Fitted, Refits, refits_of, rival_from
from .shots import LineShots
from .targets import pure_chain
from .tensors import Chain

_UNFINISHED = {
    Status.MAX_SECONDS: "it reached its time limit. Raise max_seconds, or pass it as guess=",
    Status.INTERRUPTED: "it was interrupted. Pass the result as guess= to go on",
    Status.MAX_ITERATIONS: "it was still gaining. Pass the result as guess= to go on",
}
# So many settings are named for a figure that is not determined.
_NAMED = 4
# Marginals of equally good fits that lie further apart than this share are not determined.
_FAR_APART = 0.2


@dataclass(frozen=True, eq=False, repr=False)
class ChainFit:
    """The likeliest chain that was found. The problem is not convex, so nothing proves it the best.

    Its figures share 16 refits of half the settings and three fits from other starts, which the
    first of them makes. A figure on which equally good fits disagree warns `IncompleteDataWarning`.

    Attributes:
        data: What was fitted.
        order: The qubit at each site of the line.
        status: ``"stationary"``, or why the search ended short of that.
        log_likelihood: The sum of count times log probability.
        check: How it compares with what needs no model.
        seconds: The time that the fit took.
    """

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
    #: A chain of a larger bond that was tried, if it seemed better.
    larger: Chain | None = None
    _refits: dict[int, Refits] = field(default_factory=dict, init=False)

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
        figure = Figure("fidelity", partial(figures.fidelity, pure=target), 0, 1)
        return self._interval(figure, level, seed, executor, progress, target)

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
        return self._interval(figure, level, seed, executor, progress)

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
        return self._interval(figure, level, seed, executor, progress)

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

        scale = np.linalg.norm(coefficients).item() or 1
        figure = Figure("mean of this observable", mean, offset - reach, offset + reach, scale)
        return self._interval(figure, level, seed, executor, progress)

    def marginal(self, qubits: Sequence[int]) -> DensityMatrix:
        """The fitted state of up to 12 qubits, in which ``qubits[k]`` becomes qubit k."""
        kept = qubit_list(qubits, len(self.order))
        if len(kept) > MOST_DENSE_QUBITS:
            raise TomographyError(
                f"the matrix of {len(kept)} qubits is too large: choose up to {MOST_DENSE_QUBITS}"
            )
        matrix_of = partial(figures.marginal, sites=[*map(self.order.index, kept)])
        state = matrix_of(self.chain)
        for rival in [] if self.doubts else self.refits(None, None, None).rivals:
            if np.linalg.norm(matrix_of(rival) - state) > _FAR_APART * np.linalg.norm(state):
                warn(
                    self._undetermined("marginal", "differ in it", rival).details,
                    IncompleteDataWarning,
                )
                break
        return DensityMatrix(state)

    @cached_property
    def doubts(self) -> list[Doubt]:
        """The reasons to distrust every figure."""
        details = f"the fit of the chain ended short of its optimum: {_UNFINISHED.get(self.status)}"
        unfinished = [Doubt("the fit was not finished", details, ConvergenceWarning)]
        return unfinished * (self.status in _UNFINISHED) + self.check.doubts(self.bond)

    @property
    def model_warning(self) -> str:
        """Why the state may be wrong although it is the likeliest found; otherwise empty."""
        return ". Also, ".join(x.details for x in self.doubts if x.is_of_model)

    @cached_property
    def _fitted(self) -> Fitted:
        room = self.chain.resized(self.chain.bonds, np.full(len(self.order), self.room))
        return Fitted(self.chain, LineShots.of(local_shots(self.data), self.order), room)

    def refits(self, seed: Seed, executor: Executor | None, progress: bool | None) -> Refits:
        """Those of this seed, or without one any that have been made.

        :meta private:
        """
        rng, workers = random_numbers(seed), Workers(executor)
        key = next(iter(self._refits), self.seed) if seed is None else int(rng.integers(2**63))
        if key not in self._refits:
            found = refits_of(
                self._fitted,
                local_shots(self.data),
                self.order,
                random_numbers(key),
                workers,
                progress,
                with_rivals=not self.doubts,
            )
            self._refits.clear()
            self._refits[key] = found
        return self._refits[key]

    @warns_once
    def _interval(
        self,
        figure: Figure,
        level: float,
        seed: Seed,
        executor: Executor | None,
        progress: bool | None,
        start: Chain | None = None,
    ) -> Interval:
        level, rng = fraction(level, "level"), random_numbers(self.seed)
        refits = self.refits(seed, executor, progress)
        with own_cores():
            own = None if start is None or self.doubts else rival_from(start, self._fitted, rng)
            rivals = [x for x in (*refits.rivals, own) if x is not None]
            interval, rival = interval_of(
                figure,
                self.chain,
                refits._replace(rivals=rivals),
                level,
                self.larger,
                self.data.shots,
            )
        doubts = self.doubts + doubts_of_provenance(self.data.provenance)
        if rival is not None:
            both = np.array([np.ravel(figure.of(x)) for x in (self.chain, rival)])
            values = "give {:.3g} and {:.3g}".format(*both[:, np.ptp(both, axis=0).argmax()])
            doubts.append(self._undetermined(figure.name, values, rival))
        tell(verdict := Verdict(doubts), level, is_fitted=False)
        return marked(interval, None, verdict)

    def _undetermined(self, name: str, difference: str, rival: Chain) -> Doubt:
        paulis = figures.most_different(self.chain, rival, random_numbers(self.seed))
        rows = paulis[:, np.argsort(self.order)[::-1]]
        labels = [*dict.fromkeys("".join("ZXYZ"[x] for x in row) for row in rows)][:_NAMED]
        details = (
            f"the {name} is not determined: chains that fit equally well {difference}. To settle "
            f"it, add the settings {labels}, or those of qm.plan(target)"
        )
        return Doubt("it is not determined by these settings", details, IncompleteDataWarning)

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
        return facts | ({"warning": self.model_warning} if self.model_warning else {})

    def __repr__(self) -> str:
        facts = self.summary()
        remark = f"Warning: {self.model_warning}" if self.model_warning else facts["check"]
        return f"<ChainFit of {facts['chain']}: {self.status}, in {facts['time']}\n{remark}>"

    def _repr_html_(self) -> str:
        return html_facts(self.summary())


def local_shots(data: TomographyData) -> LocalShots:
    """The shots of data that a chain can be fitted to."""
    if not data.are_events or (shots := LocalShots.of(data)) is None:
        raise TomographyError(
            "a chain needs the bit strings of qubits that were each measured along an axis, and "
            "these data are of another kind: use fit"
        )
    return shots


def require_chain_of(data: TomographyData, fit: ChainFit) -> ChainFit:
    """Refuse the fit of other data."""
    if data is not fit.data:
        given = LineShots.of(local_shots(data), fit.order) if data.dims == fit.data.dims else None
        own = vars(fit._fitted.shots)
        if given is None or not all(np.array_equal(x, own[k]) for k, x in vars(given).items()):
            raise TomographyError("this chain was fitted to other data: pass fit.data")
    return fit
