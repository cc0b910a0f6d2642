// Adapter for mitata 1. Its `B` class holds names and arguments. Its `run` is unused: it first measures for seconds.
import { cpus } from 'node:os'
import { chainSteps, type ForeignBenchmark, type Steps, unusedOptionNotes } from '../api/adapter.ts'
import { groupBy } from '../results/sections.ts'
import { ascending, mean, quantile } from '../stats/basics.ts'
import { blackBox } from '../timing/loop/black-box.ts'
import type { Body } from '../timing/loop/generate.ts'
import { isGeneratorFunction } from '../timing/loop/timed-loop.ts'
import { run, suppressUntilNextRun, type Timings } from './execution.ts'

type Args = Record<string, unknown>
type Bench = (...params: unknown[]) => unknown

interface B {
  f: Body
  _name: string
  _args: Record<string, unknown[]>
  _gc: unknown
  flags: number
}

interface RunOptions {
  filter?: RegExp
  throw?: boolean
  format?: string | Record<string, unknown>
  print?(text: string): void
  observe?(trial: object): object
}

/** What a generator yields, if not a function. The numbered fields compute the parameters. */
type Yielded = { bench?: Bench; manual?: Bench; concurrency?: number } & Record<number, () => unknown>

const BASELINE_FLAG = 2

const refusal = (feature: string) => new Error(`mitata's ${feature} cannot be measured here.`)

function stepsOf(yielded: Bench | Yielded, args: Args): Steps {
  const {
    bench,
    manual,
    concurrency = args.concurrency,
  } = typeof yielded === 'function' ? { bench: yielded } : (Object(yielded) as Yielded)
  if (manual) throw refusal('manual timing')
  if (Number(concurrency) > 1) throw refusal('concurrency')
  if (!bench) throw new TypeError('The generator yields no function to measure.')
  const params = Array.from(
    typeof yielded === 'function' ? [] : { length: bench.length },
    (_, index) => Object(yielded)[index],
  )
  if (params.length < 2) return { fn: bench, written: bench, input: params[0] }
  const input = () => Promise.all(params.map((compute) => compute()))
  return { fn: (all) => bench(...(all as unknown[])), written: bench, input }
}

function foreignOf(name: string, fn: Body, args: Args, site: Error): ForeignBenchmark {
  const invalid = !isGeneratorFunction(fn) && fn.length > 0 ? refusal('`for (const _ of state)`') : undefined
  const prepare = () => {
    if (!isGeneratorFunction(fn)) return { fn }
    const generator = fn({ get: (key: string) => args[key] }) as Iterator<Yielded>
    const next = () => generator.next()
    return chainSteps(next, ({ value }: { value: Yielded }) => ({ ...stepsOf(value, args), teardown: next })) as Steps
  }
  // A site identifies one benchmark, so each case gets its own copy.
  return {
    name,
    fn,
    invalid,
    hasHooks: isGeneratorFunction(fn),
    prepare,
    site: Object.assign(new Error(), { stack: site.stack }),
  }
}

/** One for each combination of the arguments. The first argument changes fastest. */
function casesOf({ _name, _args }: B): { name: string; args: Args }[] {
  let cases = [{ name: String(_name), args: {} }]
  for (const [key, values] of Object.entries(_args))
    cases = values.flatMap((value) =>
      cases.map(({ name, args }) => ({
        name: name.replaceAll(`$${key}`, value as string),
        args: { ...args, [key]: value },
      })),
    )
  return cases
}

function resultOf(timings: Timings, fn: Body): { stats?: object; error?: Error } {
  if (!timings || 'error' in timings) return { error: new Error(timings?.error ?? 'It was left out of this run.') }
  const samples = ascending(timings.samples)
  const shares = { min: 0, p25: 0.25, p50: 0.5, p75: 0.75, p99: 0.99, p999: 0.999, max: 1 }
  const ranks = Object.fromEntries(Object.entries(shares).map(([name, share]) => [name, quantile(samples, share)]))
  const kind = isGeneratorFunction(fn) ? 'yield' : 'fn'
  return { stats: { kind, debug: '', samples, ...ranks, avg: mean(samples), ticks: samples.length * timings.inner } }
}

export function adaptMitata(exports: { B?: new (name: string, fn: Body) => B }): object {
  const { B } = exports
  if (!B) throw new Error('Scripts for mitata need its version 1.')
  const layout: { name: string | null; types: string[] }[] = [{ name: null, types: [] }]
  let scope = 0
  let declared: { b: B; scope: number; site: Error }[] = []

  const scoped = (type: string) => (first: string | Body, second?: Body) => {
    const outer = scope
    const { name, types } = layout[outer] as (typeof layout)[0]
    scope = layout.push({ name: typeof first === 'string' ? first : name, types: [type, ...types] }) - 1
    return chainSteps(second ?? (first as Body), () => {
      scope = outer
    })
  }

  function bench(first: string | Body, fn = first as Body): B {
    const b = new (B as NonNullable<typeof B>)(typeof first === 'function' ? first.name || 'anonymous' : first, fn)
    declared.push({ b, scope, site: new Error() })
    return b
  }

  async function measure(fn: Body, { args = {}, ...unused }: { args?: Args } = {}): Promise<object | undefined> {
    const notes = unusedOptionNotes('mitata', Object.keys(unused))
    const member = { ...foreignOf(fn.name || 'anonymous', fn, args, new Error()), notes }
    const { stats, error } = resultOf((await run([{ isLone: true, members: [member] }]))[0], fn)
    if (error) throw error
    return stats
  }

  async function runAll({ filter = /(?:)/, format = 'mitata', print, observe, ...options }: RunOptions = {}) {
    const trials = declared.filter(({ b }) => filter.test(b._name))
    declared = []
    const formatName = typeof format === 'string' ? format : Object.keys(format)[0]
    const lacksText = formatName === 'markdown' || (formatName === 'mitata' && !!print)
    const groups = [...groupBy(trials, (trial) => trial.scope)]
    const membersOf = ({ b, site }: (typeof trials)[0]) => {
      const unused = Object.entries({ gc: b._gc !== 'once', baseline: b.flags & BASELINE_FLAG, format: lacksText })
      const notes = unusedOptionNotes(
        'mitata',
        unused.flatMap(([name, isSet]) => (isSet ? name : [])),
      )
      return casesOf(b).map(({ name, args }) => ({ ...foreignOf(name, b.f, args, site), notes }))
    }
    const timings = await run(
      groups.map(([id, some]) => ({ name: layout[id]?.name ?? undefined, members: some.flatMap(membersOf) })),
    )
    const byB = new Map(groups.flatMap(([, some]) => some).map(({ b }) => [b, timings.splice(0, casesOf(b).length)]))
    const benchmarks = trials.map(({ b, scope }) => {
      const runs = casesOf(b).map((one, index) => ({ ...one, ...resultOf(byB.get(b)?.[index], b.f) }))
      const failure = byB.get(b)?.find((one) => one && 'error' in one)
      if (failure && options.throw) throw resultOf(failure, b.f).error
      const kind = ['static', 'args'][Object.keys(b._args).length] ?? 'multi-args'
      const trial = {
        kind,
        runs,
        alias: b._name,
        args: b._args,
        group: scope,
        baseline: !!(b.flags & BASELINE_FLAG),
        style: {},
      }
      return observe ? observe(trial) : trial
    })
    const machine = { arch: `${process.arch}-${process.platform}`, cpu: { name: cpus()[0]?.model ?? null } }
    const context = { now: Date.now(), runtime: 'node', version: process.versions.node, ...machine }
    const withMessages = (_: string, value: unknown) => (value instanceof Error ? { message: value.message } : value)
    if (formatName === 'json') (print ?? console.log)(JSON.stringify({ layout, benchmarks, context }, withMessages))
    // The script would save an empty table.
    if (lacksText && print) suppressUntilNextRun()
    return { layout, context, benchmarks }
  }

  const plots = { boxplot: scoped('x'), barplot: scoped('b'), lineplot: scoped('l'), compact: (body: Body) => body() }
  const own = {
    ...plots,
    group: scoped('g'),
    summary: scoped('s'),
    bench,
    measure,
    run: runAll,
    do_not_optimize: blackBox,
  }
  return { ...exports, ...own }
}
