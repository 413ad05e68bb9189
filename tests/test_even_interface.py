"""What one function takes, the others take too; and bad arguments are refused by name."""

import importlib
import inspect
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Choi, Kraus, random_unitary
from qiskit_aer import AerSimulator

import qst_mirror as qm
from qst_mirror.files.options import DEMANDS, HINTS

from . import reference as ref

KET = ref.random_ket(4, np.random.default_rng(0))
DATA = qm.simulate(KET, shots=300, seed=1)
GATE = random_unitary(2, seed=1).data
NOISY = Kraus([0.9**0.5 * GATE, 0.1**0.5 * np.diag([1, -1])])
MASKED = np.ma.masked_equal([[8, 2], [5, 5], [7, 3]], 7)


def test_importing_loads_no_qiskit_and_every_name_is_there():
    program = (
        "import sys; del sys.argv; import qst_mirror; print({'qiskit', 'numpy'} & {*sys.modules})"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "set()"
    assert [name for name in qm.__all__ if not hasattr(qm, name) or name not in dir(qm)] == []
    assert not hasattr(qm, "fti")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: qm.simulate(KET, seed=-1), "seed must"),
        (lambda: qm.fidelity(DATA, KET, seed="a"), "seed must"),
        (lambda: qm.properties(DATA, seed=1.5), "seed must"),
        (lambda: qm.select(DATA, seed=-1), "seed must"),
        (lambda: qm.goodness_of_fit(DATA, qm.fit(DATA), seed=-1), "seed must"),
        (lambda: qm.covering_settings(4, seed="a"), "seed must"),
        (lambda: qm.simulate(KET, shots=10**19), "shots can be at most"),
        (lambda: qm.simulate_process(GATE, shots=10**19), "shots can be at most"),
        (
            lambda: qm.measure(QuantumCircuit(1), AerSimulator(), calibration_shots=10**19),
            "at most",
        ),
        (lambda: qm.bootstrap(DATA, np.trace, samples=10**9), "samples can be at most"),
        (lambda: qm.from_homodyne([0, 1], [[], []], levels=3), "no samples"),
        (lambda: qm.from_homodyne([0, 1], np.zeros((2, 0)), levels=3), "no samples"),
        (lambda: qm.covering_settings(10**6), "num_qubits can be at most"),
        (lambda: qm.compare(DATA, DATA), "one data set"),
        (lambda: qm.tomography_circuits(QuantumCircuit(21)), "21 qubits"),
        (lambda: qm.from_array(MASKED), "masked"),
        (lambda: qm.from_povm(np.eye(2), MASKED[2]), "masked"),
        (lambda: qm.from_homodyne([0, 1, 2], [*MASKED / 9], levels=3), "masked"),
        (lambda: qm.load("a.csv", source="b.csv"), "another name for path"),
        (lambda: qm.load("a.csv", colums="a"), "no option 'colums'"),
    ],
)
def test_bad_arguments_are_refused_by_name(call, message):
    with pytest.raises(qm.TomographyError, match=message):
        call()


@pytest.mark.parametrize("text", ["False", "no", "0"])
def test_a_switch_is_never_turned_on_by_text_that_says_no(text):
    functions = [x for x in map(qm.__getattr__, qm.__all__) if inspect.isfunction(x)]
    tried = 0
    for function in functions:
        parameters = inspect.signature(function).parameters
        needed = [None for x in parameters.values() if x.default is x.empty and x.name != "options"]
        for name in parameters.keys() & {"reverse_labels", "reverse_bits", "lossy", "positive"}:
            with pytest.raises(qm.TomographyError, match=f"{name} is the text"):
                function(*needed, **{name: text})
            tried += 1
    assert tried >= 19


def test_only_photons_are_labelled_as_photons():
    kets = np.vstack([ref.KETS[basis] for basis in "XYZ"])
    ions = qm.from_povm(kets, [9, 1, 5, 5, 4, 6], model="poisson")
    assert (qm.fit(ions).level_names, "photon" in str(ions)) == ("", False)
    assert qm.fit(qm.from_polarization({"H": 5, "V": 5, "D": 5, "R": 9})).level_names == "HV"


def test_a_fit_serves_as_a_target():
    fit, process = qm.fit(DATA), qm.simulate_process(NOISY, seed=1)
    assert float(qm.fidelity(DATA, fit, seed=1)) == float(qm.fidelity(DATA, fit.state, seed=1))
    fit = qm.fit(process)
    assert float(qm.fidelity(process, fit, seed=1)) == float(
        qm.fidelity(process, fit.channel, seed=1)
    )
    with pytest.raises(qm.TomographyError, match="is a process"):
        qm.fidelity(DATA, fit)


@pytest.mark.filterwarnings("ignore:matplotlib not found")
def test_objects_of_qutip_serve_as_targets():
    qutip = pytest.importorskip("qutip")
    ket, process = qutip.Qobj(KET, dims=[[2, 2], [1, 1]]), qm.simulate_process(NOISY, seed=1)
    expected = float(qm.fidelity(DATA, KET, seed=1))
    for target in (ket, ket.dag(), ket.proj()):
        assert float(qm.fidelity(DATA, target, seed=1)) == pytest.approx(expected)
    assert float(qm.expectation(DATA, ket.proj(), seed=1)) == pytest.approx(expected)
    gate, expected = qutip.Qobj(GATE), float(qm.fidelity(process, GATE, seed=1))
    for target in (gate, qutip.to_super(gate), qutip.to_choi(gate), [gate]):
        assert float(qm.fidelity(process, target, seed=1)) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(("channel", "rank"), [(GATE, 1), (NOISY, None)])
def test_select_takes_a_process(channel, rank):
    chosen = qm.select(qm.simulate_process(channel, shots=2000, seed=2), seed=1)
    assert chosen.channel.is_cptp(atol=1e-7)
    assert ref.trace_distance(chosen.state.data, Choi(Kraus(channel)).data / 2) < 0.05
    assert (chosen.rank == 1) == (rank == 1)


def test_a_report_on_an_executor_has_the_same_figures(tmp_path):
    with ThreadPoolExecutor(1) as executor:
        qm.report(DATA, tmp_path / "page", samples=6, seed=1, executor=executor)
        assert executor._threads
    assert (
        qm.properties(DATA, samples=6, seed=1)["purity"].as_text()[0]
        in (tmp_path / "page").read_text()
    )


def test_ctrl_c_in_the_first_fit_of_a_report_keeps_the_older_one(tmp_path, monkeypatch):
    stopped = replace(qm.fit(DATA), status=qm.Status.INTERRUPTED)
    monkeypatch.setattr(
        importlib.import_module("qst_mirror.display.report"), "fit_data", lambda *_, **__: stopped
    )
    (page := tmp_path / "page").write_text("older")
    with pytest.raises(KeyboardInterrupt):
        qm.report(DATA, page)
    assert page.read_text() == "older"


def test_load_lists_its_options():
    assert {*HINTS, *DEMANDS} <= inspect.signature(qm.load).parameters.keys()
