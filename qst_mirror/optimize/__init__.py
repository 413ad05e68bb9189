"""General optimisation, led by mirror descent with Armijo line search. It needs no data."""

from .channels import VonNeumannChannels, project_onto_channels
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
    "VonNeumannChannels",
    "mirror_descent",
    "project_onto_channels",
    "project_onto_density_matrices",
    "project_onto_simplex",
]
