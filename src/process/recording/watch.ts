import childProcess from 'node:child_process'
import { fileURLToPath } from 'node:url'
import { resolve } from 'pathe'

/** Has `see` called before each of these functions, and before their `Sync` twins. It may throw to stop the call. */
export function watch(
  holder: object,
  names: string[],
  see: (name: string, args: unknown[], self?: unknown) => void,
): void {
  const functions = holder as Record<string, object>
  for (const name of names.flatMap((name) => [name, `${name}Sync`]).filter((name) => functions[name])) {
    functions[name] = new Proxy(functions[name] as () => unknown, {
      apply(target, self, args) {
        see(name, args, self)
        return Reflect.apply(target, self, args)
      },
      construct(target, args, newTarget) {
        see(name, args)
        return Reflect.construct(target, args, newTarget)
      },
    })
  }
}

/** Has `see` called with each command's program and arguments before it starts, however that is asked for. */
export function watchCommands(see: (words: string[]) => void): void {
  const seeCommand = (parts: unknown[]) => see(parts.map(String))
  watch(childProcess.ChildProcess.prototype, ['spawn'], (_, [options]) => seeCommand(Object(options).args))
  watch(childProcess, ['spawnSync', 'execSync', 'execFileSync'], (_, [program, args]) =>
    seeCommand([program, ...(Array.isArray(args) ? args : [])]),
  )
}

export function pathOf(given: unknown): string | undefined {
  if (Object(given).protocol === 'file:') return resolve(fileURLToPath(String(given)))
  return typeof given === 'string' || Buffer.isBuffer(given) ? resolve(String(given)) : undefined
}
