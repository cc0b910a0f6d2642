// Attributes load time to modules, and each module to the import that brought it in.
import { relative } from 'pathe'
import { textOf } from '../common/files/paths.ts'
import { packageOf } from '../common/text/packages.ts'
import type { Import } from '../forks/recording/log-imports.ts'
import type { ImportCost } from '../results/model.ts'
import { groupBy } from '../results/sections.ts'
import { rounded } from '../results/summarise.ts'
import { sum } from '../stats/basics.ts'
import { GOLDEN_RATIO, type Sample } from './callers.ts'
import type { TimedSample } from './cpu-profile.ts'
import type { Frame, FrameResolver } from './frames.ts'

/** A script that V8 has compiled. */
export interface Compiled {
  path: string
  /** In microseconds. V8 reports a CommonJS file as it compiles it, but ES modules only once all have been read. */
  time: number
  /** In characters. */
  length: number
  isModule: boolean
}

const LOADER: Frame = { name: "Node's module loader", kind: 'builtin' }

const isNodes = ({ declared }: Frame) => !declared || declared.file.startsWith('node:')

const isIn =
  (folder: string) =>
  ({ declared }: Frame) =>
    !!declared?.file.startsWith(folder)

/** Returns a picker whose picks are spread over the scripts in proportion to their weights. */
function weightedPicker(scripts: Compiled[], weightOf: (script: Compiled) => number): () => string | undefined {
  const total = sum(scripts.map(weightOf))
  let count = 0
  return () => {
    let left = total * ((++count * GOLDEN_RATIO) % 1)
    for (const script of scripts) {
      left -= weightOf(script)
      if (left < 0) return script.path
    }
    return undefined
  }
}

/**
 * Tags each sample with the module being loaded. Top-level code is on the stack, and `require` counts for the next file
 * compiled. `import` loads many files at once, so its parsing is split by size, and its other work equally.
 */
export function withModules(samples: TimedSample[], compiled: Compiled[]): TimedSample[] {
  const paths = new Set<string | undefined>(compiled.map(({ path }) => path))
  const modules = compiled.filter(({ isModule }) => isModule)
  const commonJs = compiled.filter(({ isModule }) => !isModule)
  const [anyModule, moduleBySize, commonJsBySize] = [
    weightedPicker(modules, () => 1),
    weightedPicker(modules, ({ length }) => length),
    weightedPicker(commonJs, ({ length }) => length),
  ]
  /** `nodeFrames` are the Node-internal frames at the top of the sample's stack. */
  const beingLoaded = (nodeFrames: Frame[], time: number, running: string | undefined) => {
    const has = (name: RegExp) => nodeFrames.some((frame) => name.test(frame.name))
    const required = (commonJs.find((script) => script.time >= time) ?? commonJs.at(-1))?.path
    // Loading a built-in module is attributed to the module that imports it.
    if (running && nodeFrames.some(isIn('node:internal/bootstrap/'))) return running
    if (has(/^moduleStrategy$/)) return moduleBySize()
    if (has(/^(?:commonjsStrategy|createCJSModuleWrap)$/)) return commonJsBySize()
    return nodeFrames.some(isIn('node:internal/modules/cjs/')) ? required : (anyModule() ?? required)
  }
  const lastTime = compiled.at(-1)?.time ?? 0
  return samples.map((sample) => {
    const { stack, time } = sample
    const usersDepth = stack.findLastIndex((frame) => !isNodes(frame)) + 1
    const nodeFrames = stack.slice(usersDepth)
    const running = stack.findLast(({ topLevelOf }) => paths.has(topLevelOf))?.topLevelOf
    // Node 20 reads a module's file asynchronously, with no frame of the loader on the stack.
    const isReading = usersDepth === 0 && time < lastTime && nodeFrames.some(isIn('node:internal/fs/'))
    const isInLoader = isReading || nodeFrames.some(isIn('node:internal/modules/'))
    const module = isInLoader && beingLoaded(nodeFrames, time, running)
    if (module) return { time, stack: [...stack.slice(0, usersDepth), LOADER], module, isLoading: true }
    return running ? { ...sample, module: running, isLoading: !!packageOf(running) } : sample
  })
}

/** A package, or a module of the project's, with the share of a call that loading it takes. */
export interface ImportShare extends Omit<ImportCost, 'time'> {
  share: number
}

function lineOf({ importer = '', specifier }: Import, frames: FrameResolver) {
  const lines = textOf(importer)?.split('\n') ?? []
  const quoted = ["'", '"', '`'].map((quote) => quote + specifier + quote)
  for (const [index, line] of lines.entries()) {
    const column = Math.max(...quoted.map((text) => line.indexOf(text)))
    if (column >= 0) return frames.place(frames.original(importer, index + 1, column + 1))
  }
  return undefined
}

/**
 * A package's share includes the dependencies that only it imports. The exception is the package that the body itself
 * imports or runs, since that is what is being measured. `file` is the benchmark file.
 */
export function importShares(
  samples: Sample[],
  all: Import[],
  frames: FrameResolver,
  root: string,
  file: string,
): ImportShare[] {
  const unitOf = (path: string) => packageOf(path) ?? relative(root, path)
  const imported = new Set(all.flatMap(({ importer, path }) => (importer ? path : [])))
  // Node loads an imported CommonJS file through `require` with no parent, so it looks like a program's entry.
  const imports = all.filter(({ importer, path }) => importer || !imported.has(path))
  const entries = new Set(imports.filter(({ importer = file }) => importer === file).map(({ path }) => unitOf(path)))
  const isDirect = ({ importer = file }: Import) => !packageOf(importer) || entries.has(unitOf(importer))
  const crossing = imports.filter(({ importer = file, path }) => unitOf(importer) !== unitOf(path))
  const importsOf = groupBy(crossing, ({ path }) => unitOf(path))
  const directImportOf = (unit: string) => importsOf.get(unit)?.find(isDirect)
  const ownerOf = (path: string): string => {
    const seen = new Set<string>()
    let unit = unitOf(path)
    while (!directImportOf(unit) && !seen.has(unit)) {
      seen.add(unit)
      unit = unitOf(importsOf.get(unit)?.[0]?.importer ?? path)
    }
    return unit
  }
  const modules = groupBy([...new Set(imports.map(({ path }) => path))], ownerOf)
  // The top level of a program's entry is its work, and no part of loading it.
  const loading = samples.flatMap(({ module, stack }) =>
    module && (imported.has(module) || stack.at(-1) === LOADER) ? module : [],
  )
  const shares = Array.from(groupBy(loading, ownerOf), ([name, ticks]) => {
    const direct = directImportOf(name)
    const count = modules.get(name)?.length ?? new Set(ticks).size
    return { name, share: ticks.length / samples.length, modules: count, importedAt: direct && lineOf(direct, frames) }
  })
  return shares.sort((a, b) => b.share - a.share)
}

/** `time` is that of a call, in nanoseconds. */
export const importCost = ({ share, ...rest }: ImportShare, time: number): ImportCost => ({
  ...rest,
  time: rounded(share * time),
})
