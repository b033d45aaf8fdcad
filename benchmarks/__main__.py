"""Run benchmarks by name: `python -m benchmarks [--full] [NAME ...]`.

A benchmark is a module here with ``run(full: bool)``, which prints its table. With no name, all
the ``speed_*`` ones run.
"""

import argparse
import importlib
import pkgutil

import benchmarks


def main() -> None:
    names = [
        found.name
        for found in pkgutil.iter_modules(benchmarks.__path__)
        if found.name.startswith(("speed_", "accuracy_", "paper_", "study_"))
    ]
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(names))
    parser.add_argument("--full", action="store_true", help="the sample sizes that the docs report")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(names):
        parser.error(f"no benchmark is called {unknown.pop()}; choose from {', '.join(names)}")
    for name in arguments.names or [name for name in names if name.startswith("speed_")]:
        print(f"\n## {name}\n", flush=True)
        importlib.import_module(f"benchmarks.{name}").run(arguments.full)


if __name__ == "__main__":
    main()
