"""Fitters in the styles that Qiskit users know: a class, and qiskit-experiments' callable."""

from .for_experiments import mle_fitter
from .state_fitter import StateTomographyFitter

__all__ = ["StateTomographyFitter", "mle_fitter"]

# Saved experiments record their fitter under this name.
mle_fitter.__module__ = __name__
