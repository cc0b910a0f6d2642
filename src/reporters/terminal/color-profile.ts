import pc from 'picocolors'
import { unknownWord } from '../../common/errors/usage-error.ts'

/** One of picocolors' names, such as `red` or `bold`. */
export type Style = Exclude<keyof typeof pc, 'isColorSupported' | 'createColors'>

export type Role =
  'mean' | 'median' | 'meanAndMedian' | 'histogram' | 'group' | 'name' | 'dim' | 'good' | 'warning' | 'error'

export type Styles = Record<Role, readonly Style[]>

const dark: Styles = {
  mean: ['green'],
  median: ['blue'],
  meanAndMedian: ['cyan'],
  histogram: [],
  group: ['bold'],
  name: ['bold'],
  dim: ['dim'],
  good: ['green'],
  warning: ['yellow'],
  error: ['red'],
}

// Yellow and faint text are barely legible on white.
const light: Styles = {
  ...dark,
  histogram: ['gray'],
  meanAndMedian: ['cyan', 'bold'],
  dim: ['gray'],
  warning: ['magenta'],
}

export const PRESETS = { dark: Object.freeze(dark), light: Object.freeze(light) }
const ROLES = Object.keys(dark) as Role[]

/** The report's styles. Set one (`ColorProfile.error = ['red', 'bold']`) or a preset (`ColorProfile.use('light')`). */
export const ColorProfile: Styles & typeof PRESETS & { use(preset: keyof typeof PRESETS): void } = {
  ...dark,
  ...PRESETS,
  use(preset) {
    Object.assign(ColorProfile, checkColors(preset))
  },
}

/** The styles that have been assigned since this module loaded. */
export const assignedStyles = (): Partial<Styles> =>
  checkColors(
    Object.fromEntries(
      ROLES.filter((role) => ColorProfile[role] !== dark[role]).map((role) => [role, ColorProfile[role]]),
    ),
  )

const STYLES = Object.keys(pc).filter((name) => name !== 'isColorSupported' && name !== 'createColors')

/** Takes a preset's name or styles by role. */
export function checkColors(colors: unknown): Partial<Styles> {
  if (typeof colors !== 'object' || colors === null) {
    if (colors === 'dark' || colors === 'light') return PRESETS[colors]
    throw new TypeError(unknownWord('colour preset', String(colors), Object.keys(PRESETS)))
  }
  for (const [role, styles] of Object.entries(colors)) {
    if (!ROLES.includes(role as Role)) throw new TypeError(unknownWord('colour role', role, ROLES))
    if (!Array.isArray(styles))
      throw new TypeError(`The styles of "${role}" must be an array, such as ['red', 'bold'].`)
    const unknown = styles.find((style) => !STYLES.includes(style))
    if (unknown !== undefined) throw new TypeError(unknownWord('style', String(unknown), STYLES))
  }
  return colors
}
