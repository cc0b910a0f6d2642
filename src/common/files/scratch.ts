import { spawn, spawnSync } from 'node:child_process'
import { mkdtempSync } from 'node:fs'
import { constants, tmpdir } from 'node:os'
import { join } from 'pathe'
import { OwnFolder } from './own-folder.ts'
import { hasDied, OWNER } from './owner.ts'
import { realPath, textOf } from './paths.ts'
import { entryAt, namesIn } from './walk.ts'

const PREFIX = 'benchmark-runner-'

/** After this long, a background process finishes the removal, so that the command exits soon after its summary. */
const REMOVING_MS = 700

const REMOVE = "require('node:fs').rmSync(process.argv[1], { recursive: true, force: true, maxRetries: 5 })"

/** Holds the id of the process group that is writing into a scratch folder, such as an install. */
export const writerFile = (scratch: string): string => join(scratch, 'writer.pid')

const ownerFile = (scratch: string) => join(scratch, 'owner')

function stopWriter(folder: string): void {
  try {
    const pid = Number(textOf(writerFile(folder)))
    // Windows has no process groups, and killing the shell alone would leave its children.
    if (pid && process.platform === 'win32') spawnSync('taskkill', ['/pid', String(pid), '/t', '/f'])
    else if (pid) process.kill(-pid, 'SIGKILL')
  } catch {
    // It has ended.
  }
}

function create(parent: string): string {
  const folder = mkdtempSync(join(parent, PREFIX))
  const own = new OwnFolder(folder)
  own.write(ownerFile(folder), OWNER)
  own.write(join(folder, '.gitignore'), '*\n')
  return own.root
}

/** Frees the name at once, by moving the folder into a new scratch folder that a later run can clean up. */
function remove(folder: string, parent: string, maxMs = REMOVING_MS): void {
  try {
    const bin = create(parent)
    const own = new OwnFolder(parent)
    try {
      own.rename(folder, join(bin, 'old'))
    } finally {
      if (own.remove(join(bin, 'old'), Date.now() + maxMs)) own.remove(bin)
      else
        spawn(process.execPath, ['-e', REMOVE, bin], { cwd: parent, env: {}, detached: true, stdio: 'ignore' }).unref()
    }
  } catch (error) {
    // Windows cannot remove a folder that a process is using. That must not change the exit code.
    if (entryAt(folder)) console.error(`Could not remove ${folder}: ${(error as Error).message}`)
  }
}

/** Renames the folder to the first free numbered path for `name`. */
function renamed(folder: string, parent: string, name: string): string {
  for (let slot = 0; slot < 10; slot++) {
    const path = join(parent, `${PREFIX}${name}-${slot}`)
    try {
      new OwnFolder(parent).rename(folder, path)
      return path
    } catch {
      // Another run has it.
    }
  }
  return folder
}

/**
 * A temporary folder that is removed when the process exits. Also removes those that dead runs left behind. With
 * `name`, it has the same path in every run.
 */
export function scratchFolder(where = tmpdir(), name?: string): string {
  const parent = realPath(where)
  for (const other of namesIn(parent).filter((entry) => entry.startsWith(PREFIX)))
    if (hasDied(textOf(ownerFile(join(parent, other))))) remove(join(parent, other), parent)
  const folder = name ? renamed(create(parent), parent, name) : create(parent)
  process.on('exit', (code) => {
    stopWriter(folder)
    // After a signal, remove it all now: the sender may also kill a background process.
    remove(folder, parent, code > 128 ? Number.POSITIVE_INFINITY : REMOVING_MS)
  })
  return folder
}

/** A temporary folder that is removed when `work` ends. */
export async function inScratchFolder<T>(work: (folder: string) => Promise<T>, where = tmpdir()): Promise<T> {
  const own = new OwnFolder(create(realPath(where)))
  return work(own.root).finally(() => own.remove(own.root))
}

/** An unhandled signal ends the process without an exit event, which would skip the cleanup. */
export function exitOnSignals(): void {
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGBREAK'] as const)
    if (constants.signals[signal]) process.on(signal, () => process.exit(128 + constants.signals[signal]))
}
