// The map inside the desktop window: messages come in as bundles, and gestures go out through the web channel.

const TOOL_KINDS = {
  pan: PanTool,
  click: ClickTool,
  box: BoxTool,
  lasso: LassoTool,
  trace: TraceTool,
  point: PointTool,
  draw_line: LineTool,
  split: SplitTool,
  turn: TurnTool,
  area_box: AreaBoxTool,
  area_polygon: AreaPolygonTool,
};

class WindowScene extends Scene {
  constructor(map, emit) {
    super(map, emit);
    this.tools = new Tools(this, TOOL_KINDS);
    this.basemapButton = iconButton("layers", "Background map from the internet", () =>
      emit("basemap", { on: !this.basemap }),
    );
    this.buttons.append(this.basemapButton);
    this.areas = [];
    const lowness = matchMedia("(max-height: 280px)");
    lowness.onchange = () => this.set_legend(!lowness.matches);
    if (lowness.matches) lowness.onchange();
    this.emptiness = element(
      "div.empty.card",
      { hidden: true },
      "Search for a place, or turn on the background map to draw on it.",
    );
    this.container.append(this.emptiness);
    this.overlays.push((pen) => this.paintAreas(pen));
  }

  refreshControls() {
    super.refreshControls();
    this.emptiness.hidden = !!(this.streets || this.basemap || this.areas.length || this.tools.name !== "pan");
  }

  set_tool(choice) {
    this.tools.choose(choice);
  }

  set_turns(junction) {
    if (this.tools.tool instanceof TurnTool) this.tools.tool.show(junction);
  }

  set_search(isWanted) {
    const { input } = this.search;
    if (isWanted) input.focus();
    isWanted ? input.select() : (input.value = "");
  }

  /** A download's boundary, then the same with its margin. */
  set_areas(areas) {
    this.areas = areas.map((area) => new Shapes(area));
    this.restyle("live");
  }

  paintAreas(pen) {
    this.areas.forEach((area, margin) => {
      pen.stroke(area.fill(pen, this.style.served, margin ? 0.05 : 0.12), this.style.served, margin ? 1.2 : 2.2, {
        dash: margin ? [5, 4] : [],
      });
    });
    return this.areas.length > 0;
  }

  /** `basemap` is set only while tiles are arriving, so that a refusal leaves the full offline map. */
  set_basemap(source) {
    this.tiles?.remove();
    this.tiles = null;
    this.basemapButton.ariaPressed = !!source;
    this.basemapButton.onclick = () => this.emit("basemap", { on: !source });
    this.showBasemap(null);
    if (!source) return;
    const tiles = L.tileLayer(source.url, {
      maxNativeZoom: 19,
      maxZoom: 20,
      updateWhenIdle: true,
      updateWhenZooming: false,
      keepBuffer: 1,
    });
    let loaded = 0;
    tiles.on("loading", () => (loaded = 0));
    tiles.on("tileload", () => {
      loaded++;
      if (this.tiles === tiles && !this.basemap) this.showBasemap(source);
    });
    tiles.on("load", () => this.tiles === tiles && !loaded && this.showBasemap(null));
    this.tiles = tiles.addTo(this.map);
  }

  showBasemap(source) {
    this.basemap = source;
    this.map.getPane("tilePane").style.visibility = source ? "" : "hidden";
    this.restyle("base", "labels");
    this.refreshControls();
  }
}

/** Resolves once a frame has been painted; or soon anyway, for a hidden page paints none. */
function nextFrame() {
  return new Promise((done) => {
    requestAnimationFrame(() => setTimeout(done));
    setTimeout(done, 200);
  });
}

function start(map) {
  new QWebChannel(qt.webChannelTransport, ({ objects: { bridge } }) => {
    const emit = (name, details) => bridge.post(name, JSON.stringify(details));
    const scene = new WindowScene(map, emit);
    window.curbtime = {
      scene,
      async pull(url) {
        try {
          scene.receive(unpack(await (await fetch(url)).arrayBuffer()));
          scene.canvases.draw();
          await nextFrame();
        } finally {
          emit("drawn", {});
        }
      },
      /** Input reaches a page with its next frame, and what it draws shows with the one after. */
      async settle() {
        this.settled = false;
        do await nextFrame();
        while (map._animatingZoom || map._panAnim?._inProgress);
        scene.canvases.draw();
        await nextFrame();
        bridge.post("settled", "{}", () => (this.settled = true));
      },
      pixelOf: (lat, lon) => map.latLngToContainerPoint([lat, lon]),
      pixelOfStreet: (street) => map.latLngToContainerPoint(toLatLng(scene.streets.lines.along(street, 0.5))),
    };
    emit("ready", {});
  });
}
