import base64
import json
import zlib

import numpy as np
import pytest
from ibm_quantum_schemas.common.tensor import CompressedTensorModel, TensorModel
from qiskit import ClassicalRegister
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2
from qiskit_ibm_runtime import RuntimeEncoder

import qst_mirror as qm

from ... import reference as ref


@pytest.fixture(scope="module")
def job():
    circuit = ref.asymmetric_circuit(3)
    circuit.add_register(ClassicalRegister(9, "z_flags"))
    circuit.measure(1, 8)
    circuits = qm.tomography_circuits(circuit, [2, 0])
    return circuits, SamplerV2(seed=0).run(circuits, shots=60).result()


def rest_form(result, labelled=True):
    return {
        "results": [
            {
                "data": {
                    name: {
                        "samples": [hex(int(s, 2)) for s in bits.get_bitstrings()],
                        "num_bits": bits.num_bits,
                    }
                    for name, bits in pub.data.items()
                },
                "metadata": pub.metadata if labelled else {},
            }
            for pub in result
        ]
    }


def executor_form(result, model, twirled):
    rng, items = np.random.default_rng(0), []
    for pub in result:
        arrays = {name: bits.to_bool_array(order="little") for name, bits in pub.data.items()}
        for name in list(arrays) if twirled else ():
            flips = rng.random((4, 1, arrays[name].shape[-1])) < 0.5
            arrays |= {
                name: arrays[name].reshape(4, 15, -1) ^ flips,
                f"measurement_flips.{name}": flips,
            }
        items.append(
            {"results": {name: model.from_numpy(a).model_dump() for name, a in arrays.items()}}
        )
    notes = {
        "twirling": twirled,
        "circuits_metadata": [pub.metadata["circuit_metadata"] for pub in result],
    }
    return {"schema_version": "v2.0", "data": items, "passthrough_data": {"post_processor": notes}}


FORMS = {
    "encoder": lambda result: result,
    "list of pubs": list,
    "rest": rest_form,
    "executor": lambda result: executor_form(result, TensorModel, False),
    "executor, compressed and twirled": lambda result: executor_form(
        result, CompressedTensorModel, True
    ),
}


def write(tmp_path, content):
    (tmp_path / "job.json").write_text(json.dumps(content, cls=RuntimeEncoder, sort_keys=True))
    return tmp_path / "job.json"


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
@pytest.mark.parametrize("postselect", [None, {8: 1}])
def test_sampler_jobs_give_the_counts_of_the_live_result(tmp_path, job, form, postselect):
    _, result = job
    loaded = qm.load(write(tmp_path, form(result)), postselect=postselect)
    expected = [
        np.bincount(
            pub.data.tomo.array[:, 0][pub.data.z_flags.array[:, 0] >= bool(postselect)], minlength=4
        )
        for pub in result
    ]
    assert np.array_equal(loaded.counts, expected)


@pytest.mark.parametrize("form", [lambda result: result, lambda result: result.to_dict()])
def test_backend_results(tmp_path, job, form):
    result = AerSimulator().run(job[0], shots=50).result()
    assert np.array_equal(
        qm.load(write(tmp_path, form(result))).counts, qm.from_qiskit(result).counts
    )


def test_a_job_of_unlabelled_circuits_asks_for_settings_and_the_register(tmp_path, job):
    path = write(tmp_path, rest_form(job[1], labelled=False))
    with pytest.raises(qm.TomographyError, match="--settings"):
        qm.load(path)
    with pytest.raises(qm.TomographyError, match="--register"):
        qm.load(path, settings="XYZ")
    expected = qm.from_qiskit(job[1]).counts
    assert np.array_equal(qm.load(path, settings="XYZ", register="tomo").counts, expected)
    assert np.array_equal(qm.load(path, circuits=job[0]).counts, expected)


@pytest.mark.parametrize(
    ("tensor", "message"),
    [
        ({"dtype": "c128", "shape": [1], "data": ""}, "IQ points"),
        ({"dtype": "bool", "shape": [10**9, 10**9], "data": ""}, "unpacked bytes"),
        (
            {
                "dtype": "bool",
                "shape": [8, 2],
                "data": base64.b64encode(zlib.compress(bytes(2**21))).decode(),
            },
            "unpacked bytes",
        ),
        ({"dtype": "bool", "shape": [8, 2], "data": "AAAAAAAA"}, "damaged"),
    ],
)
def test_bad_tensors_are_refused(tmp_path, monkeypatch, tensor, message):
    monkeypatch.setattr("qst_mirror.files.formats.ibm_jobs.JOB_UNPACKED_BYTES", 2**20)
    with pytest.raises(qm.TomographyError, match=message):
        qm.load(write(tmp_path, {"schema_version": "v2.0", "data": [{"results": {"c": tensor}}]}))
