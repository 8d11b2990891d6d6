"""A layer's columns by the role that each plays, with the planner's own words for their values."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self, TypeVar

import numpy as np

from curbtime.arrays import Floats
from curbtime.io.import_options import LayerOptions
from curbtime.io.layers.filters import comparable
from curbtime.io.tables.headings import Roles, assign_roles, simplified
from curbtime.io.tables.rows import Rows, is_blank
from curbtime.io.tables.workbook import MergedCell
from curbtime.model.columns import Texts
from curbtime.model.project import LayerMapping, Project
from curbtime.model.wording import listed, quoted, tidy
from curbtime.planning.matching.names import STREET_TYPES, name_key
from curbtime.planning.matching.report import Report

T = TypeVar("T")
MAX_AMOUNT = 1e9
NAME_ROLES = {
    "name": (
        *("fullname", "fullstreetname", "fullstname", "stnamefull", "fullstreet", "streetname", "street", "roadname"),
        *("stname", "streetnam", "strname", "rdname", "road", "address", "fulladdress", "name", "streets"),
        *(
            "streetnames",
            "roads",
            "namesprimary",
            "primaryname",
            "names",
            "name1",
            "onstreet",
            "mainstreet",
            "stlabel",
            "fename",
            "basename",
        ),
        *("nomvoiebangauche", "nomvoieban", "nomcollaboratifgauche", "nomcollg", "nom1gauche", "nom1g", "nomvoieg"),
        *("nomrueg", "nomvoie", "strasse", "strassenname", "rue", "calle", "via", "straatnaam", "sttnaam", "улица"),
    ),
    "name_prefix": (
        *("predir", "predirection", "predirectional", "stpredir", "streetpredir", "prefixdir", "prefixdirection"),
        *("dirprefix", "prefix", "streetprefix", "stprefix", "fedirp", "streetdirection", "streetdir", "stdir", "dir"),
    ),
    "name_pretype": ("pretype", "prefixtype", "stpretyp", "pretyp", "typevoie", "tipovia"),
    "name_type": (
        *("streettype", "streettyp", "sttype", "strtype", "posttype", "stpostyp", "suftype", "suffixtype", "fetype"),
        *("streetsuffix", "stsuffix", "suffix", "roadtype", "rdtype", "ftype", "type"),
    ),
    "name_suffix": (
        *("postdir", "sufdir", "suffixdir", "postdirection", "postdirectional", "suffixdirection", "stposdir"),
        *("dirsuffix", "fedirs", "quadrant", "quad", "streetsuffix", "suffix"),
    ),
}
COMPASS_POINT = re.compile(r"[ns][ew]?|[ew]")
_CONTROLS = re.compile(r"\x1b\[[\d;]*m|[\x00-\x1f]")
_OF_ONE_JOB = ("demand", "stops", "territory")  # roles that another job reads from other columns of the same file


@dataclass(frozen=True, eq=False)
class Columns:
    rows: Rows
    places: Mapping[str, int]  # role -> column
    chosen: frozenset[str]  # the roles whose columns the planner named, or whose values the planner explained

    @classmethod
    def find(cls, rows: Rows, roles: Roles, options: LayerOptions) -> Self:
        """Find the column of each role.

        A usual heading, such as TYPE, makes a column part of the name only if its cells look the part.
        """
        chosen = frozenset(options.columns) | {role for role, _ in options.values}
        parts = {role: names for role, names in roles.items() if role.startswith("name_") and role not in chosen}
        places = assign_roles(
            rows.headings, {role: roles[role] for role in roles if role not in parts}, options.columns, rows.source
        )
        for role, names in parts.items() if "name" in places else ():
            free = [at for at in columns_headed(rows, names) if at not in places.values()]
            if fitting := [at for at in free if _holds_name_part(role, rows.texts(at))]:
                places[role] = fitting[0]
        return cls(rows, places, chosen)

    def __contains__(self, role: str) -> bool:
        return role in self.places

    def heading(self, role: str) -> str:
        return self.rows.headings[self.places[role]]

    def with_role(self, role: str, column: int | None) -> Self:
        others = {own: at for own, at in self.places.items() if own != role}
        return replace(self, places=others if column is None else {**others, role: column})

    def with_cells(self, role: str, cells: Sequence[str]) -> Self:
        """With other texts for one role. Its column stays, since it may play another role too."""
        rows = self.rows.with_columns([(self.heading(role), cells)])
        return replace(self, rows=rows).with_role(role, len(rows.headings) - 1)

    def translated(self, values: Mapping[tuple[str, str], str], report: Report) -> Self:
        """With the planner's meanings in place of the cells' texts. `*` stands for every other text."""
        columns = self
        for role in dict.fromkeys(role for role, _ in values if role in self):
            given = {text: meaning for (own, text), meaning in values.items() if own == role}
            meanings = {comparable(text): meaning for text, meaning in given.items()}
            places, keys = self.rows.parsed(self.places[role], comparable)
            if unused := [quoted(text) for text in given if text != "*" and comparable(text) not in keys]:
                report.warnings.append(f"No row has {listed(unused)} in {self.heading(role)}.")
            cells = [
                meanings.get(keys[place], meanings.get("*", text))
                for place, text in zip(places.tolist(), self.rows.texts(self.places[role]), strict=True)
            ]
            columns = columns.with_cells(role, cells)
        return columns

    def read(self, role: str, parse: Callable[[str], T], dtype: type = object) -> np.ndarray:
        """Each row's cell, parsed. An error names the row and the column."""
        places, values = self.rows.parsed(self.places[role], parse)
        return np.asarray(np.array(values, dtype)[places])

    def texts(self, role: str) -> Texts:
        """Each row's text for a role; blank if no column plays it."""
        return self.read(role, str.strip) if role in self else np.full(len(self.rows), "", object)

    def amounts(self, role: str, most: float = MAX_AMOUNT, *, total: bool = True) -> Floats:
        """Each row's number; NaN where blank. A total in cells that are merged down several rows is shared out."""
        rows, column = self.rows, self.places[role]
        amounts = rows.floats(column, most if most < MAX_AMOUNT else np.inf)
        for row in np.flatnonzero((amounts < 0) | (amounts > most))[:1]:
            raise rows.error(row, column, f"{amounts[row]:g} is not an amount from 0 to {most:,.0f}. Correct it")
        group = np.cumsum([not (total and isinstance(text, MergedCell)) for text in rows.texts(column)])
        return np.asarray(amounts / np.bincount(group)[group])

    def minutes(self) -> Floats:
        """How long each row's stop takes, from 5 or "5 min"; NaN where that is not given."""
        if "minutes" not in self:
            return np.full(len(self.rows), np.nan)
        bare = [re.sub(r"(?i)(?<=\d) ?min(ute)?s?\.?$", "", tidy(text)) for text in self.texts("minutes")]
        return self.with_cells("minutes", bare).amounts("minutes", 600, total=False)

    def names(self) -> Texts:
        """Each row's street name, with those of its parts that it does not hold already."""
        parts = [self.texts(role) for role in ("name", "name_pretype", "name_prefix", "name_type", "name_suffix")]
        joined = {own: _joined_name(*own) for own in set(zip(*parts, strict=True))}
        return np.array([joined[own] for own in zip(*parts, strict=True)], object)

    def described(self, roles: Iterable[str]) -> list[str]:
        """A line for the report that says which columns were read for some roles."""
        used = [f"{quoted(self.heading(role))} as {role.replace('_', ' ')}" for role in roles if role in self]
        return [f"Read {', '.join(used)}."] if used else []


def columns_headed(rows: Rows, names: Sequence[str]) -> list[int]:
    """The columns that have any of some usual headings, the best first."""
    plain = [simplified(heading) for heading in rows.headings]
    return [at for name in names for at, heading in enumerate(plain) if heading == name]


def recalling(options: LayerOptions, project: Project, use: str) -> LayerOptions:
    return replace(options, remembered=project.mappings, use=use)


def with_remembered(options: LayerOptions, headings: Sequence[str]) -> LayerOptions:
    """The options, over what the planner has said before of a file with these columns."""
    known = next((old for old in options.remembered if _describes(old, options.use, headings)), None)
    if known is None:
        return options
    moved = {role for role, heading in known.columns if options.columns.get(role, heading) != heading}
    return replace(
        options,
        columns={**dict(known.columns), **options.columns},
        values={
            **{(role, text): meaning for role, text, meaning in known.values if role not in moved},
            **options.values,
        },
        unit=options.unit or known.unit,
    )


def remembering(project: Project, options: LayerOptions, headings: Sequence[str]) -> Project:
    """The project, keeping what the options say of a file with these columns."""
    columns = tuple(item for item in options.columns.items() if not item[0].startswith(_OF_ONE_JOB))
    values = tuple((role, text, meaning) for (role, text), meaning in options.values.items())
    unit = options.unit if options.use == "streets" else None
    if not (columns or values or unit):
        return project
    others = (old for old in project.mappings if not _describes(old, options.use, headings))
    return replace(project, mappings=(LayerMapping(options.use, tuple(headings), columns, values, unit), *others))


def _describes(mapping: LayerMapping, use: str, headings: Sequence[str]) -> bool:
    """Whether a remembered mapping is for a file with these columns.

    A newer export of a layer may have gained or lost a few columns.
    """
    old, new = set(map(simplified, mapping.headings)), set(map(simplified, headings))
    has_chosen = all(simplified(heading) in new for _, heading in mapping.columns if heading)
    return mapping.use == use and has_chosen and len(old & new) >= 0.7 * len(old | new)


def _holds_name_part(role: str, texts: list[str]) -> bool:
    keys = [name_key(text) for text in texts if not is_blank(text)]
    fits = STREET_TYPES.__contains__ if role.endswith("type") else COMPASS_POINT.fullmatch
    return 2 * sum(bool(fits(key)) for key in keys) > len(keys)


def _joined_name(name: str, pretype: str, prefix: str, kind: str, suffix: str) -> str:
    name = unicodedata.normalize("NFC", " ".join(_CONTROLS.sub(" ", name).split()))
    if is_blank(name):
        return ""
    words = name_key(name).split()
    # "North Street" is not yet "N North Street", nor is "St James" yet "St James St".
    lacking = [
        "" if is_blank(part) or name_key(part) in held else tidy(part)
        for part, held in (
            (prefix, [*words[:-1][:1], *words[1:][-1:]]),
            (pretype, words[:-1]),
            (kind, words[1:]),
            (suffix, words[1:]),
        )
    ]
    return " ".join(filter(None, [*lacking[:2], name, *lacking[2:]]))
