import type { Identity } from '../results/model.ts'
import type { Body } from '../sampling/loop.ts'
import type { SampleSizeStrategy } from '../sampling/sample-size.ts'
import type { BenchmarkOptions } from './options.ts'

export type Mode = 'run' | 'skip' | 'only'

export interface GroupDeclaration {
  name: string
  mode: Mode
  /** Its place among the file's groups. */
  index: number
  async: boolean
  interleave: boolean
  case?: { text: string; inTitle: boolean } | undefined
  /** Runs the body, which declares the members. Resolves to what went wrong, if anything did. */
  collect(): Promise<Error | undefined>
}

export interface Declaration {
  name: string
  mode: Mode
  async: boolean
  tagged: boolean
  group: GroupDeclaration | undefined
  /** Late, because a tagged `const` is declared above its own line. */
  body(): Body
  options: BenchmarkOptions<unknown>
  /** The strategy in force at the declaration. */
  strategy: SampleSizeStrategy
  /** Its stack is where the declaration stands. */
  site: Error
  /** What is wrong with the arguments. The benchmark fails with this, and nothing else does. */
  invalid?: Error
}

/** Whatever runs the declarations: Vitest, a fresh process, or the file itself. */
export interface Host {
  addBenchmark(declaration: Declaration): void
  /** The host calls `collect` once the file has loaded, one group at a time. */
  addGroup(group: GroupDeclaration): void
}

interface Registry {
  host?: Host
  openGroup?: GroupDeclaration | undefined
  groups: number
}

const KEY = Symbol.for('vitest-benchmark-runner.registry')
const globals = globalThis as { [KEY]?: Registry }
globals[KEY] ??= { groups: 0 }

/** Global, so that two copies of this package in one process declare to the same host. */
export const registry = globals[KEY]

export function identityOf({ name, group, async, tagged }: Declaration): Omit<Identity, 'project' | 'file'> {
  return {
    group: group?.name ?? null,
    name,
    ...(group && { groupIndex: group.index }),
    ...(group?.case && { case: group.case.text }),
    ...(group?.case?.inTitle && { titledByCase: true }),
    ...(async && { async }),
    ...(group?.async && { groupAsync: true }),
    ...(tagged && { tagged }),
    ...(group?.interleave && { interleaved: true }),
  }
}
