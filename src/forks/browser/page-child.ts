// The parent's handle on a fresh page. Calls that use Node's inspector in a process use Chromium's here.
import type { Debugger, Profiler } from 'node:inspector'
import { dirname, resolve } from 'pathe'
import type { CDPSession, Frame, Page, Request } from 'playwright'
import { textOf } from '../../common/files/paths.ts'
import { sum } from '../../stats/basics.ts'
import type { Batch, SetupInfo } from '../../timing/executor.ts'
import { type ChildCalls, FatalError, type Program, type StartChild, type Target } from '../protocol.ts'
import { Coverage, type Inspect } from '../recording/coverage.ts'
import type { Call } from '../rpc.ts'
import { addressOf, isBundle, moduleIdOf } from './addresses.ts'
import type { Chromium } from './chromium.ts'
import { callsInto } from './page-calls.ts'
import type { PageRequest } from './serve-page.ts'

/** `Program.settings` in browser mode, where `entry` is the origin of Vite's server and `cwd` is its root. */
export interface PageSettings extends Pick<PageRequest, 'defines' | 'env'> {
  /** Where Vite keeps the dependencies that it has bundled. */
  cacheDir: string
}

/** The memory use of a page's process before it has loaded anything. */
const EMPTY_PAGE_BYTES = 100e6

/** Chromium's error text for a request that cross-origin isolation has blocked. */
const BLOCKED = 'net::ERR_BLOCKED_BY_RESPONSE'

/** A bundle's version hash in an import URL. It differs between two servers. */
const BUNDLE_VERSION = /(?<=[?&]v=)\w+(?=["'&])/g

const INLINE_MAP = /\n\/\/# sourceMappingURL=data:application\/json;base64,(\S+)\s*$/

/** A module's source map is inline. A bundle's is in a `.map` file next to it. */
function sourceMapOf(text: string, path: string): string | undefined {
  const encoded = INLINE_MAP.exec(text)?.[1]
  return encoded ? Buffer.from(encoded, 'base64').toString() : textOf(`${path}.map`)
}

function sourcesOfBundle(path: string): string[] {
  const { sources = [] } = JSON.parse(textOf(`${path}.map`) ?? '{}') as { sources?: string[] }
  return sources.map((source) => resolve(dirname(path), source))
}

function inspectorCalls(page: Page, call: Call, { program, source }: Target) {
  const { entry: origin, cwd: root, settings } = program as Program<PageSettings>
  let session: Promise<CDPSession> | undefined
  const inspect: Inspect = async (method, params) => {
    session ??= page.context().newCDPSession(page)
    return (await session).send(method as never, params as never)
  }
  const idOf = (url: string) => (url.startsWith(`${origin}/`) ? moduleIdOf(new URL(url), root) : undefined)
  // Vite's client script is excluded, because its text contains the server's port.
  const coverage = new Coverage(inspect, (url) => (url.includes('/@vite/') ? undefined : idOf(url)))
  const requests: Request[] = []

  async function threadMs(): Promise<number> {
    const { metrics = [] } =
      (await inspect<{ metrics: { name: string; value: number }[] }>('Performance.getMetrics')) ?? {}
    return 1000 * (metrics.find(({ name }) => name === 'ThreadTime')?.value ?? 0)
  }

  const calls: Partial<ChildCalls> = {
    open: (assignment) => inspect('Performance.enable').then(() => call('open', [assignment]) as Promise<SetupInfo>),
    // A page cannot read its thread's CPU time, so that is read once per turn and applied to all its batches.
    async sample(turn) {
      const before = await threadMs()
      const batches = (await call('sample', [turn])) as Batch[]
      const ranShare = ((await threadMs()) - before) / sum(batches.map(({ ms }) => ms))
      return batches.map((batch) => ({ ...batch, asleep: Math.max(0, 1 - ranShare), mayBeQueued: true }))
    },
    async record() {
      page.on('request', (request) => requests.push(request))
      await coverage.restart()
    },
    async recording(restarts) {
      const scripts = await coverage.take()
      if (restarts) await coverage.restart()
      const fetched = requests.splice(0).filter((request) => request.resourceType() !== 'script')
      const bundles = scripts.filter(({ id }) => isBundle(id, settings.cacheDir))
      const modules = scripts.filter((script) => !bundles.includes(script))
      for (const script of modules)
        script.text = script.text?.replace(BUNDLE_VERSION, (hash) => '0'.repeat(hash.length))
      return {
        scripts: modules,
        paths: [
          ...bundles.flatMap(({ id }) => sourcesOfBundle(id)),
          ...fetched.flatMap((one) => idOf(one.url()) ?? []),
        ],
        opaque: fetched.length > 0 || page.workers().length > 0,
      }
    },
    codeRun: () => coverage.codeRun(),
    callCounts: () => coverage.callCounts(),
    watchFootprint: async () => {},
    async footprint() {
      const heap = await inspect<Record<string, number>>('Runtime.getHeapUsage')
      const { totalSize = 0, embedderHeapUsedSize = 0, backingStorageSize = 0 } = heap ?? {}
      return {
        hasSideEffects: false,
        peakBytes: EMPTY_PAGE_BYTES + totalSize + embedderHeapUsedSize + backingStorageSize,
      }
    },
    async sampleCpu(count, ms, interval) {
      await inspect('Profiler.enable')
      await inspect('Profiler.setSamplingInterval', { interval })
      await inspect('Profiler.start')
      await call('runMarked', [count, ms])
      const { profile } = (await inspect('Profiler.stop')) as Profiler.StopReturnType
      const scripts = new Map<string, string>()
      await inspect('Debugger.enable')
      for (const { callFrame } of profile.nodes) {
        const { scriptId, url } = callFrame
        callFrame.url = idOf(url) ?? ''
        if (!callFrame.url || scripts.has(scriptId)) continue
        const script = await inspect<Debugger.GetScriptSourceReturnType>('Debugger.getScriptSource', { scriptId })
        const text = script?.scriptSource ?? ''
        scripts.set(scriptId, text.replace(INLINE_MAP, ''))
        const file = callFrame.url.split('?')[0] as string
        source.addMap(callFrame.url, { file, map: sourceMapOf(text, file), addedLines: 0 })
      }
      return { profile, scripts }
    },
  }
  return calls as Record<string, (...args: unknown[]) => Promise<unknown>>
}

/** `echo` receives the page's console output. */
export const pageOpener =
  (chromium: Chromium, echo: (text: string) => void): StartChild =>
  (target, options, isLoaded) => {
    const program = target.program as Program<PageSettings>
    const { frame, release } = chromium.openFrame(program.entry, options.sharedWith)
    let fail: (reason: Error) => void
    const failure = new Promise<never>((_, reject) => {
      fail = reject
    })
    failure.catch(() => {})

    async function connect(frame: Frame): Promise<Call> {
      const page = frame.page()
      page.on('crash', () => fail(new FatalError("The benchmark's page crashed. Has it run out of memory?")))
      page.on('requestfailed', (request) => {
        if (request.failure()?.errorText.startsWith(BLOCKED))
          fail(new Error(`${request.url()} does not load in a page that is cross-origin isolated.`))
      })
      page.on('console', (message) => {
        const isOwn = message.location().url.startsWith(`${program.entry}/`)
        if (options.echo && isLoaded() && isOwn) echo(message.text())
      })
      const call = callsInto(frame)
      const { setupFiles, file, cwd, defaults, sideRoot, settings } = program
      const addresses = [...setupFiles, file].map((path) => addressOf(path, cwd))
      const request: PageRequest = { addresses, defaults, sideRoot, ...settings }
      const inNode = inspectorCalls(page, call, target)
      return (method, args) => {
        if (method === 'load') return call('load', [request, target.selector])
        return inNode[method]?.(...args) ?? call(method, args)
      }
    }

    const connected = frame.then(connect)
    return {
      pid: undefined,
      call: (method, args) => Promise.race([failure, connected.then((call) => call(method, args))]),
      kill(reason) {
        fail(reason)
        // Closing the context stops an endless loop. It also closes the other frame of a pair.
        frame.then((open) => open.page().context().close()).catch(() => {})
      },
      close: () => release().catch(() => {}),
    }
  }
