// `compare --watch`. Each save is compared by a process of its own, which a later save can end at any point, and which
// leaves nothing in memory. They share one scratch folder, and with it the sides' packages and the findings so far.
import { type ChildProcess, fork } from 'node:child_process'
import { once } from 'node:events'
import { join } from 'pathe'
import { descendantsOf, killAll } from '../engine/limits/descendants.ts'
import { within } from '../files/paths.ts'
import { writerFile } from '../files/scratch.ts'
import { TreeWatcher } from '../git/tree-watcher.ts'
import { type RunContext, runContextOf } from '../plugin/run-context.ts'
import type { ComparisonRequest } from '../plugin/setup/preparation.ts'
import { ERASE_LINE } from '../reporters/terminal/live-report.ts'
import { EXIT } from '../results/tally.ts'
import { filesOfRun } from '../sides/side.ts'
import { oneLine } from '../text/layout.ts'
import { listed } from '../text/units.ts'
import type { Flags } from './arguments.ts'
import { drive, type Job } from './drive.ts'

const RUNNER = 'BENCHMARK_RUNNER_SAVE'
const IDLE_LOOK_MS = 2000

interface Order {
  paths: string[]
  flags: Flags
  plan: Job
}

interface Started {
  outputs: string[]
  /** The working tree as the snapshot has it. */
  copied: [file: string, hash: string][]
}

/** Whether a watch has started this process. */
export const isForOneSave = (): boolean => !!process.env[RUNNER] && !!process.send

/** Waits for the save, with Vitest loaded already. Once the sides are made, it tells the watch what it has copied, and what it will write. */
export async function runOneSave(): Promise<number> {
  delete process.env[RUNNER]
  const leave = () => process.exit(EXIT.ok)
  process.on('disconnect', leave)
  const [{ paths, flags, plan }] = (await once(process, 'message')) as [Order]
  process.off('disconnect', leave)
  return drive(paths, flags, {
    ...plan,
    beforeRun(files, vitest) {
      const { preparation, outputs } = runContextOf(vitest) as RunContext
      const tell = () => process.send?.({ outputs, copied: [...(preparation.working ?? [])] } satisfies Started)
      preparation.run(files).then(tell, tell)
      return () => {}
    },
  })
}

class SaveProcess {
  readonly child: ChildProcess
  readonly ended: Promise<number>
  /** Undefined where it has ended first. */
  readonly started: Promise<Started | undefined>

  constructor(temporary: string) {
    this.child = fork(process.argv[1] as string, process.argv.slice(2), {
      env: { ...process.env, [RUNNER]: '1', TMPDIR: temporary, TMP: temporary, TEMP: temporary },
      stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
      // Ctrl-C is for the watch alone.
      detached: process.platform !== 'win32',
    })
    this.ended = once(this.child, 'exit').then(([code]) => code ?? EXIT.usage)
    const started = once(this.child, 'message').then(([message]) => message as Started)
    this.started = Promise.race([started, this.ended.then(() => undefined)])
  }

  kill(): void {
    const { pid, exitCode, signalCode } = this.child
    if (pid && exitCode === null && signalCode === null) killAll([pid, ...descendantsOf(pid), -pid])
  }
}

const say = (text: string) => process.stderr.write(`${process.stderr.isTTY ? ERASE_LINE : ''}${oneLine(text)}\n`)

/** Ends only with a signal, or where the first run cannot start. `orderNow` gives what a comparison is to do at this moment. */
export async function watchCommand({ scratch, sides }: ComparisonRequest, orderNow: () => Order): Promise<number> {
  const repository = sides[0]?.repository as string
  const own = filesOfRun({ scratch })
  const temporary = own.makeFolder(join(scratch, 'temporary'))
  const saved = new Set<string>()
  let wake = () => {}
  const watcher = new TreeWatcher(repository, (files) => {
    for (const file of files) if (within(scratch, join(repository, file)) === undefined) saved.add(file)
    if (saved.size > 0) wake()
  })
  const nextSave = () =>
    new Promise<void>((resolve) => {
      wake = resolve
      if (saved.size > 0) wake()
    })
  let run = new SaveProcess(temporary)
  process.prependListener('exit', () => run.kill())

  for (let isFirst = true; ; isFirst = false) {
    run.child.send(orderNow())
    // Until the sides are made, Vite may have a file in the project.
    watcher.isPaused = true
    const started = await run.started
    if (isFirst && !started) return run.ended
    for (const path of started?.outputs ?? []) watcher.ignored.add(path)
    // The tree may have changed and changed back while it was copied.
    if (started?.copied.length) watcher.setContents(new Map(started.copied))
    watcher.isPaused = false
    watcher.look()
    await Promise.race([run.ended, nextSave()])
    run.kill()
    await run.ended
    for (const path of [temporary, writerFile(scratch)]) own.remove(path)
    run = new SaveProcess(own.makeFolder(temporary))

    if (saved.size === 0) say('Watching for saves. Ctrl-C ends it.')
    const looks = setInterval(() => watcher.look(), IDLE_LOOK_MS)
    await nextSave()
    clearInterval(looks)
    const files = [...saved]
    saved.clear()
    say('')
    say(`── ${new Date().toTimeString().slice(0, 8)}, ${listed(files)} ──`)
  }
}
