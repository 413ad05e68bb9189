import io
import json
import re
import zipfile
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qst_mirror as qm

from ... import reference as ref
from .. import writers


def assert_same_fit(a, b):
    assert np.array_equal(a.state.data, b.state.data)
    for name in (
        "status",
        "gap",
        "log_likelihood",
        "seconds",
        "method",
        "options",
        "note",
        "converged",
    ):
        assert getattr(a, name) == getattr(b, name)
    assert (a.state.dims(), repr(a.history)) == (b.state.dims(), repr(b.history))


@pytest.mark.parametrize("kind", ref.KINDS)
@given(st.integers(1, 2), st.sampled_from([3, 10**6]), ref.rngs)
@settings(max_examples=5)
def test_round_trips_are_exact(tmp_path, kind, n, shots, rng):
    data = ref.make_case(kind, n, rng, shots)[0]
    qm.save(data, tmp_path / "data")
    loaded = qm.load(tmp_path / "data")
    assert np.array_equal(loaded.counts, data.counts)
    assert np.array_equal([m for m, _ in loaded.effects()], [m for m, _ in data.effects()])
    fit = qm.fit(data, hedge=0.5)
    assert np.array_equal(qm.fit(loaded, hedge=0.5).state.data, fit.state.data)
    qm.save(fit, tmp_path / "fit")
    assert_same_fit(qm.load(tmp_path / "fit"), fit)


def test_files_of_format_version_1_keep_opening():
    folder = ref.SAMPLES / "version_1"
    expected = json.loads((folder / "expected.json").read_text())
    for name in ("pooled", "photons"):
        data = qm.load(folder / f"{name}.npz")
        assert data.counts.tolist() == expected[name]["counts"]
        assert qm.fit(data).log_likelihood == pytest.approx(expected[name]["log_likelihood"])
    fit = qm.load(folder / "fit.npz")
    assert (fit.method, fit.status, fit.hedge, fit.iterations) == (
        "eg-refined",
        "converged",
        0.5,
        expected["iterations"],
    )
    assert (
        ref.trace_distance(
            fit.state.data, qm.fit(qm.load(folder / "pooled.npz"), hedge=0.5).state.data
        )
        < 1e-5
    )


def test_files_of_format_version_2_keep_opening():
    data = qm.load(ref.SAMPLES / "version_2" / "calibrated.npz")
    assert data.counts.tolist() == [[70, 30], [45, 55], [80, 20]]
    assert data.measurement.calibration_shots.tolist() == [[100, 200]]
    assert (data.measurement.is_twirled, data.provenance.has_dependent_shots) == (True, True)
    assert data.measurement.readout.ravel() == pytest.approx([0.94, 0.06, 0.06, 0.94])
    fit = qm.load(ref.SAMPLES / "version_2" / "shrunk_fit.npz")
    assert (fit.method, fit.history[-1].kind, fit.model_warning) == ("shrunk", "shrunk", "")


@pytest.mark.parametrize("name", ["wide", "joint_qutrits", "homodyne", "parity"])
def test_other_systems_of_format_version_2_keep_opening(name):
    folder = ref.SAMPLES / "version_2"
    expected, data = (
        json.loads((folder / "expected.json").read_text()),
        qm.load(folder / f"{name}.npz"),
    )
    data = data.marginal([13, 0]) if name == "wide" else data
    state = ref.random_state(data.measurement.dimension, np.random.default_rng(0))
    value = sum(n * np.log(np.trace(effect @ state).real) for effect, n in data.effects())
    assert value == pytest.approx(expected[name])


def test_files_of_format_version_3_keep_opening():
    data = qm.load(ref.SAMPLES / "version_3" / "excited_process.npz")
    assert qm.fit(data).log_likelihood == pytest.approx(-35807.413)
    assert 1 in qm.fidelity(data, ref.asymmetric_circuit(2), level=0.999, seed=1)
    assert qm.load(ref.SAMPLES / "version_3" / "wired_fit.npz").wiring.outputs == (1, 0)


def test_saved_data_take_a_calibration_later_and_open_in_numpy(tmp_path):
    qm.save(qm.from_array([[1.5, 2]] * 3), tmp_path / "data.npz")
    assert np.load(tmp_path / "data.npz")["0/counts"].tolist() == [[1.5, 2]] * 3
    assert np.array_equal(
        qm.load(tmp_path / "data.npz", readout=ref.READOUT[:1]).measurement.readout, ref.READOUT[:1]
    )


def test_a_newer_version_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "new", "w") as archive:
        archive.writestr("header.json", '{"format": "qst_mirror", "version": 4}')
    with pytest.raises(qm.TomographyError, match="version 4.*upgrade"):
        qm.load(tmp_path / "new")


@given(st.integers(0, 10**6), st.booleans())
@settings(max_examples=150)
def test_damage_is_refused_or_harmless(tmp_path, position, is_cut):
    original = ref.SAMPLES / "version_1" / "pooled.npz"
    content = bytearray(original.read_bytes())
    position %= len(content)
    content[position] ^= 0x55
    (tmp_path / "damaged").write_bytes(content[:position] if is_cut else content)
    try:
        loaded = qm.load(tmp_path / "damaged")
    except qm.TomographyError:
        return
    assert loaded.measurement.same_as(qm.load(original).measurement)
    assert np.array_equal(loaded.counts, qm.load(original).counts)


@pytest.mark.parametrize("version", [2, 3])
def test_a_flipped_bit_in_a_name_never_drops_the_joint_readout(tmp_path, version):
    path = ref.SAMPLES / "version_2" / "joint_qutrits.npz"
    if version == 3:
        qm.save(qm.load(path), path := tmp_path / "whole")
    raw = path.read_bytes()
    for match in re.finditer(rb"0/joint/\d/\w+", raw):
        damaged = bytearray(raw)
        damaged[match.start() + 3] ^= 1
        with pytest.raises(qm.TomographyError, match="damaged"):
            qm.load(io.BytesIO(damaged))
    assert raw.count(b"0/joint/0/") >= 6


@pytest.mark.parametrize("name", ["joint_qutrits", "calibrated", "wide", "process"])
def test_a_file_that_lacks_any_of_its_parts_is_damaged(tmp_path, name):
    qm.save(qm.load(ref.SAMPLES / "version_2" / f"{name}.npz"), tmp_path / "whole")
    with zipfile.ZipFile(tmp_path / "whole") as archive:
        parts = {each: archive.read(each) for each in archive.namelist()}
    for lost in parts.keys() - {"header.json"}:
        rest = {each: raw for each, raw in parts.items() if each != lost}
        with pytest.raises(qm.TomographyError, match="damaged"):
            qm.load(io.BytesIO(writers.as_zip(rest)))


@pytest.mark.parametrize("write", [qm.save, lambda data, path: qm.report(data, path)])
def test_a_read_only_file_is_not_replaced(tmp_path, write):
    (path := tmp_path / "kept").write_text("precious")
    path.chmod(0o444)
    with pytest.raises(qm.TomographyError, match="read-only"):
        write(qm.from_array([[8, 2], [5, 5], [7, 3]]), path)
    assert path.read_text() == "precious"


@pytest.mark.parametrize(
    "path", ["", "a\0b", "x" * 5000, "~nobody-at-all/a", 3, b"a"], ids=lambda p: ascii(p)[:20]
)
def test_bad_paths_are_refused(path):
    data = qm.from_array([[8, 2], [5, 5], [7, 3]])
    for use in (qm.load, partial(qm.save, data), partial(qm.report, data)):
        with pytest.raises(qm.TomographyError):
            use(path)


def test_a_failed_save_keeps_the_old_file_and_leaves_nothing_behind(tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "data").write_text("old")
    monkeypatch.setattr("os.fsync", disk_full)
    with pytest.raises(qm.TomographyError, match="No space"):
        qm.save(qm.from_array([[1, 2]] * 3), tmp_path / "data")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
