// A Leaflet layer of stacked canvases, each drawn again only when what it shows has changed.

const CANVAS_MARGIN = 64;

const Canvases = L.Layer.extend({
  /** `painters` maps each canvas's name, lowest first, to a function of a Pen that says whether it drew. */
  initialize(painters) {
    this.painters = painters;
    this.pens = {};
    this.stale = new Set();
    this.drawnAt = 0;
    this.cost = 0;
  },

  onAdd() {
    this.holder = L.DomUtil.create("div", "canvases leaflet-zoom-animated", this.getPane());
    for (const name in this.painters) this.pens[name] = new Pen(L.DomUtil.create("canvas", name, this.holder));
    this.watchPixelRatio();
    this.reframe();
  },

  getEvents() {
    return {
      moveend: this.reframe,
      viewreset: this.reframe,
      drag: this.reframeIfUncovered,
      zoom: () => this.follow(this._map.getCenter(), this._map.getZoom()),
      zoomanim: (event) => this.follow(event.center, event.zoom),
    };
  },

  /** The window may be dragged to a screen of another density. */
  watchPixelRatio() {
    matchMedia(`(resolution: ${devicePixelRatio}dppx)`).addEventListener(
      "change",
      () => {
        this.watchPixelRatio();
        this.reframe();
      },
      { once: true },
    );
  },

  /** Stretches the last picture to a new view, until there is a new one. */
  follow(centre, zoom) {
    if (!this.frame) return;
    const map = this._map,
      corner = map.project(toLatLng([this.frame.west, this.frame.north]), zoom);
    const offset = corner.subtract(map._getNewPixelOrigin(centre, zoom));
    L.DomUtil.setTransform(this.holder, offset, map.getZoomScale(zoom, this.frame.zoom));
  },

  reframeIfUncovered() {
    const shift = this._map.containerPointToLayerPoint([-CANVAS_MARGIN, -CANVAS_MARGIN]).subtract(this.corner);
    const rested = performance.now() - this.drawnAt > 2 * this.cost;
    if (rested && Math.max(Math.abs(shift.x), Math.abs(shift.y)) > CANVAS_MARGIN * 0.8) this.reframe();
  },

  reframe() {
    this.moved = true;
    this.invalidate(...Object.keys(this.painters));
  },

  invalidate(...names) {
    for (const name of names) this.stale.add(name);
    this.request ??= requestAnimationFrame(() => this.draw());
  },

  draw() {
    cancelAnimationFrame(this.request);
    this.request = null;
    const map = this._map,
      began = performance.now();
    if (!this.stale.size || map._animatingZoom) return;
    if (this.moved) {
      this.corner = map.containerPointToLayerPoint([-CANVAS_MARGIN, -CANVAS_MARGIN]).round();
      const size = map.getSize().add([2 * CANVAS_MARGIN, 2 * CANVAS_MARGIN]),
        { x, y } = this.corner.add(map.getPixelOrigin());
      this.frame = new Frame(map.getZoom(), x, y, size.x, size.y, CANVAS_MARGIN, devicePixelRatio);
      L.DomUtil.setTransform(this.holder, this.corner, 1);
      this.moved = false;
    }
    for (const name in this.painters) {
      if (!this.stale.delete(name)) continue;
      const pen = this.pens[name];
      pen.begin(this.frame);
      // An empty canvas would still be blended into every frame.
      pen.canvas.hidden = !this.painters[name](pen);
      pen.finish();
    }
    this.drawnAt = performance.now();
    this.cost = this.drawnAt - began;
  },
});
