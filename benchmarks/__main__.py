"""Print the tables of docs/benchmarks.md.

GASRP_DATA=... python -m benchmarks [SECTION ...]
"""

import argparse
import os
import platform
from importlib import import_module
from importlib.metadata import PackageNotFoundError, version

SECTIONS = {
    "quality": "quality:cases",
    "speed": "speed:against_peers",
    "memory": "scale:memory",
    "funds": "funds:targets",
    "fundlimit": "funds:cut_short",
    "otherfunds": "funds:others",
    "fundproof": "funds:proof",
    "fundcplex": "funds:against_cplex",
    "minute": "certificate:within_a_minute",
    "membership": "certificate:memberships",
    "check": "speed:cost_of_the_check",
    "tracer": "speed:against_cvxcla",
    "paper": "speed:against_paper",
    "growth": "scale:growth",
    "workers": "scale:two_workers",
    "cold": "starting:commands",
    "ablation": "quality:ablation",
    "objectives": "quality:objectives",
    "reading": "reading:report",
    "literature": "literature:measures",
    "study": "study:comparison",
    "surface": "surface:targets",
    "othersurfaces": "surface:others",
    "published": "surface:published",
    "page": "surface:page",
    "surfacestudy": "surface:comparison",
    "orders": "orders:against_pyportfolioopt",
    "deadline": "deadline:overruns",
    "soak": "soak.run:report",
}


def installed(package: str) -> str:
    try:
        return f"{package} {version(package)}"
    except PackageNotFoundError:
        return f"no {package}"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__.splitlines()[0])
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"by default all: {', '.join(SECTIONS)}")
    soak = parser.add_argument_group("the soak")
    soak.add_argument("--models", type=int, default=2000, help="small models to enumerate (default: %(default)s)")
    soak.add_argument("--markets", type=int, default=100, help="markets of 30 to 40 assets (default: %(default)s)")
    soak.add_argument("--first", type=int, default=0, help="the first seed of both (default: %(default)s)")
    soak.add_argument("--workers", type=int, default=os.cpu_count(), help="processes (default: all cores)")
    arguments = vars(parser.parse_args())
    chosen = arguments.pop("sections") or list(SECTIONS)
    for name in set(chosen) - set(SECTIONS):
        parser.error(f"there is no section {name!r}; choose from {', '.join(SECTIONS)}")
    os.environ.update(
        dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    )  # before numpy loads

    if chosen != ["soak"]:  # which times nothing, and needs no data
        import_module("benchmarks.common").warm_up()
    packages = ("numpy", "numba", "pymoo", "cvxopt", "gurobipy", "cplex", "pyscipopt", "cvxcla", "pyportfolioopt")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}, ", end="")
    print(", ".join(map(installed, packages)))
    for name in chosen:
        module, function = SECTIONS[name].split(":")
        print(f"\n## {name}\n", flush=True)
        section = getattr(import_module(f"benchmarks.{module}"), function)
        print(section(**arguments) if name == "soak" else section(), flush=True)


if __name__ == "__main__":
    main()
