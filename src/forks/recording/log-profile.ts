// Preloaded into a process that is profiled with its descendants, and into every Node thread and process among them.
import { appendFileSync, existsSync, renameSync, writeFileSync } from 'node:fs'
import { Session } from 'node:inspector'
import { join } from 'node:path'
import { threadId } from 'node:worker_threads'

const { searchParams } = new URL(import.meta.url)
const folder = searchParams.get('folder') as string
const thread = `${process.pid}.${threadId}`

const POLL_MS = 50

const hrtime = process.hrtime.bigint

const session = new Session()
session.connect()
session.post('Debugger.enable')
session.post('Debugger.setSkipAllPauses', { skip: true })

function logCompiled({ url, length, isModule }: { url: string; length?: number; isModule?: boolean }): void {
  const time = Number(hrtime() / 1000n)
  // A program may outlive the profile, and with it the folder.
  if (!existsSync(folder)) return
  appendFileSync(join(folder, `${thread}.compiled`), `${JSON.stringify({ path: url, time, length, isModule })}\n`)
}

// The built-in gets no frame in a profile, so this named wrapper makes the wait visible.
const { wait } = Atomics
Atomics.wait = function atomicsWait(...args: unknown[]) {
  return Reflect.apply(wait, Atomics, args)
}

/** Only the first call writes: after it, `Profiler.stop` fails. */
function writeProfile(): void {
  session.post('Profiler.stop', (error, result) => {
    if (error || !existsSync(folder)) return
    // The process may be killed while it writes.
    writeFileSync(join(folder, `${thread}.part`), JSON.stringify(result.profile))
    renameSync(join(folder, `${thread}.part`), join(folder, `CPU.${thread}.0.cpuprofile`))
  })
}

// The fork has `--cpu-prof`, which also covers threads that it terminates. Node 20 rejects that flag in NODE_OPTIONS.
process.env.BENCHMARK_RUNNER_PROFILED ??= String(process.pid)
if (process.env.BENCHMARK_RUNNER_PROFILED !== String(process.pid)) {
  session.post('Profiler.enable')
  session.post('Profiler.setSamplingInterval', { interval: Number(searchParams.get('interval')) })
  session.post('Profiler.start')
  process.on('exit', writeProfile)
  // A server is usually killed, and gets no exit event, so also poll for the parent's stop file.
  setInterval(() => existsSync(join(folder, 'stop')) && writeProfile(), POLL_MS).unref()
}

// The first entry says when the user's program begins.
logCompiled({ url: import.meta.url })
session.on(
  'Debugger.scriptParsed',
  ({ params }) => params.url && !params.url.startsWith('node:') && logCompiled(params),
)
