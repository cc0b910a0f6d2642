// How does a side run a benchmark? With the working tree's benchmark file on its own code, or else with its own version of the file.
import type { Selector } from '../api/registry.ts'
import type { Benchmark } from '../engine/benchmark.ts'
import { isTimeout } from '../engine/limits/time-limit.ts'
import type { Target } from '../process/fresh-process.ts'
import type { Unpaired } from '../run/outcome.ts'
import { whyNotComparable } from './audit.ts'
import type { SidePlan } from './side.ts'
import { type SideFile, TrialProcess, type TrialRun } from './trial-run.ts'

export interface NotFound extends Unpaired {
  /** The head has failed too. */
  headFailure?: TrialRun['failure']
}

export interface LoadedSideFile extends SideFile {
  targetOf(benchmark: Benchmark): Target
}

/** A version that does not load, or a side that cannot load any. `absent` and `same` answer a request for a commit's own. */
export type NotLoaded = { state: 'failed' | 'broken'; reason: string } | { state: 'absent' | 'same' }

/** The sides of the benchmark file that is running. */
export interface SideLoader {
  /** Makes the side if need be. */
  load(plan: SidePlan, version: 'head' | 'own'): Promise<LoadedSideFile | NotLoaded>
  /** Why what the side has done since the last call cannot stand for it. `failure` is the error that it ended with. */
  lacking(plan: SidePlan, failure: string): Promise<string | undefined>
  /** Gives the side's disk back. */
  close(plan: SidePlan): Promise<void>
}

export interface Trial {
  benchmark: Benchmark
  /** The benchmarks that the same process may go on to. */
  following: Selector[]
  isBrief: boolean
}

/** Looks for the benchmarks of one file on one side. */
export class SideSearch {
  readonly plan: SidePlan
  /** It holds the last benchmark that was found in the working tree's version of the file. */
  readonly process = new TrialProcess()
  readonly #loader: SideLoader
  readonly #versions: Partial<Record<'head' | 'own', Promise<LoadedSideFile | NotLoaded>>> = {}

  constructor(plan: SidePlan, loader: SideLoader) {
    this.plan = plan
    this.#loader = loader
  }

  load(version: 'head' | 'own'): Promise<LoadedSideFile | NotLoaded> {
    this.#versions[version] ??= this.#loader.load(this.plan, version)
    return this.#versions[version]
  }

  /** Whether the run has failed or not, it may not stand for its side. */
  async #try(file: LoadedSideFile, trial: Trial, process: TrialProcess): Promise<TrialRun | NotFound> {
    const isShared = process.isRunning
    const run = await process.run(file, file.targetOf(trial.benchmark), trial.following, trial.isBrief)
    const lacking = await this.#loader.lacking(this.plan, Object(run.failure?.thrown).message ?? '')
    const refusal = lacking ?? whyNotComparable(run)
    if (run.failure || refusal) await process.close()
    // A build may make for a new benchmark what the commit's does not.
    if (refusal) return { unpaired: refusal, isNew: !!lacking && (await this.lacks(run.target.selector)) }
    // What an earlier benchmark has left in the process is no fault of this one's.
    return isShared && run.failure && !isTimeout(run.failure.thrown) ? this.#try(file, trial, process) : run
  }

  /** A run that has timed out comes back as it is, and so does any of the working tree, since the failure is the benchmark's own. */
  async find(trial: Trial): Promise<TrialRun | NotFound> {
    const file = await this.load('head')
    if ('state' in file && file.state === 'broken') return { unpaired: file.reason, isNew: false }
    const first = 'state' in file ? undefined : await this.#try(file, trial, this.process)
    if (
      first &&
      ('unpaired' in first || !first.failure || isTimeout(first.failure.thrown) || this.plan.fromWorkingTree)
    )
      return first
    const reason = first?.failure?.undeclared ? 'the base does not declare it' : (first?.failure ?? Object(file)).reason

    const own = await this.load('own')
    if ('state' in own) {
      const isNew = own.state === 'absent' || (own.state === 'same' && !!first?.failure?.undeclared)
      return { unpaired: 'reason' in own ? own.reason : reason, isNew }
    }
    const process = new TrialProcess()
    const run = await this.#try(own, { ...trial, following: [] }, process).finally(() => process.close())
    if ('unpaired' in run || !run.failure) return run
    return run.failure.undeclared ? { unpaired: reason, isNew: true } : { unpaired: run.failure.reason, isNew: false }
  }

  /** Whether there is evidence that the commit has no such benchmark. Vitest 5's fixture declares none as its file loads. */
  async lacks({ group, name }: Selector): Promise<boolean> {
    const own = await this.load('own')
    if ('state' in own) return own.state === 'absent'
    return own.declared.length > 0 && !own.declared.some((other) => other.group === group && other.name === name)
  }
}
