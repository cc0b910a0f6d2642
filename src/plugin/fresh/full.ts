// Entry point of a fork whose file needs Vitest's API, its hooks or a test environment. It runs Vitest's own worker,
// and this module plays the part of Vitest's main process.

import { init, runBaseTests, setupEnvironment } from 'vitest/worker'
import { type LoadRequest, type Parent, serve } from '../../forks/child.ts'
import { guardSharedState } from '../../forks/recording/shared-state.ts'
import { type FullSettings, state } from './state.ts'

/** The worker's RPC calls that need an answer from Vitest. All others only report progress, and are dropped. */
const FORWARDED_CALLS = ['resolve', 'resolveSnapshotPath', 'readBenchmarkResult']

function rpcTo(parent: Parent): object {
  const answer = (method: string, args: unknown[]) => {
    if (method === 'fetch') return parent.fetch(args[0] as string, args[1] as string, args[2] as string)
    if (method === 'onUnhandledError') state.errors.push(args[0])
    return FORWARDED_CALLS.includes(method) ? parent.ask(method, args) : undefined
  }
  const methodNamed = (method: string) => {
    if (method === '$rejectPendingCalls') return () => []
    return async (...args: unknown[]) => answer(method, args)
  }
  return new Proxy({}, { get: (_, method: string) => methodNamed(method) })
}

/** Starts Vitest's worker in this process. Returns a function that sends it a request and awaits the response. */
function startWorker(parent: Parent): (request: object) => Promise<void> {
  let deliver: (message: unknown) => void
  let respond: (response: { error?: unknown }) => void
  init({
    on(listener) {
      // The first listener takes requests. A later one is the RPC client's, which ours replaces.
      deliver ??= listener
    },
    post: (response) => respond(response),
    setup: (context) => setupEnvironment(Object.assign(context, { rpc: rpcTo(parent) })),
    runTests: (worker, traces) => runBaseTests('run', worker, traces),
    collectTests: (worker, traces) => runBaseTests('collect', worker, traces),
  })
  return (request) =>
    new Promise((resolve, reject) => {
      respond = ({ error }) => (error ? reject(error) : resolve())
      deliver({ __vitest_worker_request__: true, ...request })
    })
}

serve(async (request: LoadRequest<FullSettings>) => {
  state.request = request
  if (request.selector.isDryRun)
    guardSharedState((action) => {
      const cleanUp = state.cleanUp()
      if (!cleanUp) return
      // Recorded as well as thrown, because the hook may catch it.
      state.errors.unshift(new Error(`the file's ${cleanUp} ${action}, which other processes may share`))
      throw state.errors[0]
    })
  const { setupFiles, file, settings } = request.program
  const { environment, providedContext } = settings
  const ids = { poolId: Number(process.env.VITEST_POOL_ID), workerId: Number(process.env.VITEST_WORKER_ID) }
  const send = startWorker(request.parent)
  const context = { environment, pool: 'forks', config: { ...settings.config, setupFiles } }
  await send({ type: 'start', ...ids, options: {}, traces: { enabled: false }, context })
  await send({ type: 'run', context: { ...ids, files: [{ filepath: file }], providedContext, environment } })
  await send({ type: 'stop' })
  if (state.errors.length > 0) throw state.errors[0]
})
