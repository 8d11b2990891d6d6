"""The jobs. Each time limit lies inside the job's target, with room for starting up and writing files."""

from typing import NamedTuple


class Job(NamedTuple):
    name: str
    file: str
    time_limit_s: float
    reference: float | None = None  # the optimum, the record, or PyVRP's published result
    options: tuple[str, ...] = ()
    peer: bool = False


_BOTH = ("--sides", "both")
_DC_REFUSE = ("--job", "refuse", "--depot", "38.9513,-76.9989", "--unload", "38.9513,-76.9989,20")
_TOWNS = ("krems.osm.gz", "manhattan-midtown.osm.pbf", "portland.osm.pbf", "washington-dc.osm.pbf")
_CITIES = ("heidelberg.osm.pbf", "columbus.osm.pbf", "milan.osm.pbf")

JOBS = (
    Job("heidelberg-600", "long-routes/heidelberg-600.dat", 7.5, 554.44),
    Job("portland-2000-10s", "long-routes/portland-2000.dat", 7.5, 2143.98),
    Job("portland-2000", "long-routes/portland-2000.dat", 57, 2143.98),
    Job("washington-dc", "osm/washington-dc.osm.pbf", 38, options=_BOTH),
    Job("washington-dc-refuse", "osm/washington-dc.osm.pbf", 38, options=_DC_REFUSE),
    Job("columbus", "osm/columbus.osm.pbf", 55),
    Job("milan", "osm/milan.osm.pbf", 130),
    Job("heidelberg-postman", "carp/heidelberg-postman.dat", 5, 328_417),
    Job("Hefei-10", "carp/Hefei-10.dat", 117, 1_720_068),
    Job("Beijing-10", "carp/Beijing-10.dat", 90, 3_732_518),
    Job("K1_g-2", "carp/K1_g-2.dat", 150, 6_253_290),
    Job("heidelberg-600-pyvrp", "long-routes/heidelberg-600.dat", 10, 554.44, peer=True),
    Job("portland-2000-pyvrp", "long-routes/portland-2000.dat", 60, 2143.98, peer=True),
    Job("Hefei-10-pyvrp", "carp/Hefei-10.dat", 120, 1_720_068, peer=True),
    *(
        Job(f"{file.split('.')[0]}-first", f"osm/{file}", 600, options=("--iterations", "0"))
        for file in _TOWNS + _CITIES
    ),
)
