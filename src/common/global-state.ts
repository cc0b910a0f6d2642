import { PACKAGE_NAME } from './text/packages.ts'

/** State that is kept on `globalThis`, so that two copies of this package in one process share it. */
export function globalState<State>(name: string, initial: State): State {
  const key = Symbol.for(`${PACKAGE_NAME}.${name}`)
  const globals = globalThis as Record<symbol, State | undefined>
  globals[key] ??= initial
  return globals[key]
}
