"""A fit leaves the process as it found it, and keeps to the process's limits."""

import subprocess
import sys
import threading
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from threadpoolctl import threadpool_info

import qst_mirror as qm
from qst_mirror.support import blas, cgroups, memory

DATA = qm.from_array([[80, 20], [50, 50], [70, 30]])
SEVEN_QUBITS = "qm.fit(qm.simulate(np.eye(128)[5], shots=10, seed=0), tol=1e-4).status"


def output_of(script):
    command = [sys.executable, "-c", f"import numpy as np, qst_mirror as qm\n{script}"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    return (done.stdout + done.stderr).strip()


def overlap_two_fits(inside=lambda: None, after=lambda: None):
    """The first fit ends while the second runs, and its thread lives until that has ended."""
    first_in, second_in, first_out, second_out = (threading.Event() for _ in range(4))

    def first():
        qm.fit(DATA, "eg", callback=lambda _: (first_in.set(), second_in.wait(20)))
        after()
        first_out.set()
        second_out.wait(20)

    def second():
        first_in.wait(20)
        qm.fit(DATA, "eg", callback=lambda _: (second_in.set(), first_out.wait(20), inside()))
        after()
        second_out.set()

    threads = [threading.Thread(target=task) for task in (first, second)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()


def test_blas_is_held_until_the_last_of_several_fits_ends_and_then_restored():
    def threads():
        return {
            p["filepath"]: p["num_threads"] for p in threadpool_info() if "scipy_" in p["prefix"]
        }

    before, during = threads(), set()
    if max(before.values(), default=1) == 1:
        pytest.skip("BLAS has one thread here in any case")
    overlap_two_fits(inside=lambda: during.update(threads().values()))
    assert (during, threads()) == ({1}, before)


def test_a_limit_for_each_thread_is_set_and_restored_in_each(monkeypatch):
    class Mkl(threading.local):
        internal_api, num_threads = "mkl", 6

        def set_num_threads(self, threads):
            self.num_threads = threads

    library, during, after = Mkl(), set(), []
    monkeypatch.setattr(blas, "_libraries", lambda: [library])
    overlap_two_fits(
        lambda: during.add(library.num_threads), lambda: after.append(library.num_threads)
    )
    assert (during, after) == ({1}, [6, 6])


@pytest.mark.parametrize("name", ["OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"])
def test_the_environment_limits_threads_where_no_blas_is_listed(monkeypatch, name):
    monkeypatch.setattr(blas, "_libraries", list)
    monkeypatch.setattr(blas, "_usable_cores", lambda: 16)
    for variable in blas._LIMIT_VARIABLES:
        monkeypatch.delenv(variable, raising=False)
    monkeypatch.setenv(name, "3")
    with blas.own_cores() as cores:
        assert cores == 3


def test_a_fit_may_outlive_the_main_script():
    script = f"""
import threading
def late():
    threading.main_thread().join()
    print({SEVEN_QUBITS})
threading.Thread(target=late).start()
"""
    assert output_of(script) == "converged"


@pytest.mark.parametrize(
    "fault",
    [
        "import sys; sys.modules['llvmlite'] = None",
        "import llvmlite.binding as b\ndef no(): raise RuntimeError\nb.get_host_cpu_features = no",
        "import llvmlite.binding as b\ndef fail(): raise OSError\nb.check_jit_execution = fail",
    ],
    ids=["absent", "unknown processor", "no executable memory"],
)
def test_numpy_takes_over_from_any_failure_of_llvmlite(fault):
    assert output_of(f"{fault}\nprint({SEVEN_QUBITS})") == "converged"


@pytest.mark.parametrize(
    ("system", "machine", "python", "newest"),
    [
        ("linux", "x86_64", "3.11", "0.50"),
        ("darwin", "arm64", "3.13", "0.50"),
        ("darwin", "x86_64", "3.13", "0.45.1"),
        ("darwin", "x86_64", "3.14", None),
        ("linux", "ppc64le", "3.12", None),
    ],
)
def test_llvmlite_is_asked_for_only_where_it_has_a_wheel(system, machine, python, newest):
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))
    place = {"sys_platform": system, "platform_machine": machine, "python_version": python}
    allowed = [
        version
        for needed in map(Requirement, project["project"]["dependencies"])
        if needed.name == "llvmlite" and (not needed.marker or needed.marker.evaluate(place))
        for version in needed.specifier.filter(["0.45.1", "0.50"])
    ]
    assert max(allowed, default=None) == newest


@pytest.mark.skipif(sys.platform != "linux", reason="control groups are Linux's")
@pytest.mark.parametrize(
    ("membership", "files"),
    [
        (
            "0::/slurm/job/step",
            {
                "slurm/job/step/memory.max": "max",
                "slurm/job/step/cpu.max": "max 100000",
                "slurm/job/memory.max": 2**32,
                "slurm/cpu.max": "150000 100000",
            },
        ),
        (
            "5:cpu,cpuacct:/job/step\n4:memory:/job/step\n1:name=systemd:/",
            {
                "memory/job/step/memory.limit_in_bytes": 2**62,
                "memory/job/memory.limit_in_bytes": 2**32,
                "cpu,cpuacct/job/step/cpu.cfs_quota_us": -1,
                "cpu,cpuacct/job/step/cpu.cfs_period_us": 100000,
                "cpu,cpuacct/job/cpu.cfs_quota_us": 150000,
                "cpu,cpuacct/job/cpu.cfs_period_us": 100000,
            },
        ),
    ],
    ids=["version 2", "version 1"],
)
def test_the_limits_of_an_enclosing_control_group_count(tmp_path, monkeypatch, membership, files):
    for name, content in {**files, "membership": membership}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n")
    monkeypatch.setattr(cgroups, "_ROOT", tmp_path)
    monkeypatch.setattr(cgroups, "_MEMBERSHIP", tmp_path / "membership")
    assert (cgroups.memory_limit(), cgroups.core_limit()) == (2**32, 1.5)
    assert memory.available_bytes() < 2**32
