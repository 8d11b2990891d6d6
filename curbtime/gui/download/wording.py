"""What the dialog says about an area and about a transfer."""

from curbtime.io.download.area import MARGIN_M, Size
from curbtime.io.download.transfer import Status
from curbtime.model.units import KM_PER_MILE, Units
from curbtime.model.wording import amount


def size_text(size: Size, units: Units) -> str:
    area = f"{amount(size.area_km2 / KM_PER_MILE**2)} sq mi" if units.miles else f"{amount(size.area_km2)} km²"
    width, height = (amount(round(units.from_km(km), 1)) for km in (size.width_km, size.height_km))
    return f"{area} · {width} × {height} {units.length_unit}"


def margin_text(units: Units) -> str:
    margin = units.length(MARGIN_M) if units.miles else units.short_length(MARGIN_M)
    return f"A margin of {margin} (dashed) is fetched too, to keep the ways round outside the boundary."


def status_text(status: Status) -> str:
    if status.wait_s > 0:
        return status.message
    if status.received_bytes:
        return f"{status.message}: {status.received_bytes / 1e6:,.1f} MB"
    return f"{status.message}…"
