// A script runs in many processes, and in some of them more than once. What it prints and saves must happen only once.
import fs from 'node:fs'
import { syncBuiltinESMExports } from 'node:module'
import { devNull } from 'node:os'
import { basename, join } from 'pathe'
import { pathWithin } from '../common/files/paths.ts'
import { watchOtherProcesses } from '../forks/recording/shared-state.ts'
import { intercept, pathOfArgument } from '../forks/recording/watch.ts'

export interface Suppressed {
  output?: boolean
  writes?: boolean
  /** Running programs and contacting other processes' servers. These cannot be skipped silently, so they throw. */
  otherProcesses?: boolean
  /** Writes will be allowed later in this execution, so a file that is opened now must be the real one. */
  reopensFiles?: boolean
}

/** For each function that changes files, the indices of the arguments that name the changed paths. */
const CHANGES: [names: string[], places: number[]][] = [
  [['writeFile', 'appendFile', 'truncate', 'mkdir', 'rm', 'rmdir', 'unlink', 'chmod', 'utimes'], [0]],
  [['copyFile', 'cp', 'link', 'symlink'], [1]],
  [['rename'], [0, 1]],
]

let suppressed: Suppressed = {}
let temporary: { scratch: string; usual: string | undefined } | undefined

/** Applies until the next call. While writes are dropped, temporary files go to the run's scratch folder. */
export function suppress(next: Suppressed): void {
  suppressed = next
  const name = process.platform === 'win32' ? 'TEMP' : 'TMPDIR'
  const folder = next.writes ? temporary?.scratch : temporary?.usual
  if (folder) process.env[name] = folder
  else delete process.env[name]
}

export function whileSuppressed<T>(what: Suppressed, work: () => T): T {
  const before = suppressed
  suppress({ ...before, ...what })
  try {
    return work()
  } finally {
    suppress(before)
  }
}

/** Fakes success: calls the callback, if there is one, with no error. */
function succeed(args: unknown[]): void {
  const callback = args.at(-1)
  if (typeof callback === 'function') process.nextTick(callback, null)
}

/** Call once, before the script loads. Writes inside the `scratch` folders are harmless, and always go through. */
export function interceptSideEffects(scratch: [string, ...string[]]): void {
  temporary = { scratch: scratch[0], usual: process.env[process.platform === 'win32' ? 'TEMP' : 'TMPDIR'] }
  const isDropped = (given: unknown) => {
    const path = suppressed.writes && pathOfArgument(given)
    return !!path && scratch.every((folder) => pathWithin(folder, path) === undefined)
  }
  const nowhere = fs.openSync(devNull, 'w')
  const outside = new Set<unknown>([1, 2])
  intercept(fs, ['writeSync', 'writevSync', 'writeFileSync', 'appendFileSync'], (_, [file, ...rest], proceed) =>
    proceed([suppressed.writes && outside.has(file) ? nowhere : file, ...rest]),
  )
  intercept(fs, ['close'], (_, args, proceed) => {
    outside.delete(args[0])
    return proceed(args)
  })
  for (const holder of [fs, fs.promises]) {
    for (const [names, places] of CHANGES)
      intercept(holder, names, (_, args, proceed) => {
        if (!places.some((place) => isDropped(args[place]))) return proceed(args)
        return holder === fs ? succeed(args) : Promise.resolve()
      })
    intercept(holder, ['mkdtemp'], (_, [prefix, ...rest], proceed) =>
      proceed([isDropped(prefix) ? join(scratch[0], basename(String(prefix))) : prefix, ...rest]),
    )
    intercept(holder, ['open'], (_, args, proceed) => {
      const [path, flags, ...rest] = args
      if (!/^[wa]/.test(String(flags)) || !isDropped(path)) return proceed(args)
      const file = proceed([suppressed.reopensFiles ? path : devNull, 'a+', ...rest])
      if (typeof file === 'number') outside.add(file)
      return file
    })
  }
  const printers = Object.keys(console).filter((name) => /^[a-z]/.test(name))
  intercept(console, printers, (_, args, proceed) => (suppressed.output ? undefined : proceed(args)))
  for (const stream of [process.stdout, process.stderr])
    intercept(stream, ['write'], (_, args, proceed) => (suppressed.output ? (succeed(args) ?? true) : proceed(args)))
  watchOtherProcesses((action) => {
    if (!suppressed.otherProcesses) return
    throw new Error(
      `After a run, the script ${action}. That is allowed only once, and only where all benchmarks have run.`,
    )
  })
  syncBuiltinESMExports()
}
