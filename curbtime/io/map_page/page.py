"""The page itself: a folium map with Leaflet and our scripts written into it, so that it asks for nothing."""

import html
from collections.abc import Sequence
from importlib.resources import files

import folium
from branca.element import Element, MacroElement
from folium.template import Template

_SHARED_SCRIPTS = (
    *("text", "bundle", "lines", "style", "raster", "pen", "canvases"),
    *("streets", "names", "themes", "routes", "marks", "hover", "legend", "search", "scene"),
)


class _Verbatim(Element):  # type: ignore[misc]
    """Text that folium must not take for a template."""

    _template = Template("{{ this.text }}")

    def __init__(self, text: str) -> None:
        super().__init__()
        self.text = text


class _Start(MacroElement):  # type: ignore[misc]
    _template = Template("{% macro script(this, kwargs) %}startMap({{ this._parent.get_name() }});{% endmacro %}")


def _resource(name: str) -> str:
    return (files("curbtime") / "resources" / "map" / name).read_text(encoding="utf-8")


def leaflet_file(name: str) -> str:
    text = (files("js_lib_leaflet") / "static" / "js_lib_leaflet" / name).read_text(encoding="utf-8")
    return text.partition("//# sourceMappingURL")[0]


def build_page(title: str, scripts: Sequence[str], styles: Sequence[str] = (), body: str = "", source: str = "") -> str:
    """The last script defines `start(map)`. `body` is trusted markup, and `source` all that the page may load from."""
    leaflet_map = folium.Map(
        location=(30, 0),
        zoom_start=2,
        tiles=None,
        zoom_control=False,
        attribution_control=False,
        font_size="12px",
        zoom_snap=0.05,
        wheel_px_per_zoom_level=70,
        box_zoom=False,
        fade_animation=False,
    )
    leaflet_map.options.update(min_zoom=1, max_zoom=20)
    leaflet_map.default_js, leaflet_map.default_css, leaflet_map.glyphicons_css = [], [], ""
    leaflet_map.add_child(_Start())
    connections = source or "'none'"
    policy = (
        f"default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: {source}; "
        f"connect-src {connections}; base-uri 'none'; form-action 'none'"
    )
    style = "\n".join([leaflet_file("leaflet.css"), *(_resource(f"{name}.css") for name in ("map", *styles))])
    code = "\n".join(_resource(f"{name}.js") for name in (*_SHARED_SCRIPTS, *scripts))
    figure = leaflet_map.get_root()
    figure.header.add_child(
        _Verbatim(
            f'<meta http-equiv="Content-Security-Policy" content="{policy}">\n'
            f'<title>{html.escape(title)}</title>\n<link rel="icon" href="data:,">\n'
            f"<style>{style}</style>\n<script>{leaflet_file('leaflet.js')}</script>\n"
            f'<script>const startMap = (() => {{\n"use strict";\n{code}\nreturn start;\n}})();</script>'
        )
    )
    figure.html.add_child(_Verbatim(body))
    return str(figure.render())
