import pc from 'picocolors'
import { PRESETS, type Role, type Styles } from './color-profile.ts'

/** How text is to look. */
export interface Theme {
  color: boolean
  /** In terminal columns. */
  width: number
  verbose: boolean
  styles?: Partial<Styles> | undefined
}

const DEFAULT_WIDTH = 100

export const PLAIN: Theme = { color: false, width: DEFAULT_WIDTH, verbose: false }

export interface Terminal {
  isTTY?: boolean
  columns?: number
  write(text: string): unknown
}

export interface ThemeOptions {
  monochrome?: boolean | undefined
  verbose?: boolean | undefined
  styles?: Partial<Styles> | undefined
}

function wantsColor(stream: Terminal | undefined): boolean {
  const { NO_COLOR, FORCE_COLOR, TERM } = globalThis.process?.env ?? {}
  if (NO_COLOR) return false
  if (FORCE_COLOR !== undefined) return FORCE_COLOR !== '0' && FORCE_COLOR !== 'false'
  return !!stream?.isTTY && TERM !== 'dumb'
}

export const themeOf = (
  stream: Terminal | undefined,
  { monochrome, verbose = false, styles }: ThemeOptions = {},
): Theme => ({
  color: !monochrome && wantsColor(stream),
  width: stream?.columns || Number(globalThis.process?.env?.COLUMNS) || DEFAULT_WIDTH,
  verbose,
  styles,
})

export const TONE_ROLES = { bad: 'error', warning: 'warning', good: 'good', plain: 'histogram' } as const

export const VERDICT_ROLES = { slower: 'error', faster: 'good', same: 'histogram', unsure: 'warning' } as const

const ansi = pc.createColors(true)

export function paint(theme: Theme, role: Role, text: string): string {
  if (!theme.color || text === '') return text
  return (theme.styles?.[role] ?? PRESETS.dark[role]).reduce((styled, style) => ansi[style](styled), text)
}
