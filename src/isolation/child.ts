// The entry point of a fresh process, which loads one file and runs one of its benchmarks as the parent asks.
import { runInThisContext } from 'node:vm'
import { Collector } from '../declare/collector.ts'
import { forbidExit, toError } from '../declare/errors.ts'
import { type Declaration, registry } from '../declare/host.ts'
import { type Defaults, jobOf } from '../declare/score.ts'
import { realClock } from '../sampling/clock.ts'
import { type Observations, observe } from '../sampling/observe.ts'
import { type Failure, type Job, Session } from '../sampling/session.ts'
import { limitLoading } from '../sampling/time-limit.ts'
import type { Estimate } from '../sampling/warm-up.ts'
import { Linker } from './linker.ts'
import { type ChildCalls, MARKS, type ParentCalls, type Program } from './protocol.ts'
import { connect, type Port } from './rpc.ts'
import { VitestStandIn } from './vitest-stand-in.ts'

const collector = new Collector()
let standIn: VitestStandIn
let declaration: Declaration
let session: Session
let leaveHooks: () => Promise<void>

function applyDefines({ defines, definesScript }: Program): object {
  // Vitest's script leaves the defines of `import.meta` on its worker state.
  const worker = { metaDefines: {} }
  Object.assign(globalThis, defines)
  runInThisContext(`(worker) => {${definesScript.replaceAll('globalThis.__vitest_worker__', 'worker')}\n}`)(worker)
  return worker.metaDefines
}

async function enter(defaults: Defaults): Promise<Job> {
  leaveHooks = await limitLoading('A hook', () => standIn.enter(declaration))
  return jobOf(declaration, defaults)
}

function check(failure: Failure | undefined): void {
  if (failure) throw toError(failure.thrown, declaration.site)
}

async function step<T>(work: () => Promise<T>): Promise<T> {
  const value = await session.step(work)
  if (session.failure) await calls.close()
  return value as T
}

const mark = (name: string) => runInThisContext(`(function ${name}() {})()`)

const calls: ChildCalls = {
  async load(program, { group, name, occurrence }) {
    registry.host = collector
    standIn = new VitestStandIn(() => collector.openGroup, program.provided)
    if (program.globals) standIn.defineGlobals()
    const linker = new Linker(parent.fetch, standIn.exports, { env: program.env, ...applyDefines(program) })
    for (const file of program.files) await limitLoading('Loading the file', () => linker.import(file))
    await collector.collect()
    const found = collector.declarations.filter(
      (other) => other.name === name && (other.group?.name ?? null) === group,
    )[occurrence]
    if (found) declaration = found
    else {
      const broken = collector.entries.find((entry) => 'members' in entry && entry.group.name === group && entry.error)
      if (broken && 'members' in broken) throw broken.error
    }
    return found !== undefined
  },
  async measure(defaults) {
    const [outcome] = (await observe([await enter(defaults)])) as [Observations | Failure]
    await limitLoading('A hook', leaveHooks)
    if ('thrown' in outcome) check(outcome)
    return outcome as Observations
  },
  async open(defaults) {
    session = new Session(await enter(defaults), realClock)
    await session.open()
    return step(async (): Promise<Estimate> => session.estimate?.quickest ?? session.firstCall())
  },
  time: (count) => step(() => session.loop.time(count)),
  runMarked: (count, ms) =>
    step(async () => {
      mark(MARKS.start)
      for (const end = realClock.now() + ms; realClock.now() < end; ) await session.loop.time(count)
      mark(MARKS.end)
    }),
  async close() {
    await session.close()
    await limitLoading('A hook', leaveHooks)
    check(session.failure)
  },
}

const exit = process.exit.bind(process)
process.on('disconnect', () => exit(0))
forbidExit()
const parent = connect<ParentCalls>(process as Port, calls).remote
