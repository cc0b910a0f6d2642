// `compare --watch`. Each save is compared in its own process, which a later save can kill at any point, and which
// leaves nothing in memory. The processes share one scratch folder, with the sides' packages and the cached results.
import { fork } from 'node:child_process'
import { once } from 'node:events'
import { join } from 'pathe'
import { pathWithin } from '../common/files/paths.ts'
import { writerFile } from '../common/files/scratch.ts'
import { TreeWatcher } from '../common/git/tree-watcher.ts'
import { oneLine } from '../common/text/layout.ts'
import { listed } from '../common/text/units.ts'
import { scratchWriter } from '../compare/sides/side.ts'
import { type RunContext, runContextOf } from '../plugin/run-context.ts'
import type { ComparisonRequest } from '../plugin/setup/preparation.ts'
import { ERASE_LINE } from '../reporters/terminal/live-report.ts'
import { EXIT } from '../results/tally.ts'
import { killChild } from '../timing/limits/descendants.ts'
import type { Flags } from './arguments.ts'
import { type Job, runBenchmarks } from './run.ts'

const CHILD_ENV_VAR = 'BENCHMARK_RUNNER_SAVE'
const IDLE_POLL_MS = 2000

interface SaveJob {
  paths: string[]
  flags: Flags
  plan: Job
}

interface Started {
  outputs: string[]
  /** The working tree's files, as they were copied into the snapshot. */
  copied: [file: string, hash: string][]
}

/** Whether this process is a child of `compare --watch`. */
export const isWatchChild = (): boolean => !!process.env[CHILD_ENV_VAR] && !!process.send

/** Waits for a save, with Vitest preloaded. Once the sides exist, tells the parent what it copied and will write. */
export async function runWatchChild(): Promise<number> {
  delete process.env[CHILD_ENV_VAR]
  const leave = () => process.exit(EXIT.ok)
  process.on('disconnect', leave)
  const [{ paths, flags, plan }] = (await once(process, 'message')) as [SaveJob]
  process.off('disconnect', leave)
  return runBenchmarks(paths, flags, {
    ...plan,
    beforeRun(files, vitest) {
      const { preparation, outputs } = runContextOf(vitest) as RunContext
      const tell = () => process.send?.({ outputs, copied: [...(preparation.working ?? [])] } satisfies Started)
      preparation.run(files).then(tell, tell)
      return () => {}
    },
  })
}

/** Starts the process for the next save. `started` is undefined if it exits before it has created the sides. */
function startChild(temporary: string) {
  const child = fork(process.argv[1] as string, process.argv.slice(2), {
    env: { ...process.env, [CHILD_ENV_VAR]: '1', TMPDIR: temporary, TMP: temporary, TEMP: temporary },
    stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
    // Only the parent is to receive Ctrl-C.
    detached: process.platform !== 'win32',
  })
  // A send fails if the child has died while it waited. The exit event tells that too.
  child.on('error', () => {})
  const ended = new Promise<number>((resolve) => child.once('exit', (code) => resolve(code ?? EXIT.usage)))
  const message = new Promise<Started>((resolve) => child.once('message', resolve))
  return { child, ended, started: Promise.race([message, ended.then(() => undefined)]) }
}

const say = (text: string) => process.stderr.write(`${process.stderr.isTTY ? ERASE_LINE : ''}${oneLine(text)}\n`)

/** Runs until a signal, unless the first run cannot start. `currentJob` is called anew for each comparison. */
export async function watchCommand({ scratch, sides }: ComparisonRequest, currentJob: () => SaveJob): Promise<number> {
  const repository = sides[0]?.repository as string
  const own = scratchWriter({ scratch })
  const temporary = own.makeFolder(join(scratch, 'temporary'))
  const saved = new Set<string>()
  let wake = () => {}
  const watcher = new TreeWatcher(repository, (files) => {
    for (const file of files) if (pathWithin(scratch, join(repository, file)) === undefined) saved.add(file)
    if (saved.size > 0) wake()
  })
  const nextSave = () =>
    new Promise<void>((resolve) => {
      wake = resolve
      if (saved.size > 0) wake()
    })
  let run = startChild(temporary)
  process.prependListener('exit', () => killChild(run.child))

  for (let isFirst = true; ; isFirst = false) {
    run.child.send(currentJob())
    // Until the sides exist, Vite may have a temporary file in the project, which must not count as a save.
    watcher.isPaused = true
    const started = await run.started
    if (isFirst && !started) return run.ended
    for (const path of started?.outputs ?? []) watcher.ignored.add(path)
    // The tree may have changed and changed back while it was copied.
    if (started?.copied.length) watcher.setContents(new Map(started.copied))
    watcher.isPaused = false
    watcher.check()
    await Promise.race([run.ended, nextSave()])
    killChild(run.child)
    await run.ended
    for (const path of [temporary, writerFile(scratch)]) own.remove(path)
    run = startChild(own.makeFolder(temporary))

    if (saved.size === 0) say('Watching for saves. Ctrl-C ends it.')
    const pollTimer = setInterval(() => watcher.check(), IDLE_POLL_MS)
    await nextSave()
    clearInterval(pollTimer)
    const files = [...saved]
    saved.clear()
    say('')
    say(`── ${new Date().toTimeString().slice(0, 8)}, ${listed(files)} ──`)
  }
}
