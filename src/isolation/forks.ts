import { toError } from '../declare/errors.ts'
import type { Declaration } from '../declare/host.ts'
import type { Measurer } from '../declare/run.ts'
import { type Defaults, scoreOf } from '../declare/score.ts'
import type { Observations } from '../sampling/observe.ts'
import { FreshProcess, type Target } from './fresh-process.ts'

/** Measures each benchmark alone in `forks` fresh processes, one at a time. Members of a group take turns by process. */
export const inForks =
  (forks: number, defaults: Defaults, targetOf: (declaration: Declaration) => Target, signal: AbortSignal): Measurer =>
  async (declarations) => {
    const members = declarations.map((declaration) => ({
      declaration,
      processes: [] as Observations[],
      error: undefined as Error | undefined,
    }))
    for (let round = 0; round < forks; round++) {
      for (const member of members.filter(({ error }) => !error)) {
        // The first process settles the sample size, so that all entries are alike.
        const [first] = member.processes
        const settled = first ? { ...defaults, sampleSize: first.sampleSize, memory: false } : defaults
        try {
          signal.throwIfAborted()
          const child = new FreshProcess(targetOf(member.declaration), { echo: true })
          member.processes.push(await child.use(() => child.calls.measure(settled)))
        } catch (thrown) {
          member.error = toError(thrown, member.declaration.site)
        }
      }
    }
    return members.map(({ declaration, processes, error }) => error ?? scoreOf(processes, declaration.options, true))
  }
