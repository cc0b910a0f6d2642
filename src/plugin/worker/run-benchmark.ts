import { toError } from '../../declare/errors.ts'
import type { Declaration } from '../../declare/host.ts'
import { inThisProcess, isScore, outcomeOf } from '../../declare/run.ts'
import { description } from '../../reporters/phrases.ts'
import { assignedStyles } from '../../reporters/terminal/color-profile.ts'
import { benchmarkLines } from '../../reporters/terminal/report-lines.ts'
import { runEmitter } from '../../reporters/terminal/run-emitter.ts'
import { themeOf } from '../../reporters/terminal/theme.ts'
import { currentEnvironment } from '../../results/environment.ts'
import type { Warning } from '../../results/model.ts'
import type { TaskEntry } from '../../results/task-meta.ts'
import { realClock } from '../../sampling/clock.ts'
import { COVERAGE } from '../../warnings/instrumented.ts'
import type { WorkerSettings } from '../settings.ts'
import { inNode, moduleRunnerWarnings, workerSettings } from './context.ts'

export interface Surroundings {
  file: string
  /** All of the file's benchmarks, in the order of their declaration. */
  declared: Declaration[]
  /** Those beside this one that Vitest is going to run. */
  selected(): Declaration[]
  signal: AbortSignal
  /** It is measured in turns with others, within the first one's `beforeEach` and `afterEach`. */
  sharesHooks: boolean
}

const SHARED_HOOKS: Warning = {
  code: 'shared-hooks',
  message:
    "An interleaved group is measured as a whole, after its first member's beforeEach and no other's. Prepare each member with `setup` or `input` instead.",
}

/** The warnings about where a benchmark ran, rather than how it behaved. */
export function settingWarnings({ coverage, forks, defaults, profile, ref }: WorkerSettings): Warning[] {
  const asked = Object.entries({ forks, memory: defaults.memory, profile, compare: ref })
    .filter(([, value]) => value)
    .map(([name]) => name)
  const unmet: Warning = {
    code: 'needs-node',
    message: `A browser cannot do ${asked.join(' or ')}, so this score was taken without. Run the file in Node for that.`,
  }
  return [...(coverage ? [COVERAGE] : []), ...moduleRunnerWarnings(), ...(!inNode && asked.length > 0 ? [unmet] : [])]
}

export const localDefaults = ({ defaults }: WorkerSettings) => ({ ...defaults, memory: inNode && defaults.memory })

// A variable, so that a browser's bundler does not follow it into Node's modules.
const PROCESSES = './processes.js'

async function processesFor(settings: WorkerSettings, surroundings: Surroundings) {
  if (!inNode || !(settings.forks > 0 || settings.ref || settings.profile)) return undefined
  const { Processes }: typeof import('./processes.ts') = await import(/* @vite-ignore */ PROCESSES)
  return new Processes(settings, surroundings)
}

/** Measures one benchmark and fills in its task's entry. Throws if it fails. */
export async function runBenchmark(
  declaration: Declaration,
  entry: TaskEntry,
  surroundings: Surroundings,
): Promise<void> {
  const settings = workerSettings() as WorkerSettings
  const processes = await processesFor(settings, surroundings)
  const measurer = processes?.measurer ?? inThisProcess(localDefaults(settings), surroundings.signal)
  const { outcome: measured, durationMs } = await outcomeOf(declaration, surroundings.selected, measurer)
  const measuredAt = realClock.now()
  try {
    entry.display = { colors: assignedStyles() }
    if (!isScore(measured)) throw measured
    measured.warnings.push(...settingWarnings(settings))
    if (surroundings.sharesHooks && !processes?.measurer) measured.warnings.push(SHARED_HOOKS)
    entry.display = await runEmitter(declaration.options, description(entry.identity), measured)
    Object.assign(entry, await processes?.investigate(declaration), { measured })
  } catch (thrown) {
    throw toError(thrown, declaration.site)
  } finally {
    entry.environment = currentEnvironment()
    entry.durationMs = Math.round(durationMs + realClock.now() - measuredAt)
  }
  if (settings.ide) {
    const result = { project: '', file: '', ...entry.identity, status: 'completed' as const, durationMs, ...measured }
    console.log(benchmarkLines(result, entry.display, themeOf(undefined)).join('\n'))
  }
}
