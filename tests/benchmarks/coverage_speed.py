"""Pixels per CPU second once the terrain is read, and the cost of further sectors on a mast.

    python tests/benchmarks/coverage_speed.py

One thread, no geometry cache. It times all of `compute`: sweep, model, antennas and merging.
"""

import os
import statistics
import time
from pathlib import Path

import numpy as np

import planner

DATA = Path(os.environ.get("CELLEDGE_TEST_DATA", Path(__file__).parents[3] / "shared" / "data"))
PLACES = {"valley": (44.5, -71.5), "summit": (44.2706, -71.3033)}
ROUNDS = 9


def plan(place, sectors, diffraction):
    cell = {"model": "m", "frequency_mhz": 900, "height_m": 30, "power_dbm": 43, "radius_km": 30, "antenna": "sector"}
    cells = [cell | {"name": f"c{n}", "azimuth_deg": 120 * n, "mechanical_tilt_deg": 2} for n in range(sectors)]
    return planner.Project.parse(
        {
            "terrain": {"elevation": [DATA / "terrain" / "white-mountains"]},
            "models": {"m": {"kind": "hata", "diffraction": diffraction}},
            "sites": [{"name": place, "lat": PLACES[place][0], "lon": PLACES[place][1], "cells": cells}],
        }
    )


def cpu_seconds(engine, project):
    start = time.process_time()
    engine.compute(project)
    return time.process_time() - start


def main():
    engine = planner.Engine(threads=1, cache=False)
    others = ("knife-edge", "delta-bullington", "deygout", "epstein-peterson")
    for place, diffraction in [(place, "bullington") for place in PLACES] + [("valley", each) for each in others]:
        projects = [
            plan(place, sectors, diffraction) for sectors in ((1, 2, 3) if diffraction == "bullington" else (1,))
        ]
        pixels = np.count_nonzero(engine.compute(projects[0]).layer("best_server"))  # also reads the terrain
        # Interleaved, so that a busy spell on the machine hits all three alike.
        rounds = [[cpu_seconds(engine, project) for project in projects] for _ in range(ROUNDS)]
        first_s = statistics.median(times[0] for times in rounds)
        added = [statistics.median((t[n] - t[n - 1]) / t[0] for t in rounds) for n in range(1, len(projects))]
        print(
            f"{place:7} {diffraction:17} {pixels / 1e6:.2f} M pixels  {first_s:.2f} s  "
            f"{pixels / first_s / 1e6:.1f} M pixels/CPU s"
            + "".join(f"  sector {n}: {share:+.0%}" for n, share in enumerate(added, start=2))
        )


if __name__ == "__main__":
    main()
