"""Pictures of a fit. Each draws on `ax`, or on a new figure, and returns the axes."""

from .display.plots import city, convergence, matrix, ptm, residuals, spectrum, wigner

__all__ = ["city", "convergence", "matrix", "ptm", "residuals", "spectrum", "wigner"]
