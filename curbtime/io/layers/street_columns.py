"""What a centreline layer's attributes say of each street: its class, access, limits and house numbers."""

import re
import string
import unicodedata

import numpy as np
import shapely

from curbtime.arrays import Flags, Floats, Ints
from curbtime.errors import InputError
from curbtime.io.import_options import LayerOptions
from curbtime.io.layers.columns import NAME_ROLES, Columns, columns_headed
from curbtime.io.layers.directions import direction_columns, may_be_for_trucks
from curbtime.io.layers.layer import Layer
from curbtime.io.numerals import read_number
from curbtime.io.speed_units import KMH_PER_UNIT, UNIT_NAMES, parse_unit, unit_in, without_unit
from curbtime.io.tables.headings import heading_words, simplified
from curbtime.io.tables.rows import is_blank
from curbtime.model.columns import Texts
from curbtime.model.network import ROAD_CLASSES, Access
from curbtime.model.speeds import FASTEST_KMH
from curbtime.model.wording import counted, listed, quoted, tidy
from curbtime.planning.matching.names import name_key
from curbtime.planning.matching.report import Report


def _address_headings(side: str) -> list[str]:
    forms = ("{}from", "from{}", "{}fromadd", "{}fadd", "fadd{}", "fradd{}", "fromaddr{}", "{}fromaddr", "{}fromhn")
    return [form.format(word) for form in (*forms, "{}lowhn", "{}addfrom", "{}fraddr") for word in (side, side[0])]


STREET_ROLES = {
    "oneway": (),  # see `street_columns`
    "forward": (),  # for a layer with a column for each direction
    "backward": (),
    "speed": (
        *("speedlimit", "maxspeed", "speedkmh", "speedkph", "speedmph", "speed", "postedspeed", "spdlimit", "speedlim"),
        *("speedlimitmph", "speedlimitkmh", "postedspee", "postspeed", "mph", "vitessemoyennevl", "vitmoyvl", "vmax"),
    ),
    "class": (
        *("highway", "fclass", "roadfunction", "function", "roadclass", "class", "mtfcc", "cfcc", "functionalclass"),
        *("funcclass", "fc", "category", "nature", "roadclassification", "streetclass", "stclass", "rdclass", "fcc"),
    ),
    **NAME_ROLES,
    "importance": ("importance",),
    "form": ("formofway", "formofwa", "subclass"),
    "structure": ("structure", "roadstructure", "tunnel", "possol", "positionparrapportausol"),
    "access": ("access", "accesvehiculeleger", "accesvl", "private", "prive", "privé"),
    "hgv": ("hgv", "trucksallowed"),
    "lanes": ("lanes", "numlanes", "numberoflanes", "nolanes", "travellanes", "nombredevoies", "nbvoies"),
    "height": ("maxheight", "heightlimit", "restrictiondehauteur", "restrh"),
    "width": ("maxwidth", "widthlimit", "restrictiondelargeur", "restrlar"),
    "weight": ("maxweight", "weightlimit", "restrictiondepoidstotal", "restrp"),
    "left_number": _address_headings("left"),
    "right_number": _address_headings("right"),
    "from_level": ("fzlev", "fromlevel", "felev", "fromelev", "fzlevel"),
    "to_level": ("tzlev", "tolevel", "telev", "toelev", "tzlevel"),
}
_LIMITING = r"(max(imum)?|lim(it?)?|restr[a-z]{0,6}|rstr|post(ed)?)"
_BANS_TRUCKS = r"no(hgv|truck|lorr).*|(hgv|trucks?|lkw)(ban|prohib|rest|verbot).*"
_OTHER_HEADINGS = {  # a shapefile cuts each to ten letters
    "weight": rf"{_LIMITING}(weig|wt|wgt|ton|gvw).*|(weight|wt|wgt|load|tons?|gvw){_LIMITING}.*",
    "height": rf"{_LIMITING}(heig|hgt|ht).*|(height|hgt|ht){_LIMITING}.*|(vert\w*|min)?clearanc?e?(m|ft)?",
    "width": rf"width{_LIMITING}.*|maxwidth.*",
    "hgv": _BANS_TRUCKS,
}
_NO_LIMIT = re.compile(r"n|f|false|nan|default|legal|unknown|unlimited|unrestricted|unsigned|no[a-z_ ]*")
NOT_A_ROAD = "none"
_CENSUS_ROAD = re.compile(r"a\d\d|s1\d\d\d")
# By the words of cities, the Ordnance Survey and the IGN, and by the codes of the US Census. The first that fits wins.
_CLASSES = (
    (NOT_A_ROAD, r"^none$|rail|tram|path|trail|walk|foot|pedestrian|steps|stair|cycle|bike|bridle|ferry|"
                 r"proposed|paper|construction|abandoned|busway|subway|water|gauge|funicular|platform|escalier|sentier|"
                 r"cyclable|^bac|fussweg|gehweg|radweg|treppe|^[b-h]\d\d$|^[chklpr]\d{4}$|^a7[12]$|"
                 r"^s1(710|720|820|830)$"),
    ("motorway_link", r"ramp|slip|bretelle|^a63$|^s1630$"),
    ("motorway", r"interstate|freeway|expressway|motorway|autorout|autobahn|^a1\d$|^s1100$"),
    ("service", r"alley|service|driveway|parking|private|restricted|secondaryaccess|^a7\d$|^s1(640|730|740|750|780)$"),
    ("track", r"track|^chemin$|feldweg|^a5\d$|^s1500$"),
    ("secondary", r"minorarterial|secondary|^broad$|^a3\d$|^s1200$"),
    ("tertiary", r"collector|connector|tertiary|classifiedunnumbered"),
    ("primary", r"arterial|primary|principal|major|highway|^aroad|^a2\d$"),
    ("unclassified", r"^minorroad$|empierree"),
    ("residential", r"local|minor|residential|chaussee|rondpoint|notclassified|^unknown$|^a[46]\d$|^s1400$"),
)  # fmt: skip
_FEDERAL_CLASSES = ("motorway", "motorway", "primary", "secondary", "tertiary", "tertiary", "residential")  # 1 to 7
_BY_IMPORTANCE = {"1": "primary", "2": "primary", "3": "secondary", "4": "tertiary"}  # the IGN's
_UNITS = {"m": 1.0, "ft": 0.3048, "t": 1.0, "ton": 0.907185, "lb": 0.000453592, "kg": 0.001}  # in metres or tonnes
_MILES_PER_HOUR = shapely.MultiPolygon([  # the United States and Britain, keeping inside their borders
    shapely.Polygon([
        (-125, 48.2), (-123, 48.2), (-122.7, 48.95), (-95, 48.95), (-83.5, 45.5), (-83.12, 42.2), (-82, 41.6),
        (-78.9, 42.8), (-78.9, 43.4), (-76, 44), (-74.7, 44.95), (-71.4, 44.95), (-69, 46.5), (-67, 44), (-79, 24.3),
        (-97.3, 26.2), (-106.3, 31.78), (-111, 31.8), (-117.5, 32.6), (-125, 38),
    ]),
    shapely.Polygon([(-6, 49.8), (0.5, 50.6), (1.5, 51.1), (2.2, 52.7), (0, 61), (-8, 58.5), (-5.3, 53.5)]),
    shapely.box(-161, 18, -154, 23),
    shapely.box(-170, 54, -141.1, 72),
])  # fmt: skip


def street_columns(layer: Layer, options: LayerOptions) -> Columns:
    """The columns of a layer of centrelines.

    A column with no usual heading gives the direction or the class if it looks the part.
    """
    columns, rows = Columns.find(layer.rows, STREET_ROLES, options), layer.rows
    if "oneway" not in options.columns:
        columns = columns.with_role(
            "oneway", next((at for at in direction_columns(columns) if may_be_for_trucks(rows, at)), None)
        )
    for role, pattern in _OTHER_HEADINGS.items():
        if role not in columns and role not in options.columns:
            fitting = (at for at, heading in enumerate(rows.headings) if re.fullmatch(pattern, simplified(heading)))
            columns = columns.with_role(role, next(fitting, None))
    if "class" not in columns and "class" not in options.columns:
        for at, heading in enumerate(rows.headings):
            if at not in columns.places.values() and re.search("type|class|cat|func|^art", heading.lower()):
                places, classes = rows.parsed(at, _class_named)
                if np.array([bool(name) for name in classes])[places].mean() >= 0.8:
                    return columns.with_role("class", at)
    return columns


def read_classes(columns: Columns, report: Report) -> Texts:
    """OSM's class for each row, or NOT_A_ROAD."""
    classes = np.full(len(columns.rows), "", object)
    if "class" in columns:
        texts, classes = columns.texts("class"), columns.read("class", _class_named)
        if "7" in texts and set(texts) <= {"", *"01234567"}:
            classes = np.array([_FEDERAL_CLASSES[int(text) - 1] if text.strip("0") else "" for text in texts], object)
        if unknown := [quoted(text) for text in dict.fromkeys(texts[classes == ""]) if not is_blank(text)]:
            report.warnings.append(
                f"Took these values of {columns.heading('class')} as residential: {listed(unknown)}. Say which are "
                "other roads, or no roads (--value class:VALUE=none)."
            )
        if "importance" in columns and any("chaussee" in name_key(text) for text in set(texts)):
            ranked = columns.read("importance", lambda text: _BY_IMPORTANCE.get(text.strip(), "residential"))
            classes = np.where(classes == "residential", ranked, classes)
    classes[classes == ""] = "residential"
    is_slip = says(columns, "form", "slip|link") & np.isin(classes, ROAD_CLASSES[:5])
    classes[is_slip] += "_link"
    classes[says(columns, "form", "busway") | says(columns, "structure", "construction|abandoned")] = NOT_A_ROAD
    for at in columns_headed(columns.rows, ("subtype", "etatdelobjet", "etat")):
        words = "^(rail|water|en projet|en construction)$"
        classes[says(columns.with_role("state", at), "state", words)] = NOT_A_ROAD
    return classes


def read_access(columns: Columns, classes: Texts) -> Ints:
    is_flag = "access" in columns and simplified(columns.heading("access")).startswith("priv")
    barred = "^(yes|y|t|true|1|oui)$" if is_flag else "^no$|restreint|impossible|restricted"
    is_off = says(columns, "access", f"{barred}|priv") | says(columns, "form", "driveway|parking")
    is_off |= (classes == "track") | says(columns, "class", "private|driveway|^s17[45]0$")
    is_local = (classes == "service") | says(columns, "access", "destination|delivery")
    return np.select([is_off, is_local], [Access.OFF, Access.LOCAL], Access.PUBLIC)


def read_truck_bans(columns: Columns, options: LayerOptions) -> Flags:
    """Which rows ban trucks.

    A tick bans trucks under a heading such as NO_TRUCKS, unless the planner has said what its values mean.
    """
    is_explained = any(role == "hgv" for role, _ in options.values)
    if "hgv" in columns and not is_explained and re.fullmatch(_BANS_TRUCKS, simplified(columns.heading("hgv"))):
        return says(columns, "hgv", r"^(yes|y|t|true|1(\.0)?|x|ja)$|^(no t|prohib|ban|restr)")
    return says(columns, "hgv", r"^(no|n|false)$|^(no t|prohib|ban)")


def read_structures(columns: Columns) -> dict[str, Flags]:
    """Which rows are tunnels, bridges and roundabouts."""
    heading = simplified(columns.heading("structure")) if "structure" in columns else ""
    below, above = ("|^-[1-9]", "|^[1-9]") if heading.startswith("pos") else ("", "")
    return {
        "tunnel": says(columns, "structure", f"tunnel{below}" + "|^(yes|y|t|true|1)$" * (heading == "tunnel")),
        "bridge": says(columns, "structure", f"bridge{above}"),
        "roundabout": says(columns, "form", "roundabout") | says(columns, "class", "rond-point"),
    }


def says(columns: Columns, role: str, pattern: str) -> Flags:
    """The rows whose cell holds a pattern, in any letter case."""
    if role not in columns:
        return np.zeros(len(columns.rows), bool)
    return columns.read(role, lambda text: re.search(pattern, tidy(text).lower()) is not None, bool)


def read_odd_sides(columns: Columns) -> Ints:
    """From each line's first house numbers: 1 if the odd ones are on its right, -1 if on its left, or else 0."""

    def parity(text: str) -> int:
        number = re.fullmatch(r"(?:\d+-)?0*([1-9]\d{0,8})(\.0+|[A-Za-z])?", text.strip())
        return 2 * (int(number[1]) % 2) - 1 if number else 0

    sides = np.zeros(len(columns.rows), np.int64)
    for role, sign in (("right_number", 1), ("left_number", -1)):
        sides += sign * columns.read(role, parity, np.int64) if role in columns else 0
    return np.asarray(np.sign(sides))


def read_size_limits(columns: Columns, role: str, is_american: bool) -> Floats:
    """Metres or tonnes; infinite where there is no limit. Bare numbers in an American layer are feet and short tons."""
    weighs = role == "weight"
    usual = ("ton" if weighs else "ft") if is_american else "m"
    usual = next((word for word in heading_words(columns.heading(role)) if word in _UNITS), usual)

    def read(text: str) -> float:
        plain = tidy(text).lower()
        if feet := re.fullmatch(r"(\d+) ?(?:'|ft)[ -]?(?:(\d+) ?(?:\"|''|in)?)?", plain):
            return _UNITS["ft"] * (int(feet[1]) + int(feet[2] or 0) / 12)
        if is_blank(text) or _NO_LIMIT.fullmatch(plain):
            return np.inf
        if not re.search(r"\d", plain):
            raise InputError(
                f"{quoted(text)} is not a {role} limit. Say what it means (--value {role}:{text.strip()}=3.5), or "
                f"leave the column out (--column {role}=)"
            )
        digits = plain.rstrip(string.ascii_lowercase)
        value = read_number(digits, ".")
        factor = _UNITS.get(plain[len(digits) :].removesuffix("s"), _UNITS[usual])
        if weighs and value * factor > 500:  # pounds or kilograms
            factor = _UNITS["lb" if is_american else "kg"]
        return value * factor if value > 0 else np.inf

    return columns.read(role, read, float)


def is_in_miles(layer: Layer, columns: Columns) -> bool:
    """Whether the layer is of a country that posts miles: by its feet, its Census codes or where it lies."""
    has_codes = any(_CENSUS_ROAD.fullmatch(text.lower()) for text in set(columns.texts("class")))
    middle = np.median(shapely.get_coordinates(layer.shapes), axis=0)
    return layer.in_feet or has_codes or bool(shapely.contains_xy(_MILES_PER_HOUR, *middle))


def first_of_list(text: str) -> str:
    """The first item of a cell that holds a list.

    OSMnx writes the names or classes of ways that it joined as a list.
    """
    found = re.match(r"""\[ ?(['"])(.*?)\1[, \]]""", text)
    return found[2] if found else text


def _class_named(text: str) -> str:
    """Empty for a text that names no known class."""
    own = re.sub(r"[ -]", "_", first_of_list(text).strip().lower())
    if own.removesuffix("_link") in ROAD_CLASSES:
        return own
    plain = simplified(unicodedata.normalize("NFKD", own.casefold()).encode("ascii", "ignore").decode())
    return next((name for name, words in _CLASSES if re.search(words, plain)), "")


def read_limits(columns: Columns, unit: str | None, in_miles: bool, report: Report) -> Floats:
    """Speed limits in km/h; NaN where there is none."""
    rows, column = columns.rows, columns.places["speed"]

    def read(text: str) -> tuple[float, str | None]:
        digits = without_unit(first_of_list(text))
        return (read_number(digits, high=999) if re.search(r"^\s*-?\d", digits) else np.nan), unit_in(text)

    places, cells = rows.parsed(column, read)
    values = np.array([value for value, _ in cells])[places]
    unit = parse_unit(unit) if unit else unit_in(rows.headings[column])
    if unit is None and any(own is None and value > 0 for value, own in cells):
        posted = values[values > 0]
        # Limits in km/h are round tens; those in mph often end in 5, and none is above 85.
        looks_so = (posted % 10 == 5).mean() > 0.3 and not simplified(rows.headings[column]).startswith("vit")
        unit = "mph" if (in_miles or looks_so) and np.quantile(posted, 0.9) <= 85 else "kmh"
        report.warnings.append(f"{rows.headings[column]} names no unit; took it as {UNIT_NAMES[unit]} (--speed-unit).")
    kmh = values * np.array([KMH_PER_UNIT[own or unit or "kmh"] for _, own in cells])[places]
    sane = (kmh >= 3) & (kmh <= FASTEST_KMH)
    if not sane.all():
        report.lines.append(f"No usable speed limit in {counted(int((~sane).sum()), 'row')}; the class's speed holds.")
    return np.where(sane, kmh, np.nan)
