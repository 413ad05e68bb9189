"""Long work shows one line, whatever runs inside it."""

import qst_mirror as qm

DATA = qm.simulate([0.6, 0, 0, 0.8j], shots=100, seed=1)


def test_the_bars_of_inner_work_share_the_line_of_the_clock(capsys, monkeypatch):
    monkeypatch.setattr("tqdm.std.time", iter(range(10**9)).__next__)  # Each update is drawn.
    qm.properties(DATA, samples=8, seed=1, progress=True)
    shown = capsys.readouterr().err
    assert "properties, resampling 2/2" in shown
    assert "\n" not in shown


def test_nothing_is_shown_where_nobody_watches(capsys):
    qm.properties(DATA, samples=8, seed=1)
    assert capsys.readouterr().err == ""
