import childProcess from 'node:child_process'
import { fileURLToPath } from 'node:url'
import { resolve } from 'pathe'

/** Replaces the named functions and their `Sync` variants with `handle`. `proceed` calls the original. */
export function intercept(
  holder: object,
  names: string[],
  handle: (name: string, args: unknown[], proceed: (args: unknown[]) => unknown, self?: unknown) => unknown,
): void {
  const functions = holder as Record<string, object>
  for (const name of names.flatMap((name) => [name, `${name}Sync`]).filter((name) => functions[name])) {
    functions[name] = new Proxy(functions[name] as () => unknown, {
      apply: (target, self, args) => handle(name, args, (given) => Reflect.apply(target, self, given), self),
      construct: (target, args, made) =>
        handle(name, args, (given) => Reflect.construct(target, given, made)) as object,
    })
  }
}

/** Calls `see` before each of the named functions. It may throw to block the call. */
export function watch(
  holder: object,
  names: string[],
  see: (name: string, args: unknown[], self?: unknown) => void,
): void {
  intercept(holder, names, (name, args, proceed, self) => {
    see(name, args, self)
    return proceed(args)
  })
}

/** Calls `see` with the program and arguments before any child process starts, whichever API starts it. */
export function watchCommands(see: (words: string[]) => void): void {
  const seeCommand = (parts: unknown[]) => see(parts.map(String))
  watch(childProcess.ChildProcess.prototype, ['spawn'], (_, [options]) => seeCommand(Object(options).args))
  watch(childProcess, ['spawnSync', 'execSync', 'execFileSync'], (_, [program, args]) =>
    seeCommand([program, ...(Array.isArray(args) ? args : [])]),
  )
}

export function pathOfArgument(given: unknown): string | undefined {
  if (Object(given).protocol === 'file:') return resolve(fileURLToPath(String(given)))
  return typeof given === 'string' || Buffer.isBuffer(given) ? resolve(String(given)) : undefined
}
