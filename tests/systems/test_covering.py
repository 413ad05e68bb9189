import itertools
from collections import Counter

import pytest
from qiskit.transpiler import CouplingMap

import qst_mirror as qm


def seen(labels, group):
    return Counter(tuple(label[-1 - qubit] for qubit in group) for label in labels)


@pytest.mark.parametrize("lattice", [CouplingMap.from_heavy_hex(7), CouplingMap.from_grid(10, 12)])
def test_nine_settings_serve_the_edges_of_a_lattice(lattice):
    labels = qm.covering_settings(lattice.size(), lattice)
    assert len(labels) == 9
    assert all(len(seen(labels, edge)) == 9 for edge in lattice.get_edges())


@pytest.mark.parametrize("seed", [0, 7])
def test_all_pairs_of_a_hundred_see_every_setting_about_equally_often(seed):
    labels = qm.covering_settings(100, seed=seed)
    tallies = [seen(labels, pair) for pair in itertools.combinations(range(100), 2)]
    assert len(labels) <= 33
    assert {len(tally) for tally in tallies} == {9}
    assert max(max(tally.values()) for tally in tallies) <= 3 * len(labels) / 9


@pytest.mark.parametrize(
    ("n", "groups"),
    [(1, 1), (5, 1), (2, 2), (7, 3), (30, [(0, 29, 4), (4, 5), (29, 5, 0), (7,)]), (250, 2)],
)
def test_groups_of_any_size_are_covered(n, groups):
    labels = qm.covering_settings(n, groups)
    wanted = groups if isinstance(groups, list) else itertools.combinations(range(n), groups)
    assert all(len(seen(labels, group)) == 3 ** len(group) for group in wanted)
    assert {len(label) for label in labels} == {n}


def test_a_seed_fixes_the_list():
    assert qm.covering_settings(9) == qm.covering_settings(9) != qm.covering_settings(9, seed=1)


@pytest.mark.parametrize(
    ("n", "groups", "message"),
    [(2, 3, "lower groups"), (4, [], "a list such as"), (4, [(0, 4)], "4"), (100, 5, "fewer")],
)
def test_bad_groups_are_refused(n, groups, message):
    with pytest.raises(qm.TomographyError, match=message):
        qm.covering_settings(n, groups)
