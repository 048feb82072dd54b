import type { ServerName } from "../servers/server.js";
import { figure, milliseconds } from "./markdown.js";

export interface Point {
  depth: number;
  ms: number;
}

export interface Panel {
  title: string;
  lines: { server: ServerName; points: Point[]; endsInWrongRows: boolean }[];
}

const STYLES: Record<ServerName, { label: string; color: string }> = {
  edgewise: { label: "edgewise", color: "#0969da" },
  postgraphile: { label: "PostGraphile", color: "#bc4c00" },
  floor: { label: "hand-written SQL", color: "#57606a" },
  baseline: { label: "baseline", color: "#8250df" },
};

const PLOT = { left: 88, top: 96, width: 200, height: 220, gap: 84 };
const HEIGHT = PLOT.top + PLOT.height + 60;

/** Panels side by side on one logarithmic time axis, since the times span three orders of magnitude. */
export function drawDepthChart(panels: Panel[]): string {
  const points = panels.flatMap((panel) => panel.lines.flatMap((line) => line.points));
  const exponents = points.map((point) => Math.log10(point.ms));
  const lowest = Math.floor(Math.min(...exponents));
  const highest = Math.floor(Math.max(...exponents)) + 1;
  const deepest = Math.max(...points.map((point) => point.depth));
  const decades = Array.from({ length: highest - lowest + 1 }, (_, index) => 10 ** (lowest + index));
  const width = PLOT.left + panels.length * (PLOT.width + PLOT.gap);

  const x = (depth: number) => Math.round((depth / deepest) * PLOT.width);
  const y = (ms: number) => Math.round(((highest - Math.log10(ms)) / (highest - lowest)) * PLOT.height);

  function drawLines({ lines }: Panel): string[] {
    const slowestFirst = lines.toSorted((a, b) => endTime(b.points) - endTime(a.points));
    let labelY = Number.NEGATIVE_INFINITY;
    return slowestFirst.flatMap(({ server, points, endsInWrongRows }) => {
      const { color } = STYLES[server];
      const path = points.map(({ depth, ms }) => `${x(depth)},${y(ms)}`).join(" ");
      const labelX = x(points.at(-1)?.depth ?? 0) + 8;
      // Keeps the labels apart where two lines end close together.
      labelY = Math.max(y(endTime(points)) + 4, labelY + 14);
      return [
        `<polyline points="${path}" fill="none" stroke="${color}" stroke-width="2"/>`,
        ...points.map(({ depth, ms }) => `<circle cx="${x(depth)}" cy="${y(ms)}" r="3" fill="${color}"/>`),
        text(labelX, labelY, milliseconds(endTime(points)), `fill="${color}" font-weight="600"`),
        ...(endsInWrongRows ? [text(labelX, labelY + 14, "wrong rows beyond", `fill="${color}"`)] : []),
      ];
    });
  }

  function drawPanel(panel: Panel, index: number): string[] {
    const tick = (depth: number) => (depth === 0 ? "0" : `${figure(depth / 1000)}k`);
    return [
      `<g transform="translate(${PLOT.left + index * (PLOT.width + PLOT.gap)} ${PLOT.top})">`,
      text(0, -14, panel.title, 'font-size="13" font-weight="600" fill="#1f2328"'),
      ...decades.map((ms) => `<path d="M0 ${y(ms)}h${PLOT.width}" stroke="#d8dee4"/>`),
      ...[0, 1, 2, 3]
        .map((third) => (deepest * third) / 3)
        .map((depth) => text(x(depth), PLOT.height + 18, tick(depth), 'text-anchor="middle"')),
      ...drawLines(panel),
      "</g>",
    ];
  }

  const legend = (panels[0]?.lines ?? []).flatMap(({ server }, index) => {
    const { label, color } = STYLES[server];
    return [
      `<path d="M${16 + index * 110} 48h18" stroke="${color}" stroke-width="3"/>`,
      text(40 + index * 110, 52, label),
    ];
  });

  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${HEIGHT}" viewBox="0 0 ${width} ${HEIGHT}"`,
    ' role="img" font-family="system-ui, sans-serif" font-size="12" fill="#57606a">',
    "<title>Page time against depth</title>",
    `<rect width="${width}" height="${HEIGHT}" rx="6" fill="#fff"/>`,
    text(16, 28, "Median time for a page of 20, by depth", 'font-size="16" font-weight="600" fill="#1f2328"'),
    ...legend,
    ...decades.map((ms) => text(PLOT.left - 10, PLOT.top + y(ms) + 4, milliseconds(ms), 'text-anchor="end"')),
    ...panels.flatMap(drawPanel),
    text(width / 2, HEIGHT - 16, "Rows before the page (time on a logarithmic scale)", 'text-anchor="middle"'),
    "</svg>\n",
  ].join("\n");
}

const endTime = (points: Point[]) => points.at(-1)?.ms ?? Number.NaN;

const text = (x: number, y: number, content: string, attributes = "") =>
  `<text x="${x}" y="${y}" ${attributes}>${content}</text>`;
