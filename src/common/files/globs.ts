import { isAbsolute, resolve } from 'pathe'
import picomatch from 'picomatch'

export const escapeGlob = (path: string): string => path.replace(/[()[\]{}*?!+@|]/g, '\\$&')

/** Returns a predicate: whether an absolute path matches any of the globs, which are relative to `folder`. */
export function globMatcher(globs: string[], folder: string): (path: string) => boolean {
  const anchored = globs
    .filter((glob) => !glob.startsWith('!'))
    .map((glob) => {
      if (isAbsolute(glob) || glob.startsWith('**')) return glob
      const [dots = ''] = /^(?:\.\.?\/)*/.exec(glob) ?? []
      return `${escapeGlob(resolve(folder, dots))}/${glob.slice(dots.length)}`
    })
  const matches = picomatch(anchored, { dot: true })
  return (path) => !path.includes('\0') && matches(path)
}
