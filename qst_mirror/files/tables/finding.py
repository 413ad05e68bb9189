"""Which search suits which container."""

from ..containers.delimited import Sheet
from ..containers.opening import Arrays, Assignments, Container, JsonTree, Printout
from ..options import Options
from .in_arrays import table_in_arrays
from .in_counters import table_in_counters
from .in_jobs import looks_like_job, table_in_job
from .in_json import table_in_json
from .in_kwiat import looks_like_kwiat_json, table_in_assignments, table_in_kwiat_json
from .in_sheets import table_in_sheet
from .kinds import Table


def find_table(container: Container, options: Options) -> Table:
    """The table of counts in a container."""
    match container:
        case Sheet():
            return table_in_sheet(container, options)
        case Arrays(by_name):
            return table_in_arrays(by_name, options)
        case Printout(counters):
            return table_in_counters(counters, options)
        case Assignments(values, path):
            return table_in_assignments(values, path, options)
        case JsonTree(content) if looks_like_job(content):
            return table_in_job(content, options)
        case JsonTree(content, path) if looks_like_kwiat_json(content):
            return table_in_kwiat_json(content, path, options)
        case _:
            return table_in_json(container.content, options)
