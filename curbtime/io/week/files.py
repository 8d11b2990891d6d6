"""Writing a week: its figures, each day's folder, and the files for the yard and for residents."""

import io
import json
from collections.abc import Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path
from urllib.parse import quote

import shapely
from pypdf import PdfWriter

from curbtime.errors import InputError
from curbtime.io.atomic import cannot_write, file_stem, real_path, write_bytes, write_text
from curbtime.io.csv_file import write_csv
from curbtime.io.exports.driver_files import BOOKLET, SUFFIXES, remove_others
from curbtime.io.exports.handout import paper_size, printable
from curbtime.io.exports.plan_files import export_plan
from curbtime.io.exports.plan_json import Document, write_json
from curbtime.io.progress import Reporter
from curbtime.io.week import lists, savings
from curbtime.io.week.calendars import PRODUCT, calendar_file, collections
from curbtime.io.week.colours import pattern_colours
from curbtime.io.week.council import write_week_case
from curbtime.io.week.day_map import day_map_pdf
from curbtime.io.week.day_page import day_page
from curbtime.io.whatif.drawing import write_png
from curbtime.model.week import FORTNIGHT, day_name, frequency_of, pattern_name, pattern_words
from curbtime.model.wording import listed
from curbtime.planning.week.listing import Listing
from curbtime.planning.week.review import Day, Review

FORMAT = 1
WEEK_SHEETS, COUNCIL_PAGE = "week-sheets.pdf", "council.pdf"
LIKE_INPUTS = ("streets.csv", "days.geojson", "trucks.csv", "changes.csv", "addresses.csv", "address-changes.csv")
_FOR_THE_COUNCIL = ("savings.csv", "savings.png", COUNCIL_PAGE)
_SOMETIMES_WRITTEN = (*LIKE_INPUTS, *_FOR_THE_COUNCIL, WEEK_SHEETS, *map(day_name, range(FORTNIGHT)))
_DAYS_SHARE = 0.8  # of the progress


def export_week(
    review: Review,
    folder: Path,
    formats: Sequence[str] = (),
    *,
    addresses: lists.Addresses | None = None,
    miles: bool = False,
    paper: str = "A4",
    report: Reporter,
) -> list[Path]:
    """`formats` are each day's further files. With "pdf", all the week's sheets are also joined in one file."""
    if review.stale:
        stale = listed(map(review.title_of, review.stale))
        raise InputError(f"The routes of {stale} are missing or out of date. Route the days again, and then export.")
    dates, days = collections(review.week), [day for day in review.days if day.plan]
    paths: list[Path] = []
    for number, day in enumerate(days):
        report(_DAYS_SHARE * number / len(days), f"Writing the days: {review.title_of(day)}")
        assert day.plan
        project = review.project_of(day, titled=True)
        own = folder / day_folder(day)
        paths += export_plan(
            project, 0, day.plan, own, formats, miles=miles, paper=paper, report=Reporter(None, report.cancel)
        )
    _remove_old_sheets(review, folder)
    if "pdf" in formats and days:
        paths.append(_join_sheets(review, days, folder))

    report(_DAYS_SHARE, "Writing the lists")
    listings = [Listing(review, place) for place in range(len(review.works))]
    sheets = {"streets.csv": lists.street_list(listings), "trucks.csv": lists.yard_table(review)}
    if review.week.has_today:
        sheets["changes.csv"] = lists.change_list(listings)
    if addresses:
        sheets["addresses.csv"], changed = lists.address_list(listings, addresses)
        sheets |= {"address-changes.csv": changed} if review.week.has_today else {}
    if outcomes := review.week.outcomes:
        sheets["savings.csv"] = lists.Sheet(list(savings.COLUMNS), savings.savings_rows(outcomes))
        chart = partial(savings.draw_savings, outcomes)
        paths.append(write_png(folder / "savings.png", "What changing days saves", chart, 4.5))
        paths.append(write_week_case(folder / COUNCIL_PAGE, review, miles=miles, paper=paper))
    for name, sheet in sheets.items():
        write_csv(folder / name, *sheet)
    write_json(folder / "week.json", week_document(review))
    write_json(folder / "days.geojson", zones_geojson(listings))
    paths = [*(folder / name for name in ("week.json", "days.geojson", *sheets)), *paths]

    report(0.9, "Drawing the day map")
    calendars, town = {}, review.project.name
    for listing in listings:
        for pattern in listing.patterns:
            job, name = listing.schedule.job, f"calendars/{_stem(listing.place, listing.schedule.job, pattern)}.ics"
            title = ", ".join(filter(None, (town, listing.title, pattern_words(pattern))))
            write_bytes(folder / name, calendar_file(printable(title), printable(listing.title), pattern, dates))
            calendars[job, pattern] = quote(name)
            paths.append(folder / name)
    _remove_old_calendars(folder, paths)
    if calendars:
        write_bytes(folder / "day-map.pdf", day_map_pdf(listings, town, paper_size(paper)))
        write_text(folder / "day-map.html", day_page(listings, town, calendars))
        paths += [folder / "day-map.pdf", folder / "day-map.html"]
    return paths


def left_over(folder: Path, written: Sequence[Path]) -> list[str]:
    """The files and days in a folder that an earlier week may have left."""
    names = {path.relative_to(folder).parts[0] for path in written}
    return [name for name in _SOMETIMES_WRITTEN if name not in names and real_path(folder / name).exists()]


def day_folder(day: Day) -> Path:
    """`Mon`; or for a linked job, `2 Recycling/Mon`, whose number keeps it apart from any other name."""
    return Path(f"{day.schedule + 1} {file_stem(day.job)}" if day.schedule else "", day.name)


def week_document(review: Review) -> Document:
    week = review.week

    def job(place: int) -> Document:
        fleet = week.schedules[week.fleet_of(place)].job
        days = [_day(review, day, fleet) for day in review.days if day.schedule == place]
        return {"job": week.schedules[place].job, "trucks": review.fleet_size(fleet), "days": days}

    return {
        "format": FORMAT,
        "feasible": review.feasible,
        "complete": not review.unserved,
        "weeks": week.cycle_weeks,
        "hours": review.hours,
        "cost": review.cost,
        "least_trucks": review.least_trucks,
        "lower_bound": review.lower_bound,
        **job(0),
        "linked": [
            job(place) | {"days_after": schedule.days_after, "shares_fleet": schedule.shares_fleet}
            for place, schedule in enumerate(week.schedules)
            if place
        ],
        "changed": review.changed if week.has_today else None,
        "compared": [asdict(each) | {"days": list(map(day_name, each.days))} for each in week.outcomes],
        "findings": [str(finding) for finding in review.findings],
        "unserved": [
            {"day": title or None, "street": lost.name, "osm_way_id": lost.osm_way_id or None, "reason": lost.reason}
            for title, lost in review.unserved
        ],
    }


def _day(review: Review, day: Day, fleet: str) -> Document:
    return {
        "day": day.name,
        "folder": day_folder(day).as_posix() if day.plan else None,
        "routes": len(day.routes),
        "hours": day.hours,
        "trucks": review.trucks_on(day.day, fleet),
        "km": day.metres / 1000,
        "demand": day.demand,
        "cost": day.plan.cost.total if day.plan and day.plan.cost else None,
        "feasible": all(finding.values["day"] != day.name for finding in review.broken),
    }


def zones_geojson(listings: Sequence[Listing]) -> Document:
    features = []
    for listing in listings:
        network, colours = listing.network, pattern_colours(listing.patterns)
        for pattern, zone in listing.zones.items():
            shape = shapely.orient_polygons(shapely.transform(zone, network.geometry.to_lonlat))
            length_m = network.length_m[listing.served & (listing.schedule.streets.days == pattern)].sum()
            properties = {"job": listing.schedule.job, "day": pattern_name(pattern), "frequency": frequency_of(pattern)}
            properties |= {"street_km": round(length_m / 1000, 3), "fill": colours[pattern]}
            features.append(
                {"type": "Feature", "geometry": json.loads(shapely.to_geojson(shape)), "properties": properties}
            )
    return {"type": "FeatureCollection", "attribution": listings[0].network.attribution, "features": features}


def _stem(place: int, job: str, pattern: int) -> str:
    return f"{place + 1} {file_stem(job)} " * bool(place) + pattern_name(pattern).replace("/", "+")


def _join_sheets(review: Review, days: Sequence[Day], folder: Path) -> Path:
    joined, data = PdfWriter(), io.BytesIO()
    for day in sorted(days, key=lambda day: day.day):
        if day.routes:
            joined.append(
                io.BytesIO(real_path(folder / day_folder(day) / BOOKLET).read_bytes()), printable(review.title_of(day))
            )
    joined.add_metadata({"/Title": printable(f"The week's sheets: {review.week.job}"), "/Creator": "Curbtime"})
    joined.write(data)
    write_bytes(folder / WEEK_SHEETS, data.getvalue())
    return folder / WEEK_SHEETS


def _remove_old_sheets(review: Review, folder: Path) -> None:
    """Those of a day that an earlier week had could be handed to a driver."""
    kept = {folder / day_folder(day) for day in review.days if day.plan}
    for name in map(day_name, range(FORTNIGHT)):
        for old in {
            folder / name,
            *(folder / own.parent.name / name for own in real_path(folder).glob(f"[0-9]* */{name}")),
        } - kept:
            for kind in SUFFIXES:
                remove_others(old, kind, (), ())


def _remove_old_calendars(folder: Path, kept: Sequence[Path]) -> None:
    for path in set(real_path(folder / "calendars").glob("*.ics")) - set(map(real_path, kept)):
        try:
            if f"PRODID:{PRODUCT}".encode() in path.read_bytes()[:200]:
                path.unlink()
        except OSError as error:
            raise cannot_write(path, error) from error
