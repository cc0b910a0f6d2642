// The plugin writes `importOrPass(isColdCall() ? [path] : import(path))` for an `import(path)` in a benchmark file.
import { registry } from './registry.ts'

export const isColdCall = (): boolean => !!registry.coldImport

export const importOrPass = (argsOrModule: unknown[] | Promise<unknown>): Promise<unknown> | undefined =>
  Array.isArray(argsOrModule) ? registry.coldImport?.(...argsOrModule) : argsOrModule
