import js from "@eslint/js";
import globals from "globals";

// These scripts of the map are joined into one and use each other's names, so none can be linted alone.
// Any other file is linted, also in their folder: do not add to this list.
const JOINED = `bundle canvases hover legend lines marks names pen raster routes scene search streets style text
  themes timeline tools turns viewer window`.split(/\s+/);

export default [
  { ignores: ["**/.venv/", "build/", "dist/", ...JOINED.map((name) => `curbtime/resources/map/${name}.js`)] },
  js.configs.recommended,
  { files: ["curbtime/**/*.js"], languageOptions: { sourceType: "script", globals: globals.browser } },
];
