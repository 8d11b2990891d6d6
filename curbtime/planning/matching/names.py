"""Street names matched whatever their case, accents, abbreviations and word order."""

import difflib
import re
import unicodedata
from collections import defaultdict
from functools import lru_cache

from curbtime.model.network import Network

_SHORT_FORMS = {
    "st": "street saint", "ave": "avenue av avenida avda", "rd": "road", "dr": "drive doctor doktor", "ln": "lane",
    "blvd": "boulevard bd bld", "ct": "court", "pl": "place", "sq": "square", "ter": "terrace terr", "cir": "circle",
    "pkwy": "parkway pky", "hwy": "highway", "fwy": "freeway", "expy": "expressway", "cres": "crescent", "cl": "close",
    "gdns": "gardens", "aly": "alley", "mt": "mount", "ft": "fort", "jr": "junior", "n": "north", "s": "south",
    "e": "east", "w": "west", "ne": "northeast", "nw": "northwest", "se": "southeast", "sw": "southwest",
    "trl": "trail", "xing": "crossing", "plz": "plaza", "hts": "heights", "ext": "extension", "tpke": "turnpike",
    "way": "wy", "gr": "grove grv", "pk": "park", "pde": "parade", "r": "rue", "imp": "impasse", "all": "allee",
    "che": "chemin ch chem", "rte": "route", "ste": "sainte", "1st": "first", "2nd": "second", "3rd": "third",
    "4th": "fourth", "5th": "fifth", "6th": "sixth", "7th": "seventh", "8th": "eighth", "9th": "ninth", "10th": "tenth",
    "11th": "eleventh", "12th": "twelfth",
    "ул": "улица", "пер": "переулок", "просп": "проспект", "пл": "площадь", "наб": "набережная", "ш": "шоссе",
}  # fmt: skip
_SHORT = {word: short for short, words in _SHORT_FORMS.items() for word in words.split()}
STREET_TYPES = frozenset(
    {"st", "ave", "rd", "dr", "ln", "blvd", "ct", "pl", "sq", "ter", "cir", "pkwy", "hwy", "cres", "cl", "aly", "trl"}
    | {"way", "loop", "row", "plz", "gr", "r", "imp", "all", "che", "rte", "calle", "via", "ул", "пер", "просп"}
)
_MOST_SUGGESTIONS = 50  # each costs a pass over all names


@lru_cache(maxsize=2**16)
def name_key(name: str) -> str:
    """The same for "St. Mary's Road N.W." and "SAINT MARYS RD NORTHWEST"."""
    letters = unicodedata.normalize("NFKD", name.casefold())
    plain = "".join(letter for letter in letters if unicodedata.category(letter) not in ("Mn", "Cf"))
    plain = re.sub(r"\b([ns])\.([ew])\b", r"\1\2", re.sub(r"['’`]", "", plain))
    plain = re.sub(r"[ -]?str(asse)?\b", "str", plain)
    plain = re.sub(r"\b0+(?=\d+(st|nd|rd|th)\b)", "", plain)
    return " ".join(_SHORT.get(word, word) for word in re.findall(r"\w+", plain)) or name.strip()


class NameIndex:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._streets: dict[str, list[int]] = defaultdict(list)
        self._spelt: dict[str, list[int]] = defaultdict(list)
        for street, name in enumerate(network.name.tolist()):
            if name:
                self._streets[name_key(name)].append(street)
                self._spelt[name.casefold()].append(street)
        self._reordered: dict[str, list[str]] = defaultdict(list)
        for key in self._streets:
            self._reordered[" ".join(sorted(key.split()))].append(key)
        self._suggested = 0

    def streets(self, name: str) -> list[int]:
        key = name_key(name)
        exact = self._spelt.get(name.strip().casefold(), [])
        if key in self._streets:
            # Where accents alone tell two streets apart, a name that has them means only its own.
            return exact if exact and not name.isascii() else self._streets[key]
        reordered = self._reordered.get(" ".join(sorted(key.split())), [])
        return self._streets[reordered[0]] if len(reordered) == 1 else []

    def why_not(self, name: str) -> str:
        """The reason for a miss. A near spelling is suggested and never taken."""
        self._suggested += 1
        key, close = name_key(name), []
        if self._suggested <= _MOST_SUGGESTIONS:
            close = [streets for other, streets in self._streets.items() if f" {key} " in f" {other} "][:3]
            for text, index in ((key, self._streets), (name.casefold(), self._spelt)):
                close = close or [index[other] for other in difflib.get_close_matches(text, index, n=2, cutoff=0.8)]
        meant = " or ".join(self._network.name[streets[0]] for streets in close)
        return "no street has this name" + (f"; did you mean {meant}?" if meant else "")
