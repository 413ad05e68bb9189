import json

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, transpile
from qiskit.circuit import Clbit, Parameter
from qiskit.primitives import BackendSamplerV2, StatevectorSampler
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import DensityMatrix, partial_trace, state_fidelity
from qiskit.transpiler import CouplingMap
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError
from qiskit_aer.primitives import SamplerV2

import qst_mirror as qm

from ... import reference as ref

(LocalReadoutMitigator,) = ref.from_extra(
    "qiskit_experiments.data_processing", "LocalReadoutMitigator"
)
(RuntimeSampler,) = ref.from_extra("qiskit_ibm_runtime", "SamplerV2")
(FakeManilaV2, FakeSherbrooke) = ref.from_extra(
    "qiskit_ibm_runtime.fake_provider", "FakeManilaV2", "FakeSherbrooke"
)

CIRCUIT = ref.asymmetric_circuit(3)
TRUTH = DensityMatrix(CIRCUIT)
TRUTH_20 = partial_trace(TRUTH, [1]).reverse_qargs()
RUNNERS = {
    "result": lambda circuits, shots=8000: AerSimulator().run(
        circuits, shots=shots, seed_simulator=1
    ),
    "sampler": lambda circuits, shots=8000: SamplerV2(seed=1).run(circuits, shots=shots),
}
both_results = pytest.mark.parametrize("run", RUNNERS.values(), ids=RUNNERS)


def line(n=5):
    return GenericBackendV2(n, coupling_map=CouplingMap.from_line(n), noise_info=False, seed=0)


def noisy_line():
    noise = NoiseModel(basis_gates=["cx", "rz", "sx", "x"])
    for qubit, matrix in enumerate(ref.READOUT):
        noise.add_readout_error(ReadoutError(matrix.T), [qubit])
    return AerSimulator.from_backend(line(3), noise_model=noise)


@both_results
@pytest.mark.parametrize(("qubits", "truth"), [(None, TRUTH), ([2, 0], TRUTH_20)])
def test_aer_recovers_a_complex_state(run, qubits, truth):
    before = CIRCUIT.copy()
    circuits = qm.tomography_circuits(CIRCUIT, qubits)
    job = run(circuits)
    fitter = qm.StateTomographyFitter(job.result(), circuits)
    assert state_fidelity(fitter.fit(), truth) > 0.99
    assert fitter.result.converged
    assert np.array_equal(qm.from_qiskit(job).counts, fitter.data.counts)
    assert (CIRCUIT, CIRCUIT.metadata) == (before, {})


@pytest.mark.parametrize(
    "backend",
    [
        AerSimulator(),
        line(),
        SamplerV2(),
        StatevectorSampler(),
        BackendSamplerV2(backend=line()),
    ],
    ids=["aer", "routed", "aer sampler", "statevector sampler", "backend sampler"],
)
def test_measure_on_backends_and_samplers(backend):
    data = qm.measure(CIRCUIT, backend, shots=8000, qubits=[2, 0], seed=3)
    assert ref.fitted_fidelity(data, TRUTH_20) > 0.99


@pytest.mark.parametrize(
    "backend", [AerSimulator, line, lambda: StatevectorSampler(seed=5), FakeManilaV2]
)
def test_a_seed_repeats_the_counts_without_tying_the_settings_together(backend):
    backend = backend()
    first, second = (
        qm.measure(QuantumCircuit(1), backend, shots=20_000, seed=4).counts for _ in range(2)
    )
    assert np.array_equal(first, second)
    assert first[0, 0] != first[1, 0]


@pytest.mark.parametrize("level", [0, 3])
def test_circuits_transpiled_by_the_user_need_no_layout_correction(level):
    circuits = transpile(
        qm.tomography_circuits(CIRCUIT),
        line(),
        initial_layout=[4, 0, 2],
        optimization_level=level,
        seed_transpiler=0,
    )
    assert (
        ref.fitted_fidelity(
            qm.from_qiskit(line().run(circuits, shots=8000, seed_simulator=0), circuits), TRUTH
        )
        > 0.99
    )


def test_a_swap_that_the_transpiler_elides_still_counts():
    circuit = ref.asymmetric_circuit(2)
    circuit.swap(0, 1)
    placed = transpile(circuit, line(), optimization_level=2, seed_transpiler=0)
    for prepared in (circuit, placed):
        assert (
            ref.fitted_fidelity(
                qm.measure(prepared, line(), shots=4000, seed=0), DensityMatrix(circuit)
            )
            > 0.99
        )


def test_a_circuit_laid_out_on_a_whole_device():
    placed = transpile(CIRCUIT, FakeSherbrooke(), initial_layout=[62, 72, 81], seed_transpiler=0)
    final = placed.layout.final_index_layout()
    assert len(qm.tomography_circuits(placed)) == 27
    data = qm.measure(placed, AerSimulator(), shots=8000, qubits=[final[2], final[0]], seed=0)
    assert ref.fitted_fidelity(data, TRUTH_20) > 0.99


def test_a_laid_out_circuit_in_foreign_gates_is_translated_in_place():
    placed = transpile(
        CIRCUIT,
        basis_gates=["u", "cz"],
        coupling_map=CouplingMap.from_line(5),
        initial_layout=[3, 1, 2],
        seed_transpiler=0,
    )
    assert ref.fitted_fidelity(qm.measure(placed, line(), shots=4000, seed=0), TRUTH) > 0.99


def heralded():
    """Qubits 0 and 1 hold a state that depends on qubit 2, which is measured into flag[1]."""
    circuit = QuantumCircuit(
        QuantumRegister(3, "q"), ClassicalRegister(1, "tomo"), ClassicalRegister(2, "flag")
    )
    circuit.compose(CIRCUIT, inplace=True)
    circuit.measure(2, 2)
    branch = TRUTH.data[4:, 4:]
    return circuit, branch / np.trace(branch)


@both_results
def test_own_registers_mid_circuit_measurement_and_postselection(run):
    circuit, branch = heralded()
    circuits = qm.tomography_circuits(circuit, [0, 1])
    result = run(circuits, 4000).result()
    assert ref.fitted_fidelity(qm.from_qiskit(result), partial_trace(TRUTH, [2])) > 0.99
    chosen = qm.from_qiskit(result, postselect={"flag": "10"})
    assert ref.fitted_fidelity(chosen, branch) > 0.98
    for postselect in ({2: 1}, {circuit.clbits[2]: 1}, {circuit.cregs[1]: 2}):
        assert np.array_equal(
            qm.from_qiskit(result, circuits, postselect=postselect).counts, chosen.counts
        )
    for postselect, message in [
        ({"flag": 1}, "no shot"),
        ({"flags": 1}, "only"),
        ({3: 1}, "itself"),
    ]:
        with pytest.raises(qm.TomographyError, match=message):
            qm.from_qiskit(result, postselect=postselect)


@both_results
def test_clbits_outside_any_register_and_outcomes_across_a_byte_boundary(run):
    circuit = ref.asymmetric_circuit(2)
    circuit.add_bits([Clbit()])
    circuit.add_register(ClassicalRegister(7, "wide"))
    data = qm.from_qiskit(run(qm.tomography_circuits(circuit)))
    assert ref.fitted_fidelity(data, DensityMatrix(ref.asymmetric_circuit(2))) > 0.99


def test_feed_forward_may_end_on_a_measured_qubit():
    circuit = QuantumCircuit(2, 1)
    circuit.h(0)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.x(1)
    assert (
        ref.fitted_fidelity(qm.measure(circuit, AerSimulator(), seed=0), np.diag([0.5, 0, 0, 0.5]))
        > 0.98
    )


def test_several_jobs_with_unequal_repeated_and_missing_settings():
    circuits = qm.tomography_circuits(ref.asymmetric_circuit(1))
    jobs = [RUNNERS["result"](circuits[:2], 100), RUNNERS["sampler"](circuits[1:2], 30)]
    assert qm.from_qiskit(jobs, [circuits[:2], circuits[1:2]]).counts.sum(axis=1).tolist() == [
        100,
        130,
        0,
    ]
    assert qm.from_qiskit([jobs[0], jobs[0]], circuits[:2]).shots == 400
    some = qm.measure(CIRCUIT, AerSimulator(), settings=["XYZ", "ZZZ"], shots=10)
    assert np.flatnonzero(some.shots_by_setting).tolist() == [5, 26]


def test_bare_counts_are_read_with_their_circuits():
    circuits = qm.tomography_circuits(heralded()[0], [1, 0])
    result = RUNNERS["result"](circuits, 50).result()
    assert np.array_equal(
        qm.from_qiskit(result.get_counts(), circuits).counts, qm.from_qiskit(result).counts
    )
    with pytest.raises(qm.TomographyError, match="pass the circuits"):
        qm.from_qiskit(result.get_counts())


def test_metadata_is_plain_and_may_come_back_as_floats():
    circuits = qm.tomography_circuits(CIRCUIT, np.array([2, 0]))
    result = RUNNERS["sampler"](circuits, 20).result()
    expected = qm.from_qiskit(result).counts
    for pub in result:
        pub.metadata["circuit_metadata"] = json.loads(
            json.dumps(pub.metadata["circuit_metadata"]), parse_int=float
        )
    assert np.array_equal(qm.from_qiskit(result, circuits).counts, expected)


def test_a_parameter_sweep_is_never_pooled():
    circuit = QuantumCircuit(1)
    circuit.rx(Parameter("angle"), 0)
    pubs = [(c, [[0.0], [np.pi / 2]]) for c in qm.tomography_circuits(circuit)]
    result = SamplerV2(seed=0).run(pubs, shots=2000).result()
    assert ref.fitted_fidelity(qm.from_qiskit(result, index=1), ref.KETS["Y"][1]) > 0.99
    for index in (None, 2, (0, 0)):
        with pytest.raises(qm.TomographyError, match="sweep"):
            qm.from_qiskit(result, index=index)
    with pytest.raises(qm.TomographyError, match="unbound"):
        qm.measure(circuit, AerSimulator())


@both_results
def test_results_must_match_their_circuits_and_belong_to_one_state(run):
    circuits, others = (qm.tomography_circuits(ref.asymmetric_circuit(1, seed)) for seed in (0, 1))
    result = run(circuits, 10).result()
    for wrong in (circuits[:2], circuits[::-1], others, qm.tomography_circuits(CIRCUIT)[:3]):
        with pytest.raises(qm.TomographyError, match="not match"):
            qm.from_qiskit(result, wrong)
    both = run(circuits + others, 10).result()
    with pytest.raises(qm.TomographyError, match="2 different circuits"):
        qm.from_qiskit(both)
    assert qm.from_qiskit(both, component=1).shots == 30


def test_bad_circuits_are_refused():
    measured, reset = CIRCUIT.measure_all(inplace=False), CIRCUIT.copy()
    nested = QuantumCircuit(3, 3)
    nested.append(measured.to_instruction(), range(3), range(3))
    reset.reset(0)
    for call, message in [
        (lambda: qm.tomography_circuits(measured), "remove_final_measurements"),
        (lambda: qm.tomography_circuits(nested), "remove_final_measurements"),
        (lambda: qm.tomography_circuits(CIRCUIT, [0, 3]), "distinct numbers"),
        (lambda: qm.tomography_circuits(CIRCUIT, settings=["XX"]), "3 qubits"),
        (lambda: qm.tomography_circuits(QuantumCircuit(40)), "memory"),
        (lambda: qm.measure(reset, StatevectorSampler()), "one branch"),
        (lambda: qm.measure(CIRCUIT, "aer"), "backend or a V2 sampler"),
        (lambda: qm.measure(CIRCUIT, line(2)), "cannot run"),
        (lambda: qm.from_qiskit("job.json"), "use load"),
    ]:
        with pytest.raises(qm.TomographyError, match=message):
            call()


def test_mitigation_follows_the_qubits_through_routing():
    backend = noisy_line()
    assert ref.fitted_fidelity(qm.measure(CIRCUIT, backend, shots=8000, seed=0), TRUTH) < 0.85
    assert (
        ref.fitted_fidelity(qm.measure(CIRCUIT, backend, shots=8000, mitigate=True, seed=0), TRUTH)
        > 0.98
    )
    part = qm.measure(CIRCUIT, backend, shots=8000, qubits=[2, 0], mitigate=True, seed=1)
    assert ref.fitted_fidelity(part, TRUTH_20) > 0.98


def test_a_mitigator_follows_physical_qubits_that_differ_between_settings():
    backend, layouts = noisy_line(), ([0, 1, 2], [2, 1, 0])
    circuits = [
        transpile(circuit, backend, initial_layout=layouts[k % 2], seed_transpiler=0)
        for k, circuit in enumerate(qm.tomography_circuits(CIRCUIT))
    ]
    result = backend.run(circuits, shots=8000, seed_simulator=0).result()
    data = qm.from_qiskit(result, circuits, readout=LocalReadoutMitigator(ref.READOUT))
    assert ref.fitted_fidelity(data, TRUTH) > 0.98
    with pytest.raises(qm.TomographyError, match="different physical qubits"):
        qm.from_qiskit(result, circuits, readout=ref.READOUT)


def test_a_mitigator_is_matched_to_reordered_qubits_without_the_circuits():
    result = RUNNERS["result"](qm.tomography_circuits(CIRCUIT, [2, 0, 1]), 10)
    with pytest.warns(UserWarning, match="pass the circuits"):
        data = qm.from_qiskit(result, readout=LocalReadoutMitigator(ref.READOUT))
    assert np.array_equal(data.measurement.readout, ref.READOUT[[2, 0, 1]])


def test_runtime_sampler_on_a_fake_device():
    circuit, sampler = ref.asymmetric_circuit(2), RuntimeSampler(FakeManilaV2())
    sampler.options.simulator.seed_simulator = 1
    with pytest.warns(UserWarning, match="same random numbers"):
        data = qm.measure(circuit, sampler, shots=4000, mitigate=True, seed=0)
    assert ref.fitted_fidelity(data, DensityMatrix(circuit)) > 0.96
