import pc from 'picocolors'
import { PRESETS, type Role, type Styles } from './color-profile.ts'

/** How text is to look. */
export interface Look {
  color: boolean
  /** In terminal columns. */
  width: number
  verbose: boolean
  styles?: Partial<Styles> | undefined
}

const DEFAULT_WIDTH = 100

export const PLAIN: Look = { color: false, width: DEFAULT_WIDTH, verbose: false }

export interface Terminal {
  isTTY?: boolean
  columns?: number
  write(text: string): unknown
}

export interface LookOptions {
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

export const lookOf = (
  stream: Terminal | undefined,
  { monochrome, verbose = false, styles }: LookOptions = {},
): Look => ({
  color: !monochrome && wantsColor(stream),
  width: stream?.columns || DEFAULT_WIDTH,
  verbose,
  styles,
})

const ansi = pc.createColors(true)

export function paint(look: Look, role: Role, text: string): string {
  if (!look.color || text === '') return text
  return (look.styles?.[role] ?? PRESETS.dark[role]).reduce((styled, style) => ansi[style](styled), text)
}
