import type { Reporter, TestCase, TestModule, TestSpecification, Vitest } from 'vitest/node'
import { truncate } from '../../common/text/layout.ts'
import { description } from '../../reporters/phrases.ts'
import { ERASE_LINE } from '../../reporters/terminal/live-report.ts'
import { Progress } from '../../reporters/terminal/progress.ts'
import type { Terminal } from '../../reporters/terminal/theme.ts'
import { metaOf, PROGRESS } from '../results/task-meta.ts'
import type { RunContext } from '../run-context.ts'

/** Redrawing takes CPU time from the benchmark, so it is rare. A log needs lines because some CIs kill a silent job. */
const EVERY_MS = { terminal: 5000, log: 30_000 }

/** Shows what is running and the time left: in a terminal's last line, or else periodically on standard error. */
export class ProgressReporter implements Reporter {
  readonly #vitest: Vitest
  readonly #context: RunContext
  readonly #stderr: Terminal
  #progress = new Progress(0, Date.now)
  #timer: NodeJS.Timeout | undefined
  #hasDrawn = false

  constructor(vitest: Vitest, context: RunContext) {
    this.#vitest = vitest
    this.#context = context
    this.#stderr = vitest.logger.errorStream as Terminal
    context.onPublish = () => this.#stop()
  }

  #isOurs({ project, moduleId }: TestModule | TestSpecification): boolean {
    return !this.#vitest.config.mergeReports && this.#context.isBenchmarkFile(project, moduleId)
  }

  get #hasTerminal(): boolean {
    return !!(this.#context.showStatus || this.#stderr.isTTY)
  }

  onTestRunStart(files: readonly TestSpecification[]): void {
    const count = files.filter((file) => this.#isOurs(file)).length
    this.#progress = new Progress(count, Date.now)
    this.#stop()
    if (count === 0) return
    const tick = () => (this.#hasTerminal ? this.#draw() : this.#log())
    this.#timer = setInterval(tick, this.#stderr.isTTY ? EVERY_MS.terminal : EVERY_MS.log).unref()
  }

  onTestModuleCollected(module: TestModule): void {
    if (this.#isOurs(module)) this.#progress.fileLoaded([...module.children.allTests('pending')].length)
  }

  onTestCaseReady(test: TestCase): void {
    if (!this.#isOurs(test.module) || test.result().state !== 'pending') return
    const identity = metaOf(test.meta())?.outcomes[0]?.identity
    this.#progress.doing(`measuring ${identity ? description(identity) : test.fullName}`)
    this.#draw()
  }

  onTestCaseArtifactRecord(test: TestCase, artifact: object): void {
    const { type, text = '', share } = artifact as { type: string; text?: string; share?: number }
    if (type !== PROGRESS || !this.#isOurs(test.module)) return
    this.#progress.doing(text, share)
    if (this.#hasTerminal) this.#draw()
    // Updates that have a `share` are frequent, so they wait for the next periodic line.
    else if (share === undefined) this.#log()
  }

  onTestCaseResult(test: TestCase): void {
    if (this.#isOurs(test.module) && test.options.mode === 'run') this.#progress.benchmarkEnded()
  }

  onTestRunEnd(): void {
    this.#stop()
  }

  #log(): void {
    this.#stderr.write(`${this.#progress.line}\n`)
  }

  #draw(): void {
    const text = `${this.#progress.line} …`
    if (this.#context.showStatus) this.#context.showStatus(text)
    else if (this.#stderr.isTTY) {
      this.#stderr.write(ERASE_LINE + truncate(text, (this.#stderr.columns || 80) - 1))
      this.#hasDrawn = true
    }
  }

  #stop(): void {
    clearInterval(this.#timer)
    if (this.#hasDrawn) this.#stderr.write(ERASE_LINE)
    this.#hasDrawn = false
  }
}
