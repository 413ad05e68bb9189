"""All that can be saved, with what writes and what reads each."""

from collections.abc import Callable
from typing import Any

from ..chains import ChainFit
from ..data.container import TomographyData
from ..gate_sets import GateSetData, GateSetFit
from ..results import FitResult
from . import chains, data, fits, gate_sets, sweeps

Data = TomographyData | GateSetData
Fit = FitResult | GateSetFit | ChainFit

WRITERS: dict[type, Callable[[Any], tuple[dict[str, Any], dict[str, Any]]]] = {
    TomographyData: data.describe_data,
    FitResult: fits.describe_fit,
    GateSetData: gate_sets.describe_gate_set_data,
    GateSetFit: gate_sets.describe_gate_set_fit,
    ChainFit: chains.describe_chain_fit,
    list: sweeps.describe_sweep,
}
#: By the header's ``content``.
READERS = {
    "data": data.data_from_arrays,
    "fit": fits.fit_from_arrays,
    "gate set data": gate_sets.gate_set_data_from_arrays,
    "gate set fit": gate_sets.gate_set_fit_from_arrays,
    "chain fit": chains.chain_fit_from_arrays,
    "sweep": sweeps.sweep_from_arrays,
}
