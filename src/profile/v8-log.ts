// What the log of `node --prof` holds, once it has been read.

import type { Span } from '../forks/protocol.ts'

export const TICK_MICROSECONDS = 250

/** V8 keeps only this many innermost frames of a stack. */
export const MAX_FRAMES = 255

export interface JsFunction {
  name: string
  url: string
  line: number
  column: number
  script?: string | undefined
}

export interface SourcePosition {
  /** Bytes into the code object. */
  codeOffset: number
  /** Characters into the script. */
  scriptOffset: number
  /** An index into `inlinings`, or -1 for the code's own function. */
  inlining: number
}

export interface Code {
  /** `JS`, `Builtin`, `BytecodeHandler`, `RegExp` and so on. */
  type: string
  name: string
  start: number
  size: number
  fn?: JsFunction | undefined
  tier?: string
  positions: SourcePosition[]
  /** Each inlined call: the callee, and where its caller calls it. */
  inlinings: { fn: JsFunction | undefined; scriptOffset: number; inlining: number }[]
}

export interface Address {
  code: Code | undefined
  address: number
}

/** V8's StateTag. */
export const STATE = { gc: 1, parser: 2, bytecodeCompiler: 3, compiler: 4, idle: 8 }

export interface Tick {
  /** Microseconds. */
  time: number
  state: number
  /** The running instruction, then the return addresses, innermost first. */
  stack: Address[]
}

export interface Deoptimisation {
  code: Code | undefined
  reason: string
  /** `url:line:column`, innermost where the code was inlined. */
  position: string
  /** It came after the warm-up. */
  isWarm: boolean
}

/** What V8 calls a map: the layout that objects with the same fields share. */
export interface Shape {
  /** The constructor's name. */
  maker?: string | undefined
  fields: string[]
  /** Where the last field was added. */
  made?: { url: string; line: number; column: number } | undefined
}

/** A site in the code that reads or writes a property. */
export interface PropertyAccess {
  fn: JsFunction
  line: number
  column: number
  /** Empty where it is computed. */
  property: string
  shapes: Set<Shape>
  isMegamorphic: boolean
}

export interface V8Log {
  /** Only those between the two marks. */
  ticks: Tick[]
  /** From the start of the process to the second mark. */
  deoptimisations: Deoptimisation[]
  /** With `--log-ic` and `--log-maps`. */
  accesses: Map<string, PropertyAccess>
  scripts: Map<string, string>
  libraries: { path: string; start: number; end: number }[]
  codes: CodeMap
}

/** The code objects that exist at one moment, by address. */
export class CodeMap {
  readonly #codes: Code[] = []

  #indexAfter(address: number): number {
    let [low, high] = [0, this.#codes.length]
    while (low < high) {
      const middle = (low + high) >> 1
      if ((this.#codes[middle] as Code).start <= address) low = middle + 1
      else high = middle
    }
    return low
  }

  at(address: number): Code | undefined {
    const code = this.#codes[this.#indexAfter(address) - 1]
    return code && address < code.start + code.size ? code : undefined
  }

  /** Replaces any overlapping code, which must have been garbage-collected. */
  add(code: Code): void {
    const first = this.#indexAfter(code.start) - (this.at(code.start) ? 1 : 0)
    this.#codes.splice(first, Math.max(0, this.#indexAfter(code.start + code.size - 1) - first), code)
  }

  move(from: number, to: number): void {
    const code = this.at(from)
    if (!code) return
    this.#codes.splice(this.#indexAfter(from) - 1, 1)
    this.add({ ...code, start: to })
  }
}

/** The program or shared library that an address lies in. */
export const libraryAt = ({ libraries }: Pick<V8Log, 'libraries'>, address: number) =>
  libraries.find(({ start, end }) => address >= start && address < end)

/** V8 logs one tick for a whole wait of the event loop, and from Node 26 none. This gives the waits their share. */
export function withIdleTicks(ticks: Tick[], { start, end, idle }: Span): Tick[] {
  const busy = ticks.filter(({ state }) => state !== STATE.idle)
  const interval = Math.max(TICK_MICROSECONDS, (end - start - idle) / (busy.length || 1))
  const count = Math.round(idle / interval)
  const first = ticks[0]?.time ?? 0
  const timeOf = (index: number) => first + Math.round(((end - start) * index) / count)
  const waiting = Array.from({ length: count }, (_, index) => ({ time: timeOf(index), state: STATE.idle, stack: [] }))
  return [...busy, ...waiting].sort((a, b) => a.time - b.time)
}
