import type { Result } from "./row.js";

const COLOURS = ["#0072b2", "#009e73", "#d55e00"];
const TICKS = [0.25, 0.5, 1, 2, 4, 8, 16, 32, 64];
const [LEFT, TOP, ROW, OCTAVE] = [340, 56, 26, 60];
const MOST = 64;

const x = (ratio: number): number =>
  Math.round(LEFT + OCTAVE * Math.log2(Math.max(ratio, 0.25) * 4));

const text = (left: number, top: number, content: string, anchor: string, fill = "#222"): string =>
  `<text x="${left}" y="${top}" text-anchor="${anchor}" fill="${fill}">${content}</text>`;

const line = (x1: number, y1: number, x2: number, y2: number, stroke: string): string =>
  `<path d="M${x1} ${y1}L${x2} ${y2}" stroke="${stroke}"/>`;

function row({ name, figures }: Result, at: number): string[] {
  const top = TOP + ROW * at;
  const marks = figures.flatMap(({ ratio, least, most }, runtime) => {
    const [y, colour] = [top + 6 + 7 * runtime, COLOURS[runtime] as string];
    return [
      line(x(least), y, x(most), y, colour),
      `<circle cx="${x(ratio)}" cy="${y}" r="3" fill="${colour}"/>`,
    ];
  });
  return [
    line(LEFT, top, x(MOST), top, "#eee"),
    text(LEFT - 10, top + 17, name, "end", name.startsWith("peer") ? "#777" : "#222"),
    ...marks,
  ];
}

/** A dot plot on a logarithmic scale. Rows that are off the scale altogether are left out. */
export function chart(results: Result[], runtimes: string[]): string {
  const shown = results.filter(({ figures }) => figures.some(({ ratio }) => ratio <= MOST));
  const [width, bottom] = [x(MOST) + 60, TOP + ROW * shown.length];
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${bottom + 12}" font-family="sans-serif" font-size="12">`,
    "<title>Cost of each operation against its baseline</title>",
    '<rect width="100%" height="100%" fill="#fff"/>',
    ...runtimes.map((name, at) => text(20 + 70 * at, 20, name, "start", COLOURS[at])),
    text(
      LEFT,
      20,
      "Times the baseline; lower is better. The line is the spread among processes.",
      "start",
    ),
    ...TICKS.flatMap((tick) => [
      line(x(tick), TOP, x(tick), bottom, tick === 1 ? "#999" : "#eee"),
      text(x(tick), TOP - 8, `${tick}×`, "middle"),
    ]),
    ...shown.flatMap(row),
    "</svg>\n",
  ].join("\n");
}
