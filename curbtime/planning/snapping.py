"""Moved to `formulation.snapping`."""

from curbtime.planning.formulation.snapping import SNAP_LIMIT_M, Snap, Snapper, snap

__all__ = ["SNAP_LIMIT_M", "Snap", "Snapper", "snap"]
