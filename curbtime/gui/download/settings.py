"""The addresses of the servers that the window may ask, and the dialog that changes them."""

import dataclasses
import os

from PySide6.QtWidgets import QDialog, QLineEdit, QWidget

from curbtime.errors import InputError
from curbtime.gui.map.model import OSM_TILES
from curbtime.gui.map.tiles import check_tile_address
from curbtime.gui.preferences import Preferences
from curbtime.gui.widgets.basics import Notice, button, column, form, label, row
from curbtime.io.download.servers import Servers, endpoint


def chosen_servers(preferences: Preferences) -> Servers:
    default = Servers()
    return dataclasses.replace(
        default,
        nominatim_url=preferences.text("nominatim_url", default.nominatim_url),
        overpass_url=preferences.text("overpass_url", default.overpass_url),
    )


def tile_template(preferences: Preferences) -> str:
    return preferences.text("tile_url", _default_tiles())


def _default_tiles() -> str:
    return os.environ.get("CURBTIME_TILE_URL") or OSM_TILES


class ServersDialog(QDialog):
    def __init__(self, preferences: Preferences, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.setWindowTitle("Servers")
        self._preferences = preferences
        servers = Servers()
        defaults = {
            "nominatim_url": servers.nominatim_url,
            "overpass_url": servers.overpass_url,
            "tile_url": _default_tiles(),
        }
        self.fields = {key: QLineEdit(preferences.text(key), placeholderText=url) for key, url in defaults.items()}
        self.notice = Notice()
        self.save = button("Save", self.accept, primary=True)
        self.save.setDefault(True)
        titles = ("Place search (Nominatim)", "Streets (Overpass)", "Background map (tiles)")
        advice = (
            "The public servers are run by volunteers, and are meant for light use. For regular or commercial "
            "work, give your own or a provider's. An empty field keeps the address shown in it."
        )
        self.setLayout(
            column(
                label(advice, "muted"),
                form(*zip(titles, self.fields.values(), strict=True)),
                self.notice,
                None,
                row(None, button("Cancel", self.reject), self.save),
                spacing=12,
                margin=16,
            )
        )
        self.setMinimumWidth(580)

    def accept(self) -> None:
        addresses = {key: field.text().strip() for key, field in self.fields.items()}
        for key, address in addresses.items():
            try:
                if address and key == "tile_url":
                    check_tile_address(address)
                elif address:
                    endpoint(address, "")
            except InputError as error:
                self.notice.tell(str(error), "danger")
                self.fields[key].setFocus()
                return
        for key, address in addresses.items():
            self._preferences.set(key, address)
        super().accept()
