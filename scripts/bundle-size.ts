import { gzipSync } from "node:zlib";
import { buildSync } from "esbuild";

/** The most bytes that an export may take, imported alone. They are a check on accidents. */
export const SIZE_LIMITS: Record<string, number> = { RefCell: 7_750, CellCache: 22_500 };

/** The bytes that importing `names` adds to an application, minified and gzipped. */
export function bundleSize(names: string): number {
  const { outputFiles } = buildSync({
    stdin: { contents: `export ${names} from "cellguard";`, resolveDir: "." },
    bundle: true,
    minify: true,
    format: "esm",
    write: false,
  });
  return gzipSync(outputFiles.map(({ text }) => text).join(""), { level: 9 }).length;
}
