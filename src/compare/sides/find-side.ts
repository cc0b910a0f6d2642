// Finds how a side can run a benchmark: with the working tree's benchmark file, or failing that with its own version.
import type { Selector } from '../../api/registry.ts'
import type { Target } from '../../forks/protocol.ts'
import type { Unpaired } from '../../scoring/outcome.ts'
import type { Benchmark } from '../../timing/benchmark.ts'
import { isTimeout } from '../../timing/limits/time-limit.ts'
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

/** `failed`: the file does not load. `broken`: the side loads nothing. `absent`, `same`: only for version `own`. */
export type NotLoaded = { state: 'failed' | 'broken'; reason: string } | { state: 'absent' | 'same' }

/** The working tree's version of a benchmark file, or the commit's own. */
export type FileVersion = 'working-tree' | 'own'

/** The sides of the benchmark file that is running. */
export interface SideLoader {
  /** Makes the side if need be. */
  load(plan: SidePlan, version: FileVersion): Promise<LoadedSideFile | NotLoaded>
  /** Why the side's accesses since the last call invalidate its run, if they do. `failure` is the run's error. */
  lacking(plan: SidePlan, failure: string): Promise<string | undefined>
  /** Frees the side's disk space. */
  close(plan: SidePlan): Promise<void>
}

export interface Trial {
  benchmark: Benchmark
  /** The benchmarks that the same process may run next. */
  following: Selector[]
  makesOneCall: boolean
}

/** Looks for the benchmarks of one file on one side. */
export class SideSearch {
  readonly plan: SidePlan
  /** Keeps open the last benchmark that was found in the working tree's version of the file. */
  readonly process = new TrialProcess()
  readonly #loader: SideLoader
  readonly #versions: Partial<Record<FileVersion, Promise<LoadedSideFile | NotLoaded>>> = {}

  constructor(plan: SidePlan, loader: SideLoader) {
    this.plan = plan
    this.#loader = loader
  }

  load(version: FileVersion): Promise<LoadedSideFile | NotLoaded> {
    this.#versions[version] ??= this.#loader.load(this.plan, version)
    return this.#versions[version]
  }

  /** Even a run that succeeds is rejected if it does not represent its side. */
  async #try(file: LoadedSideFile, trial: Trial, process: TrialProcess): Promise<TrialRun | NotFound> {
    const isShared = process.isRunning
    const run = await process.run(file, file.targetOf(trial.benchmark), trial.following, trial.makesOneCall)
    const lacking = await this.#loader.lacking(this.plan, Object(run.failure?.thrown).message ?? '')
    const refusal = lacking ?? whyNotComparable(run)
    if (run.failure || refusal) await process.close()
    // The benchmark may just be new, and need build output that the commit's build does not produce.
    if (refusal) return { unpaired: refusal, isNew: !!lacking && (await this.lacks(run.target.selector)) }
    // State left by an earlier benchmark may have caused the failure, so retry in a fresh process.
    return isShared && run.failure && !isTimeout(run.failure.thrown) ? this.#try(file, trial, process) : run
  }

  /** No fallback after a timeout, or on a side made from the working tree: the benchmark itself is at fault. */
  async find(trial: Trial): Promise<TrialRun | NotFound> {
    const file = await this.load('working-tree')
    if ('state' in file && file.state === 'broken') return { unpaired: file.reason, isNew: false }
    const first = 'state' in file ? undefined : await this.#try(file, trial, this.process)
    if (first && ('unpaired' in first || !first.failure)) return first
    if (first && (isTimeout(first.failure?.thrown) || this.plan.fromWorkingTree)) return first

    const cause: string = first?.failure?.reason ?? Object(file).reason
    const reason = first?.failure?.undeclared ? 'the base does not declare it' : cause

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

  /** Whether the commit is known to lack the benchmark. Vitest 5's fixture declares none at load time. */
  async lacks({ group, name }: Selector): Promise<boolean> {
    const own = await this.load('own')
    if ('state' in own) return own.state === 'absent'
    return own.declared.length > 0 && !own.declared.some((other) => other.group === group && other.name === name)
  }
}
