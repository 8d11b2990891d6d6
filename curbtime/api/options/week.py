"""The options of a week, as typed. The command line and the API share them."""

from dataclasses import dataclass

from curbtime.api.options.fields import LAYER, SHAPE, Given, Givens, Options, Switch, Text, Texts, option

WEEK, TODAY, RESIDENTS = "The week", "Starting from today", "For residents"


@dataclass(frozen=True, kw_only=True)
class WeekOptions(Options):
    """The options of a week. What is left out stays as the project's week has it."""

    days: Text = option(WEEK, "DAYS", "The working days; Mon-Fri by default.")
    frequency: Givens = option(WEEK, "STREETS@N", "Times a week; 0.5 is fortnightly.", (), SHAPE + LAYER)
    pattern: Texts = option(WEEK, "DAYS", "Days that may go together: Mon/Thu. By default, those evenly spread.", ())
    pin: Givens = option(
        WEEK, "STREETS@DAY", "Keep these on this day. STREETS may be a file of areas.", (), SHAPE + LAYER
    )
    day_trucks: Texts = option(
        WEEK, "DAYS@N", "The trucks of these days; in a mixed fleet, one count for each type.", ()
    )
    day_speeds: Givens = option(WEEK, "DAYS@X", "These days' own speed preset or table.", (), LAYER)
    link: Texts = option(WEEK, "SPEC", "Another job on the same zones: 'job=sweeping, after=1, fleet=shared'.", ())
    keep_zones: bool = option(WEEK, "", "Keep the project's zones, and route only the days that have changed.", False)

    today: Given = option(TODAY, "FILE", "A layer or a list of streets with today's days.", None, LAYER)
    day_column: Text = option(TODAY, "NAME", "Its days, such as Tue or Mon/Thu. By default, the only such column.")
    route_column: Text = option(TODAY, "NAME", "Its routes, which are then timed as they are.")
    demand_per_visit: Switch = option(TODAY, "", "The job's demand is that of one of today's visits, not a week's.")
    most_changed: Text = option(TODAY, "PERCENT", "Of the addresses, the most that may change day; 0 by default.")
    savings: Text = option(TODAY, "PERCENTS", "Also find what these other limits would save: 2,5,20.")

    addresses: Given = option(RESIDENTS, "FILE", "Addresses, to be listed with their days.", None, LAYER)
    start_date: Text = option(RESIDENTS, "YYYY-MM-DD", "When the calendars start; next Monday by default.")
    calendar_weeks: Text = option(RESIDENTS, "N", "How long they run; 52 by default.")
    holidays: Text = option(RESIDENTS, "REGION", "Whose public holidays hold: GB, DE-BW, US-DC.")
    on_holiday: Text = option(RESIDENTS, "slide|next|skip|work", "What a holiday does; by default the week slides.")
