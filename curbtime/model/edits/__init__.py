"""Every change that a planner can make. Each takes a project and gives a new one, or raises InputError.

`streets` is a mask or street numbers, and `job` is a job's name.
"""

from curbtime.model.edits.drawing import draw_street, split_street
from curbtime.model.edits.jobs import (
    add_job,
    add_other_work,
    add_points,
    apply_preset,
    edit_job,
    edit_points,
    edit_services,
    erase,
    remove_job,
    remove_points,
    rename_job,
    serve,
    serve_alleys,
)
from curbtime.model.edits.plans import keep_plan, lock_routes, remove_plan, rename_plan, replace_plan
from curbtime.model.edits.profiles import assign_class, assign_streets, put_profile, remove_profile, use_speed_preset
from curbtime.model.edits.streets import (
    allow_turn,
    ban_turn,
    close_streets,
    edit_streets,
    set_direction,
    set_left_hand,
    turn_on,
)

__all__ = [
    "add_job",
    "add_other_work",
    "add_points",
    "allow_turn",
    "apply_preset",
    "assign_class",
    "assign_streets",
    "ban_turn",
    "close_streets",
    "draw_street",
    "edit_job",
    "edit_points",
    "edit_services",
    "edit_streets",
    "erase",
    "keep_plan",
    "lock_routes",
    "put_profile",
    "remove_job",
    "remove_plan",
    "remove_points",
    "remove_profile",
    "rename_job",
    "rename_plan",
    "replace_plan",
    "serve",
    "serve_alleys",
    "set_direction",
    "set_left_hand",
    "split_street",
    "turn_on",
    "use_speed_preset",
]
