// The code that decided what a run did: its top level, the functions that it called, and what those refer to.
import type { Script } from '../../process/recording/scripts.ts'
import { outlineOf, type Part } from './outline.ts'

/** By text, since most scripts are the same for each benchmark, side and commit. */
const outlines = new Map<string, Part>()

/**
 * That code of each script, by its id; empty where none of the script mattered. `listedMembers` are the methods that the run
 * found by reflection. If two versions of a program give the same, they did the same work.
 */
export function codeRunIn(scripts: readonly Script[], listedMembers: readonly string[]): Map<string, string> {
  const used = new Set(listedMembers.map((name) => `member:${name}`))
  const code = new Map(scripts.map(({ id }) => [id, '']))
  const matters = (module: string) => {
    const path = module.replace(/^\/@fs/, '')
    const versions = code.has(path) ? [path] : [...code.keys()].filter((id) => id.endsWith(path))
    return versions.length === 0 || versions.some((id) => code.get(id))
  }

  function codeOf({ id, text = id, uncalled }: Script): string {
    const scoped = (name: string) => (name.startsWith('local:') ? name + id : name)
    const neverCalled = new Set(uncalled)
    const isKept = ({ ends = [], declares = [], imports }: Part) =>
      ends.some((end) => !neverCalled.has(end)) ||
      declares.some((name) => used.has(scoped(name))) ||
      (imports !== undefined && matters(imports))
    const write = ({ tokens, uses }: Part): string => {
      for (const name of uses) used.add(scoped(name))
      return tokens
        .flatMap((token) => (typeof token === 'string' ? token : isKept(token) ? write(token) : []))
        .join(' ')
    }
    if (!outlines.has(text)) outlines.set(text, outlineOf(text))
    return write(outlines.get(text) as Part)
  }

  // What is kept may use more, in any script.
  for (let hasGrown = true; hasGrown; ) {
    const [names, before] = [used.size, [...code.values()]]
    for (const script of scripts) code.set(script.id, codeOf(script))
    hasGrown = used.size > names || [...code.values()].some((text, index) => text !== before[index])
  }
  return code
}
