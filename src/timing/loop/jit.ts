import { builtin } from '../machine/platform.ts'

type AnyFunction = (...args: never[]) => unknown

/** All methods take only what {@link isPlainFunction} allows. */
export interface Jit {
  isTopTier(fn: AnyFunction): boolean
  /** Has V8 gather type feedback from the first call of `fn`. Otherwise it starts after some calls. */
  observe(fn: AnyFunction): void
  /** Has the top tier compile `fn` at its next call, with the feedback gathered so far. */
  promote(fn: AnyFunction): void
}

/** A bit of `%GetOptimizationStatus`. The higher ones move between V8 versions. */
const NEVER_OPTIMIZE = 1 << 1

/** V8 aborts the process when asked about a built-in, bound or proxied function. */
export const isPlainFunction = (fn: AnyFunction): boolean =>
  !/\{\s*\[native code\]\s*\}$/.test(Function.prototype.toString.call(fn))

function connect(): Jit | null {
  try {
    // The flag stays on: V8 parses these functions again whenever it has flushed their bytecode.
    builtin('node:v8')?.setFlagsFromString('--allow-natives-syntax')
    const status = new Function('fn', 'return %GetOptimizationStatus(fn)')
    const isTopTier = new Function('fn', 'return %ActiveTierIsTurbofan(fn)') as Jit['isTopTier']
    const prepare = new Function('fn', '%PrepareFunctionForOptimization(fn)')
    const optimise = new Function('fn', '%PrepareFunctionForOptimization(fn); %OptimizeFunctionOnNextCall(fn)')
    return {
      isTopTier,
      observe(fn) {
        if (!isTopTier(fn) && !(status(fn) & NEVER_OPTIMIZE)) prepare(fn)
      },
      promote(fn) {
        if (!isTopTier(fn) && !(status(fn) & NEVER_OPTIMIZE)) optimise(fn)
      },
    }
  } catch {
    return null
  }
}

/** Has V8 optimise a function after a few hundred calls at most, instead of some thousands. */
export function optimiseSooner(): void {
  const flags =
    Number.parseInt(process.versions.v8, 10) < 12
      ? '--interrupt-budget=8192'
      : '--invocation-count-for-maglev=15 --invocation-count-for-turbofan=100 --minimum-invocations-after-ic-update=30'
  builtin('node:v8')?.setFlagsFromString(flags)
}

let connection: Jit | null | undefined

/** Access to V8's JIT. Null in other engines, and in a browser without the flag: warm-up then goes by time alone. */
export function jit(): Jit | null {
  if (connection === undefined) connection = connect()
  return connection
}
