// What the map shows. Messages change it, and it redraws only the canvases that they touch.

const FLASH_MS = 2500;
const MARKER_NAMES_FROM_ZOOM = 13.5;
const MARKERS_HIDE_WITHIN = 10; // pixels
const MARKER_TITLES = { depot: "Depot", unload: "Tip", refill: "Refill", stop: "Stop", pin: "" };

class Scene {
  /** `emit(name, details)` reports what the user did. */
  constructor(map, emit) {
    Object.assign(this, {
      map,
      emit,
      streets: null,
      services: null,
      speeds: null,
      plan: null,
      report: null,
      colouring: null,
      points: null,
      chosenPoints: [],
      basemap: null,
      mode: "streets",
      units: "km",
      dark: false,
      style: LIGHT,
      stale: false,
      clock: null,
      listsRoutes: true,
      selection: [],
      highlight: [],
      flashed: [],
      focus: { route: null, step: null },
      hovered: null,
      overlays: [],
    });
    this.container = map.getContainer();
    this.markers = [];
    this.markerLayer = L.layerGroup().addTo(map);
    this.canvases = new Canvases({
      base: (pen) => paintBase(pen, this),
      emphasis: (pen) => paintEmphasis(pen, this),
      theme: (pen) => this.paintTheme(pen),
      selection: (pen) => paintSelectionOverPlan(pen, this),
      labels: (pen) => this.paintLabels(pen),
      live: (pen) => this.paintLive(pen),
    }).addTo(map);
    this.addControls();
    this.tooltip = new Tooltip(this.container);
    map.on("movestart zoomstart", () => this.hover(null));
    // A page that is laid out late, or hidden at first, has no size when its network arrives.
    new ResizeObserver(() => {
      map.invalidateSize({ animate: false });
      if (this.fitted) this.fit(...this.fitted);
    }).observe(this.container);
    for (const name of ["pointerdown", "wheel", "keydown"])
      this.container.addEventListener(name, () => (this.fitted = null), true);
    this.set_dark(false);
  }

  addControls() {
    const { map } = this;
    this.search = new Search(this);
    this.legend = apartFromMap(element("details.legend.card", { open: true, hidden: true }));
    this.notice = element(
      "div.notice.card",
      { hidden: true },
      "Out of date: the inputs have changed since this plan was made",
    );
    this.buttons = apartFromMap(
      element(
        "div.buttons.card",
        {},
        iconButton("plus", "Zoom in (+)", () => map.zoomIn(1)),
        iconButton("minus", "Zoom out (−)", () => map.zoomOut(1)),
        iconButton("fit", "Show everything", () => this.set_view({ all: true })),
      ),
    );
    this.banners = element("div.banners", {}, this.notice);
    this.container.append(this.search.box, this.buttons, this.legend, this.banners);
    this.credit = element("span");
    this.scale = element("div.scale");
    this.container.append(element("div.footer", {}, this.scale, element("div.credit", {}, this.credit)));
    map.on("moveend", () => this.measureScale());
    map.on("zoomend", () => this.container.classList.toggle("far", map.getZoom() < MARKER_NAMES_FROM_ZOOM));
    map.on("zoomend", () => this.markers.length > 1 && this.placeMarkers());
  }

  measureScale() {
    const { map, units } = this,
      metresPerPixel = (40075017 * Math.cos((map.getCenter().lat * Math.PI) / 180)) / 2 ** (map.getZoom() + 8);
    const most = 110 * metresPerPixel;
    const [unit, size] =
      units === "mi"
        ? most < METRES_PER_MILE
          ? ["ft", 0.3048]
          : ["mi", METRES_PER_MILE]
        : most < 1000
          ? ["m", 1]
          : ["km", 1000];
    const power = 10 ** Math.floor(Math.log10(most / size)),
      length = power * [5, 2, 1].find((step) => step * power <= most / size);
    this.scale.textContent = `${numberText(length, 1)} ${unit}`;
    this.scale.style.width = `${Math.round((length * size) / metresPerPixel)}px`;
  }

  get showsPlan() {
    return this.mode === "plan" && this.plan !== null;
  }

  get showsServices() {
    return this.mode === "services" || (this.mode === "plan" && !this.plan);
  }

  paintTheme(pen) {
    const drew = [paintMatchedStreets(pen, this), paintColouring(pen, this)];
    if (this.showsPlan) drew.push(paintPlan(pen, this));
    else if (this.streets && this.showsServices) drew.push(paintServices(pen, this), paintPoints(pen, this));
    else if (this.streets && this.mode === "speeds") drew.push(paintSpeeds(pen, this));
    drew.push(this.streets && paintClosed(pen, this), paintReport(pen, this));
    return drew.some(Boolean);
  }

  paintLabels(pen) {
    const { streets, services } = this,
      room = new Room(pen.frame);
    const corner = this.canvases.holder.getBoundingClientRect();
    for (const covering of this.container.querySelectorAll(
      ".card:not(.tooltip), .scale, .credit, .marker, .marker span",
    )) {
      const { left, top, right, bottom } = covering.getBoundingClientRect();
      room.takeBox(left - corner.left, top - corner.top, right - corner.left, bottom - corner.top);
    }
    // What comes first has the first choice of place.
    if (this.showsPlan) paintPlanMarks(pen, this, room);
    const overdrawn = !!(
      this.showsPlan ||
      this.colouring ||
      (this.showsServices && services) ||
      (this.mode === "speeds" && this.speeds)
    );
    if (streets && !this.basemap) this.placedNames = paintNames(pen, this, room, overdrawn);
    if (this.showsPlan) paintOrder(pen, this, room);
    else if (streets) {
      if (this.showsServices) paintServiceMarks(pen, this, room);
      if (!this.basemap) paintOneWays(pen, this, room, (street) => this.showsServices && isServed(services, street));
    }
    return true;
  }

  paintLive(pen) {
    const { streets, style, hovered, focus } = this,
      { frame } = pen;
    const step = this.showsPlan && focus.step !== null ? this.plan.firstStep[focus.route] + focus.step : -1;
    const outlined = !streets
      ? []
      : [...this.flashed, ...(hovered?.street >= 0 && hovered.step < 0 ? [hovered.street] : [])];
    const width = atZoom([4, 5, 7, 11, 20, 42], frame.zoom);
    if (outlined.length) pen.stroke(frame.paths(streets.lines, outlined), style.hover, width, { alpha: 0.28 });
    const steps = this.showsPlan ? [step, hovered?.step].filter((each) => each >= 0) : [];
    for (const each of steps) paintStepOutline(pen, this, each);
    const running = this.showsPlan && this.clock !== null;
    if (running) paintTrucks(pen, this);
    return this.overlays.map((paint) => paint(pen)).some(Boolean) || running || outlined.length + steps.length > 0;
  }

  /** Applies messages, each a [name, value], in order. */
  receive(messages) {
    for (const [name, value] of messages) this[`set_${name}`](value);
    if (messages.some(([name]) => name !== "clock")) this.refreshControls();
  }

  refreshControls() {
    fillLegend(this.legend, this);
    this.measureScale();
    this.notice.hidden = !(this.showsPlan && this.stale);
    this.search.box.hidden = !this.streets;
    this.credit.textContent = [...new Set([this.streets?.credit, this.basemap?.credit, "Leaflet"])]
      .filter(Boolean)
      .join(" · ");
  }

  restyle(...canvases) {
    this.canvases.invalidate(...(canvases.length ? canvases : ["theme", "selection", "labels", "live"]));
  }

  set_traffic(traffic) {
    this.traffic = traffic;
    if (this.streets) Object.assign(this.streets, traffic);
    this.hover(null);
    this.restyle();
  }

  set_network(network) {
    this.streets = network && new Streets(network, this.traffic);
    this.flashed = [];
    this.hover(null);
    this.canvases.reframe();
  }

  set_mode(mode) {
    this.mode = mode;
    this.restyle("emphasis");
    this.hover(null);
    this.restyle();
  }

  set_selection(streets) {
    this.selection = streets;
    this.restyle("emphasis", "selection");
  }

  set_highlight(streets) {
    this.highlight = streets;
    this.restyle("emphasis");
  }

  set_services(services) {
    this.services = services;
    this.hover(null);
    if (this.showsServices) this.restyle();
  }

  set_points(points) {
    this.points = points && { ...points, lines: new Lines(points.lines) };
    this.hover(null);
    if (this.showsServices) this.restyle("theme");
  }

  set_chosenPoints(points) {
    this.chosenPoints = points;
    if (this.showsServices) this.restyle("theme");
  }

  set_speeds(speeds) {
    const appears = !this.speeds !== !speeds;
    this.speeds = speeds;
    if (this.mode === "speeds") appears ? this.restyle() : this.restyle("theme");
  }

  set_colouring(colouring) {
    this.colouring = colouring && { ...colouring, shapes: new Lines(colouring.shapes) };
    this.hover(null);
    this.restyle();
  }

  set_plan(payload) {
    if (!this.plan !== !payload) this.restyle("emphasis");
    this.plan = payload && new Plan(payload);
    this.set_focus(this.wantedFocus ?? this.focus);
    this.hover(null);
    if (this.mode === "plan") this.restyle();
  }

  set_stale(stale) {
    this.stale = stale;
  }

  set_focus(focus) {
    const { plan } = this,
      route = plan?.routes[focus.route] ? focus.route : null,
      sameRoute = route === this.focus.route;
    // A live plan may lose the route or the step that was asked for, and gain it again.
    this.wantedFocus = focus;
    this.focus = {
      route,
      step: route !== null && focus.step < plan.firstStep[route + 1] - plan.firstStep[route] ? focus.step : null,
    };
    sameRoute ? this.restyle("live") : this.restyle();
  }

  set_clock(clock) {
    const switched = (clock === null) !== (this.clock === null),
      { canvases, plan } = this;
    this.clock = clock;
    if (!this.showsPlan) return;
    if (switched) this.restyle();
    else if (clock < plan.paintedTo || canvases.stale.has("theme")) this.restyle("theme");
    else if (clock !== null) paintProgress(canvases.pens.theme, this);
    this.restyle("live");
  }

  set_legend(isOpen) {
    this.container.querySelector(".legend").open = isOpen;
  }

  set_report(report) {
    this.report = report && { ...report, unmatched: new Features(report.unmatched) };
    this.hover(null);
    this.restyle("theme");
  }

  set_units(units) {
    this.units = units;
    if (this.mode === "speeds") this.restyle("theme");
  }

  set_dark(dark) {
    Object.assign(this, { dark, style: dark ? DARK : LIGHT });
    document.documentElement.classList.toggle("dark", dark);
    this.container.style.background = this.style.land;
    this.canvases.reframe();
  }

  set_markers(markers) {
    this.markers = markers;
    this.placeMarkers();
  }

  /** Markers that would hide each other, such as a tip at the depot, stand side by side. The first names them all. */
  placeMarkers() {
    const pixel = ({ lat, lon }) => this.map.project([lat, lon]),
      groups = [];
    const groupOf = new Map(
      this.markers.map((each) => {
        let group = groups.find(([first]) => pixel(first).distanceTo(pixel(each)) < MARKERS_HIDE_WITHIN);
        if (!group) groups.push((group = []));
        group.push(each);
        return [each, group];
      }),
    );
    this.markerLayer.clearLayers();
    for (const [each, group] of groupOf) {
      const { id, kind, lat, lon, draggable } = each,
        aside = 27 * group.indexOf(each),
        names = group.map((other) => other.label || MARKER_TITLES[other.kind]).filter(Boolean);
      const html = element(`div.marker.${kind}`, {}, icon(kind));
      if (aside === 0) html.append(element("span", {}, names.join(" · ")));
      const marker = L.marker([lat, lon], {
        draggable,
        icon: L.divIcon({ html, className: "control", iconSize: [28, 28], iconAnchor: [14 - aside, 14] }),
        riseOnHover: true,
      });
      marker.on("dragend", () => {
        const { lat, lng } = this.map.unproject(this.map.project(marker.getLatLng()).add([aside, 0]));
        this.emit("markerMoved", { id, point: [lat, lng] });
      });
      marker.on("click", () => {
        if (this.container.dataset.tool === "point") this.emit("point", { point: [lat, lon] });
      });
      this.markerLayer.addLayer(marker);
    }
    this.restyle("labels");
  }

  set_view({ all, streets, route, step, report, box, point, zoom, reveal, unserved }) {
    const { plan } = this;
    if (all && this.streets)
      this.fit(this.showsPlan && plan.lines.count ? plan.lines.boxOf() : this.streets.extent, 17.5);
    else if (all && this.home) this.fit(this.home);
    else if (streets && this.streets) this.fit(this.streets.lines.boxOf(streets));
    else if (report && this.report) this.fit(this.report.unmatched.lines.boxOf());
    else if (unserved && plan) this.fit(plan.unserved.lines.boxOf());
    else if (reveal) this.reveal(reveal);
    else if (box) this.fit((this.home = boxOf(box.map(toWorld))));
    else if (point) this.fit(boxOf([toWorld(point)]), zoom ?? Math.max(this.map.getZoom(), 16.5));
    else if (plan?.routes[route]) {
      const steps = plan.stepsOf(route);
      step === null
        ? this.fit(plan.lines.boxOf(steps))
        : this.fit(plan.lines.boxOf([steps[step] ?? steps[0]]), Math.max(this.map.getZoom(), 16.5));
    }
  }

  /** Widens the view, if it must, to take in a point. */
  reveal(point) {
    const shown = this.map.getBounds();
    if (shown.contains(point)) return;
    this.fit(boxOf([shown.getNorthWest(), shown.getSouthEast(), point].map(toWorld)), this.map.getZoom());
  }

  fit(box, maxZoom = 17) {
    if (!(box[0] <= box[2])) return;
    const { x, y } = this.map.getSize(),
      padding = Math.min(24, x / 25, y / 25);
    this.fitted = [box, maxZoom];
    if (x && y)
      this.map.fitBounds([toLatLng(box.slice(0, 2)), toLatLng(box.slice(2))], {
        maxZoom,
        padding: [padding, padding],
        animate: false,
      });
  }

  flash(streets) {
    this.flashed = streets;
    this.restyle("live");
    clearTimeout(this.flashTimer);
    if (streets.length) this.flashTimer = setTimeout(() => this.flash([]), FLASH_MS);
  }

  worldAt(event) {
    return toWorld(this.map.mouseEventToLatLng(event));
  }

  get pixelsPerUnit() {
    return 2 ** (this.map.getZoom() - WORLD_ZOOM);
  }

  pickAt(event) {
    return pick(this, this.worldAt(event), this.pixelsPerUnit);
  }

  /** Follows a pointer event; null when the pointer is elsewhere or busy. */
  hover(event) {
    const found = event && this.pickAt(event),
      before = this.hovered;
    this.hovered = found;
    if (PICKED_KINDS.some((key) => (found?.[key] ?? -1) !== (before?.[key] ?? -1))) {
      this.tooltip.show(found ? describe(this, found) : []);
      this.container.classList.toggle("over", !!found && Math.max(found.street, found.step, found.stop) >= 0);
      this.restyle("live");
    }
    if (event) this.tooltip.moveTo(this.map.mouseEventToContainerPoint(event));
  }

  emitStep(step) {
    const route = step < 0 ? -1 : this.plan.route[step];
    this.emit("step", { route, step: step < 0 ? -1 : step - this.plan.firstStep[route] });
  }
}
