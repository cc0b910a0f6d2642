// Shared by the adapters for other harnesses, whose bodies have hooks, seldom return a value, and may be async or not.
import type { BenchOptions, FnOptions, Task } from 'tinybench'
import type { Benchmark, Group, Mode } from '../timing/benchmark.ts'
import { blackBox } from '../timing/loop/black-box.ts'
import type { Body } from '../timing/loop/generate.ts'
import { isThenable } from '../timing/loop/inputs.ts'
import type { Origin } from '../timing/remedies.ts'
import { register, registry } from './registry.ts'

/** Marks the end of a body that the plugin has rewritten to return its last statement's value. */
export const KEPT_MARK = '/* kept alive */'

/** The name under which rewritten bodies call `blackBox`. A global, since Benchmark.js compiles a body's text anew. */
export const KEEP_ALIVE = '__keepAlive__'
Object.defineProperty(globalThis, KEEP_ALIVE, { value: blackBox, configurable: true })

export interface Steps extends Pick<Benchmark, 'fn' | 'setup' | 'input' | 'teardown'> {
  /** If `input` runs per-call hooks: whether there are any. Known only after `setup`. */
  wrapsCalls?(): boolean
  /** The body as the user wrote it, if that is not known before `prepare`. */
  written?: Body
}

/** A benchmark as another harness declares it. */
export interface ForeignBenchmark extends Partial<Pick<Benchmark, 'name' | 'async' | 'notes' | 'invalid' | 'site'>> {
  /** The body as it was written. */
  fn: Body
  hasHooks: boolean
  /** Called once for a trial call of the body, and again for the measurement. */
  prepare(mode: 'warmup' | 'run'): Steps | PromiseLike<Steps>
}

/** Each step gets the value of the last. Only a promise is waited for, so synchronous steps stay synchronous. */
export const chainSteps = (...steps: ((last: never) => unknown)[]): unknown =>
  (steps as Body[]).reduce<unknown>((last, step) => (isThenable(last) ? last.then(step) : step(last)), undefined)

/** Binding hides a function's source and location, so only a function that mentions `this` is bound. */
export const withThis = (fn: Body, self: unknown): Body => (/\bthis\b/.test(String(fn)) ? fn.bind(self) : fn)

/** A function with tinybench's hooks: those of its task, and those of its bench. */
export function withTinybenchHooks(
  { name, fn, fnOpts }: { name: string; fn: Body; fnOpts?: FnOptions | undefined },
  options: BenchOptions,
): ForeignBenchmark {
  const prepare = (mode: 'warmup' | 'run'): Steps => {
    // Vitest 4 has no option for the hooks around a call, so people set them on `task.opts` during `setup`.
    const task = { name, opts: { ...fnOpts } }
    const ofTask = (kind: 'beforeAll' | 'beforeEach' | 'afterEach' | 'afterAll') => () =>
      task.opts[kind]?.call(task as unknown as Task, mode)
    const ofBench = (kind: 'setup' | 'teardown') => () => options[kind]?.(task as unknown as Task, mode)
    let isInCall = false
    const beginCall = () => {
      isInCall = true
    }
    const endCall = () => {
      const wasInCall = isInCall
      isInCall = false
      return wasInCall && ofTask('afterEach')()
    }
    return {
      fn: withThis(fn, task),
      wrapsCalls: () => !!(task.opts.beforeEach || task.opts.afterEach),
      setup: () => chainSteps(ofBench('setup'), ofTask('beforeAll')),
      input: () => chainSteps(endCall, ofTask('beforeEach'), beginCall),
      teardown: () => chainSteps(endCall, ofTask('afterAll'), ofBench('teardown')),
    }
  }
  const hasHooks = !!(options.setup ?? options.teardown ?? fnOpts?.beforeAll ?? fnOpts?.afterAll)
  return { name, fn, async: fnOpts?.async, hasHooks, prepare }
}

/** One call, within its hooks, shows whether the body is async. */
async function trialCall(foreign: ForeignBenchmark): Promise<Partial<Benchmark>> {
  const trial = await foreign.prepare('warmup')
  const ignoresResult = !foreign.async && String(trial.written ?? foreign.fn).endsWith(`${KEPT_MARK}}`)
  let first: unknown
  try {
    await trial.setup?.()
    const result = trial.fn(await trial.input?.())
    if (!ignoresResult) first = result
    if (Object.hasOwn(Object(await first), 'overriddenDuration'))
      throw new Error(`"${foreign.name}" reports its own time with overriddenDuration, which cannot be used here.`)
  } finally {
    await trial.teardown?.()
  }
  const { fn, setup, input, teardown } = await foreign.prepare('run')
  const oneAtATime = trial.wrapsCalls?.()
  const async = foreign.async || isThenable(first)
  return { fn, async, ignoresResult, setup, teardown, oneAtATime, input: oneAtATime === false ? undefined : input }
}

export const unusedOptionNotes = (harness: string, names: string[]): string[] =>
  names.map((name) => `The option \`${name}\` of ${harness} is not used. The plugin's own options say how to measure.`)

export function registerForeign(
  foreign: ForeignBenchmark,
  origin: Origin,
  group: Group | undefined,
  mode: Mode = 'run',
): Benchmark {
  const { name = '', fn, notes, invalid, site, hasHooks } = foreign
  // Placeholders that show there are hooks, until `complete` supplies the real ones.
  const hooks = hasHooks && { setup() {}, teardown() {} }
  const complete = () => trialCall(foreign)
  return register({ ...hooks, name, fn, mode, async: false, origin, notes, invalid, site, group, complete })
}

/** A group whose members the other harness declares. */
export function registerGroup(name: string | null, interleave = false): Group {
  const group: Group = {
    name,
    mode: 'run',
    index: registry.groups.length,
    async: false,
    interleave,
    async collect() {},
  }
  registry.groups.push(group)
  return group
}
