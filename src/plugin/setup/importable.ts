import { fileURLToPath } from 'node:url'
import { orUndefined } from '../../common/errors/attempt.ts'
import { UsageError } from '../../common/errors/usage-error.ts'

/** Except on Windows, Vitest gives `import()` the path of an installed file unescaped, and Node reads it as a URL. */
export function checkImportable(path: string): void {
  if (process.platform === 'win32' || !path.includes('/node_modules/')) return
  if (orUndefined(() => fileURLToPath(new URL(path, 'file:///'))) === path) return
  throw new UsageError(
    `Vitest cannot import ${path}, since it reads the path as a URL. Rename the folder that has %, # or ? in its name.`,
  )
}
