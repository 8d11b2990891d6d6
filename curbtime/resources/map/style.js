// Colours, widths and icons. The base map is muted, so that the work drawn on it stands out.

const FONT = '"Segoe UI", -apple-system, Inter, "Noto Sans", system-ui, sans-serif';

// Lists run by rank: tracks and alleys, local streets, tertiary, secondary, primary, trunk roads and motorways.
const LIGHT = {
  land: "#f3f1ec",
  water: "#bcd9e8",
  park: "#dbe7cf",
  thin: ["#d9d5cb", "#b9b3a6", "#aaa394", "#b3a68a", "#c0aa80", "#c4a57e"],
  casing: ["#dcd8ce", "#c7c1b4", "#b9b2a3", "#c6b68d", "#cab07c", "#c7a078"],
  fill: ["#faf9f6", "#ffffff", "#ffffff", "#fffae2", "#fdefc6", "#f9e2c0"],
  name: "#55524b",
  majorName: "#37352f",
  halo: "#f8f7f3",
  arrow: "#928d82",
  ink: "#23262b",
  paper: "#ffffff",
  selection: "#ffdd33",
  selectionEdge: "#8a6400",
  highlight: "#e0218a",
  hover: "#1c2530",
  served: "#1669c1",
  priority: "#d9590b",
  closed: "#c62f2f",
  good: "#00806a",
  bad: "#d1361b",
  unserved: "#ffa89c",
  speeds: ["#5e0a33", "#a3123a", "#d8452a", "#f0882a", "#d9b936", "#6dbfb4", "#359bcf", "#2a65b8", "#27307f"],
};

const DARK = {
  land: "#1a1d22",
  water: "#16303f",
  park: "#1d2a23",
  thin: ["#2b3037", "#424953", "#4a515c", "#585e68", "#6a6a68", "#7a7263"],
  casing: ["#1a1d22", "#15171b", "#15171b", "#131519", "#131519", "#131519"],
  fill: ["#272b32", "#333841", "#3a404a", "#424851", "#4b4d4e", "#565147"],
  name: "#a9b0bb",
  majorName: "#d2d7de",
  halo: "#1a1d22",
  arrow: "#858e9b",
  ink: "#eceff3",
  paper: "#14161a",
  selection: "#8f7714",
  selectionEdge: "#ffe14d",
  highlight: "#ff5cb3",
  hover: "#ffffff",
  served: "#5aaeff",
  priority: "#ff9a4d",
  closed: "#ff6b6b",
  good: "#2fd0ad",
  bad: "#ff7a5c",
  unserved: "#8f2f26",
  speeds: ["#b23386", "#e0406a", "#f4694a", "#f9a444", "#f0dd6a", "#b4ecd9", "#6cc9ee", "#4f9bf5", "#7a74f0"],
};

// Pixels at zooms 10, 12, 14, 16, 18 and 20.
const STREET_WIDTHS = [
  [0.1, 0.3, 0.7, 2.2, 6.5, 18],
  [0.45, 0.75, 1.5, 5.2, 14, 36],
  [0.6, 1, 2.4, 6.6, 16, 42],
  [0.8, 1, 3, 7.6, 18, 46],
  [1, 1.5, 3.5, 8.4, 20, 50],
  [1.3, 2, 3.8, 8.8, 21, 52],
];
const WORK_WIDTHS = [1, 1.5, 2.3, 3.2, 5, 8];
const KERB_OFFSETS = [0, 0, 1.2, 2.5, 4.8, 12];
const STOP_RADII = [2, 3, 4.6, 6, 7.5, 9];
const RAMP_SHARE = 0.65;

function atZoom(stops, zoom) {
  const place = clamp((zoom - 10) / 2, 0, stops.length - 1.0001),
    below = Math.floor(place);
  return stops[below] + (stops[below + 1] - stops[below]) * (place - below);
}

const channels = (colour) => [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));

function mix(colour, other, share) {
  const to = channels(other);
  const mixed = channels(colour).map((from, i) => Math.round(from + (to[i] - from) * share));
  return `#${mixed.map((value) => value.toString(16).padStart(2, "0")).join("")}`;
}

/** Black or white, whichever reads better on a colour. */
function inkOn(colour) {
  const [red, green, blue] = channels(colour).map((value) => (value / 255) ** 2.2);
  return 0.2126 * red + 0.7152 * green + 0.0722 * blue > 0.25 ? "#14161a" : "#ffffff";
}

// Stroked outlines on a 24-unit square, for both SVG and canvas.
const ICONS = {
  depot: "M4 20V10l8-5.5 8 5.5v10M8.5 20v-7.5h7V20M8.5 16.2h7",
  unload: "M12 4v9.5M8 10l4 4 4-4M5 13.5V19h14v-5.5",
  refill: "M12 3.5c3.4 4.2 5.6 7.2 5.6 10.4a5.6 5.6 0 0 1-11.2 0c0-3.2 2.2-6.2 5.6-10.4z",
  pin: "M12 9a3 3 0 1 0 0 6 3 3 0 0 0 0-6z",
  stop: "M7 8l1 11.5h8L17 8M5 8h14M10 5h4",
  break: "M5 8h11v6a4 4 0 0 1-4 4H9a4 4 0 0 1-4-4zM16 9.5h1.5a2.5 2.5 0 0 1 0 5H16",
  wait: "M12 4.5a7.5 7.5 0 1 0 0 15 7.5 7.5 0 0 0 0-15zM12 8v4.5l3 1.5",
  uturn: "M17 19v-9a4.5 4.5 0 0 0-9 0v7M4.5 14L8 17.5l3.5-3.5",
  warning: "M12 5.5v8M12 18v.1",
  search: "M10.5 4.5a6 6 0 1 0 0 12 6 6 0 0 0 0-12zM15 15l4.5 4.5",
  plus: "M12 6v12M6 12h12",
  minus: "M6 12h12",
  fit: "M5 9.5V5h4.5M14.5 5H19v4.5M19 14.5V19h-4.5M9.5 19H5v-4.5",
  layers: "M12 4.5l8.5 4.7-8.5 4.7-8.5-4.7zM3.8 14.3L12 19l8.2-4.7",
  tick: "M6 12.5l4 4 8-9",
  cross: "M7 7l10 10M17 7L7 17",
  ahead: "M5 12h14M13 6l6 6-6 6",
  play: "M8 5.5v13l10.5-6.5z",
  pause: "M9 6v12M15 6v12",
};

function icon(name) {
  const namespace = "http://www.w3.org/2000/svg";
  const svg = document.createElementNS(namespace, "svg"),
    path = document.createElementNS(namespace, "path");
  svg.setAttribute("viewBox", "0 0 24 24");
  svg.classList.add("icon");
  path.setAttribute("d", ICONS[name]);
  svg.append(path);
  return svg;
}

function iconButton(name, title, onclick) {
  return element(`button.${name}`, { type: "button", title, ariaLabel: title, onclick }, icon(name));
}
