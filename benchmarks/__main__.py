"""Run the named benchmarks, or all of them."""

import sys
from importlib import import_module

for name in sys.argv[1:] or [
    "evaluation",
    "generation",
    "equilibria",
    "bifurcations",
    "compiled",
    "ensembles",
    "maps",
    "papers",
    "mutants",
]:
    print(f"\n{name}")
    import_module(f"benchmarks.{name}").main()
