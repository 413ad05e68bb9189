"""Backends and samplers behind one way to submit a job, each with its limits and its seeds."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from qiskit.circuit import Gate, QuantumCircuit
from qiskit.primitives import BackendSamplerV2, BaseSamplerV2, StatevectorSampler
from qiskit.providers import BackendV2

from ...errors import TomographyError, warn
from ...spaces.given_circuits import busy_wires, resets_entangled_qubit, working_instructions
from ...support.arrays import Seed
from .providers import Aer, JobLimits, Provider, is_from, provider_of

# IBM refuses a job with more circuits times shots. Other services are spared larger ones too.
_MOST_EXECUTIONS = 10**7
# Shot by shot, Aer gives shot j of circuit i the seed + 2113 i + j.
_AER_SEED_STRIDE = 2113
# On more qubits Aer may prefer single shots to a density matrix.
_MOST_DENSITY_QUBITS = 10


class Runner:
    """Submits circuits to a backend or a V2 sampler.

    Attributes:
        provider: That of the backend behind it, if it names one.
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
        self._device = _device_of(backend)
        self.provider: Provider | None = None if self._device is None else provider_of(self._device)
        self._jobs = 0
        if seed is None and (own := self._seed_to_inherit) is not None:
            self._rng = np.random.default_rng(own)

    def check(self, preparations: Sequence[QuantumCircuit]) -> None:
        """Refuse preparations that would be simulated wrongly, and warn of what may go amiss."""
        if isinstance(self._backend, StatevectorSampler) and any(
            each.count_ops().get("measure") or resets_entangled_qubit(each) for each in preparations
        ):
            raise TomographyError(
                "StatevectorSampler follows one branch of a measurement or reset for all shots, "
                "which gives the wrong state: use AerSimulator()"
            )
        is_sampler = isinstance(self._backend, BaseSamplerV2)
        if is_sampler and self.provider is not None and self.provider.refuses_list(preparations):
            raise TomographyError(
                "this backend takes a reset or a measurement only in a circuit by itself, and a "
                "sampler sends lists: pass the backend in its place"
            )
        if doubt := self._doubt_of_seed():
            warn(doubt)
        if self.provider is not None:
            self.provider.warn_of_service()

    def limits(self, preparations: Sequence[QuantumCircuit]) -> JobLimits:
        """The most to put into one job of circuits that begin with these preparations."""
        limits = JobLimits() if self.provider is None else self.provider.limits(preparations)
        if self._is_on_aer and any(map(self._may_run_shot_by_shot, preparations)):
            limits &= JobLimits(shots=_AER_SEED_STRIDE)
        return limits if self._is_local else limits & JobLimits(executions=_MOST_EXECUTIONS)

    def runs_plainly(self, circuits: Sequence[QuantumCircuit]) -> bool:
        """Whether these go to `run` as a list, with no option but their shots and a seed."""
        provider = self.provider
        return provider is None or not (provider.run_options or provider.refuses_list(circuits))

    def submit(self, circuits: list[QuantumCircuit], shots: int) -> Any:
        """Start a job. On a simulator no two jobs share random numbers."""
        self._jobs += 1
        if isinstance(self._backend, BaseSamplerV2):
            return self._next_sampler().run(circuits, shots=shots)
        assert self.provider is not None
        seed = {"seed_simulator": new_seed(self._rng)} if self._takes_seed else {}
        return self.provider.run(circuits, shots=shots, **seed)

    def _next_sampler(self) -> BaseSamplerV2:
        if isinstance(self._backend, StatevectorSampler):
            # With an integer seed, it would draw the same random numbers for every setting.
            return StatevectorSampler(seed=self._rng if self._jobs == 1 else self._rng.spawn(1)[0])
        sampler = self._backend
        if isinstance(sampler, BackendSamplerV2) and self.provider is not None:
            options = self.provider.run_options | (sampler.options.run_options or {})
            sampler = copy.copy(sampler)
            sampler._options = replace(sampler.options, run_options=options or None)
            if self._takes_seed:
                sampler._options.seed_simulator = self._next_seed()
        elif is_from(sampler, "qiskit_aer"):
            sampler = copy.copy(sampler)
            sampler._seed = self._next_seed()
        return sampler

    def _next_seed(self) -> int | None:
        """A sampler's own seed serves its first job, and decides those of the others."""
        if (own := self._seed_to_keep) is None:
            is_seeded = self._is_seeded or self._seed_to_inherit is not None
            return new_seed(self._rng) if is_seeded else None
        return own if self._jobs == 1 else new_seed(np.random.default_rng([own, self._jobs]))

    @property
    def _seed_to_keep(self) -> int | None:
        """A sampler's own seed, which prevails over the caller's."""
        sampler = self._backend
        if isinstance(sampler, BackendSamplerV2):
            return sampler.options.seed_simulator if self._takes_seed else None
        if isinstance(sampler, BaseSamplerV2) and is_from(sampler, "qiskit_aer"):
            in_options = sampler.options.run_options.get("seed_simulator")
            return in_options if sampler.seed is None else sampler.seed
        return None

    @property
    def _seed_to_inherit(self) -> Seed:
        """A simulator's own seed, which stands in where the caller gives none."""
        if isinstance(self._backend, StatevectorSampler):
            return self._backend.seed
        return getattr(getattr(self._device, "options", None), "seed_simulator", None)

    @property
    def _takes_seed(self) -> bool:
        if isinstance(self._backend, BackendV2 | BackendSamplerV2):
            return self.provider is not None and self.provider.takes_seed
        return isinstance(self._backend, StatevectorSampler) or is_from(self._backend, "qiskit_aer")

    def _doubt_of_seed(self) -> str:
        if self.provider is not None and self.provider.is_hardware:
            return ""
        simulator = getattr(getattr(self._backend, "options", None), "simulator", None)
        if isinstance(getattr(simulator, "seed_simulator", None), int):
            return (
                "with seed_simulator, Runtime's sampler draws the same random numbers for every "
                "setting, which spoils error bars: pass the backend itself and seed="
            )
        if self._is_seeded and self._seed_to_keep is not None:
            return (
                f"seed= is ignored for the counts, since the sampler has the seed "
                f"{self._seed_to_keep} of its own: give only one of the two"
            )
        if self._is_seeded and not self._takes_seed:
            has_backend = self.provider is not None and self.provider.takes_seed
            return (
                f"seed= is ignored for the counts, since {type(self._backend).__name__} takes no "
                "seed from us, and they will not repeat: "
                + ("pass its backend in its place" if has_backend else "save them with qm.save")
            )
        return ""

    @property
    def _is_on_aer(self) -> bool:
        return isinstance(self.provider, Aer)

    @property
    def _is_runtime(self) -> bool:
        return self._backend is not self._device and is_from(self._backend, "qiskit_ibm")

    @property
    def _is_local(self) -> bool:
        """Runtime's sampler is held to the service's limits on a fake backend too."""
        is_exact = isinstance(self._backend, StatevectorSampler)
        return is_exact or (self._is_on_aer and not self._is_runtime)

    def _may_run_shot_by_shot(self, preparation: QuantumCircuit) -> bool:
        operations = working_instructions(preparation)
        if not all(
            item.is_standard_gate() or isinstance(item.operation, Gate) for item in operations
        ):
            return True
        options = getattr(self._device, "options", None)
        if (
            is_from(self._backend, "qiskit_aer.backends")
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
