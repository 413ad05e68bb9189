"""Backends and samplers behind one way to submit a job, each with its limits and its seeds."""

import copy
import math
from dataclasses import replace
from typing import Any

import numpy as np
from qiskit.circuit import Gate, QuantumCircuit
from qiskit.primitives import BackendSamplerV2, BaseSamplerV2, StatevectorSampler
from qiskit.providers import BackendV2
from qiskit.providers.fake_provider import GenericBackendV2

from ...data.states import busy_wires, resets_entangled_qubit, working_instructions
from ...errors import TomographyError, warn
from ...support.arrays import Seed

# IBM refuses a job with more circuits times shots. Other services are spared larger ones too.
_MOST_EXECUTIONS = 10**7
# Twirling rounds the shots up to whole randomisations, by less than this.
_TWIRLING_SURPLUS = 64
# Shot by shot, Aer gives shot j of circuit i the seed + 2113 i + j.
_AER_SEED_STRIDE = 2113
# On more qubits Aer may prefer single shots to a density matrix.
_MOST_DENSITY_QUBITS = 10


class Runner:
    """Submits circuits to a backend or a V2 sampler.

    Attributes:
        device: The backend behind it, if it names one.
    """

    def __init__(self, backend: Any, seed: Seed, rng: np.random.Generator) -> None:
        if isinstance(backend, BackendV2) and type(backend).__name__ == "IBMBackend":
            from qiskit_ibm_runtime import SamplerV2  # IBM's devices run only through primitives.

            backend = SamplerV2(backend)
        if not isinstance(backend, BackendV2 | BaseSamplerV2):
            raise TomographyError(
                f"expected a backend or a V2 sampler, such as AerSimulator(), not {backend!r}"
            )
        self._backend, self._rng, self._is_seeded = backend, rng, seed is not None
        self.device: BackendV2 | None = _device_of(backend)
        self._jobs = 0
        if isinstance(backend, StatevectorSampler) and seed is None:
            self._rng = np.random.default_rng(backend.seed)
        simulator = getattr(getattr(backend, "options", None), "simulator", None)
        if isinstance(getattr(simulator, "seed_simulator", None), int):
            warn(
                "with seed_simulator, Runtime's sampler draws the same random numbers for every "
                "setting, which spoils error bars: pass the backend itself and seed="
            )

    def require_able(self, preparation: QuantumCircuit) -> None:
        """Refuse a preparation that would be simulated wrongly."""
        if isinstance(self._backend, StatevectorSampler) and (
            preparation.count_ops().get("measure") or resets_entangled_qubit(preparation)
        ):
            raise TomographyError(
                "StatevectorSampler follows one branch of a measurement or reset for all shots, "
                "which gives the wrong state: use AerSimulator()"
            )

    def most_shots(self, preparations: list[QuantumCircuit]) -> float:
        """The most shots to ask of one circuit."""
        if self._is_on_aer and any(map(self._may_run_shot_by_shot, preparations)):
            return _AER_SEED_STRIDE
        return math.inf if self._is_local else _MOST_EXECUTIONS - _TWIRLING_SURPLUS

    def most_circuits(self, shots: int) -> float:
        """The most circuits to put into one job."""
        own = getattr(self._backend, "max_circuits", None) or math.inf
        return own if self._is_local else min(own, _MOST_EXECUTIONS // (shots + _TWIRLING_SURPLUS))

    def submit(self, circuits: list[QuantumCircuit], shots: int) -> Any:
        """Start a job. On a simulator no two jobs share random numbers."""
        self._jobs += 1
        if isinstance(self._backend, BaseSamplerV2):
            return self._next_sampler().run(circuits, shots=shots)
        takes_seed = self._is_on_aer or hasattr(self._backend.options, "seed_simulator")
        seed = {"seed_simulator": new_seed(self._rng)} if takes_seed else {}
        return self._backend.run(circuits, shots=shots, **seed)

    def _next_sampler(self) -> BaseSamplerV2:
        sampler = self._backend
        if isinstance(sampler, StatevectorSampler):
            # With an integer seed, it would draw the same random numbers for every setting.
            return StatevectorSampler(seed=self._rng if self._jobs == 1 else self._rng.spawn(1)[0])
        if self._is_on_aer and isinstance(sampler, BackendSamplerV2):
            seed = self._next_seed(sampler.options.seed_simulator)
            sampler = copy.copy(sampler)
            sampler._options = replace(sampler.options, seed_simulator=seed)
        elif _is_from(sampler, "qiskit_aer"):
            in_options = sampler.options.run_options.get("seed_simulator")
            seed = self._next_seed(in_options if sampler.seed is None else sampler.seed)
            sampler = copy.copy(sampler)
            sampler._seed = seed
        return sampler

    def _next_seed(self, own: int | None) -> int | None:
        """A sampler's own seed serves its first job, and decides those of the others."""
        if own is None:
            return new_seed(self._rng) if self._is_seeded else None
        return own if self._jobs == 1 else new_seed(np.random.default_rng([own, self._jobs]))

    @property
    def _is_on_aer(self) -> bool:
        is_fake = _is_from(self.device, "qiskit_aer", "qiskit_ibm_runtime.fake_provider")
        return is_fake or isinstance(self.device, GenericBackendV2)

    @property
    def _is_local(self) -> bool:
        """Runtime's sampler is held to the service's limits on a fake backend too."""
        is_runtime = self._backend is not self.device and _is_from(self._backend, "qiskit_ibm")
        return isinstance(self._backend, StatevectorSampler) or (self._is_on_aer and not is_runtime)

    def _may_run_shot_by_shot(self, preparation: QuantumCircuit) -> bool:
        operations = working_instructions(preparation)
        if not all(
            item.is_standard_gate() or isinstance(item.operation, Gate) for item in operations
        ):
            return True
        options = getattr(self.device, "options", None)
        if (
            _is_from(self._backend, "qiskit_aer.backends")
            and getattr(options, "noise_model", None) is None
        ):
            return False
        method = getattr(options, "method", None) or "automatic"
        is_wide = len(busy_wires(preparation)) > _MOST_DENSITY_QUBITS
        return is_wide if method == "automatic" else method != "density_matrix"


def new_seed(rng: np.random.Generator) -> int:
    """A seed for a simulator or the transpiler."""
    return int(rng.integers(2**31))


def _device_of(backend: Any) -> BackendV2 | None:
    if isinstance(backend, BackendV2):
        return backend
    # Samplers share no way to name their backend: a property, a method, or only a field.
    device = getattr(backend, "backend", None) or getattr(backend, "_backend", None)
    device = device() if callable(device) else device
    return device if isinstance(device, BackendV2) else None


def _is_from(value: object, *packages: str) -> bool:
    """Whether its class, or one that it derives from, is of a package that need not be loaded."""
    return any(kind.__module__.startswith(packages) for kind in type(value).__mro__)
