"""A PDF in millimetres whose text may be in any script."""

import unicodedata
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import shapely
from fontTools.ttLib import TTFont
from fpdf import FPDF

from curbtime.io.exports.handout import printable

INK, MUTED, RULE, WHITE = "#1b1f24", "#5c6570", "#c9ced4", "#ffffff"
WARNING, SHADE = "#b3261e", "#d3d7dc"
MARGIN = 12.0
MM_PER_POINT = 25.4 / 72
_FONTS = Path(matplotlib.get_data_path(), "fonts", "ttf")
_SMALLEST = 0.7  # of the size asked for, before text is cut short


class Paper(FPDF):
    """`texts` is all that may be printed, so that the computer's own fonts can fill in letters that ours lack."""

    def __init__(self, size_mm: tuple[float, float], texts: Iterable[str]) -> None:
        super().__init__(format=size_mm)
        self.set_auto_page_break(False)
        self.alias_nb_pages(None)  # type: ignore[arg-type]  # or "{nb}" in a name would become the page count
        self.set_creator("Curbtime")
        self.c_margin = 0
        self._widths: dict[tuple[str, bool], float] = {}  # at a size of 1
        self.add_font("sans", "", _FONTS / "DejaVuSans.ttf")
        self.add_font("sans", "B", _FONTS / "DejaVuSans-Bold.ttf")
        self._own = _letters(_FONTS / "DejaVuSans-Bold.ttf")
        missing = {ord(letter) for text in texts for letter in printable(text)} - self._own
        spares = {f"spare{number}": path for number, path in enumerate(_fonts_with(missing))}
        for name, path in spares.items():
            self.add_font(name, "", path)
        if spares:
            self.set_fallback_fonts(list(spares), exact_match=False)

    def measure(self, text: str, size: float, bold: bool = False) -> float:
        """The width of the text, whose font this leaves selected."""
        self.set_font("sans", "B" if bold else "", size)
        self.set_text_shaping(not _is_simple(text))
        if (text, bold) not in self._widths:
            self._widths[text, bold] = self.get_string_width(printable(text)) / size
        return self._widths[text, bold] * size

    def put(
        self,
        x: float,
        y: float,
        text: str,
        size: float,
        colour: str = INK,
        *,
        bold: bool = False,
        align: float = 0,
        room: float = 999,
    ) -> float:
        """Print a line at height `y`, and return its width. `align` is 0.5 to centre it on `x`, and 1 to end there."""
        text = printable(text)
        if not text.strip():
            return 0.0
        width = self.measure(text, size, bold)
        if width > room:
            size *= max(room / width, _SMALLEST) - 0.001
            while (width := self.measure(text, size, bold)) > room and len(text) > 2:
                text = text[: min(int(len(text) * room / width), len(text) - 2)] + "…"
        self.set_text_color(colour)
        if _is_simple(text) and self._own.issuperset(map(ord, text)):
            self.text(x - align * width, y + 0.3 * size * MM_PER_POINT, text)
        else:  # the slower way, which joins letters, orders them right to left and borrows from other fonts
            self.set_xy(x - align * width, y - 2)
            self.cell(width + 0.1, 4, text)
        return width

    def wrapped(self, text: str, size: float, room: float, *, bold: bool = False) -> list[str]:
        """The text cut at spaces into lines that fit."""
        lines: list[str] = []
        for word in text.split():
            if lines and self.measure(f"{lines[-1]} {word}", size, bold) <= room:
                lines[-1] += f" {word}"
            else:
                lines.append(word)
        return lines

    def tick_box(self, x: float, y: float, size: float = 3) -> None:
        self.pen(MUTED, 0.2)
        self.set_fill_color(WHITE)
        self.rect(x, y - size / 2, size, size, "DF")

    def pen(self, colour: str, width: float, dash: float = 0) -> None:
        self.set_draw_color(colour)
        self.set_line_width(width)
        self.set_dash_pattern(dash, dash)

    def strokes(self, lines: Any) -> None:
        """Draw Shapely lines as one path. `polyline` is ten times slower, which a city's streets would make felt."""
        self._path(lines, "S")

    def fills(self, polygons: Any) -> None:
        """Fill Shapely polygons in the fill colour, leaving their holes."""
        self._path(shapely.get_rings(polygons), "f*")

    def _path(self, lines: Any, operator: str) -> None:
        xy, owner = shapely.get_coordinates(lines, return_index=True)
        moves = np.where(np.diff(owner, prepend=-1), "m", "l").tolist()
        points = zip((xy[:, 0] * self.k).tolist(), ((self.h - xy[:, 1]) * self.k).tolist(), moves, strict=True)
        if moves:
            self._out(" ".join(f"{x:.2f} {y:.2f} {move}" for x, y, move in points) + f" {operator}")

    def box(self, x: float, y: float, width: float, height: float, colour: str, radius: float = 0) -> None:
        self.set_fill_color(colour)
        self.rect(x, y, width, height, "F", round_corners=radius > 0, corner_radius=radius)


def tint(colour: str, strength: float) -> str:
    """The colour mixed with white."""
    return "#" + "".join(f"{round(255 - (255 - part) * strength):02x}" for part in bytes.fromhex(colour[1:]))


def _is_simple(text: str) -> bool:
    return text.isascii() or all(
        (letter < "\u0590" or "\u2010" <= letter <= "\u21ff") and not unicodedata.combining(letter) for letter in text
    )


def _letters(path: Path) -> set[int]:
    with TTFont(path, fontNumber=0, lazy=True) as font:
        return set(font.getBestCmap() or ()) if "glyf" in font or "CFF " in font else set()


def _fonts_with(letters: set[int]) -> Iterator[Path]:
    if not letters:
        return
    from matplotlib.font_manager import findSystemFonts

    def plainness(path: Path) -> tuple[bool, str]:
        return any(style in path.name.lower() for style in ("bold", "italic", "oblique", "serif", "mono")), path.name

    for path in sorted([_FONTS / "DejaVuSans.ttf", *map(Path, findSystemFonts())], key=plainness):
        try:
            found = letters & _letters(path) if "lastresort" not in path.name.lower() else set()
        except Exception:  # any installed font may be damaged, or of a kind that cannot be read
            continue
        if found:
            yield path
            if not (letters := letters - found):
                return
