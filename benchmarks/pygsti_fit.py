"""pyGSTi's trace-preserving fit of a file, for a Python that has pyGSTi and need not have us.

It prints the deviance and the seconds. Those leave out its choice of gauge and its checks.
"""

import importlib
import json
import sys
import time

# By the number of outcomes: its model pack, the greatest length, and whether pairs are left out.
_DESIGNS = {2: ("smq1Q_XYI", 64, False), 4: ("smq2Q_XYCPHASE", 8, True)}


def main() -> None:
    pygsti = importlib.import_module("pygsti")
    counts = pygsti.io.read_dataset(sys.argv[1], verbosity=0)
    name, longest, fewer_pairs = _DESIGNS[len(counts.outcome_labels)]
    pack = importlib.import_module(f"pygsti.modelpacks.{name}")
    design = pack.create_gst_experiment_design(longest, fpr=fewer_pairs)
    protocol = pygsti.protocols.GateSetTomography(
        pack.target_model("full TP"),
        gaugeopt_suite=None,
        badfit_options={"threshold": 1e9},
        verbosity=0,
    )
    started = time.perf_counter()
    results = protocol.run(
        pygsti.protocols.ProtocolData(design, counts), disable_checkpointing=True
    )
    seconds = time.perf_counter() - started
    model = next(iter(results.estimates.values())).models["final iteration estimate"]
    deviance = pygsti.tools.two_delta_logl(model, counts)
    print(json.dumps({"deviance": float(deviance), "seconds": seconds}))


if __name__ == "__main__":
    main()
