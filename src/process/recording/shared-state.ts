// Stops a clean-up that would reach beyond its own process, before it has done harm.
import fs from 'node:fs'
import { syncBuiltinESMExports } from 'node:module'
import net from 'node:net'
import { pathOf, watch, watchCommands } from './watch.ts'

const MAKERS = ['mkdir', 'appendFile', 'open', 'createWriteStream', 'copyFile', 'cp']
const DESTROYERS = ['rm', 'rmdir', 'unlink', 'rename', 'truncate', 'writeFile']

const { existsSync } = fs

/** Calls `refuse`, which throws where that is due, before anything that other processes may share is changed. */
export function guardSharedState(refuse: (action: string) => void): void {
  /** Whether each path was there when this process first touched it. */
  const wasThere = new Map<string, boolean>()
  const temporary: string[] = []
  const servers: net.Server[] = []
  const isOwn = (path: string) =>
    temporary.some((prefix) => path.startsWith(prefix)) ||
    [...wasThere].some(([other, existed]) => !existed && `${path}/`.startsWith(`${other}/`))
  for (const holder of [fs, fs.promises]) {
    watch(holder, ['mkdtemp'], (_, [prefix]) => temporary.push(pathOf(`${prefix}x`)?.slice(0, -1) as string))
    watch(holder, [...MAKERS, ...DESTROYERS], (name, [first, second]) => {
      const path = pathOf(/^(?:cp|copyFile)/.test(name) ? second : first)
      if (!path) return
      if (!wasThere.has(path)) wasThere.set(path, existsSync(path))
      if (DESTROYERS.includes(name.replace('Sync', '')) && !isOwn(path)) refuse(`calls ${name} on ${first}`)
    })
  }
  watchCommands((parts) => refuse(`runs ${parts.join(' ')}`))
  watch(net.Server.prototype, ['listen'], (_name, _args, server) => servers.push(server as net.Server))
  watch(net.Socket.prototype, ['write'], (_name, _args, self) => {
    const { remotePort, localPort, connecting } = self as net.Socket
    const isToItself = servers.some((server) => [remotePort, localPort].includes(Object(server.address()).port))
    if (connecting || (remotePort && !isToItself)) refuse('talks to a server')
  })
  syncBuiltinESMExports()
}
