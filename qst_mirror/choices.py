"""Defaults and choices that the command's help names, and so must know without Qiskit."""

DEFAULT_METHOD = "eg-refined"
#: Within one unit of log-likelihood up to ten million shots, and well above rounding.
DEFAULT_TOL = 1e-7
#: With the observed value they make 200, so that a p-value of 0.05 is exact.
DEFAULT_SAMPLES = 199
#: What R may stand for; the first by default.
HANDEDNESS = ("H-iV", "H+iV")
PLATE_ORDERS = ("QWP-HWP", "HWP-QWP")
