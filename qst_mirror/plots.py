"""Pictures of a fit. Each draws on `ax`, or on a new figure, and returns the axes.

A new figure can be scaled to one column of a journal. Save it with ``ax.figure.savefig("a.pdf")``.
"""

from .display.chains import entropy
from .display.city import city
from .display.diagnostics import convergence, residuals, spectrum
from .display.error_bars import paulis
from .display.images import matrix, wigner
from .display.processes import assignment, branches, chi, ptm
from .display.sweeps import sweep

__all__ = [
    "assignment",
    "branches",
    "chi",
    "city",
    "convergence",
    "entropy",
    "matrix",
    "paulis",
    "ptm",
    "residuals",
    "spectrum",
    "sweep",
    "wigner",
]
