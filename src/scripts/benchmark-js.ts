// Adapter for Benchmark.js 2. Its own `Suite` still iterates and emits events. Only a benchmark's `run` is replaced.
import { type ForeignBenchmark, type Steps, unusedOptionNotes, withThis } from '../api/adapter.ts'
import { parseScript } from '../forks/modules/syntax.ts'
import { watch } from '../forks/recording/watch.ts'
import { Stats } from '../stats/stats.ts'
import { criticalT } from '../stats/student-t.ts'
import type { Body } from '../timing/loop/generate.ts'
import { run, runSync, type Timings } from './execution.ts'
import { keepAlive } from './keep-alive.ts'
import { whileSuppressed } from './side-effects.ts'

interface Bench extends Record<'fn' | 'setup' | 'teardown', Body | string> {
  id: number
  name?: string
  async?: boolean
  defer?: boolean
  running: boolean
  options: Record<string, unknown>
  emit(event: string | object): void
  run(options?: { async?: boolean }): Bench
}

type Suite = ArrayLike<Bench> & { name?: string }

interface Harness {
  prototype: Bench
  Suite: { prototype: object }
}

const UNUSED_DEFAULTS = { delay: 0.005, initCount: 1, maxTime: 5, minSamples: 5, minTime: 0 }
const NS_PER_SECOND = 1e9

const sites = new WeakMap<Bench, Error>()
const suites = new WeakMap<Bench, Suite>()
/** Benchmarks that have been measured, but whose results have not been replayed yet. */
const measured = new WeakMap<Bench, Timings>()
const patched = new WeakSet<Harness>()

/** Code given as a string was not covered by its file's keep-alive rewrite, so it is rewritten here. */
function asFunction(code: Body | string, isBody = false): Body {
  if (typeof code === 'function') return code
  const text = `${isBody ? 'bench' : ''}(function (deferred) {${code}\n})`
  const program = parseScript(text)
  return new Function('bench', `return ${program ? keepAlive(text, program, true) : text}`)((fn: Body) => fn)
}

const statementsOf = (fn: Body) => /^[^{]+\{([\s\S]*)\}\s*$/.exec(String(fn))?.[1]

function refuseCount(): never {
  throw new Error("Benchmark.js's `this.count` cannot be used here, since the setup runs before the calls are counted.")
}

/** Like Benchmark.js, compiles setup, body and teardown into one scope, and falls back to the original functions. */
function stepsOf(bench: Bench, fn: Body, hasHooks: boolean): Steps | Promise<Steps> {
  const self = Object.create(bench, { count: { get: refuseCount } })
  const [setup, teardown] = [asFunction(bench.setup), asFunction(bench.teardown)]
  const bodyOf = (code: Body) => {
    const callBack = (resolve: Body) => {
      const deferred = { resolve, benchmark: bench }
      code.call(deferred, deferred)
    }
    return bench.defer ? () => new Promise(callBack) : withThis(code, self)
  }
  // A listener may prepare what the body needs. What it prints is shown later, with the figures.
  whileSuppressed({ output: true, writes: true }, () => bench.emit('start'))
  if (!hasHooks) return { fn: bodyOf(fn) }
  const argument = /^[^(=]*\(\s*([\w$]+)|^([\w$]+)\s*=>/.exec(String(fn))?.slice(1).join('') ?? ''
  const text = `${statementsOf(setup) ?? `;(${setup})()`}
    ;return [function (${argument}) {${statementsOf(fn) ?? 'throw 0'}\n}, function () {${statementsOf(teardown) ?? 'throw 0'}\n}]`
  let compiled: [Body, Body]
  try {
    compiled = new Function('window', text).call(self, globalThis)
  } catch {
    return { setup: () => setup.call(self), fn: bodyOf(fn), teardown: () => teardown.call(self) }
  }
  const tearDown = () => {
    try {
      compiled[1].call(self)
    } catch {
      teardown.call(self)
    }
  }
  const [inScope, onItsOwn] = [compiled[0], fn].map((code) => ({ fn: bodyOf(code), teardown: tearDown })) as [
    Steps,
    Steps,
  ]
  try {
    const first = inScope.fn()
    return bench.defer
      ? (first as Promise<unknown>).then(
          () => inScope,
          () => onItsOwn,
        )
      : inScope
  } catch {
    return onItsOwn
  }
}

function foreignOf(bench: Bench, { prototype }: Harness): ForeignBenchmark {
  const hasHooks = bench.setup !== prototype.setup || bench.teardown !== prototype.teardown
  const unused = Object.entries(UNUSED_DEFAULTS).flatMap(([name, usual]) => (bench.options[name] === usual ? [] : name))
  const fn = asFunction(bench.fn, true)
  const notes = unusedOptionNotes('Benchmark.js', unused)
  const name = String(bench.name || fn.name || 'anonymous')
  return {
    name,
    fn,
    async: bench.defer,
    hasHooks,
    notes,
    site: sites.get(bench),
    prepare: () => stepsOf(bench, fn, hasHooks),
  }
}

function fieldsOf(timings: Timings): object {
  if (!timings || 'error' in timings) return { aborted: true, error: timings && new Error(timings.error) }
  const sample = timings.samples.map((ns) => ns / NS_PER_SECOND)
  const { mean, stdDev: deviation } = new Stats(sample)
  const sem = deviation / Math.sqrt(sample.length)
  const moe = sem * criticalT(0.05, Math.max(1, sample.length - 1))
  const stats = { sample, mean, deviation, variance: deviation ** 2, sem, moe, rme: (100 * moe) / mean }
  const cycle = mean * timings.inner
  const times = { period: mean, cycle, elapsed: cycle * sample.length, timeStamp: Date.now() }
  return { hz: 1 / mean, count: timings.inner, cycles: sample.length, stats, times }
}

function replay(bench: Bench): Bench {
  const timings = measured.get(bench)
  measured.delete(bench)
  bench.running = true
  bench.emit('start')
  Object.assign(bench, fieldsOf(timings), { running: false })
  if (timings && 'error' in timings) bench.emit({ type: 'error', message: Object(bench).error })
  bench.emit('cycle')
  bench.emit('complete')
  return bench
}

export function adaptBenchmarkJs(exports: { Benchmark?: Harness }): object {
  const harness = exports.Benchmark
  if (!harness?.Suite || patched.has(harness)) return exports
  patched.add(harness)
  watch(
    harness.Suite.prototype,
    ['push'],
    (_, [bench]) => sites.has(bench as Bench) || sites.set(bench as Bench, new Error()),
  )
  watch(harness.Suite.prototype, ['run'], (_name, _args, suite) => {
    for (const bench of Array.from(suite as Suite)) suites.set(bench, suite as Suite)
  })
  harness.prototype.run = function (options) {
    if (measured.has(this)) return replay(this)
    const suite = suites.get(this)
    const all = suite ? Array.from(suite) : [this]
    const due = all.slice(all.indexOf(this))
    const groups = [{ name: suite?.name, isLone: !suite, members: due.map((bench) => foreignOf(bench, harness)) }]
    const take = (timings: Timings[]) => {
      for (const [index, bench] of due.entries()) measured.set(bench, timings[index])
      return replay(this)
    }
    if (!this.defer && !(options?.async ?? this.async)) return take(runSync(groups))
    this.running = true
    void run(groups).then(take)
    return this
  }
  return exports
}
