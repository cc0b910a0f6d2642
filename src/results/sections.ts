import type { BenchmarkKey, Identity, ProjectFile, RunError } from './model.ts'

/** Buckets in order of first appearance. */
export function groupBy<T, Key>(items: Iterable<T>, keyOf: (item: T) => Key): Map<Key, T[]> {
  const buckets = new Map<Key, T[]>()
  for (const item of items) {
    const key = keyOf(item)
    const bucket = buckets.get(key)
    if (bucket) bucket.push(item)
    else buckets.set(key, [item])
  }
  return buckets
}

export const fileKey = ({ project, file }: ProjectFile): string => JSON.stringify([project, file]).normalize()

/** Equal for the members of one group, for a file's tagged benchmarks, and for its other ungrouped ones. */
export const sectionKey = (id: Identity): string =>
  JSON.stringify([id.project, id.file, id.group, id.groupIndex, id.group === null && !!id.tagged, id.runtime])

/** Whether a section's members are alternatives, to be ranked against each other. */
export const isRanked = (id: Identity): boolean => id.group !== null || id.groupIndex !== undefined || !!id.tagged

/** Keyed by project, file, group, name and runtime, in Unicode NFC. Repeated names are numbered in order. */
export function byKey<T extends BenchmarkKey>(benchmarks: readonly T[]): Map<string, T> {
  const named = groupBy(benchmarks, ({ project, file, group, name, runtime }) =>
    JSON.stringify([project, file, group, name, runtime]).normalize(),
  )
  return new Map([...named].flatMap(([key, same]) => same.map((benchmark, index) => [`${key}${index}`, benchmark])))
}

/** An error that belongs to a whole file, and that no code threw. */
export const fileError = ({ project, file }: Pick<RunError, 'project' | 'file'>, message: string): RunError => ({
  project,
  file,
  group: null,
  message,
  stack: '',
})

/** Like {@link fileError}, for the run as a whole. */
export const wholeRunError = (message: string): RunError => fileError({ project: '', file: '' }, message)

/** Only the fields that identify a benchmark. */
export const benchmarkKeyOf = ({ project, file, group, name, runtime }: BenchmarkKey): BenchmarkKey => ({
  project,
  file,
  group,
  name,
  ...(runtime && { runtime }),
})
