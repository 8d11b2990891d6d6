"""Guesses at the size of labelling runs, learnt from those so far. They steer the effort, and never a bound."""

import math

EASY = 75_000  # labels of an exact run, within which rank-1 cuts always pay
TOLERATED = 3.0  # times the labels without them
HARDEST = 250_000  # labels, beyond which dominance under rank-1 cuts takes so long that branching is quicker
OVERRUN = 3.0  # times the limit for adding cuts, before a run is given up
MOST_CUTS, FEWEST_CUTS = 25, 6  # in one round
NARROW_LABELS = 100  # for each node
NARROWEST = 0.15


class Forecast:
    def __init__(self, nodes: int, typical_step: float) -> None:
        self.beam_scale = 1.0  # below 1 where so many routes cost nearly the same that the heuristics grow slow
        self._narrow_labels = NARROW_LABELS * nodes
        self._thorough, self._exact_share = 1, 3.0
        self._growth = 1 / (0.3 * typical_step + 1e-9)  # of the logarithm of the labels, with the gap
        self._cut_limit, self._has_cut, self._rollbacks = 0.0, False, 0
        self._sure = False

    @property
    def exact(self) -> float:
        """The labels of an exact run."""
        return self._exact_share * self._thorough

    @property
    def is_sure(self) -> bool:
        """Narrowed beams hide how hard new cuts have made exact pricing."""
        return self._sure

    @property
    def allows_cuts(self) -> bool:
        return self.exact <= self._cut_limit

    @property
    def cuts_at_once(self) -> int:
        """Where the beams have had to narrow, each cut multiplies the labels, and only an exact run shows how much."""
        return max(round(MOST_CUTS * min(1.5 * self.beam_scale, 1.0) * 0.7**self._rollbacks), FEWEST_CUTS)

    @property
    def most_with_cuts(self) -> int:
        """The labels of an exact run, beyond which its rank-1 cuts cost more than they bring."""
        return int(max(OVERRUN * self._cut_limit, 4 * EASY))

    def within(self, gap: float) -> float:
        """The labels of an exact run that keeps all routes within `gap`."""
        return self.exact * math.exp(min(gap * self._growth, 20.0))

    def saw_narrow(self, labels: int) -> None:
        self.beam_scale = min(max(self.beam_scale * (self._narrow_labels / labels) ** 0.3, NARROWEST), 1.0)

    def saw_thorough(self, labels: int) -> None:
        self._thorough = labels

    def saw_exact(self, labels: int) -> None:
        self._exact_share, self._sure = labels / self._thorough, True
        if not self._has_cut:  # the last such run counts: the first, at duals far from the best, is much larger
            self._cut_limit = min(max(TOLERATED * labels, EASY), HARDEST)

    def saw_within(self, gap: float, labels: float) -> None:
        self._growth = math.log(max(labels / self.exact, 1.0)) / max(gap, 1e-9)

    def saw_cuts(self) -> None:
        self._has_cut = True
        self._sure = self._sure and self.beam_scale > 0.9

    def saw_rollback(self) -> None:
        self._cut_limit, self._rollbacks = 0.7 * self._cut_limit, self._rollbacks + 1
