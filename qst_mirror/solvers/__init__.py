"""One file for each algorithm. A solver is a generator of iterates, which `loop.run` follows."""

from collections.abc import Callable

from .apg import apg
from .burg import burg
from .diluted_rrr import diluted_rrr
from .eg import eg
from .eg_refined import eg_refined
from .frank_wolfe import frank_wolfe
from .linear import linear
from .problem import Steps
from .rrr import rrr
from .scopt import scopt

SOLVERS: dict[str, Callable[..., Steps]] = {
    "eg-refined": eg_refined,
    "eg": eg,
    "rrr": rrr,
    "diluted-rrr": diluted_rrr,
    "frank-wolfe": frank_wolfe,
    "scopt": scopt,
    "apg": apg,
    "burg": burg,
    "linear": linear,
}
#: The others work on probabilities, in which the barrier cannot be written.
TAKE_HEDGE = ("eg-refined", "eg", "rrr", "burg")
TAKE_RANK = ("eg-refined",)
TAKE_PROCESSES = ("eg-refined", "eg", "rrr", "linear")
