"""Edits to the library of speed profiles, and to which streets use them."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from curbtime.errors import InputError
from curbtime.model.columns import row_numbers
from curbtime.model.network import ROAD_CLASSES
from curbtime.model.project import Project
from curbtime.model.speeds import Profile, Speeds
from curbtime.model.wording import listed


def put_profile(project: Project, profile: Profile, replacing: str | None = None) -> Project:
    """Add a profile, or change the one called `replacing`, or the one of the same name, wherever it is used."""
    profiles = list(project.speeds.profiles)
    names = [old.name for old in profiles]
    if not profile.name.strip():
        raise InputError("A speed profile needs a name.")
    if profile.name in names and replacing not in (None, profile.name):
        raise InputError(f"There is already a speed profile called {profile.name!r}. Choose another name.")
    if replacing is None and profile.name not in names:
        profiles.append(profile)
    else:
        profiles[project.speeds.place_of(replacing or profile.name)] = profile
    return replace(project, speeds=replace(project.speeds, profiles=tuple(profiles)))


def remove_profile(project: Project, name: str) -> Project:
    """Remove a profile. Streets that had it go back to their class's."""
    speeds, place = project.speeds, project.speeds.place_of(name)
    if users := [road_class for road_class, used in speeds.by_class.items() if used == place]:
        raise InputError(f"{name!r} is the profile of {listed(users)} roads. Give them another first.")
    speeds = replace(
        speeds,
        profile=np.where(speeds.profile == place, -1, speeds.profile - (speeds.profile > place)),
        profiles=speeds.profiles[:place] + speeds.profiles[place + 1 :],
        by_class={road_class: used - (used > place) for road_class, used in speeds.by_class.items()},
    )
    return replace(project, speeds=speeds)


def assign_class(project: Project, road_class: str, profile: str) -> Project:
    """Give a road class a profile. Streets with a profile of their own, or with speeds from a table, keep them."""
    if road_class not in ROAD_CLASSES:
        raise InputError(f"There is no road class {road_class!r}. Choose from {', '.join(ROAD_CLASSES)}.")
    by_class = {**project.speeds.by_class, road_class: project.speeds.place_of(profile)}
    return replace(project, speeds=replace(project.speeds, by_class=by_class))


def assign_streets(project: Project, streets: ArrayLike, profile: str | None, direction: int | None = None) -> Project:
    """Give streets a profile, in one direction or both, in place of any table's speeds. None: their class's."""
    speeds = project.speeds
    cells = (row_numbers(streets), slice(None) if direction is None else direction)
    assigned, table_row = speeds.profile.copy(), speeds.table_row.copy()
    assigned[cells], table_row[cells] = -1 if profile is None else speeds.place_of(profile), -1
    return replace(project, speeds=replace(speeds, profile=assigned, table_row=table_row))


def use_speed_preset(project: Project, name: str) -> Project:
    """Give every class the preset's profile. The planner's own profiles and serving speeds stay in the library."""
    preset, old = Speeds.preset(project.network, name), project.speeds
    serve_kmh = {profile.name: profile.serve_kmh for profile in old.profiles}
    for road_class, place in preset.by_class.items():
        profile = replace(preset.profiles[place], serve_kmh=serve_kmh.get(preset.profiles[place].name))
        project = assign_class(put_profile(project, profile), road_class, profile.name)
    names = {profile.name for profile in preset.profiles}
    for place, profile in enumerate(old.profiles):
        if profile.assumed and not profile.serve_kmh and profile.name not in names and place not in old.profile:
            project = remove_profile(project, profile.name)
    return project
