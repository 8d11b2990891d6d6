"""Which servers to ask, and how patiently."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlsplit

import platformdirs

from curbtime import __version__
from curbtime.errors import CurbtimeError, InputError

USER_AGENT = f"Curbtime/{__version__} (desktop route planner for street services)"

NOMINATIM_POLICY = "https://operations.osmfoundation.org/policies/nominatim/"
PUBLIC_NOMINATIM = "https://nominatim.openstreetmap.org"
PUBLIC_OVERPASS = "https://overpass-api.de/api"


class DownloadError(CurbtimeError):
    """A server could not be reached, or gave no complete answer."""


def _cache_folder() -> Path:
    folder = os.environ.get("CURBTIME_CACHE") or platformdirs.user_cache_dir("curbtime", appauthor=False)
    return Path(folder, "downloads")


@dataclass(frozen=True)
class Servers:
    nominatim_url: str = field(default_factory=lambda: os.environ.get("CURBTIME_NOMINATIM_URL") or PUBLIC_NOMINATIM)
    overpass_url: str = field(default_factory=lambda: os.environ.get("CURBTIME_OVERPASS_URL") or PUBLIC_OVERPASS)
    cache: Path = field(default_factory=_cache_folder)
    timeout_s: float = 180.0  # of silence
    attempts: int = 4
    wait_s: float = 30.0  # between attempts: the least that Overpass asks for after a 429


def endpoint(address: str, name: str) -> str:
    """The address without its last part `name`, which people copy as often as they leave it out."""
    try:
        parts = urlsplit(address.strip())
        usable = parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        usable = False
    if not usable:
        raise InputError(f"{address!r} is not a server's address. Give one that starts with https:// or http://.")
    return address.strip().rstrip("/").removesuffix(f"/{name}")
