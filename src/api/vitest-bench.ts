// Vitest's own ways of declaring: the `bench` function of Vitest 4, and the `bench` fixture of Vitest 5.
import type { BenchOptions, FnOptions, Task } from 'tinybench'
import type { Benchmark, Group, Mode } from '../engine/benchmark.ts'
import type { Body } from '../engine/loop/generate.ts'
import { isThenable } from '../engine/loop/inputs.ts'
import { register, registry } from './registry.ts'

export interface Registration {
  name: string
  fn: Body
  fnOpts?: FnOptions | undefined
}

/** Stands in the source of a body that returns its last statement's value only because the plugin made it do so. */
export const KEPT_MARK = '/* kept alive */'

/** tinybench's hooks as setup, input and teardown. `mode` is what they are told of the run. */
function hooksOf({ name, fnOpts }: Registration, options: BenchOptions, mode: 'warmup' | 'run') {
  // Vitest 4 has no option for the hooks around a call, so people set them on `task.opts` during `setup`.
  const task = { name, opts: { ...fnOpts } }
  const hook = (kind: 'beforeAll' | 'beforeEach' | 'afterEach' | 'afterAll') =>
    task.opts[kind]?.call(task as unknown as Task, mode)
  let inCall = false
  const endCall = async () => {
    if (inCall) await hook('afterEach')
    inCall = false
  }
  return {
    wrapsCalls: () => !!(task.opts.beforeEach || task.opts.afterEach),
    async setup() {
      await options.setup?.(task as unknown as Task, mode)
      await hook('beforeAll')
    },
    async input() {
      await endCall()
      await hook('beforeEach')
      inCall = true
    },
    async teardown() {
      await endCall()
      await hook('afterAll')
      await options.teardown?.(task as unknown as Task, mode)
    },
  }
}

/** `bench()` does not say whether a function is async, so one call, within its hooks, has to show it. */
async function tryOut(registration: Registration, options: BenchOptions): Promise<Partial<Benchmark>> {
  const { name, fn, fnOpts } = registration
  const ignoresResult = String(fn).includes(KEPT_MARK)
  const trial = hooksOf(registration, options, 'warmup')
  let first: unknown
  try {
    await trial.setup()
    await trial.input()
    const result = fn()
    if (!ignoresResult) first = result
    if (Object.hasOwn(Object(await first), 'overriddenDuration'))
      throw new Error(
        `"${name}" reports its own time with overriddenDuration, which the \`provider\` option cannot use.`,
      )
  } finally {
    await trial.teardown()
  }
  const { setup, input, teardown } = hooksOf(registration, options, 'run')
  const oneAtATime = trial.wrapsCalls()
  const async = fnOpts?.async || isThenable(first)
  return { async, ignoresResult, setup, teardown, oneAtATime, input: oneAtATime ? input : undefined }
}

/** The options of tinybench that this engine has a use for. */
const USED_OPTIONS = ['setup', 'teardown', 'signal', 'throws', 'name']

const unusedOptions = (options: BenchOptions) =>
  Object.keys(options)
    .filter((name) => !USED_OPTIONS.includes(name))
    .map((name) => `The option \`${name}\` of Vitest's bench is not used. The plugin's own options say how to measure.`)

function benchmarkOf(
  origin: 'vitest' | 'fixture',
  registration: Registration,
  options: BenchOptions,
  group: Group | undefined,
  mode: Mode,
): Benchmark {
  const { name, fn, fnOpts } = registration
  const { setup, teardown } = hooksOf(registration, options, 'run')
  const hasHooks = options.setup ?? options.teardown ?? fnOpts?.beforeAll ?? fnOpts?.afterAll
  return register({
    ...(hasHooks && { setup, teardown }),
    name,
    fn,
    mode,
    async: false,
    origin,
    notes: unusedOptions(options),
    group,
    complete: () => tryOut(registration, options),
  })
}

/** A group for one of Vitest's suites or tests, which Vitest collects itself. */
export function groupNamed(name: string, interleave = false): Group {
  const group: Group = {
    name,
    mode: 'run',
    index: registry.groups.length,
    async: false,
    interleave,
    collect: async () => {},
  }
  registry.groups.push(group)
  return group
}

/** The benchmarks of one `bench().run()` or `bench.compare()` of Vitest 5. */
export function declareRegistrations(test: string, all: Registration[], options: BenchOptions = {}): Benchmark[] {
  // Hooks may share state, as they can under tinybench, which runs one function after the other.
  const hooked =
    options.setup ||
    options.teardown ||
    all.some(({ fnOpts }) => fnOpts?.beforeAll || fnOpts?.afterAll || fnOpts?.afterEach)
  const group = groupNamed(test, all.length > 1 && !hooked)
  return all.map((registration) => benchmarkOf('fixture', registration, options, group, 'run'))
}

export interface Bench {
  (name: string | Body, fn?: Body, options?: BenchOptions): void
  skipIf(condition: unknown): Bench
  runIf(condition: unknown): Bench
}

/** Vitest 4's `bench`. `currentGroup` gives the group of the `describe` that is being collected. */
export function createBench(currentGroup: () => Group | undefined, mode: Mode = 'run'): Bench {
  const bench = (title: string | Body, fn: Body = () => {}, options: BenchOptions = {}) => {
    const name = typeof title === 'function' ? title.name || '<anonymous>' : String(title)
    registry.host?.addBenchmark(benchmarkOf('vitest', { name, fn }, options, currentGroup(), mode))
  }
  const inMode = (next: Mode) => createBench(currentGroup, next)
  bench.skipIf = (condition: unknown) => inMode(condition ? 'skip' : mode)
  bench.runIf = (condition: unknown) => inMode(condition ? mode : 'skip')
  return Object.defineProperties(bench, {
    only: { get: () => inMode('only') },
    skip: { get: () => inMode('skip') },
    todo: { get: () => inMode('skip') },
  })
}
