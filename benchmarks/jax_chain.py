"""A chain's log-likelihood, differentiated by JAX, for a Python that has JAX and need not have us.

It prints the value, the gradient's norm, and the seconds of the faster of two ways to write it.
"""

import importlib
import json
import sys
import time
from typing import Any

import numpy as np


def main() -> None:
    jax, jnp = map(importlib.import_module, ("jax", "jax.numpy"))
    given = np.load(sys.argv[1])
    effects, codes, counts = (jnp.asarray(given[x]) for x in ("effects", "codes", "counts"))
    paulis, basis = (jnp.asarray(given[x], dtype="complex64") for x in ("paulis", "basis"))
    start = jnp.asarray(given["start"], dtype="float32")

    def by_lookup(left: Any, site: Any, own: Any, code: Any) -> Any:
        return jnp.einsum("ri,rij->rj", left, jnp.tensordot(own, site, 1)[code])

    def by_paulis(left: Any, site: Any, own: Any, code: Any) -> Any:
        spread = own[code][:, :, None] * left[:, None]
        return spread.reshape(len(code), -1) @ site.reshape(-1, len(start))

    def value(parts: Any, step: Any) -> Any:
        tensors = parts[0] + 1j * parts[1]
        factors = basis, paulis, tensors, tensors.conj(), basis.conj()
        matrices = jnp.einsum("alm,pts,nlskr,nmtkq,brq->npab", *factors).real

        def visit(lefts: Any, each: Any) -> Any:
            left, whole = step(lefts[0], *each), lefts[1] @ each[0][0]
            logs = counts @ jnp.log(left[:, 0] / whole[0])
            return (left / left[:, :1], whole / whole[0]), logs

        first = jnp.tile(start, (len(counts), 1)), start
        return jax.lax.scan(visit, first, (matrices, effects, codes))[1].sum()

    parts = jnp.asarray([given["tensors"].real, given["tensors"].imag], dtype="float32")
    seconds = []
    for step in (by_lookup, by_paulis):
        compiled = jax.jit(jax.value_and_grad(value), static_argnums=1)
        for _ in range(5):
            started = time.perf_counter()
            found, gradient = jax.block_until_ready(compiled(parts, step))
            seconds.append(time.perf_counter() - started)
    norm = float(jnp.linalg.norm(gradient.ravel()))
    print(json.dumps({"value": float(found), "norm": norm, "seconds": min(seconds)}))


if __name__ == "__main__":
    main()
