// Connects a worker to the features that run in fresh processes: forks, comparing with a git ref, and profiling.
import { fileURLToPath } from 'node:url'
import { normalize, relative } from 'pathe'
import { comparePairs } from '../../compare/pairs.ts'
import { firstIgnored, inRefTree, type RefTree } from '../../compare/ref-tree.ts'
import type { Declaration } from '../../declare/host.ts'
import type { Measurer } from '../../declare/run.ts'
import { inForks } from '../../isolation/forks.ts'
import type { Target } from '../../isolation/fresh-process.ts'
import { ModuleSource, type ServedModule } from '../../isolation/module-source.ts'
import { profileOf } from '../../profile/profile.ts'
import { OWN_CODE } from '../../results/error-info.ts'
import type { TaskEntry } from '../../results/task-meta.ts'
import { SETTINGS_KEY, type WorkerSettings } from '../settings.ts'
import { loading } from './context.ts'
import { workerState } from './internals.ts'
import type { Surroundings } from './run-benchmark.ts'

/** Asks Vite for a module as this worker would. `seen` is told the file of each of the user's modules. */
async function serve(url: string, importer: string | undefined, seen: (path: string) => void): Promise<ServedModule> {
  if (!loading.runner)
    throw new Error("Forks, compare and profile need Vite's module runner, and no custom `test.runner`.")
  const {
    externalize,
    id = url,
    file,
    code = '',
    sourceMap,
  } = await loading.runner.transport.invoke('fetchModule', [url, importer, { cached: false }])
  const path = normalize(externalize?.startsWith('file:') ? fileURLToPath(externalize) : (externalize ?? id))
  if (/\/vitest\/dist\/index\.js/.test(path)) return { kind: 'vitest' }
  // The entry module would bring Vitest along; the fresh process has a host of its own.
  if (path.startsWith(OWN_CODE))
    return { kind: 'external', url: path.replace(/\/entry\.js$/, '/editor-names.js'), interop: false }
  seen(file ?? path)
  if (externalize)
    return {
      kind: 'external',
      url: externalize,
      interop: workerState().config.deps.interopDefault !== false && !path.endsWith('.mjs'),
    }
  return { kind: 'inline', id, file: file ?? id.replace('\0', ''), code, map: sourceMap }
}

/** Worker state holds proxies and other values that cannot be sent to a process. */
const plain = <T>(value: T): T => JSON.parse(JSON.stringify(value ?? {}))

/** Where one benchmark file's fresh processes get their modules. */
class Sources {
  /** The files that today's side has loaded. */
  readonly loaded: string[] = []
  readonly current = new ModuleSource((url, importer) => serve(url, importer, (path) => this.loaded.push(path)))
  readonly old: ModuleSource

  constructor(ref: RefTree | undefined) {
    // Vitest 5 looks in the project's root for what it cannot find. Today's code would then be compared with itself.
    const refuseToday = (path: string) => {
      if (ref && inRefTree(ref, path)) throw new Error(`The ref has no ${relative(ref.repository, path)}.`)
    }
    this.old = new ModuleSource((url, importer) => serve(url, importer, refuseToday))
  }
}

const sourcesByFile = new WeakMap<object, Sources>()

export class Processes {
  readonly measurer: Measurer | undefined
  readonly #settings: WorkerSettings
  readonly #surroundings: Surroundings
  readonly #sources: Sources

  constructor(settings: WorkerSettings, surroundings: Surroundings) {
    this.#settings = settings
    this.#surroundings = surroundings
    this.#sources = sourcesByFile.get(surroundings.declared) ?? new Sources(settings.ref)
    sourcesByFile.set(surroundings.declared, this.#sources)
    if (settings.forks > 0)
      this.measurer = inForks(
        settings.forks,
        settings.defaults,
        (declaration) => this.#target(declaration),
        surroundings.signal,
      )
  }

  #target(declaration: Declaration, ref?: RefTree): Target {
    const { declared, file } = this.#surroundings
    const { config, metaEnv, providedContext } = workerState()
    const group = declaration.group?.name ?? null
    const namesakes = declared.filter(
      (other) => other.name === declaration.name && (other.group?.name ?? null) === group,
    )
    return {
      source: this.#sources[ref ? 'old' : 'current'],
      selector: { group, name: declaration.name, occurrence: namesakes.indexOf(declaration) },
      program: {
        files: [...config.setupFiles, file].map((path) => (ref && inRefTree(ref, path)) ?? path),
        defines: plain(config.defines),
        definesScript: config.serializedDefines ?? '',
        env: { ...process.env, DEV: metaEnv.DEV, PROD: metaEnv.PROD, SSR: metaEnv.SSR },
        provided: { ...providedContext, [SETTINGS_KEY]: undefined },
        globals: !!config.globals,
      },
    }
  }

  /** What the command asks for beyond the score. */
  async investigate(declaration: Declaration): Promise<Pick<TaskEntry, 'pairing' | 'profile'>> {
    const { ref, profile, defaults, threshold, files } = this.#settings
    const current = this.#target(declaration)
    if (profile)
      return {
        profile: await profileOf(current, defaults, profile, { ...this.#settings, bodyName: declaration.body().name }),
      }
    if (!ref) return {}
    if (!inRefTree(ref, this.#surroundings.file)) return { pairing: { unpaired: 'its file is outside the repository' } }
    const old = this.#target(declaration, ref)
    // The run's true count is known only at its end. A guess decides when to stop; the verdict uses the true one.
    const compared = this.#surroundings.declared.length * files.length
    const pairing = await comparePairs({ old, current }, defaults, { threshold, compared })
    return {
      pairing: 'unpaired' in pairing ? { ...pairing, ignored: firstIgnored(ref, this.#sources.loaded) } : pairing,
    }
  }
}
