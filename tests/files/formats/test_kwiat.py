import itertools
import json
from contextlib import nullcontext

import numpy as np
import pytest

import qst_mirror as qm

from ... import reference as ref

STATE = ref.random_state(4, np.random.default_rng(0))
KETS = dict(zip("DARLHV", np.vstack([ref.KETS[basis] for basis in "XYZ"]).astype(complex)))
OPPOSITE = dict(zip("DARLHV", "ADLRVH"))
LEAK = np.kron([[0.9, 0.1], [0.25, 0.75]], [[1, 0], [0.03, 0.97]])


def rates(first, second, crosstalk):
    """The four detector pairs' rates; the first photon is the leftmost factor."""
    kets = [
        np.kron(KETS[a], KETS[b])
        for a in (first, OPPOSITE[first])
        for b in (second, OPPOSITE[second])
    ]
    return 1e4 * crosstalk @ [(ket.conj() @ STATE @ ket).real for ket in kets]


def write_old(folder, detectors, conf="", efficiency=1, drift=0.0, crosstalk=None, folded=False):
    rows, intensities = [], []
    for k, (a, b) in enumerate(itertools.product("HDR" if detectors == 2 else "HVDR", repeat=2)):
        time, intensity = 1 + k % 3, 1 + drift * k
        counts = (
            time
            * intensity
            * efficiency
            * rates(a, b, np.eye(4) if crosstalk is None else crosstalk)
        )
        amplitudes = [f"{z.real}+{z.imag}j" for z in [*KETS[a], *KETS[b]]]
        rows.append(
            "["
            + ",".join(
                map(str, [time, *[9999] * (2 * detectors), *counts[: detectors**2], *amplitudes])
            )
            + "]"
        )
        intensities.append(intensity * time if folded else intensity)
    (folder / "run_data.txt").write_text(
        f"tomo_input=np.array([{','.join(rows)}])\nintensity={intensities}"
    )
    (folder / "run_conf.txt").write_text(
        f"conf['NQubits'] = 2\nconf['NDetectors'] = {detectors}\n{conf}"
    )
    return folder / "run_data.txt"


def write_json(folder, crosstalk=None, **extra):
    entries = [
        {
            "basis": [a, b],
            "integration_time": 1 + k % 2,
            "counts": [
                5,
                5,
                (1 + k % 2) * rates(a, b, np.eye(4) if crosstalk is None else crosstalk)[0],
            ],
        }
        for k, (a, b) in enumerate(itertools.product("HVDR", repeat=2))
    ]
    states = {"H": [1, 0], "V": [0, 1], "D": [1, 1], "R": [1, "1j"]}
    content = {
        "n_qubits": 2,
        "n_detectors_per_qubit": 1,
        "measurement_states": states,
        "data": entries,
        **extra,
    }
    if crosstalk is not None:
        content["crosstalk"] = crosstalk.tolist()
    (folder / "data.json").write_text(json.dumps(content))
    return folder / "data.json"


def assert_gives_the_state(path):
    assert ref.trace_distance(qm.fit(qm.load(path), tol=1e-10).state.data, STATE) < 1e-6


@pytest.mark.parametrize("detectors", [1, 2])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"conf": "conf['DoDriftCorrection'] = 'yes'", "drift": 0.1},
        {"conf": f"conf['Crosstalk'] = {LEAK.tolist()}", "crosstalk": LEAK},
    ],
    ids=["times", "drift", "crosstalk"],
)
@pytest.mark.filterwarnings("ignore:both the times and the intensities vary")
def test_assignments_with_their_corrections_applied(tmp_path, detectors, options):
    assert_gives_the_state(write_old(tmp_path, detectors, **options))


def test_detector_efficiencies_are_applied(tmp_path):
    assert_gives_the_state(
        write_old(
            tmp_path, 2, "conf['Efficiency'] = [1, 0.5, 0.8, 0.4]", np.array([1, 0.5, 0.8, 0.4])
        )
    )


@pytest.mark.parametrize("crosstalk", [None, LEAK])
def test_json(tmp_path, crosstalk):
    assert_gives_the_state(write_json(tmp_path, crosstalk))


@pytest.mark.parametrize(
    ("conf", "message"),
    [
        ("conf['DoAccidentalCorrection'] = 'yes'", "accidentals"),
        ("conf['Crosstalk'] = [[0.9, 0.1], [0, 1]]", "crosstalk must be a 4x4"),
        ("conf['Efficiency'] = [1, 2]", "Efficiency"),
        ("conf['DoDriftCorrection'] = 'no'", "DoDriftCorrection"),
        ("conf['DarkCounts'] = 3", "darkcounts"),
        ("conf['NQubits'] = 3", "does not fit"),
        ("conf['Beta'] = open('ran', 'w')", "never run"),
    ],
)
def test_what_cannot_be_applied_is_refused_by_name(tmp_path, conf, message):
    with pytest.raises(qm.TomographyError, match=message):
        qm.load(write_old(tmp_path, 2, conf, drift=0.1))


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ({"relative_efficiency": [[1, 0.5], [1, 1]], "n_detectors_per_qubit": 2}, "detectors_used"),
        ({"dark_counts": 4}, "dark_counts"),
    ],
)
def test_json_corrections_are_never_ignored(tmp_path, extra, message):
    with pytest.raises(qm.TomographyError, match=message):
        qm.load(write_json(tmp_path, **extra))


def test_a_broken_entry_that_is_never_used_does_no_harm(tmp_path):
    assert_gives_the_state(write_old(tmp_path, 2, "conf.rhostart=];\nconf.Beta = [1,"))


def test_a_fault_in_the_configuration_names_that_file(tmp_path):
    with pytest.raises(qm.TomographyError, match=r"^run_conf\.txt: line 3"):
        qm.load(write_old(tmp_path, 2, "conf.Window = ];"))


def test_a_time_that_is_also_in_the_intensity_counts_once(tmp_path):
    assert_gives_the_state(write_old(tmp_path, 1, folded=True))
    with pytest.warns(UserWarning, match="taken to include the times"):
        assert_gives_the_state(write_old(tmp_path, 1, drift=0.01, folded=True))
    content = json.loads(write_json(tmp_path).read_text())
    entries = [e | {"relative_intensity": 3 * e["integration_time"]} for e in content["data"]]
    assert_gives_the_state(write_json(tmp_path, data=entries))


def test_efficiencies_have_no_effect_with_one_detector(tmp_path):
    content = json.loads(write_json(tmp_path).read_text())
    entries = [e | {"detectors_used": [k % 2, 0]} for k, e in enumerate(content["data"])]
    for path in (
        write_json(tmp_path, data=entries, relative_efficiency=[[1, 0.5], [0.6, 1]]),
        write_old(tmp_path, 1, "conf['Efficiency'] = [1, 0.5, 0.8, 0.4]"),
    ):
        with pytest.warns(UserWarning, match="no effect with one detector"):
            assert_gives_the_state(path)


def test_crosstalk_follows_the_detector_of_each_entry(tmp_path):
    entries = [
        {"basis": [a, b], "counts": [0, 0, rate], "detectors_used": [0, 1]}
        for first, second in itertools.product("HDR", repeat=2)
        for (a, b), rate in zip(
            itertools.product((first, OPPOSITE[first]), (second, OPPOSITE[second])),
            rates(first, second, LEAK),
        )
    ]
    states = {name: [*map(str, ket)] for name, ket in KETS.items()}
    extra = {"data": entries, "n_detectors_per_qubit": 2, "measurement_states": states}
    assert_gives_the_state(write_json(tmp_path, LEAK, **extra))


@pytest.mark.parametrize("detectors", [1, 2])
def test_accidentals_from_singles_and_window_in_their_own_spellings(tmp_path, detectors):
    rows = []
    for k, (a, b) in enumerate(itertools.product("HVDR", repeat=2)):
        time, first, second = 1 + k % 2, 2e5 + 1e4 * k, 3e5
        singles = [first, second, 0.5 * first, 0.8 * second][: 2 * detectors]
        pairs = np.outer(singles[::2], singles[1::2]).ravel()
        counts = time * rates(a, b, np.eye(4))[: detectors**2] + pairs * 20e-9 / time
        amplitudes = [f"i{z.imag}" if z.imag else z.real for z in [*KETS[a], *KETS[b]]]
        rows.append(f"[{','.join(map(str, [time, *singles, *counts, *amplitudes]))}]")
    path = tmp_path / "run.txt"
    text = f"conf.nqubits=2;\nconf[ 'Window'] = 20\ntomo_input=[{','.join(rows)}];\n"
    path.write_text(text + "conf.DoAccidentalCorrection='yes';")
    with (
        pytest.warns(UserWarning, match="order of the singles") if detectors == 2 else nullcontext()
    ):
        assert_gives_the_state(path)
    path.write_text(text)
    with pytest.warns(UserWarning, match="set DoAccidentalCorrection"):
        raw = qm.load(path)
    assert raw.measurement.effects.ndim == 2  # Plain projectors, with no background.


def test_accidentals_in_json(tmp_path):
    entries = json.loads(write_json(tmp_path).read_text())["data"]
    for entry in entries:
        entry["counts"] = [2e5, 3e5, entry["counts"][2] + 6e10 * 9e-9 / entry["integration_time"]]
    (tmp_path / "conf.toml").write_text("do_accidental_correction = true")
    assert_gives_the_state(write_json(tmp_path, data=entries, coincidence_window=[9]))
