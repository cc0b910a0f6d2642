// Records what a process loads and reads. It slows the process down, so none that is timed has it.

import childProcess from 'node:child_process'
import fs from 'node:fs'
import Module, { createRequire, isBuiltin, syncBuiltinESMExports } from 'node:module'
import threads from 'node:worker_threads'
import { resolve } from 'pathe'
import { waitingResources } from '../../engine/inspect/loose-ends.ts'
import { isNode } from '../../engine/machine/platform.ts'
import { OWN_CODE } from '../../errors/error-info.ts'
import type { FetchedModule } from '../modules/fetched.ts'
import { type Script, ScriptRecorder, servedScripts } from './scripts.ts'
import { pathOf, watch } from './watch.ts'

/** All paths are absolute. */
export interface Recording {
  scripts: Script[]
  /** Files that were opened or asked about, whether they exist or not. */
  files: string[]
  /** Folders whose entries were listed. */
  folders: string[]
  /** What `require` was asked for, whether it was found or not. */
  required: { id: string; importer: string }[]
  /** It has used another process, a thread or native code, whose reads cannot be seen. */
  opaque: boolean
  /** The methods that it has found by listing a class or a prototype. */
  listedMembers: string[]
  /** It has left no trace outside the modules that Vite serves, so it can load those anew for another benchmark. */
  isReusable: boolean
}

const FILE_READERS = [
  'readFile',
  'open',
  'openAsBlob',
  'createReadStream',
  'stat',
  'lstat',
  'exists',
  'access',
  'realpath',
  'copyFile',
  'cp',
]
const FOLDER_READERS = ['readdir', 'opendir']
const STARTERS = ['spawn', 'exec', 'execFile', 'fork']

const { existsSync } = fs
const { ownKeys } = Reflect
const { toString: sourceOf } = Function.prototype

const holdsMethods = (value: unknown) => typeof value === 'function' || (!!value && Object.hasOwn(value, 'constructor'))

/** Under Yarn's Plug'n'Play, its map and its archives do the job of Node's own loader. */
const isLoader = (path: string) => !!process.versions.pnp && /\/\.pnp\.[^/]*$|\.zip$/.test(path)

export class Recorder {
  /** Only Node can tell more of what has run than which modules Vite has served. */
  readonly scripts = isNode ? new ScriptRecorder() : undefined
  readonly fetched: FetchedModule[] = []
  readonly #files = new Set<string | undefined>()
  readonly #folders = new Set<string | undefined>()
  readonly #required: Recording['required'] = []
  readonly #started = new Set<string>()
  readonly #listedMembers = new Set<string>()
  #readAsText = new Set<string>()
  #readByFirstLoad: string[] | undefined
  readonly #globals = new Set(ownKeys(globalThis))
  #waiting: number | undefined
  #usedByLoad: number | undefined
  /** Bun and Deno have ways of their own to read files. */
  #opaque = !isNode

  constructor() {
    for (const holder of [fs, fs.promises]) {
      watch(holder, FILE_READERS, (name, [path, flags]) => {
        if (!name.startsWith('open') || !/^[wa]/.test(String(flags))) this.#files.add(pathOf(path))
      })
      watch(holder, FOLDER_READERS, (_, [path]) => this.#folders.add(pathOf(path)))
      watch(holder, ['glob'], () => (this.#opaque = true))
    }
    watch(Module, ['_resolveFilename'], (_, [id, parent]) => {
      const importer = pathOf(Object(parent).filename)
      if (importer && !isBuiltin(String(id))) this.#required.push({ id: String(id), importer })
    })
    watch(process, ['loadEnvFile'], (_, [path = '.env']) => this.#files.add(pathOf(path)))
    watch(childProcess, STARTERS, (name, [command, args]) => {
      const isLine = name === 'exec' || name === 'execSync'
      this.#start(isLine ? String(command).split(/[\s"']+/) : [command, ...(Array.isArray(args) ? args : [])])
    })
    watch(threads, ['Worker'], (_, [script]) => this.#start([script]))
    syncBuiltinESMExports()
    const seeListing = (_: string, [holder]: unknown[]) => {
      if (holdsMethods(holder)) for (const key of ownKeys(holder as object)) this.#listedMembers.add(String(key))
    }
    watch(Object, ['getOwnPropertyNames', 'getOwnPropertyDescriptors'], seeListing)
    watch(Reflect, ['ownKeys'], seeListing)
    watch(Function.prototype, ['toString'], (_name, _args, self) => this.#readAsText.add(sourceOf.call(self)))
  }

  /** The first file that a command names, apart from Node, is its program. Any others are its input. */
  #start(words: unknown[]): void {
    const isFile = (path: string | undefined): path is string => !!path && path !== process.execPath && existsSync(path)
    const [program, ...inputs] = words.filter(Boolean).map(pathOf).filter(isFile)
    if (program) this.#started.add(program)
    for (const input of inputs) this.#files.add(input)
    this.#opaque = true
  }

  beginLoad(): void {
    this.#waiting ??= waitingResources()
    this.#readAsText = new Set(this.#readByFirstLoad)
    this.scripts?.beginLoad()
  }

  endLoad(): void {
    this.scripts?.endLoad()
    this.#readByFirstLoad ??= [...this.#readAsText]
    this.#usedByLoad ??= this.#used
  }

  get #used(): number {
    return (
      this.#files.size +
      this.#folders.size +
      new Set(this.#required.map(({ id }) => id)).size +
      (this.scripts?.count ?? 0)
    )
  }

  #isReusable(scripts: Script[]): boolean {
    const served = new Set(this.fetched.flatMap((module) => ('id' in module ? module.id : [])))
    const own = scripts.filter(({ id, text }) => text !== undefined && !id.startsWith(OWN_CODE))
    const added = ownKeys(globalThis).filter((key) => !this.#globals.has(key))
    const names = added.map((key) => (typeof key === 'symbol' ? (key.description ?? '') : key))
    return (
      this.#used === this.#usedByLoad &&
      waitingResources() <= (this.#waiting ?? 0) &&
      own.every(({ id, text }) => served.has(id) && !names.some((name) => text?.includes(name)))
    )
  }

  conclude(): Recording {
    const addons = Object.keys(createRequire(process.execPath).cache).filter((path) => path.endsWith('.node'))
    const native = [...addons.map((path) => resolve(path)), ...this.#started].map((id) => ({ id, inCall: true }))
    const scripts = [...(this.scripts?.scripts(this.#readAsText) ?? servedScripts(this.fetched)), ...native].filter(
      ({ id }) => !isLoader(id),
    )
    const ids = new Set(scripts.map(({ id }) => id))
    const usesSqlite = (process as { moduleLoadList?: string[] }).moduleLoadList?.includes('NativeModule sqlite')
    const opaque = this.#opaque || addons.length > 0 || !!usesSqlite
    return {
      scripts,
      files: [...this.#files].filter((path): path is string => !!path && !ids.has(path) && !isLoader(path)),
      folders: [...this.#folders].filter((path) => path !== undefined),
      required: this.#required,
      opaque,
      listedMembers: [...this.#listedMembers],
      isReusable: !opaque && this.#isReusable(scripts),
    }
  }
}
