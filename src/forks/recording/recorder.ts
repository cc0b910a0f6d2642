// Records the code that this process runs, and the files that it reads.
import { Session } from 'node:inspector'
import { createRequire } from 'node:module'
import { fileURLToPath } from 'node:url'
import { normalize } from 'pathe'
import { isNode } from '../../timing/machine/platform.ts'
import { watchAccess } from './access.ts'
import { Coverage, type Script } from './coverage.ts'

/** What has happened since the last recording. Paths are absolute. */
export interface Recording {
  scripts: Script[]
  /** The paths that were opened, checked or listed, whether or not they exist. */
  paths: string[]
  /** The fork used another process, a thread, a server or native code, whose work cannot be recorded. */
  opaque: boolean
}

function idOf(url: string): string | undefined {
  if (url.startsWith('node:')) return undefined
  return url.startsWith('file:') ? normalize(fileURLToPath(url)).replace('%3F', '?') : url
}

/** Only Node provides coverage. */
export function ownCoverage(): Coverage {
  const session = isNode ? new Session() : undefined
  session?.connect()
  const inspect = async <Result>(method: string, params = {}) => {
    let result: unknown
    // A same-thread session calls back synchronously.
    session?.post(method, params, (_, answer) => {
      result = answer
    })
    return result as Result
  }
  return new Coverage(inspect, idOf)
}

export class Recorder {
  readonly coverage = ownCoverage()
  readonly #paths = new Set<string>()
  #opaque = false

  constructor() {
    watchAccess((access) => {
      if (access.kind === 'file' || access.kind === 'folder') this.#paths.add(access.path)
      this.#opaque ||= ['program', 'thread', 'connect'].includes(access.kind)
    })
  }

  async take(restarts = false): Promise<Recording> {
    const scripts = await this.coverage.take()
    if (restarts) await this.coverage.restart()
    const addons = Object.keys(createRequire(process.execPath).cache).filter((path) => path.endsWith('.node'))
    // Bun and Deno have their own file APIs, which are not observed, so they always count as opaque.
    const recording = {
      scripts,
      paths: [...this.#paths, ...addons.map(normalize)],
      opaque: this.#opaque || !isNode || addons.length > 0,
    }
    this.#paths.clear()
    this.#opaque = false
    return recording
  }
}
