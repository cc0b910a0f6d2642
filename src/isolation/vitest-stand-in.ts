import type { Declaration, GroupDeclaration } from '../declare/host.ts'
import type { Exports } from '../modules/exports.ts'

const HOOKS = ['beforeAll', 'beforeEach', 'afterEach', 'afterAll'] as const

type Hook = (context: { task: { name: string } }) => unknown

const unavailable = (name: string): unknown =>
  new Proxy(() => {}, {
    // Setup files add matchers, which no benchmark then needs.
    get: (_, key) => (name === 'expect' && key === 'extend' ? () => {} : unavailable(`${name}.${String(key)}`)),
    apply() {
      throw new Error(
        `Vitest's ${name} cannot be used in a fresh process, which forks, compare and profile need. Only its hooks and inject can.`,
      )
    },
  })

/** What `import … from 'vitest'` gives in a fresh process: hooks that work, and a clear error for the rest. */
export class VitestStandIn {
  readonly exports: Exports
  readonly #hooks: { kind: (typeof HOOKS)[number]; group: GroupDeclaration | undefined; run: Hook }[] = []

  constructor(openGroup: () => GroupDeclaration | undefined, provided: Record<string, unknown>) {
    const hooks = HOOKS.map((kind) => [kind, (run: Hook) => void this.#hooks.push({ kind, group: openGroup(), run })])
    const known: Exports = { ...Object.fromEntries(hooks), inject: (key: string) => provided[key] }
    this.exports = new Proxy(known, {
      get: (_, key) => (key in known || key === 'then' ? known[key as string] : unavailable(String(key))),
    })
  }

  defineGlobals(): void {
    for (const name of [...HOOKS, 'expect', 'vi']) Object.assign(globalThis, { [name]: this.exports[name] })
  }

  /** Runs the hooks that precede a benchmark, and returns the function that runs those that follow it. */
  async enter({ group, name }: Declaration): Promise<() => Promise<void>> {
    const context = { task: { name } }
    const of = (kind: string, owner: GroupDeclaration | undefined) =>
      this.#hooks.filter((hook) => hook.kind === kind && hook.group === owner).map(({ run }) => run)
    const afterwards: Hook[] = []
    for (const scope of ['All', 'Each']) {
      for (const owner of new Set([undefined, group])) {
        for (const hook of of(`before${scope}`, owner)) {
          const cleanUp = await hook(context)
          if (typeof cleanUp === 'function') afterwards.push(cleanUp as Hook)
        }
        afterwards.push(...of(`after${scope}`, owner))
      }
    }
    return async () => {
      for (const hook of afterwards.reverse()) await hook(context)
    }
  }
}
