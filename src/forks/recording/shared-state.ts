// Stops clean-up code before it can change state that is shared with other processes.
import fs from 'node:fs'
import { syncBuiltinESMExports } from 'node:module'
import net from 'node:net'
import { pathOfArgument, watch, watchCommands } from './watch.ts'

const MAKERS = ['mkdir', 'appendFile', 'open', 'createWriteStream', 'copyFile', 'cp']
const DESTROYERS = ['rm', 'rmdir', 'unlink', 'rename', 'truncate', 'writeFile']

const { existsSync } = fs

/** Calls `refuse` before any change to state that other processes may share. It can throw to block the change. */
export function guardSharedState(refuse: (action: string) => void): void {
  /** Whether each path already existed when this process first used it. */
  const wasThere = new Map<string, boolean>()
  const temporary: string[] = []
  const isOwn = (path: string) =>
    temporary.some((prefix) => path.startsWith(prefix)) ||
    [...wasThere].some(([other, existed]) => !existed && `${path}/`.startsWith(`${other}/`))
  for (const holder of [fs, fs.promises]) {
    watch(holder, ['mkdtemp'], (_, [prefix]) => temporary.push(pathOfArgument(`${prefix}x`)?.slice(0, -1) as string))
    watch(holder, [...MAKERS, ...DESTROYERS], (name, [first, second]) => {
      const path = pathOfArgument(/^(?:cp|copyFile)/.test(name) ? second : first)
      if (!path) return
      if (!wasThere.has(path)) wasThere.set(path, existsSync(path))
      if (DESTROYERS.includes(name.replace('Sync', '')) && !isOwn(path)) refuse(`calls ${name} on ${first}`)
    })
  }
  watchOtherProcesses(refuse)
}

/** Calls `refuse` before a program is run, and before anything is sent to a server that is not this process's own. */
export function watchOtherProcesses(refuse: (action: string) => void): void {
  const servers: net.Server[] = []
  watchCommands((parts) => refuse(`runs ${parts.join(' ')}`))
  watch(net.Server.prototype, ['listen'], (_name, _args, server) => servers.push(server as net.Server))
  const destinations = new WeakMap<object, number>()
  watch(net.Socket.prototype, ['connect'], (_, args, socket) => {
    const [first] = args.flat()
    destinations.set(socket as object, Number(Object(first).port ?? first))
  })
  watch(net.Socket.prototype, ['write'], (_name, _args, self) => {
    const { remotePort, localPort, connecting } = self as net.Socket
    const ports = connecting ? [destinations.get(self as object)] : [remotePort, localPort]
    const isToItself = servers.some((server) => ports.includes(Object(server.address()).port ?? -1))
    if ((connecting || remotePort) && !isToItself) refuse('talks to a server')
  })
  syncBuiltinESMExports()
}
