"""How well a state explains counts."""

from .choice import likelihood_of
from .objective import Evaluation, Likelihood, Objective

__all__ = ["Evaluation", "Likelihood", "Objective", "likelihood_of"]
