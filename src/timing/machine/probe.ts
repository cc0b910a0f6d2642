// The probe: two tiny loops whose timings show the state of the CPU, independently of the benchmark.
//
// `chain` is a dependency chain of additions and XORs. It leaves the core mostly idle, so it tracks only the clock
// rate. `wide` fills the core with independent work, so it slows down when the core's other hardware thread (SMT) is in
// use. Both are WebAssembly, because in JavaScript their speed would depend on what V8 inlines.
import { builtin, isNode } from './platform.ts'

export interface Probe {
  /** Nanoseconds for one cycle of the processor. */
  cycleNs: number
  /** The wide loop's time over the chain's: a constant of the machine while the core is not shared. */
  ratio: number
}

/** About 10 µs for each loop. */
const STEPS = 8000
/** Each chain operation takes one cycle on x64 and Arm. None has a constant operand, which some cores fold. */
const CYCLES_PER_STEP = 4
/** Without unrolling, the wide loop's speed depends on its alignment in memory. */
const UNROLLED = 8
const LOCALS = [1, 2, 3, 4, 5, 6]

const op = { loop: 0x03, end: 0x0b, brIf: 0x0d, get: 0x20, set: 0x21, tee: 0x22, const: 0x41 }
const i32 = { type: 0x7f, add: 0x6a, sub: 0x6b, xor: 0x73 }

const bytesOf = (text: string) => [...new TextEncoder().encode(text)]

/** Puts the length in front, as two bytes of LEB128. */
const sized = (bytes: number[]) => [(bytes.length & 0x7f) | 0x80, bytes.length >> 7, ...bytes]

/** A function that repeats `step` as often as its argument says, and returns the sum of its accumulators. */
const repeating = (step: number[]) =>
  sized([
    ...[1, LOCALS.length, i32.type, op.loop, 0x40],
    ...step,
    ...[op.get, 0, op.const, 1, i32.sub, op.tee, 0, op.brIf, 0, op.end],
    ...[op.const, 0, ...LOCALS.flatMap((local) => [op.get, local, i32.add]), op.end],
  ])

function assemble(): Uint8Array {
  const link = [op.get, 0, i32.add, op.get, 0, i32.xor]
  const chainStep = [op.get, 1, ...link, ...link, op.set, 1]
  const wideStep = LOCALS.flatMap((n) => [op.get, n, op.const, 5 * n, i32.add, op.const, 7 * n, i32.xor, op.set, n])
  const exported = (name: string, index: number) => [...sized(bytesOf(name)), 0, index]
  return Uint8Array.from([
    ...bytesOf('\0asm\x01\0\0\0'),
    ...[1, ...sized([1, 0x60, 1, i32.type, 1, i32.type])],
    ...[3, ...sized([2, 0, 0])],
    ...[7, ...sized([2, ...exported('chain', 0), ...exported('wide', 1)])],
    ...[10, ...sized([2, ...[chainStep, wideStep].flatMap((step) => repeating(Array(UNROLLED).fill(step).flat()))])],
  ])
}

type Loops = Record<'chain' | 'wide', (steps: number) => number>

declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object
  Instance: new (module: object) => { exports: Loops }
}

/** Bun, Deno and browsers accept no flags at run time. Within this time they optimise the loops by themselves. */
const TIERING_MS = 30

/** Compiles with the optimising compiler. Baseline code would have a different ratio. */
function compile(now: () => number): Loops | null {
  const v8 = builtin('node:v8')
  // A browser does not report its architecture.
  const { arch = 'x64', execArgv = [] } = globalThis.process ?? {}
  if (!['x64', 'arm64'].includes(arch)) return null
  try {
    v8?.setFlagsFromString('--no-liftoff')
    const { exports } = new WebAssembly.Instance(new WebAssembly.Module(assemble()))
    for (const loop of Object.values(exports)) {
      loop(1)
      if (!isNode) for (const end = now() + TIERING_MS / 2; now() < end; ) loop(STEPS)
    }
    return exports
  } catch {
    // As under --jitless.
    return null
  } finally {
    if (!execArgv.includes('--no-liftoff')) v8?.setFlagsFromString('--liftoff')
  }
}

let loops: Loops | null | undefined

/** `now` gives milliseconds, and `scale` makes the loops longer. Undefined where they cannot run. */
export function probe(now: () => number, scale = 1): Probe | undefined {
  if (loops === undefined) loops = compile(now)
  if (!loops) return undefined
  const { chain, wide } = loops
  const steps = scale * STEPS
  // The body may have pushed the loops out of the caches.
  chain(UNROLLED)
  wide(UNROLLED)
  now()
  const start = now()
  chain(steps / UNROLLED)
  const wideStart = now()
  wide(steps / UNROLLED)
  const wideEnd = now()
  chain(steps / UNROLLED)
  // An interrupt in the chain would make the core look better than it is, so the quicker of two counts.
  const chainMs = Math.min(wideStart - start, now() - wideEnd)
  return { cycleNs: (chainMs * 1e6) / (steps * CYCLES_PER_STEP), ratio: (wideEnd - wideStart) / chainMs }
}
