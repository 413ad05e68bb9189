"""Small backends that keep each provider's contract, as its source gives it."""

from types import SimpleNamespace

from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit import Measure
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.providers import BackendV2, Options
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import PassManager, Target, TransformationPass
from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePluginManager
from qiskit_aer import AerSimulator


class Device(BackendV2):
    """A provider's backend: it takes only its own gates, and keeps a record of its jobs."""

    max_circuits = target = None

    def __init__(self, target=None, reply=lambda result, circuits: result, noise=None):
        super().__init__(name="device")
        self.target = target or GenericBackendV2(3, control_flow=True, seed=0).target
        self.reply, self.noise, self.jobs = reply, noise, []

    @classmethod
    def _default_options(cls):
        return Options()

    def run(self, circuits, shots):
        for circuit in circuits:
            assert set(circuit.count_ops()) <= {*self.target.operation_names, "barrier"}
        self.jobs.append((circuits, shots))
        runnable = [circuit.decompose(["turn", "shift"]) for circuit in circuits]
        simulator = AerSimulator(noise_model=self.noise, seed_simulator=10**6 * len(self.jobs))
        result = simulator.run(runnable, shots=shots).result()
        return type("Job", (), {"result": lambda _: self.reply(result, circuits)})()


def target_of(*gates):
    target = Target(num_qubits=2)
    for gate in (*gates, Measure()):
        places = [(0, 1), (1, 0)] if gate.num_qubits == 2 else [(0,), (1,)]
        target.add_instruction(gate, dict.fromkeys(places))
    return target


def with_scheduling(monkeypatch, device, *passes):
    """The device, with a scheduling plugin that runs these passes."""
    find = PassManagerStagePluginManager.get_passmanager_stage

    def find_ours(self, stage, name, *rest, **options):
        return PassManager(passes) if name == "ours" else find(self, stage, name, *rest, **options)

    monkeypatch.setattr(PassManagerStagePluginManager, "get_passmanager_stage", find_ours)
    device.get_scheduling_stage_plugin = lambda: "ours"
    return device


class Rebuild(TransformationPass):
    """As for an IQM Star: a new circuit, without name, metadata or the bits of unused registers."""

    def run(self, dag):
        old = dag_to_circuit(dag)
        used = {clbit for item in old.data for clbit in item.clbits}
        registers = [r if used & {*r} else ClassicalRegister(0) for r in old.cregs]
        new = QuantumCircuit(*old.qregs, *registers)
        for item in old.data:
            new.append(item)
        return circuit_to_dag(new)


class IQMDevice(Device):
    pass


class AQTResource(Device):
    MAX_SHOTS, max_circuits = 2000, 50

    def run(self, circuits, shots):
        assert shots <= self.MAX_SHOTS
        assert len(circuits) <= self.max_circuits
        return super().run(circuits, shots)


class IonQBackend(Device):
    def __init__(self, name="ionq_simulator", gateset="qis", **options):
        super().__init__()
        self.name, self.gateset = name, lambda: gateset
        self._max_shots = 10_000 if "qpu" in name else 1
        self.set_options(**options)

    @classmethod
    def _default_options(cls):
        return Options(sampler_seed=None, noise_model="ideal")

    def run(self, given, shots):
        if isinstance(given, list) and any("reset" in each.count_ops() for each in given):
            raise RuntimeError("reset is only supported for single-circuit submissions")
        return super().run(given if isinstance(given, list) else [given], shots)


class BraketAwsBackend(Device):
    def __init__(self, pragmas=("verbatim",), **options):
        super().__init__(**options)
        program_set = SimpleNamespace(maximumExecutables=100, maximumTotalShots=200_000)
        actions = {"program": SimpleNamespace(supportedPragmas=pragmas), "set": program_set}
        service = SimpleNamespace(shotsRange=(1, 20_000))
        self._device = SimpleNamespace(properties=SimpleNamespace(action=actions, service=service))
        self.verbatim = []

    def run(self, circuits, shots=None, verbatim=False, **_):
        assert len(circuits) <= 100
        assert shots <= min(20_000, 200_000 / len(circuits))
        has_gates = all(each.count_ops().keys() - {"barrier", "measure"} for each in circuits)
        self.verbatim.append(verbatim and has_gates)  # An empty verbatim box is left out.
        return super().run(circuits, shots)
