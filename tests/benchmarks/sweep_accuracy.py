"""How far the raster sweep lies from exact paths, at 2,000 random pixels of each 30 m map.

python tests/benchmarks/sweep_accuracy.py
"""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "support"))
from scenes import aachen, plan, real, site, sweep_errors_db


def main():
    mountains = real("terrain/white-mountains")
    scenes = {
        "valley": plan(mountains, [site("A", 44.5, -71.5, radius_km=30)], area={}),
        "summit": plan(mountains, [site("A", 44.2706, -71.3033, radius_km=30)], area={}),
        "Aachen with clutter": aachen().replace(sites=aachen().sites[1:2]),
    }
    print("median / 95th percentile / largest, dB:", ", ".join(scenes))
    for method in ("knife-edge", "bullington", "delta-bullington", "deygout", "epstein-peterson"):
        figures = []
        for project in scenes.values():
            errors_db = sweep_errors_db(project.replace(models={"m": {"kind": "p526", "diffraction": method}}), 2000)
            figures.append("{:.2f} / {:.2f} / {:.1f}".format(*np.nanpercentile(np.abs(errors_db), [50, 95, 100])))
        print(f"| `{method}` | {' | '.join(figures)} |")


if __name__ == "__main__":
    main()
