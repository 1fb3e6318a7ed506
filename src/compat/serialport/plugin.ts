import type { BunPlugin, PluginBuilder } from "bun";

/** The addon's package since serialport 10, and before it. The older one exports a class and nothing else. */
const ADDON = "@serialport/bindings-cpp";
const OLD_ADDON = "@serialport/bindings";

/** A plugin for `Bun.build` that replaces the addon in every copy of serialport 7 to 13. */
export const plugin: BunPlugin = {
  name: "bun-termios",
  // The bundler has no virtual modules, and the run time asks no `onResolve` about a bare package name.
  setup: (build) => (build.config ? replaceInBundle(build) : replaceAtRunTime(build)),
};

function replaceInBundle(build: PluginBuilder): void {
  const beside = (file: string): string => Bun.resolveSync(file, import.meta.dir);
  const namespace = "bun-termios";
  build.onResolve({ filter: new RegExp(`^${ADDON}$`) }, () => ({ path: beside("./bindings-cpp.js") }));
  build.onResolve({ filter: new RegExp(`^${OLD_ADDON}$`) }, () => ({ path: "class-binding", namespace }));
  build.onLoad({ filter: /^class-binding$/, namespace }, () => ({
    loader: "js",
    contents: `module.exports = require(${JSON.stringify(beside("./class-binding.js"))}).ClassBinding;`,
  }));
}

/** Each is loaded on demand: a preload runs before every script of a project. */
function replaceAtRunTime(build: PluginBuilder): void {
  build.module(ADDON, () => ({ loader: "object", exports: require("./bindings-cpp.js") }));
  // With `__esModule`, Bun's `require` gives the default export itself.
  build.module(OLD_ADDON, () => ({
    loader: "object",
    exports: { __esModule: true, default: require("./class-binding.js").ClassBinding },
  }));
}
