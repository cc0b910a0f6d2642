import type { Benchmark, Group } from '../timing/benchmark.ts'
import type { Host } from './registry.ts'

export interface CollectedGroup {
  group: Group
  members: Benchmark[]
}

/** The host for runs without Vitest. It gathers a file's declarations in the order that Vitest would. */
export class Collector implements Host {
  readonly entries: (Benchmark | CollectedGroup)[] = []
  #open: CollectedGroup | undefined

  get benchmarks(): Benchmark[] {
    return this.entries.flatMap((entry) => ('members' in entry ? entry.members : entry))
  }

  addBenchmark(benchmark: Benchmark): void {
    ;(this.#open?.members ?? this.entries).push(benchmark)
  }

  addGroup(group: Group): void {
    this.entries.push({ group, members: [] })
  }

  /** Runs the groups' bodies. Call it once the file has loaded. */
  async collect(): Promise<void> {
    for (const entry of this.entries) {
      if (!('members' in entry)) continue
      this.#open = entry
      await entry.group.collect()
      this.#open = undefined
    }
  }

  /** The benchmarks that `.skip` and `.only` leave to run, by Vitest's rules. */
  selected(): Benchmark[] {
    const all = this.benchmarks
    const hasOnly = (benchmarks: Benchmark[]) => benchmarks.some(({ mode }) => mode === 'only')
    const focused = hasOnly(all) || all.some(({ group }) => group?.mode === 'only')
    return all.filter(({ mode, group }) => {
      if (mode === 'skip' || group?.mode === 'skip') return false
      if (!focused || mode === 'only') return true
      return group?.mode === 'only' && !hasOnly(all.filter((other) => other.group === group))
    })
  }
}
