"""Benchmarks of the profiles and the genetic search. A run that is stopped carries on when it is started again."""

import argparse
import os
from pathlib import Path

from benchmarks.search.quality import optima, plot, published, race
from benchmarks.search.records import Folders
from benchmarks.search.speed import parts, profiles, start, threads

_ROOT = Path(__file__).parents[2]
_FIGURES = {figure.__name__: figure for figure in (optima, published, race, plot, profiles, parts, threads, start)}


def main() -> None:
    listing = "\n".join(f"{name:10} {figure.__doc__}" for name, figure in _FIGURES.items())
    parser = argparse.ArgumentParser(description=__doc__, epilog=listing, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("figure", choices=_FIGURES)
    parser.add_argument("--shared", type=Path, default=os.environ.get("CURBTIME_SHARED", _ROOT.parent / "shared"))
    parser.add_argument("--runs", type=Path, default=_ROOT / "benchmarks/runs/search", help="empty it to measure anew")
    parser.add_argument("--peer-profiles", type=Path, help="the authors' TDSPGenerator")
    parser.add_argument("--peer-search", type=Path, help="the authors' gencarp")
    parser.add_argument("--only", nargs="+", metavar="INSTANCE")
    parser.add_argument("--seeds", type=int, default=1, help="for optima and race")
    parser.add_argument("--full", action="store_true", help="for published: use all the time, and look for new bests")
    options = parser.parse_args()
    if not (options.shared / "data/tdcarp").is_dir():
        parser.exit(message=f"Skipped: {options.shared} has no benchmark data. Give its folder with --shared.\n")
    _FIGURES[options.figure](Folders(options.shared, options.runs), options)


if __name__ == "__main__":
    main()
