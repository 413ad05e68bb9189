"""Which test suits which kind of node."""

from collections.abc import Mapping
from typing import Any

from ...containers.nodes import Frame, Members, SavedArchive, Spreadsheet, is_array
from ...containers.printed import Printout
from ...options import Options
from ..candidates import Candidate, Evidence, of_jobs
from ..in_jobs import SavedJob, looks_like_job
from .arrays import of_array
from .dictionaries import of_dictionary
from .lists import of_list, of_printout
from .sheets import of_columns, of_spreadsheet


def recognise(node: Any, beside: Mapping[str, Any], options: Options) -> Candidate | None:
    """The candidate that a node is as a whole. `beside` is the dictionary that holds it."""
    match node:
        case SavedArchive():
            return Candidate("a file of qst_mirror", Evidence.LABELS, lambda _: node)
        case Spreadsheet():
            return of_spreadsheet(node, options)
        case Frame(columns):
            return of_columns(columns)
        case Printout():
            return of_printout(node)
        case Members():
            return None
        case _ if is_array(node):
            return of_array(node, beside)
        case _ if looks_like_job(node):
            return of_jobs([SavedJob(node)])
        case dict():
            return of_dictionary(node)
        case [_, *_]:
            return of_list(node, beside, options)
    return None
