// The turn editor: pick a junction, then an approach, then the exits to ban or allow.

const ARM_PIXELS = 62;

class TurnTool extends Tool {
  static hint = "Click a junction to see its turns.";

  constructor(tools) {
    super(tools);
    this.handles = L.layerGroup().addTo(this.scene.map);
    this.junction = null;
    this.replace = () => this.placeHandles();
  }

  junctionAt(point) {
    return point && this.scene.streets?.nearestJunction(point, (2 * REACH) / this.scene.pixelsPerUnit);
  }

  move() {}

  click(event) {
    const found = this.junctionAt(this.scene.worldAt(event));
    found ? this.scene.emit("junction", { node: found.node }) : this.cancel();
  }

  cancel() {
    const wasOpen = this.junction !== null;
    this.show(null);
    return wasOpen;
  }

  /** A junction is its point and its turns. An arm of it is 2 * street, plus 1 at the street's far end. */
  show(junction) {
    const { map } = this.scene,
      same = String(junction?.point) === String(this.junction?.point);
    this.junction = junction;
    map.off("zoomend", this.replace);
    if (junction) {
      const approaches = junction.turns.map((turn) => turn.from);
      if (!same || !approaches.includes(this.approach))
        this.approach = (junction.turns.find((turn) => !turn.allowed) ?? junction.turns[0])?.from;
      if (!same && map.getZoom() < 17.5) map.setView(junction.point, 18, { animate: false });
      map.on("zoomend", this.replace);
    }
    this.tools.say(
      !junction
        ? TurnTool.hint
        : junction.turns.length
          ? "Choose the approach by its arrow, then click a tick or a cross to ban or allow that turn."
          : "No truck can pass this junction.",
    );
    this.placeHandles();
  }

  /** A place on an arm, some pixels out from the junction and some to the right of a truck leaving it. */
  onArm(arm, out, aside) {
    const { lines } = this.scene.streets,
      street = arm >> 1,
      scale = this.scene.pixelsPerUnit;
    const length = lines.length(street),
      reach = Math.min(out / scale, length * 0.45),
      beyond = out / scale - reach;
    const [x, y, along] = lines.along(street, arm % 2 ? 1 - reach / length : reach / length),
      heading = along + (arm % 2) * Math.PI;
    const right = (aside * this.scene.streets.kerbSide) / scale,
      [cos, sin] = [Math.cos(heading), Math.sin(heading)];
    return [x + cos * beyond - sin * right, y + sin * beyond + cos * right, heading];
  }

  addHandle(place, html, onclick) {
    const marker = L.marker(toLatLng(place), {
      icon: L.divIcon({ html, className: "control", iconSize: [24, 24] }),
      zIndexOffset: 1000,
    });
    this.handles.addLayer(marker.on("click", onclick));
  }

  placeHandles() {
    const { scene, junction } = this;
    this.handles.clearLayers();
    scene.restyle("live");
    if (!junction) return;
    const nameOf = (arm) => scene.streets.nameOf(arm >> 1) || "the unnamed street";
    for (const arm of new Set(junction.turns.map((turn) => turn.from))) {
      const place = this.onArm(arm, ARM_PIXELS, -14),
        html = element("div.handle.approach", { title: `Coming along ${nameOf(arm)}` }, icon("ahead"));
      html.classList.toggle("chosen", arm === this.approach);
      html.classList.toggle(
        "restricted",
        junction.turns.some((turn) => turn.from === arm && !turn.allowed),
      );
      html.dataset.street = arm >> 1;
      html.firstChild.style.rotate = `${place[2] + Math.PI}rad`;
      this.addHandle(place, html, () => {
        this.approach = arm;
        this.placeHandles();
      });
    }
    junction.turns.forEach((turn, index) => {
      if (turn.from !== this.approach) return;
      const title = `${turn.to === turn.from ? "U-turn" : `Into ${nameOf(turn.to)}`}: ${turn.allowed ? "allowed" : "banned"}${turn.edited ? " by you" : ""}`;
      const html = element(
        `div.handle.exit.${turn.allowed ? "allowed" : "banned"}`,
        { title },
        icon(turn.allowed ? "tick" : "cross"),
      );
      html.classList.toggle("edited", turn.edited);
      html.dataset.street = turn.to >> 1;
      this.addHandle(this.onArm(turn.to, ARM_PIXELS, 14), html, () => scene.emit("turn", { index }));
    });
  }

  paint(pen) {
    const { frame } = pen,
      { style } = this.scene,
      near = this.junctionAt(this.tools.pointer);
    if (near) pen.dot(...frame.point(near.point), 8, "#00000000", style.served, 2.5);
    for (const turn of this.junction?.turns
      .filter(({ from }) => from === this.approach)
      .sort((a, b) => a.allowed - b.allowed) ?? []) {
      const at = (arm, out, aside) => frame.point(this.onArm(arm, out, aside));
      const [start, entry] = [at(turn.from, ARM_PIXELS, -14), at(turn.from, 26, -9)];
      const [exit, end] = [at(turn.to, 26, 9), at(turn.to, ARM_PIXELS - 19, 12)];
      const [pull, push] = [at(turn.from, 6, -7), at(turn.to, 6, 7)],
        path = [...start];
      for (let t = 0; t <= 1; t += 1 / 16) {
        const s = 1 - t;
        for (const k of [0, 1])
          path.push(s ** 3 * entry[k] + 3 * s * s * t * pull[k] + 3 * s * t * t * push[k] + t ** 3 * exit[k]);
      }
      path.push(...end);
      const colour = turn.allowed ? style.good : style.bad;
      pen.stroke([path], style.paper, 6);
      pen.stroke([path], colour, 3, { dash: turn.allowed ? [] : [5, 4] });
      pen.arrowhead(alongPath(path, pathLength(path)), 6.5, colour, style.paper);
    }
    return !!near || this.junction !== null;
  }
}
