"""What happens to streets once they are picked, on the map or by class or name."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from PySide6.QtCore import QObject
from PySide6.QtWidgets import QMenu, QWidget

from curbtime.arrays import Flags
from curbtime.gui.commands import Commands
from curbtime.gui.project.document import Document
from curbtime.gui.widgets.basics import ask_text
from curbtime.model import edits, selection
from curbtime.model.columns import row_numbers
from curbtime.model.network import ROAD_CLASSES
from curbtime.model.wording import counted, sentence_case

Verb = Callable[[ArrayLike], object]


class Picking(QObject):
    def __init__(self, document: Document, commands: Commands, parent: QWidget) -> None:
        super().__init__(parent)
        self._document, self._parent, self.by_block = document, parent, commands.by_block
        for menu, verb, among in (
            (commands.select_menu, document.select, lambda: np.ones_like(self._served)),
            (commands.serve_menu, self.serve, lambda: ~self._served),
            (commands.erase_menu, self.erase, lambda: self._served),
        ):
            menu.aboutToShow.connect(partial(self._fill, menu, verb, among))
        document.context_left.connect(lambda: self.by_block.setChecked(True))
        commands.serve_public.triggered.connect(self._serve_public)
        commands.select_all.triggered.connect(lambda: document.select(np.arange(len(document.network))))
        commands.select_none.triggered.connect(lambda: document.select([]))
        commands.serve_selected.triggered.connect(lambda: self.serve(document.selection))
        commands.erase_selected.triggered.connect(lambda: self.erase(document.selection))

    @property
    def _served(self) -> Flags:
        return self._document.job.services.required

    def serve(self, streets: ArrayLike) -> None:
        rows, job = row_numbers(streets), self._document.job.name
        if len(rows := rows[~self._served[rows]]):
            self._document.edit(
                f"Serve {counted(len(rows), 'street')}", lambda project: edits.serve(project, job, rows)
            )

    def serve_group(self, streets: ArrayLike) -> None:
        """Serve what came with a class or an area, less the roads that it is unlikely to have been meant for."""
        document, network = self._document, self._document.network
        group = np.isin(np.arange(len(network)), row_numbers(streets))
        meant = selection.foremost(network, group)
        kept = selection.for_job(network, document.job, meant)
        self.serve(kept)
        parts = {"alleys and private roads": group & ~meant, "tunnels, motorways and slip roads": meant & ~kept}
        left_m = {what: float(network.length_m[part & ~self._served].sum()) for what, part in parts.items()}
        if left := [f"{document.units.length(length_m)} of {what}" for what, length_m in left_m.items() if length_m]:
            document.told.emit(f"Left out {', and '.join(left)}. Click one to serve it.", "info")

    def erase(self, streets: ArrayLike) -> None:
        rows, job = row_numbers(streets), self._document.job.name
        if len(rows := rows[self._served[rows]]):
            self._document.edit(
                f"Erase {counted(len(rows), 'street')}", lambda project: edits.erase(project, job, rows)
            )

    def _inside_boundary(self) -> Flags:
        """The margin round a downloaded place is there to be driven, not served."""
        network, boundary = self._document.network, self._document.boundary
        return np.ones(len(network), bool) if boundary is None else selection.blocks_in_area(network, boundary)

    def _serve_public(self) -> None:
        self.serve_group(selection.public_streets(self._document.network) & self._inside_boundary())

    def _serve_alleys(self) -> None:
        self._document.edit("Serve alleys", lambda project: edits.serve_alleys(project, self._document.job.name))

    def _fill(self, menu: QMenu, verb: Verb, among: Callable[[], Flags]) -> None:
        """Offer each group of streets that the verb would change, with its size."""
        network, candidates = self._document.network, among()
        for_groups = self.serve_group if verb == self.serve else verb
        inside = self._inside_boundary() if verb == self.serve else np.ones(len(network), bool)

        def offer(title: str, members: Flags, verb: Verb = for_groups) -> None:
            if (streets := members & candidates).any():
                menu.addAction(f"{title}\t{int(streets.sum()):,}", lambda: verb(streets))

        menu.clear()
        offer("The selected streets", np.isin(np.arange(len(network)), self._document.selection), verb)
        offer("All public streets", selection.public_streets(network) & inside)
        offer("All served streets", self._served)
        menu.addSeparator()
        for name in ROAD_CLASSES:
            title = "Alleys and service roads" if name == "service" else sentence_case(name)
            offer(title, selection.by_class(network, [name]) & inside)
        menu.addSeparator()
        if verb == self.serve:
            menu.addAction("Alleys that join the work", self._serve_alleys)
        question = "A street's name, or a part of it:"
        menu.addAction("By name…", lambda: ask_text(self._parent, "By name", question, partial(self._by_name, verb)))
        if verb == self._document.select:
            menu.addSeparator()
            menu.addAction(self.by_block)

    def _by_name(self, verb: Verb, text: str) -> None:
        network = self._document.network
        streets = selection.by_name(network, text)
        if not streets.any():
            streets = selection.by_name(network, text, whole=False)
        if streets.any():
            verb(streets)
            self._document.highlight(streets)
        else:
            self._document.told.emit(f"No street has “{text}” in its name.", "warning")
