// The exported page's timeline: a bar for each truck, with its totals, and the clock that drives them.

const PLAY_SPEEDS = [1, 5, 15, 60]; // minutes a second
const TICK_MINUTES = [5, 10, 15, 30, 60, 120, 180, 360, 720, 1440, 2880, 10080];

class Timeline {
  constructor(scene) {
    const { routes } = scene.plan;
    this.scene = scene;
    this.start = Math.floor(Math.min(...routes.map((route) => route.start)));
    this.finish = Math.max(this.start + 60, Math.ceil(Math.max(...routes.map((route) => route.finish))));
    this.hasLoads = routes.some((route) => route.demand > 0);
    this.rows = routes.map((route, index) => this.makeRow(route, index));
    this.box = element(
      "section.timeline",
      { ariaLabel: "Timeline" },
      this.makeControls(),
      element("div.rows", {}, this.makeHeading(), ...this.rows),
    );
    new ResizeObserver(() => this.paint()).observe(this.axis);
    this.showClock(null);
  }

  makeControls() {
    this.playButton = iconButton("play", "Play or pause", () => (this.playing ? this.pause() : this.play()));
    this.time = element("output.time");
    this.speed = element(
      "select",
      { ariaLabel: "Playing speed" },
      ...PLAY_SPEEDS.map((minutes) =>
        element("option", { value: minutes, selected: minutes === 5 }, `${minutes} min/s`),
      ),
    );
    this.slider = element("input", { type: "range", min: this.start, max: this.finish, ariaLabel: "Time of day" });
    this.slider.oninput = () => this.showClock(+this.slider.value);
    this.reset = element("button.whole", { type: "button" }, "Whole plan");
    this.reset.onclick = () => {
      this.pause();
      this.showClock(null);
      this.scene.emit("step", { route: -1, step: -1, zoom: true });
    };
    return element("div.clock", {}, this.playButton, this.time, this.slider, this.speed, this.reset);
  }

  makeHeading() {
    this.axis = element("div.axis");
    const titles = [
      ["Hours"],
      ["Time"],
      ["Serving", "wide"],
      ["Driving", "wide"],
      ...(this.hasLoads ? [["Load", "wide"]] : []),
    ];
    return element(
      "div.route.heading",
      {},
      element("span.number", {}, "Route"),
      this.axis,
      ...titles.map(([title, width]) => element(`span.total.${width ?? title.toLowerCase()}`, {}, title)),
    );
  }

  makeRow(route, index) {
    const { scene } = this,
      { units } = scene,
      bar = element("div.bar", {}, element("canvas"));
    const timeAt = (event) =>
      this.start + ((event.clientX - bar.getBoundingClientRect().left) / bar.clientWidth) * (this.finish - this.start);
    const stepAt = (event) =>
      timeAt(event) < route.start || timeAt(event) > route.finish ? -1 : scene.plan.stepAt(index, timeAt(event));
    bar.onpointermove = (event) => this.describe(stepAt(event), event);
    bar.onpointerleave = (event) => this.describe(-1, event);
    bar.onclick = (event) => {
      if (stepAt(event) < 0) return;
      event.stopPropagation();
      this.showClock(timeAt(event));
      scene.emit("step", { route: index, step: stepAt(event) - scene.plan.firstStep[index], zoom: true });
    };
    const row = element(
      "div.route",
      { tabIndex: 0, role: "button", title: route.vehicle },
      element(
        "span.number",
        {},
        element("span.badge", {}, String(route.number)),
        !route.feasible && element("span.broken", { title: "This route breaks a rule" }, "!"),
      ),
      bar,
      element("span.total.hours", {}, `${clockText(route.start)}–${clockText(route.finish)}`),
      element("span.total.time", {}, durationText(route.finish - route.start)),
      element("span.total.wide", {}, distanceText(route.serving, units)),
      element("span.total.wide", {}, distanceText(route.driving, units)),
      this.hasLoads && element("span.total.wide", {}, (route.demand < 100 ? tenthsText : numberText)(route.demand)),
    );
    row.onclick = () => scene.emit("step", { route: scene.focus.route === index ? -1 : index, step: -1, zoom: true });
    row.onkeydown = (event) => event.key === "Enter" && row.click();
    return row;
  }

  describe(step, event) {
    const { scene } = this,
      { plan } = scene;
    this.tooltip ??= new Tooltip(document.body);
    this.tooltip.show(
      step < 0
        ? []
        : [
            element(
              "h3",
              {},
              plan.names[plan.name[step]] || STOP_TEXTS[STEP_KINDS[plan.kind[step]]] || "Unnamed street",
            ),
            visitRow(scene, step),
          ],
    );
    this.tooltip.moveTo({ x: event.clientX, y: event.clientY });
    scene.hovered = step < 0 ? null : { step, street: -1 };
    scene.restyle("live");
  }

  shareOf(time) {
    return (time - this.start) / (this.finish - this.start);
  }

  paint() {
    const width = this.axis.clientWidth,
      span = (this.finish - this.start) / 60;
    const tick = 60 * (TICK_MINUTES.find((minutes) => (minutes / span) * width >= 56) ?? TICK_MINUTES.at(-1)),
      ticks = [];
    for (let time = Math.ceil(this.start / tick) * tick; time <= this.finish; time += tick) ticks.push(time);
    this.axis.replaceChildren(
      ...ticks
        .filter((time) => (1 - this.shareOf(time)) * width > 34)
        .map((time) => {
          const label = element("span", {}, clockText(time));
          label.style.left = `${100 * this.shareOf(time)}%`;
          return label;
        }),
    );
    this.rows.forEach((row, index) => this.paintBar(row, index, width, ticks));
  }

  paintBar(row, index, width, ticks) {
    const { scene } = this,
      { plan, style } = scene,
      colour = routeColour(scene, index),
      pen = new Pen(row.querySelector("canvas"));
    const { context } = pen,
      height = 24,
      xOf = (time) => Math.round(width * this.shareOf(time) * devicePixelRatio) / devicePixelRatio;
    row.style.setProperty("--colour", colour);
    row.style.setProperty("--on-colour", inkOn(colour));
    pen.begin({ width, height, ratio: devicePixelRatio });
    context.fillStyle = style.thin[0];
    for (const time of ticks) context.fillRect(xOf(time), 0, 1, height);
    for (const step of plan.stepsOf(index)) {
      const kind = plan.kind[step],
        from = xOf(plan.depart[step]),
        length = xOf(plan.arrive[step]) - from;
      const works = kind === SERVE || kind === POINT_STOP;
      context.fillStyle = works ? colour : kind === DRIVE ? mix(colour, style.paper, 0.65) : style.arrow;
      context.fillRect(from, 5, length, height - 10);
      if (kind > DRIVE && !works && length > 9)
        pen.symbol(
          STEP_KINDS[kind],
          from + length / 2,
          height / 2,
          Math.min(9, length / 2),
          style.ink,
          style.paper,
          style.arrow,
        );
    }
  }

  showFocus() {
    this.rows.forEach((row, index) => {
      row.ariaPressed = this.scene.focus.route === index;
      row.classList.toggle("faded", !isInFocus(this.scene, index));
    });
    this.rows[this.scene.focus.route]?.scrollIntoView({ block: "nearest" });
  }

  showClock(time) {
    this.scene.receive([["clock", time]]);
    this.time.textContent = clockText(time ?? this.start);
    this.slider.value = time ?? this.start;
    this.box.classList.toggle("running", time !== null);
    this.box.style.setProperty("--now", `${100 * this.shareOf(time ?? this.start)}%`);
  }

  play() {
    const { scene } = this;
    if (scene.clock === null || scene.clock >= this.finish) this.showClock(this.start);
    let before = performance.now();
    const advance = () => {
      const now = performance.now();
      this.showClock(Math.min(this.finish, scene.clock + (Math.min(now - before, 500) / 1000) * 60 * this.speed.value));
      before = now;
      scene.clock < this.finish ? (this.playing = requestAnimationFrame(advance)) : this.pause();
    };
    this.playing = requestAnimationFrame(advance);
    this.playButton.replaceChildren(icon("pause"));
  }

  pause() {
    cancelAnimationFrame(this.playing);
    this.playing = null;
    this.playButton.replaceChildren(icon("play"));
  }
}
