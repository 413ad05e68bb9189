import numpy as np
import pytest
from qiskit.quantum_info import entropy, state_fidelity
from scipy.optimize import minimize_scalar

import qst_mirror as qm
from qst_mirror.likelihood.losses import LogLoss
from qst_mirror.statistics.shrinkage import HeldOut, best_weights

from .. import reference as ref


def with_white_noise(ket, share):
    return (1 - share) * np.outer(ket, ket.conj()) + share * np.eye(len(ket)) / len(ket)


@pytest.mark.parametrize(
    ("make", "choice", "share"),
    [
        (lambda rng: ref.random_state(16, rng, rank=1), "rank 1", 0.2),
        (lambda rng: ref.random_state(16, rng, rank=2), "rank 2", 0.4),
        (lambda rng: with_white_noise(ref.random_ket(16, rng), 0.1), "a shrunk spectrum", 0.15),
        (lambda rng: ref.noisy_chain(4).data, "a shrunk spectrum", 0.5),
        (lambda rng: ref.random_state(16, rng), "", 0.8),
    ],
)
def test_select_leans_the_right_way_and_says_why(make, choice, share):
    rng = np.random.default_rng(2)
    truth = make(rng)
    data = qm.simulate(truth, shots=100, seed=rng)
    chosen = qm.select(data, seed=0)
    assert chosen.note.startswith(f"Chose {choice}")
    assert 1 - state_fidelity(chosen.state, truth) < share * (1 - ref.fitted_fidelity(data, truth))


@pytest.mark.parametrize("kind", ["grid", "kets", "pooled"])
def test_a_shrunk_result_is_honest_about_its_gap_and_can_be_used_like_any(kind, tmp_path):
    rng = np.random.default_rng(3)
    truth = with_white_noise(ref.random_ket(8, rng), 0.2)
    data, effects, counts = ref.make_case(kind, 3, rng, shots=60, state=truth)
    chosen = qm.select(data, seed=0)
    assert (chosen.method, chosen.converged, chosen.state.is_valid()) == ("shrunk", False, True)
    assert "not the likeliest state" in chosen.note
    assert chosen.gap == pytest.approx(ref.gap(effects, counts, chosen.state.data))
    assert 0 < qm.fit(data).log_likelihood - chosen.log_likelihood <= chosen.gap * data.shots
    assert qm.select(data, seed=0).state == chosen.state
    qm.save(chosen, tmp_path / "fit")
    qm.report(data, tmp_path / "page", fit=qm.load(tmp_path / "fit"), samples=4, seed=0)
    assert "This is a shrunk estimate" in (tmp_path / "page").read_text(encoding="utf-8")


def test_scant_data_do_not_claim_purity():
    rng = np.random.default_rng(5)
    truth, unitaries = (
        with_white_noise(ref.random_ket(8, rng), 0.03),
        ref.random_unitaries(1000, 3, rng),
    )
    effects = np.array([ref.product_effects(row.conj()) for row in unitaries])
    for seed in range(3):
        chosen = qm.select(
            qm.from_unitaries(unitaries, ref.sample(effects, truth, 1, rng)), seed=seed
        )
        assert entropy(chosen.state) > entropy(truth) / 3


def test_the_spectrum_is_the_optimum_of_its_portfolio():
    rng = np.random.default_rng(6)
    chances, counts = rng.dirichlet(np.ones(30), size=2).T, rng.integers(1, 50, 30)
    expected = minimize_scalar(
        lambda x: -counts @ np.log(chances @ [1 - x, x]) - 0.5 * np.log(x), bounds=(1e-9, 1)
    ).x
    assert best_weights([HeldOut(None, chances, LogLoss(counts))]) == pytest.approx(
        [1 - expected, expected], abs=1e-4
    )
