// Adapter for tinybench 2 to 6. Its `Bench` does all but the timing: each task replays our samples on a fake clock.
import pLimit from 'p-limit'
import type * as Tinybench from 'tinybench'
import { chainSteps, type ForeignBenchmark, unusedOptionNotes, withTinybenchHooks } from '../api/adapter.ts'
import { NS_PER_MS, realClock } from '../timing/machine/clock.ts'
import { type ForeignGroup, run, runSync, type Timings } from './execution.ts'

type Task = Tinybench.Task

const USED_OPTIONS = ['name', 'setup', 'teardown', 'throws', 'retainSamples']

export function adaptTinybench(exports: typeof Tinybench & { default?: unknown }): object {
  class Bench extends exports.Bench {
    readonly #options: Tinybench.BenchOptions
    readonly #declared = new Map<Task, ForeignBenchmark>()
    /** Tasks that have been measured, but not yet replayed. */
    readonly #timings = new Map<Task, Timings>()
    readonly #inTurn = pLimit(1)
    /** While a task replays, the clock moves only by the samples. */
    readonly #clock: { ms?: number }

    constructor(options: Tinybench.BenchOptions = {}) {
      const { setup, teardown, signal, timestampProvider, subtractTimerOverhead, ...harmless } = options
      const clock: { ms?: number } = {}
      super({ ...harmless, now: () => clock.ms ?? realClock.now() })
      this.#options = options
      this.#clock = clock
    }

    override add(name: string, fn: Tinybench.Fn, fnOpts: Tinybench.FnOptions = {}): this {
      let replaying: Timings
      let next = 0
      const standIn = () => {
        if (!replaying) return
        if ('error' in replaying) throw new Error(replaying.error)
        // Version 2 makes one extra, untimed call first, so the index wraps around.
        const ns = replaying.samples[next++ % replaying.samples.length] as number
        this.#clock.ms = (this.#clock.ms ?? 0) + ns / NS_PER_MS
      }
      super.add(name, standIn, { retainSamples: fnOpts.retainSamples })
      const task = this.getTask(name) as Task
      this.#declared.set(task, { ...withTinybenchHooks({ name, fn, fnOpts }, this.#options), site: new Error() })
      const real = { run: task.run.bind(task), runSync: task.runSync?.bind(task) }
      const replay = (method: keyof typeof real) => {
        replaying = this.#timings.get(task)
        this.#timings.delete(task)
        if (!replaying) return task
        next = this.#clock.ms = 0
        const settings = { time: 0, iterations: 'error' in replaying ? 1 : replaying.samples.length, concurrency: null }
        // Versions 3 to 5 keep these in `opts`.
        for (const holder of [this, Object(this).opts ?? {}]) Object.assign(holder, settings)
        return chainSteps(real[method], () => {
          this.#clock.ms = undefined
          return task
        })
      }
      const runInTurn = async () => {
        if (this.#isDue(task)) this.#keep(this.#due(), await run([this.#group()]))
        return replay('run')
      }
      Object.assign(task, {
        warmup: async () => {},
        warmupSync: () => {},
        run: () => this.#inTurn(runInTurn),
        runSync: () => {
          if (this.#isDue(task)) this.#keep(this.#due(), runSync([this.#group()]))
          return replay('runSync')
        },
      })
      return this
    }

    /** Version 6 runs a task only once, until it is reset. */
    #isDue(task: Task): boolean {
      return !this.#timings.has(task) && task.result?.state !== 'completed'
    }

    #due(): Task[] {
      return this.tasks.filter((task) => this.#isDue(task))
    }

    #keep(tasks: Task[], timings: Timings[]): void {
      for (const [index, task] of tasks.entries()) this.#timings.set(task, timings[index])
    }

    #group(): ForeignGroup {
      const given = Object.keys({ ...this.#options, ...(this.concurrency && { concurrency: true }) })
      const notes = unusedOptionNotes(
        'tinybench',
        given.filter((option) => !USED_OPTIONS.includes(option)),
      )
      const members = this.#due().map((task) => ({ ...(this.#declared.get(task) as ForeignBenchmark), notes }))
      return { name: this.name ?? this.#options.name, members }
    }
  }
  return { ...exports, Bench, default: exports.default === exports.Bench ? Bench : { ...exports, Bench } }
}
