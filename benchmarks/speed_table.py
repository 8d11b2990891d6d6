"""Time and memory to import a large speed table.

    python benchmarks/speed_table.py NETWORK [--rows 10000000] [--layout uber|readings]

The table is made once, on the network's own streets, and kept under benchmarks/runs/.
"""

import argparse
import datetime
import itertools
import json
import random
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path

import psutil

sys.path.insert(0, str(Path(__file__).parents[1]))

from curbtime.io.inputs import open_project
from curbtime.io.speed_tables.load import import_speeds
from curbtime.model.network import Network

RUNS = Path(__file__).parent / "runs" / "speed-table"
HEADINGS = {
    "uber": "year,month,day,hour,utc_timestamp,segment_id,start_junction_id,end_junction_id,osm_way_id,"
    "osm_start_node_id,osm_end_node_id,speed_mph_mean,speed_mph_stddev",
    "readings": "timestamp,start_longitude,start_latitude,end_longitude,end_latitude,speed_mph",
}


def rows(network: Network, layout: str) -> Iterator[str]:
    """Every legal link, hour after hour."""
    geometry, draw = network.geometry, random.Random(0)
    keys = []
    for link in network.allowed.ravel().nonzero()[0].tolist():
        ends = geometry.ends.ravel()[[link, link ^ 1]]
        if layout == "uber":
            ids = [f"{draw.getrandbits(160):040x}" for _ in range(3)]
            keys.append(",".join(map(str, [*ids, network.osm_way_id[link // 2], *geometry.node_id[ends]])))
        else:
            keys.append(",".join(map(str, geometry.lonlat[ends].ravel())))
    speeds = [f"{draw.uniform(3, 45):.3f}" for _ in range(9973)]
    for hours in itertools.count():
        at = datetime.datetime(2025, 3, 3) + datetime.timedelta(hours=hours)
        when = f"{at.year},{at.month},{at.day},{at.hour},{at.isoformat()}.000Z" if layout == "uber" else str(at)
        spread = ",2.5" if layout == "uber" else ""
        for key, mph in zip(keys, draw.choices(speeds, k=len(keys)), strict=True):
            yield f"{when},{key},{mph}{spread}\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("network", type=Path)
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--layout", choices=HEADINGS, default="uber")
    given = parser.parse_args()
    project = open_project(given.network)
    table = RUNS / f"{project.name}-{given.layout}-{given.rows}.csv"
    if not table.exists():
        RUNS.mkdir(parents=True, exist_ok=True)
        with table.with_suffix(".part").open("w") as file:
            file.write(HEADINGS[given.layout] + "\n")
            file.writelines(itertools.islice(rows(project.network, given.layout), given.rows))
        table.with_suffix(".part").replace(table)

    process, done, peaks = psutil.Process(), threading.Event(), [0]

    def watch() -> None:
        while not done.wait(0.05):
            peaks.append(process.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    wall, cpu = time.perf_counter(), time.process_time()
    report = import_speeds(project, [table]).report
    done.set()
    figures = {"wall_s": time.perf_counter() - wall, "cpu_s": time.process_time() - cpu, "peak_mb": max(peaks) / 1e6}
    figures |= {"file_mb": table.stat().st_size / 1e6, **report.figures}
    table.with_suffix(".json").write_text(json.dumps(figures))
    print(*report.lines, json.dumps({name: round(value, 1) for name, value in figures.items()}), sep="\n")


if __name__ == "__main__":
    main()
