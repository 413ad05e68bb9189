"""What differs between providers: their limits, and what they do to a circuit after we send it.

None of their packages is imported. Each fact is from the provider's own source.
"""

import inspect
import math
from collections.abc import Sequence
from numbers import Integral
from typing import Any, NamedTuple

from qiskit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.providers.fake_provider import GenericBackendV2

from ...errors import warn
from ..inspection import METADATA_KEY

#: Twirling rounds the shots up to whole randomisations, by less than this.
TWIRLING_SURPLUS = 64


class JobLimits(NamedTuple):
    """The most that one job may hold. `executions` are its circuits times their shots."""

    shots: float = math.inf
    circuits: float = math.inf
    executions: float = math.inf

    def __and__(self, other: "JobLimits") -> "JobLimits":
        return JobLimits(*map(min, self, other))

    @property
    def most_shots(self) -> float:
        """The most shots to ask of one circuit."""
        return min(self.shots, self.executions - TWIRLING_SURPLUS)

    def most_circuits(self, shots: int) -> float:
        """The most circuits to put into a job of so many shots."""
        return min(self.circuits, self.executions / (shots + TWIRLING_SURPLUS))


class Provider:
    """A backend of which nothing is known beyond Qiskit's interface."""

    #: Whether an `id` gate that is sent is also run.
    runs_identity = True
    #: Whether its scheduling plugin may merge neighbouring gates, even at optimisation level 0.
    may_merge_gates = True
    #: Whether it is known to be a real device, of which nobody expects repeatable counts.
    is_hardware = False

    def __init__(self, device: Any) -> None:
        self.device = device

    def target_for(self, circuits: Sequence[QuantumCircuit]) -> Any:
        """The `Target` to translate these circuits for."""
        return self.device.target

    def limits(self, circuits: Sequence[QuantumCircuit]) -> JobLimits:
        """What the backend states of the jobs that it takes, for circuits like these."""
        bounds = getattr(self.device.options, "validator", {}).get("shots")
        configuration = getattr(self.device, "configuration", None)
        return JobLimits(
            shots=_least(
                getattr(self.device, "max_shots", None),
                getattr(self.device, "MAX_SHOTS", None),
                getattr(configuration() if callable(configuration) else None, "max_shots", None),
                bounds[1] if isinstance(bounds, tuple) else None,
            ),
            circuits=1 if self.refuses_list(circuits) else _least(self.device.max_circuits),
        )

    def refuses_list(self, circuits: Sequence[QuantumCircuit]) -> bool:
        """Whether it takes some of these circuits only by themselves, not even in a list of one."""
        return False

    @property
    def takes_seed(self) -> bool:
        """Whether `run` obeys ``seed_simulator=``."""
        return hasattr(self.device.options, "seed_simulator")

    @property
    def run_options(self) -> dict[str, Any]:
        """The options of `run` that keep circuits as they are."""
        return {}

    def run(self, circuits: list[QuantumCircuit], **options: Any) -> Any:
        """Start a job."""
        (given,) = circuits if self.refuses_list(circuits) else [circuits]
        return self.device.run(given, **self.run_options, **options)

    @property
    def needs_a_gate(self) -> bool:
        """Whether a circuit that only measures would lose its physical qubits."""
        return False

    def warn_of_service(self) -> None:
        """Tell of what the service may do that we cannot prevent."""


class Aer(Provider):
    """Aer, and the fake backends that run on it."""

    takes_seed = True

    def limits(self, circuits: Sequence[QuantumCircuit]) -> JobLimits:
        # It states limits on the shots, and does not hold to them.
        return JobLimits(circuits=_least(self.device.max_circuits))


class _Ibm(Provider):
    is_hardware = True


class _Aqt(Provider):
    @property
    def takes_seed(self) -> bool:
        # Its offline backend hands the seed on to Aer, and does not list it among its options.
        return is_from(getattr(self.device, "simulator", None), "qiskit_aer")

    @property
    def is_hardware(self) -> bool:  # type: ignore[override]
        return "simulator" not in _names_of(self.device)


class _Iqm(Provider):
    runs_identity = False
    # It merges none at level 0, and barriers would add moves to and from a Star's resonator.
    may_merge_gates = False

    @property
    def is_hardware(self) -> bool:  # type: ignore[override]
        return type(self.device).__name__ == "IQMBackend"

    def target_for(self, circuits: Sequence[QuantumCircuit]) -> Any:
        has_moves = any("move" in circuit.count_ops() for circuit in circuits)
        return self.device.target_with_resonators if has_moves else self.device.target


class _IonQ(Provider):
    runs_identity = False

    @property
    def is_hardware(self) -> bool:  # type: ignore[override]
        return "qpu" in _names_of(self.device)

    def limits(self, circuits: Sequence[QuantumCircuit]) -> JobLimits:
        # Its simulator states a limit of one shot, and takes any number.
        shots = getattr(self.device, "_max_shots", None) if self.is_hardware else None
        return super().limits(circuits) & JobLimits(shots=_least(shots))

    def refuses_list(self, circuits: Sequence[QuantumCircuit]) -> bool:
        return any(map(_is_dynamic, circuits))

    def warn_of_service(self) -> None:
        options = self.device.options
        if getattr(options, "sampler_seed", None) is not None and not self.is_hardware:
            warn(
                "with sampler_seed, IonQ's simulator draws the same random numbers for every "
                "setting, which spoils error bars: set that option to None"
            )
        is_noisy = self.is_hardware or getattr(options, "noise_model", "ideal") != "ideal"
        if is_noisy and getattr(self.device, "gateset", lambda: None)() == "qis":
            warn(
                "IonQ's service compiles circuits of standard gates again, and may merge or cancel "
                'the gates under test: get the backend with gateset="native"'
            )


class _Braket(Provider):
    @property
    def _properties(self) -> Any:
        return getattr(getattr(self.device, "_device", None), "properties", None)

    @property
    def _actions(self) -> list[Any]:
        return list(getattr(self._properties, "action", {}).values())

    @property
    def is_hardware(self) -> bool:  # type: ignore[override]
        """A local backend cannot be asked for `verbatim`, and a simulator names no qubits."""
        return "verbatim" in inspect.signature(self.device.run).parameters and any(
            self.device.target.qargs or ()
        )

    def limits(self, circuits: Sequence[QuantumCircuit]) -> JobLimits:
        shots = getattr(getattr(self._properties, "service", None), "shotsRange", [None])[-1]
        return super().limits(circuits) & JobLimits(
            _least(shots),
            _least(
                getattr(self.device, "_max_program_set_executables", None),
                *(getattr(action, "maximumExecutables", None) for action in self._actions),
            ),
            _least(*(getattr(action, "maximumTotalShots", None) for action in self._actions)),
        )

    @property
    def run_options(self) -> dict[str, Any]:
        # Otherwise it sends virtual qubits, and the service places and optimises each circuit anew.
        pragmas = [
            a.supportedPragmas or () for a in self._actions if hasattr(a, "supportedPragmas")
        ]
        is_offered = not pragmas or any("verbatim" in each for each in pragmas)
        return {"verbatim": True} if self.is_hardware and is_offered else {}

    @property
    def needs_a_gate(self) -> bool:
        return bool(self.run_options)  # An empty verbatim box is left out.

    def warn_of_service(self) -> None:
        if self.is_hardware and not self.run_options:
            warn(
                "this Braket device does not run circuits verbatim, so the service may move each "
                "to other physical qubits and merge its gates, and a readout calibration may not "
                "apply: choose a device that offers verbatim compilation"
            )


def provider_of(device: BackendV2) -> Provider:
    """The provider that a backend is of."""
    if is_from(device, "qiskit_aer", "qiskit_ibm_runtime.fake_provider") or isinstance(
        device, GenericBackendV2
    ):
        return Aer(device)
    # Braket comes first, since it names its devices after their makers.
    kinds = {"braket": _Braket, "ionq": _IonQ, "iqm": _Iqm, "aqt": _Aqt, "ibmbackend": _Ibm}
    return next((kind for name, kind in kinds.items() if name in _names_of(device)), Provider)(
        device
    )


def is_from(value: object, *packages: str) -> bool:
    """Whether its class, or one that it derives from, is of a package that need not be loaded."""
    return any(kind.__module__.startswith(packages) for kind in type(value).__mro__)


def _is_dynamic(circuit: QuantumCircuit) -> bool:
    """Whether it does more than apply gates before the tomography's own measurements."""
    ours = circuit.metadata.get(METADATA_KEY)
    counts, last = circuit.count_ops(), 0 if ours is None else len(ours["qubits"])
    return circuit.has_control_flow_op() or "reset" in counts or counts.get("measure", 0) > last


def _names_of(device: BackendV2) -> str:
    """Its name with those of its classes and their packages, in lower case."""
    classes = (
        f"{kind.__module__.partition('.')[0]} {kind.__name__}" for kind in type(device).__mro__
    )
    return " ".join([str(device.name), *classes]).lower()


def _least(*stated: object) -> float:
    """The lowest of the limits that are stated. Zero stands for none."""
    return min(
        (int(each) for each in stated if isinstance(each, Integral) and each), default=math.inf
    )
