// Turns addresses into frames that name the user's functions, files and lines.
import { fileURLToPath } from 'node:url'
import { basename, normalize, relative } from 'pathe'
import { OWN_CODE } from '../common/errors/error-info.ts'
import { packageOf } from '../common/text/packages.ts'
import type { HotFunction, Position, SourcePlace } from '../results/model.ts'
import { LOOP_NAME } from '../timing/loop/generate.ts'
import { functionsIn, type ScriptFunction } from './script-functions.ts'
import {
  type Address,
  type Code,
  type JsFunction,
  libraryAt,
  MAX_FRAMES,
  STATE,
  type Tick,
  type V8Log,
} from './v8-log.ts'

/** Maps a position in a script that V8 ran to the user's source. */
export interface SourceMaps {
  original(position: Position): Position
}

export interface Frame {
  name: string
  kind: HotFunction['kind']
  /** Where the function is declared. */
  declared?: Position | undefined
  /** It is the user's code, outside any installed package. */
  isProjects?: boolean
  /** For a project function: its source text as executed. */
  code?: string | undefined
  /** The file, if this frame is a module's top-level code. */
  topLevelOf?: string
}

export const frameKey = ({ name, declared }: Frame): string =>
  declared ? `${declared.file}:${declared.line}:${declared.column}` : name

/** A function, and its current offset in its script. */
export interface Activation {
  fn: JsFunction
  scriptOffset: number | undefined
}

/** The functions that an instruction belongs to: innermost first, with the code's own function last. */
export function activationsAt(code: Code, codeOffset: number): Activation[] {
  const position = code.positions.findLast((candidate) => candidate.codeOffset <= codeOffset)
  const found: Activation[] = []
  let scriptOffset = position?.scriptOffset
  const seen = new Set<object>()
  // In a damaged log, a call may be listed as inlined into itself.
  for (
    let call = code.inlinings[position?.inlining ?? -1];
    call && !seen.has(call);
    call = code.inlinings[call.inlining]
  ) {
    seen.add(call)
    if (call.fn) found.push({ fn: call.fn, scriptOffset })
    scriptOffset = call.scriptOffset
  }
  return code.fn ? [...found, { fn: code.fn, scriptOffset }] : found
}

/**
 * The code offset that a tick is attributed to. An interrupt is taken after the stalling instruction retires, so the
 * tick has the next instruction's address, like a return address. Bytecode addresses are exact.
 */
export const chargedOffset = (code: Code, address: number): number =>
  Math.max(0, address - code.start - (code.tier === 'the interpreter' ? 0 : 1))

export const pathOfUrl = (url: string) =>
  url.startsWith('file:') ? normalize(fileURLToPath(url)) : url.replaceAll('\\', '/')

export const CALLERS_CUT_OFF: Frame = { name: 'callers beyond the depth that V8 records', kind: 'harness' }

export const isLoop = (fn: JsFunction | undefined): boolean => fn?.name === LOOP_NAME && fn.url === ''

export class FrameResolver {
  readonly #log: Pick<V8Log, 'scripts' | 'libraries'>
  readonly #source: SourceMaps
  readonly #root: string
  readonly #frames = new Map<JsFunction, Frame>()
  readonly #lineStarts = new Map<string, number[]>()
  readonly #functions = new Map<string, ScriptFunction[]>()
  readonly #names = new Map<string, string>()
  readonly loop: Frame

  constructor(log: Pick<V8Log, 'scripts' | 'libraries'>, source: SourceMaps, root: string, benchmark: string) {
    this.#log = log
    this.#source = source
    this.#root = root
    this.loop = { name: `measured loop for ${benchmark}`, kind: 'harness' }
  }

  original(url: string, line: number, column: number): Position | undefined {
    return url ? this.#source.original({ file: pathOfUrl(url), line, column }) : undefined
  }

  place(position: Position | undefined): SourcePlace | undefined {
    if (!position) return undefined
    return {
      file: position.file.startsWith('node:') ? position.file : relative(this.#root, position.file),
      line: position.line,
    }
  }

  #lineStartsOf(script: string): number[] {
    if (!this.#lineStarts.has(script)) {
      const ends = this.#log.scripts.get(script)?.matchAll(/\n/g) ?? []
      this.#lineStarts.set(script, [0, ...Array.from(ends, ({ index }) => index + 1)])
    }
    return this.#lineStarts.get(script) as number[]
  }

  positionOf({ fn: { script = '', url }, scriptOffset }: Activation): Position | undefined {
    if (!this.#log.scripts.has(script) || scriptOffset === undefined || scriptOffset < 0) return undefined
    const starts = this.#lineStartsOf(script)
    const line = starts.findLastIndex((start) => start <= scriptOffset)
    return this.original(url, line + 1, scriptOffset - (starts[line] as number) + 1)
  }

  /** The current position of the innermost project function. */
  projectLineOf({ stack }: Tick): Position | undefined {
    const activation = stack
      .flatMap(({ code, address }) => (code?.fn ? activationsAt(code, chargedOffset(code, address)) : []))
      .find(({ fn }) => this.frameOf(fn).isProjects)
    return activation && this.positionOf(activation)
  }

  isMeasured(fn: JsFunction): boolean {
    return isLoop(fn) || this.isUserCode(fn)
  }

  /** Neither Node's nor this package's, nor a library that only the harness uses. */
  isUserCode({ url }: JsFunction): boolean {
    return !!url && !url.startsWith('node:') && !pathOfUrl(url).startsWith(OWN_CODE) && !url.includes('/tinybench/')
  }

  /** An export that can change is read through a getter, which Vite leaves without a name. */
  #getterName({ script = '', line, column }: JsFunction): string | undefined {
    const lines = this.#log.scripts.get(script)?.split('\n', line) ?? []
    const before = lines[line - 1]?.slice(0, column - 1)
    const name = /__vite_ssr_export\w*\([^"]*"([^"]+)", (?:\{.*get)?$/.exec(before ?? '')?.[1]
    return name && `read of export ${name}`
  }

  #sourceOf({ script = '', line, column }: JsFunction): { code: string; name: string | undefined } | undefined {
    const text = this.#log.scripts.get(script) ?? ''
    if (!this.#functions.has(script)) this.#functions.set(script, functionsIn(text))
    const offset = (this.#lineStartsOf(script)[line - 1] ?? 0) + column - 1
    const found = this.#functions.get(script)?.findLast(({ start, end }) => start <= offset && offset < end)
    return found && { code: text.slice(found.start, found.end), name: found.role }
  }

  frameOf(fn: JsFunction): Frame {
    if (isLoop(fn)) return this.loop
    const known = this.#frames.get(fn)
    if (known) return known
    const declared = this.original(fn.url, fn.line, fn.column)
    // A browser gets packages in bundles.
    const isProjects = this.isUserCode(fn) && !packageOf(fn.url) && !packageOf(declared?.file ?? '')
    const source = isProjects ? this.#sourceOf(fn) : undefined
    const frame: Frame = {
      name: (fn.name ? undefined : this.#getterName(fn)) ?? source?.name ?? (fn.name || '(anonymous)'),
      kind: 'javascript',
      declared,
      isProjects,
      code: source?.code,
    }
    frame.name = this.#names.get(frameKey(frame)) ?? frame.name
    this.#frames.set(fn, frame)
    return frame
  }

  /** Renames a function, including in frames already returned. */
  rename(key: string, name: string): void {
    this.#names.set(key, name)
    for (const frame of this.#frames.values()) if (frameKey(frame) === key) frame.name = name
  }

  #framesAt({ code, address }: Address, running: boolean): Frame[] {
    if (code?.fn) return activationsAt(code, chargedOffset(code, address)).map(({ fn }) => this.frameOf(fn))
    if (code?.type === 'RegExp') return [{ name: `regular expression ${code.name}`, kind: 'builtin' }]
    // Bytecode handlers count as the interpreted function's time, and trampolines are dropped.
    if (code) {
      const isGlue = code.type === 'BytecodeHandler' || (!running && /Trampoline|Entry|Stub/.test(code.name))
      return isGlue ? [] : [{ name: code.name, kind: 'builtin' }]
    }
    const library = libraryAt(this.#log, address)
    return running ? [{ name: `native code${library ? ` in ${basename(library.path)}` : ''}`, kind: 'native' }] : []
  }

  /** The frames from the measured loop inwards. Null where inputs are being built, which is not measured. */
  measuredPart(frames: Frame[], depth = frames.length): Frame[] | null {
    const isOwn = ({ declared, name }: Frame) => !!declared?.file.startsWith(OWN_CODE) && name !== 'blackBox'
    if (frames.some((frame) => isOwn(frame) && frame.name === 'buildInputs')) return null
    if (!frames.some(({ kind }) => kind === 'javascript' || kind === 'harness' || kind === 'builtin')) {
      return [{ name: 'event loop: waiting, or native code', kind: 'idle' }]
    }
    // The loop may be missing from the stack: a builtin without a frame of its own hides its caller, which leaves the
    // loop's caller, and the event loop resumes an async body directly.
    const entryAt = frames.findLastIndex((frame) => frame === this.loop || (isOwn(frame) && frame.name === 'time'))
    const inner = frames.slice(entryAt + 1)
    if (entryAt < 0 && depth >= MAX_FRAMES) return [this.loop, CALLERS_CUT_OFF, ...inner]
    return frames[entryAt] !== this.loop && inner.some(isOwn) ? [this.loop] : [this.loop, ...inner]
  }

  stackOf({ state, stack }: Tick): Frame[] | null {
    if (state === STATE.gc) return [{ name: 'garbage collector', kind: 'gc' }]
    const innermostFirst = stack.flatMap((address, depth) => this.#framesAt(address, depth === 0))
    const frames = this.measuredPart(innermostFirst.reverse(), stack.length)
    if (state >= STATE.parser && state <= STATE.compiler && frames?.at(-1)?.kind === 'native')
      frames.splice(-1, 1, { name: "V8's compiler", kind: 'native' })
    return frames
  }
}
