import { isPlainFunction } from '../loop/jit.ts'
import { builtin } from '../machine/platform.ts'

/** How many of a body's writes are shown. The rest are dropped. */
export const SHOWN_WRITES = 50

const CONSOLE_METHODS = ['log', 'info', 'debug', 'warn', 'error', 'trace', 'table', 'dir'] as const

/** In its page, Vitest has replaced the console's methods before this module loads. */
const PAGES_CONSOLE = builtin('node:fs') ? {} : { ...console }

type Write = (...args: unknown[]) => unknown

/** Counts the writes of one body, and lets only the first few through. */
export class OutputCap {
  writes = 0
  /** The cap of the body that is running. */
  static #active: OutputCap | undefined
  readonly #shown: number

  constructor(shown: number) {
    this.#shown = shown
  }

  /** Counts all further output against `cap`. Undefined lifts the limit. */
  static activate(cap: OutputCap | undefined): void {
    OutputCap.#active = cap
  }

  static #wrap(holder: object, key: string, dropped: Write): () => void {
    const methods = holder as Record<string, Write>
    const original = methods[key] as Write
    // A spy or a stub is left alone: the user is silencing the output already.
    const isStock = original === Object.getPrototypeOf(holder)?.[key] || original === Reflect.get(PAGES_CONSOLE, key)
    if (isPlainFunction(original) && !isStock) return () => {}
    const capped: Write = (...args) => {
      // `execFileSync` passes on a program's standard error, even where that is empty.
      if (key === 'write' && Object(args[0]).length === 0) return original.apply(holder, args)
      const cap = OutputCap.#active
      if (cap && ++cap.writes > cap.#shown) return dropped(...args)
      // The console itself writes to a stream, which must not be counted twice.
      OutputCap.#active = undefined
      try {
        return original.apply(holder, args)
      } finally {
        OutputCap.#active = cap
      }
    }
    methods[key] = capped
    return () => {
      if (methods[key] === capped) methods[key] = original
    }
  }

  /** Wraps the console and the standard streams. Returns an undo function. */
  static install(): () => void {
    const streams = [globalThis.process?.stdout, globalThis.process?.stderr].filter(Boolean)
    const dropWrite: Write = (...args) => {
      const done = args.at(-1)
      if (typeof done === 'function') queueMicrotask(() => done())
      return true
    }
    const undos = [
      ...CONSOLE_METHODS.map((key) => OutputCap.#wrap(console, key, () => {})),
      ...streams.map((stream) => OutputCap.#wrap(stream, 'write', dropWrite)),
    ]
    return () => {
      for (const undo of undos) undo()
    }
  }
}
