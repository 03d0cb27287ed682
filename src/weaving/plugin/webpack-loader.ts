// webpack loads this file by its path.
import { createFileWeaver, realPath, type Settings } from "../register/internal.ts";

interface LoaderContext {
  resourcePath: string;
  _module?: { type: string };
  getOptions(): Settings;
  callback(error: null, code: string, map?: unknown): void;
}

export default function weaveModule(this: LoaderContext, source: string, map?: unknown): void {
  if (this._module?.type.startsWith("asset")) return this.callback(null, source, map);
  const woven = createFileWeaver(this.getOptions()).weaveWithMap(
    source,
    realPath(this.resourcePath),
  );
  if (!woven) return this.callback(null, source, map);
  this.callback(null, woven.code, { ...JSON.parse(woven.map), sources: [this.resourcePath] });
}
