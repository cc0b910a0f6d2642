import { formatInteger, formatTime } from '../common/text/units.ts'
import { html } from '../reporters/html/markup.ts'
import { NS_PER_MS } from '../timing/machine/clock.ts'
import type { CurvePoint } from '../timing/sampling/sample-size.ts'

const WIDTH = 760
const HEIGHT = 420
const PLOT = { left: 64, right: WIDTH - 24, top: 64, bottom: HEIGHT - 52 }

const SERIES: { label: string; color: string; read(point: CurvePoint): number }[] = [
  { label: 'sample size (outer)', color: '#d9730d', read: ({ outer }) => outer },
  { label: 'runs per sample (inner)', color: '#0e8fa8', read: ({ inner }) => inner },
  {
    label: 'least total time (ms)',
    color: '#2e9e4f',
    read: ({ estimate, outer, inner }) => (estimate * outer * inner) / NS_PER_MS,
  },
]

/** The exponents of the powers of ten that enclose the values. */
function decades(values: number[]): number[] {
  const [low, high] = [Math.floor(Math.log10(Math.min(...values))), Math.ceil(Math.log10(Math.max(...values)))]
  return Array.from({ length: Math.max(1, high - low) + 1 }, (_, index) => low + index)
}

const scale = (exponents: number[], from: number, to: number) => (value: number) =>
  from + ((to - from) * (Math.log10(value) - (exponents[0] as number))) / (exponents.length - 1)

/** A sampling strategy against the estimate, on logarithmic axes, as SVG. */
export function drawCurve(points: CurvePoint[], title: string): string {
  const across = decades(points.map(({ estimate }) => estimate))
  const up = decades(points.flatMap((point) => SERIES.map(({ read }) => read(point))))
  const [x, y] = [scale(across, PLOT.left, PLOT.right), scale(up, PLOT.bottom, PLOT.top)]
  return html`<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${HEIGHT}" font-family="system-ui, sans-serif" font-size="13" fill="#444">
    <title>${title}</title><rect width="${WIDTH}" height="${HEIGHT}" fill="#fff"/>
    <text x="${PLOT.left}" y="24" font-size="16" font-weight="600">${title}</text>
    ${across.map(
      (e) => html`<path d="M${x(10 ** e)} ${PLOT.top}V${PLOT.bottom}" stroke="#e3e3e3"/>
      <text x="${x(10 ** e)}" y="${PLOT.bottom + 18}" text-anchor="middle">${formatTime(10 ** e).replace(/\.0+/, '')}</text>`,
    )}
    ${up.map(
      (e) => html`<path d="M${PLOT.left} ${y(10 ** e)}H${PLOT.right}" stroke="#e3e3e3"/>
      <text x="${PLOT.left - 8}" y="${y(10 ** e) + 4}" text-anchor="end">${e < 0 ? (10 ** e).toFixed(-e) : formatInteger(10 ** e)}</text>`,
    )}
    <text x="${(PLOT.left + PLOT.right) / 2}" y="${HEIGHT - 10}" text-anchor="middle">estimate of one call</text>
    ${SERIES.map(
      (
        { label, color, read },
        index,
      ) => html`<text x="${PLOT.left + index * 200}" y="48" fill="${color}">━ ${label}</text>
      <polyline fill="none" stroke="${color}" stroke-width="2.5" stroke-linejoin="round" points="${points.map((point) => html`${x(point.estimate)},${y(read(point))} `)}"/>`,
    )}
    </svg>
  `.text
}
