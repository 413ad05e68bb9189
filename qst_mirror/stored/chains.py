"""A fitted chain, with its data, as the header entries and arrays of a saved file."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..chains import ChainFit
from ..chains.checking import ChainCheck, Comparison
from ..chains.tensors import LARGEST_BOND, LARGEST_NOISE, Chain
from ..solvers.problem import Status
from ..support.arrays import Array
from ..support.stored_arrays import Stored, expect
from .data import data_from_arrays, describe_data

_FACTS = ("order", "log_likelihood", "seconds", "room", "seed")


def describe_chain_fit(fit: ChainFit) -> tuple[dict[str, Any], dict[str, Array]]:
    """The header entries and the arrays."""
    header, arrays = describe_data(fit.data)
    header |= {"content": "chain fit", "status": str(fit.status), "check": fit.check.comparisons}
    arrays |= {f"chain/{k}": site for k, site in enumerate(fit.chain.sites)}
    return header | {name: getattr(fit, name) for name in _FACTS}, arrays


def chain_fit_from_arrays(header: dict[str, Any], arrays: Mapping[str, Array]) -> ChainFit:
    """The inverse of `describe_chain_fit`."""
    data, order = data_from_arrays(header, arrays), tuple(map(int, header["order"]))
    chain = _chain(Stored(arrays, "chain/"), len(order))
    expect(sorted(order) == [*range(len(data.dims))] and set(data.dims) == {2})
    room, seed = int(header["room"]), int(header["seed"])
    expect(chain.noises.max() <= room <= LARGEST_NOISE and seed >= 0)
    facts = (
        Status(header["status"]),
        float(header["log_likelihood"]),
        ChainCheck(tuple(_comparison(*each) for each in header["check"])),
    )
    return ChainFit(data, chain, order, *facts, float(header["seconds"]), room, seed)


def _comparison(name: Any, own: Any, free: Any, score: Any, fails: Any, ends: Any) -> Comparison:
    sites = None if ends is None else (int(ends[0]), int(ends[1]))
    return Comparison(str(name), float(own), float(free), float(score), bool(fails), sites)


def _chain(stored: Stored, count: int) -> Chain:
    """One of trace 1 in canonical form, as its figures take it to be."""
    sites = [stored[name] for name in stored.numbered("{}")]
    expect(len(sites) == count and all(x.ndim == 4 and x.shape[1] == 2 for x in sites))
    expect([1, *(x.shape[3] for x in sites)] == [*map(len, sites), 1])
    expect(all(0 < len(x) <= LARGEST_BOND and x.shape[2] <= LARGEST_NOISE for x in sites))
    for rows in (site.reshape(len(site), -1) for site in sites):
        expect(np.allclose(rows @ rows.conj().T, np.eye(len(rows))))
    return Chain.of(sites)
