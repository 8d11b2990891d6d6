"""The colours of collection days, the same in the window, on paper and on the web."""

from collections.abc import Sequence

from curbtime.model.week import days_in, is_weekly, weekdays_in

# Blue is left to the rivers. A map also names each zone, so that no one depends on colour.
_OF_WEEKDAY = ("#e69f00", "#009e73", "#c2479b", "#4455cc", "#d5401f", "#8a6a3a", "#667788")
_OF_SEVERAL_DAYS = ("#7a3fb0", "#8a9a00", "#0f7f95", "#a31545", "#3d3d3d", "#b07050")


def pattern_colours(patterns: Sequence[int]) -> dict[int, str]:
    """A colour for each pattern of days.

    A weekday always has its own colour, which is darker in the second week of a fortnight.
    """
    several = [pattern for pattern in patterns if len(weekdays_in(pattern)) > 1]
    colours = {pattern: _OF_SEVERAL_DAYS[place % len(_OF_SEVERAL_DAYS)] for place, pattern in enumerate(several)}
    for pattern in set(patterns) - set(several):
        day = days_in(pattern)[0]
        is_second_week = not is_weekly(pattern) and day >= 7
        colours[pattern] = _mixed(_OF_WEEKDAY[day % 7], 0, 0.5 * is_second_week)
    return colours


def on_dark(colour: str) -> str:
    return _mixed(colour, 255, 0.25)


def _mixed(colour: str, grey: int, share: float) -> str:
    return "#" + "".join(f"{round(part + (grey - part) * share):02x}" for part in bytes.fromhex(colour[1:]))
