"""General optimisation, led by mirror descent with Armijo line search. Nothing is quantum."""

from .descent import mirror_descent
from .geometries import Burg, Euclidean, Geometry, MatrixBurg, Shannon, VonNeumann
from .projections import project_onto_density_matrices, project_onto_simplex

__all__ = [
    "Burg",
    "Euclidean",
    "Geometry",
    "MatrixBurg",
    "Shannon",
    "VonNeumann",
    "mirror_descent",
    "project_onto_density_matrices",
    "project_onto_simplex",
]
