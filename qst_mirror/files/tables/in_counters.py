"""The table in printed dictionaries."""

from ...errors import TomographyError
from ..containers.printed import PrintedCounter
from ..options import Options
from .kinds import CountCells
from .unlabelled import labels_in_order


def table_in_counters(counters: list[PrintedCounter], options: Options) -> CountCells:
    """Each dictionary is one set of counts. Either all have a label, or none but a title."""
    labels = [counter.label for counter in counters]
    if not all(labels):
        if any(labels[1:]):
            place = counters[labels.index("")].place
            raise TomographyError(f"{place}: these counts have no label: add one")
        labels = labels_in_order(len(counters), options)
    cells = CountCells()
    for counter, label in zip(counters, labels):
        for outcome, count in counter.items:
            cells.add(counter.place, label, outcome, count)
    return cells
