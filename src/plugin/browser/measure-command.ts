// In Vitest's main process: measures the benchmarks that its page has declared, in fresh pages.
import pLimit from 'p-limit'
import type { Browser, Frame, Page } from 'playwright'
import type { TestProject } from 'vitest/node'
import { registry, selectorOf } from '../../api/registry.ts'
import { Chromium } from '../../forks/browser/chromium.ts'
import { callsInto } from '../../forks/browser/page-calls.ts'
import { pageOpener } from '../../forks/browser/page-child.ts'
import { ModuleSource } from '../../forks/module-source.ts'
import type { Target } from '../../forks/protocol.ts'
import { errorFields, remoteCalls } from '../../forks/rpc.ts'
import { Failed, LeftOut, type Measure, type Targets } from '../../scoring/outcome.ts'
import { processLimits } from '../../scoring/process-limit.ts'
import { instrumentation } from '../../scoring/scorer.ts'
import type { Benchmark, Group } from '../../timing/benchmark.ts'
import { moreTimeFor, REMEDIES } from '../../timing/remedies.ts'
import { BenchmarkHelper } from '../../timing/sampling/sample-size.ts'
import { startBrowserServer } from '../internals/servers.ts'
import type { CommandCalls, LoadedFile } from '../sides/protocol.ts'
import { sideLoaderFor } from '../sides/side-loader.ts'
import { measurerFor } from '../worker/measure-file.ts'
import { SETTINGS_KEY, type WorkerSettings } from '../worker/settings.ts'
import {
  type Declared,
  MEASURE_COMMAND,
  type MeasureRequest,
  type MeasureResponse,
  type OwnPageCalls,
} from './protocol.ts'
import { playwrightOptionsOf } from './provider.ts'
import { describePages } from './server.ts'

/** What Vitest's Playwright provider gives a browser command. */
interface CommandContext {
  testPath: string
  page: Page
  frame(): Promise<Frame>
}

/** A proxy for a benchmark declared in the page. Its own functions are never called in this process. */
function proxyFor(declared: Declared, index: number, page: OwnPageCalls, groups: Group[]): Benchmark {
  const { benchmark, hasSetup, hasOwnStrategy } = declared
  if (benchmark.group) groups[benchmark.group.index] ??= benchmark.group
  const strategy = hasOwnStrategy ? (ns: number) => page.sampleSize(index, ns) : BenchmarkHelper.sampleSizeDefault
  return {
    ...benchmark,
    group: benchmark.group && groups[benchmark.group.index],
    setup: hasSetup ? () => {} : undefined,
    sampleSize: benchmark.sampleSize ?? strategy,
    executorInPage: () => remoteCalls((method, args) => page.inPlace(index, method, args)),
  }
}

/** One load of a benchmark file in Vitest's page. */
class PageFile {
  readonly benchmarks: Benchmark[] = []
  readonly page: OwnPageCalls
  readonly measure: Measure
  readonly #groups: Group[] = []
  #runsMore = false

  constructor(project: TestProject, path: string, page: OwnPageCalls, chromium: () => Chromium, command: CommandCalls) {
    const settings = project.getProvidedContext()[SETTINGS_KEY as never] as WorkerSettings
    const targetsIn = ({ program }: LoadedFile) => {
      const source = new ModuleSource()
      return (benchmark: Benchmark): Target => ({
        program,
        selector: selectorOf(benchmark),
        source,
        limit: { ms: benchmark.timeout, advice: moreTimeFor(benchmark.origin), hasHooks: false, hasWatchdog: false },
        openPage: pageOpener(chromium(), (text) => void page.print(text).catch(() => {})),
      })
    }
    const whyOwnPage = ({ origin }: Benchmark) => {
      const { setup, teardown } = REMEDIES[origin]
      if (origin === 'fixture') return "Vitest's `bench` fixture runs only there. Declare it with benchmark()."
      if (this.#runsMore) return `Its hooks or tests run only there. Use ${setup} and ${teardown}.`
      if (project.config.browser.testerHtmlPath) return 'Only that page has the HTML of `browser.testerHtmlPath`.'
      return instrumentation(settings.coverage)
    }
    const file = describePages(project, path, settings)
    const current = targetsIn(file)
    const targets: Targets = {
      kind: 'page',
      current,
      processLimit: processLimits(current),
      reasonToFallBack: async (benchmark) => whyOwnPage(benchmark),
    }
    const describe = () => {
      const reason = whyOwnPage(this.benchmarks[0] as Benchmark)
      return reason ? `It needs Vitest's own page. ${reason}` : { ...file, declared: this.benchmarks.map(selectorOf) }
    }
    this.page = page
    this.measure = measurerFor(settings, path, targets, sideLoaderFor(settings, command, describe, current, targetsIn))
    registry.sideRoot = settings.sideRoot
  }

  /** Vitest 5's fixture declares its benchmarks only as its tests run. */
  async update(): Promise<void> {
    const { benchmarks, runsMore } = await this.page.declared(this.benchmarks.length)
    for (const one of benchmarks) this.benchmarks.push(proxyFor(one, this.benchmarks.length, this.page, this.#groups))
    this.#runsMore = runsMore
    registry.benchmarks = this.benchmarks
  }
}

async function respond(file: PageFile, request: MeasureRequest, signal: AbortSignal): Promise<MeasureResponse> {
  await file.update()
  const benchmarkAt = (index: number) => file.benchmarks[index] as Benchmark
  const inFile = request.inFile?.map(benchmarkAt)
  const benchmarkContext = {
    members: request.members.map(benchmarkAt),
    inFile: inFile && (() => inFile),
    signal,
    progress: (text: string, share?: number) => void file.page.progress(text, share).catch(() => {}),
  }
  try {
    return { scored: await file.measure(benchmarkAt(request.index), benchmarkContext) }
  } catch (thrown) {
    if (thrown instanceof LeftOut) return { leftOut: thrown.facts }
    if (thrown instanceof Failed) return { error: errorFields(thrown.cause), facts: thrown.facts }
    return { error: errorFields(thrown), facts: undefined }
  }
}

/** Vitest runs browser projects concurrently, and their measurements must not overlap. */
const oneAtATime = pLimit(1)

const connected = new WeakSet<TestProject>()

/** Registers the browser command that measures. In a comparison, `command` reaches the other sides. */
export async function addMeasureCommand(project: TestProject, command = {} as CommandCalls): Promise<void> {
  if (connected.has(project)) return
  connected.add(project)
  await startBrowserServer(project)
  let chromium: Chromium | undefined
  project.vitest.onClose(() => chromium?.close())
  const files = new Map<string, { loadId: string; file: PageFile }>()

  const measure = async ({ testPath, page, frame }: CommandContext, request: MeasureRequest) => {
    const launch = () => {
      const { launch, context } = playwrightOptionsOf(project)
      chromium ??= new Chromium(page.context().browser() as Browser, launch, context)
      return chromium
    }
    if (files.get(testPath)?.loadId !== request.loadId) {
      const calls = remoteCalls<OwnPageCalls>(callsInto(await frame()))
      files.set(testPath, { loadId: request.loadId, file: new PageFile(project, testPath, calls, launch, command) })
    }
    const cancelling = new AbortController()
    const stopListening = project.vitest.onCancel(() => cancelling.abort())
    return respond(files.get(testPath)?.file as PageFile, request, cancelling.signal).finally(stopListening)
  }
  project.browser?.registerCommand(
    MEASURE_COMMAND as never,
    ((context: CommandContext, request: MeasureRequest) => oneAtATime(measure, context, request)) as never,
  )
}
