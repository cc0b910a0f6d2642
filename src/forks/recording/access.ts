// Observes a process's use of files, sockets and other processes. It adds overhead, so timed forks never use it.
import fs from 'node:fs'
import Module, { isBuiltin, syncBuiltinESMExports } from 'node:module'
import net from 'node:net'
import threads from 'node:worker_threads'
import { pathOfArgument, watch, watchCommands } from './watch.ts'

/** Paths are absolute, and need not exist. */
export type Access =
  | { kind: 'file' | 'folder' | 'write'; path: string }
  /** A requested module. `import` comes from Vite's resolver, and only when resolution fails. */
  | { kind: 'require' | 'import'; id: string; importer: string }
  | { kind: 'listen' | 'connect'; port: number }
  /** A child process or a worker thread was started. */
  | { kind: 'program' | 'thread' }

const FILE_READERS = [
  'readFile',
  'open',
  'openAsBlob',
  'createReadStream',
  'stat',
  'lstat',
  'exists',
  'access',
  'realpath',
  'copyFile',
  'cp',
]

export function watchAccess(see: (access: Access) => void): void {
  const seePath = (kind: 'file' | 'folder' | 'write', given: unknown) => {
    const path = pathOfArgument(given)
    if (path) see({ kind, path })
  }
  for (const holder of [fs, fs.promises]) {
    watch(holder, FILE_READERS, (name, [path, flags]) =>
      seePath(name.startsWith('open') && /^[wa]/.test(String(flags)) ? 'write' : 'file', path),
    )
    watch(holder, ['writeFile', 'mkdir', 'rename', 'rm', 'rmdir', 'unlink'], (_, [path]) => seePath('write', path))
    watch(holder, ['copyFile', 'cp'], (_, [, path]) => seePath('write', path))
    watch(holder, ['readdir', 'opendir'], (_, [path]) => seePath('folder', path))
  }
  watch(process, ['loadEnvFile'], (_, [path = '.env']) => seePath('file', path))
  watch(Module, ['_resolveFilename'], (_, [id, parent]) => {
    const importer = pathOfArgument(Object(parent).filename)
    if (importer && !isBuiltin(String(id))) see({ kind: 'require', id: String(id), importer })
  })
  // Any word of a command may name a file that its program reads.
  const seeStart = (kind: 'program' | 'thread', words: unknown[]) => {
    see({ kind })
    for (const word of words) if (word) seePath('file', word)
  }
  watchCommands((parts) => seeStart('program', [...parts, ...parts.flatMap((part) => part.split(/[\s"']+/))]))
  watch(threads, ['Worker'], (_, [script]) => seeStart('thread', [script]))
  watch(net.Server.prototype, ['listen'], (_name, _args, self) => {
    const server = self as net.Server
    server.once('listening', () => see({ kind: 'listen', port: Object(server.address()).port }))
  })
  watch(net.Socket.prototype, ['connect'], (_name, _args, self) => {
    const socket = self as net.Socket
    socket.once('connect', () => see({ kind: 'connect', port: socket.remotePort ?? 0 }))
  })
  syncBuiltinESMExports()
}

const { appendFileSync } = fs

/** Returns a function that appends an access to a log shared by several processes. It skips repeats. */
export function accessLogger(log: string): (access: Access) => void {
  const written = new Set<string>()
  let isWriting = false
  return (access) => {
    const line = `${JSON.stringify(access)}\n`
    if (isWriting || written.has(line)) return
    written.add(line)
    isWriting = true
    try {
      appendFileSync(log, line)
    } catch {
      // A child process may outlive the run, and the log's folder is gone by then.
    }
    isWriting = false
  }
}
