import re

import numpy as np
import pytest

import qst_mirror as qm
from benchmarks import analogue, excess

from .. import reference as ref

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

TARGET, STATE = analogue.device_state(2, np.random.default_rng(1))


def test_a_flickering_source_widens_by_about_its_own_excess():
    data = excess.flickering(STATE, 36, 0.04, np.random.default_rng(2))
    steady = qm.properties(
        excess.flickering(STATE, 36, 0, np.random.default_rng(2)), TARGET, samples=40, seed=1
    )
    with pytest.warns(
        UserWarning, match=r"scatter \d.* times as much as shot noise.*widened"
    ) as told:
        table = qm.properties(data, TARGET, samples=40, seed=1)
    fitted, widening = qm.fit(data).state, table["purity"].widening
    assert len(told) == 1
    assert widening == pytest.approx(np.sqrt(1 + 0.04**2 * 5000), rel=0.3)
    assert table["fidelity"].std == pytest.approx(widening * steady["fidelity"].std, rel=0.25)
    assert table["purity"].std > 2 * steady["purity"].std
    assert table["purity"].estimate == pytest.approx(fitted.purity().real, abs=1e-5)
    assert table["fidelity"].estimate == pytest.approx(
        (TARGET.conj() @ fitted.data @ TARGET).real, abs=1e-5
    )
    assert f"widened {widening:.3g} times" in repr(table["fidelity"])
    assert not any(each.warning for each in table.values())


@pytest.mark.parametrize(
    "make",
    [
        lambda rng: excess.twirled(np.diag([0.98, 0, 0.02, 0]), 512, rng, as_result=True),
        lambda rng: excess.in_rounds(0.8 * STATE + 0.05 * np.eye(4), 10, 0.08, rng),
    ],
    ids=["twirls", "rounds"],
)
@pytest.mark.filterwarnings("ignore:the counts scatter")
def test_the_scatter_between_repeats_stays_with_the_data(make, tmp_path):
    data = make(np.random.default_rng(3))
    qm.save(data, tmp_path / "data")
    interval = qm.expectation(qm.load(tmp_path / "data"), "ZZ", seed=1)
    assert qm.load(tmp_path / "data").provenance.scatter == data.provenance.scatter
    assert interval.widening > 1.3
    assert not interval.warning


@pytest.mark.filterwarnings("ignore::qst_mirror.ModelWarning")
def test_drift_of_one_figure_is_not_diluted_by_the_others():
    rng, covered = np.random.default_rng(6), 0
    for _ in range(40):
        ups = rng.binomial(2000, 0.5 + np.outer(rng.normal(0, 0.025, 8), [0, 1, 0]))
        data = qm.from_counts((label, [k, 2000 - k]) for row in ups for label, k in zip("XYZ", row))
        covered += 0 in qm.expectation(data, "Y", seed=1)
    assert covered >= 35


def test_purity_from_pairs_of_shots_is_widened_too():
    rng = np.random.default_rng(7)
    counts = rng.poisson(
        qm.simulate(STATE, shots=20_000, seed=1).counts * rng.normal(1, 0.05, (9, 4))
    )
    with pytest.warns(UserWarning, match="widened"):
        assert qm.purity(qm.from_array(counts)).widening > 2


def test_one_setting_that_stands_out_is_no_scatter_and_has_one_score():
    counts = qm.simulate(ref.random_state(8, np.random.default_rng(4)), shots=20_000, seed=1).counts
    counts[5] = np.rint(0.7 * counts[5] + 0.3 * counts[5, ::-1])
    data = qm.from_array(counts)
    with pytest.warns(qm.ModelWarning, match="one setting stands out") as told:
        assert "unreliable" in qm.expectation(data, "ZZZ", seed=1).warning
    label, score = qm.goodness_of_fit(data, qm.fit(data), samples=20, seed=1).worst[0]
    assert re.search(r"worst in (\w+) \((\S+) sd", str(told[0].message)).groups() == (
        label,
        f"{score:+.1f}",
    )


def test_too_few_degrees_of_freedom_stay_unreliable():
    data = qm.from_array([[60_000, 40_000], [50_000, 50_000], [100_000, 0]])
    with pytest.warns(qm.ModelWarning, match="too few degrees of freedom"):
        interval = qm.fidelity(data, "0", seed=1)
    assert interval.estimate == pytest.approx(qm.fit(data).state.data[0, 0].real, abs=1e-6)


def test_sixteen_projectors_cannot_show_a_flicker_and_say_so():
    state = 0.7 * STATE + 0.075 * np.eye(4)
    data = excess.flickering(state, 16, 0.0, np.random.default_rng(5))
    with pytest.warns(UserWarning, match="take the source as steady"):
        assert not qm.fidelity(data, TARGET, seed=1).warning


@pytest.mark.parametrize("seed", range(4))
def test_a_table_shows_figures_that_a_state_can_have(seed):
    table = qm.properties(qm.simulate(TARGET, shots=200, seed=seed), TARGET, samples=20, seed=1)
    fidelity, purity, entropy = (table[name].estimate for name in ("fidelity", "purity", "entropy"))
    assert fidelity**2 <= purity + 1e-12
    assert entropy >= -np.log2(purity) - 1e-12
    assert purity < 1 or entropy < 1e-9
