import { existsSync, statSync } from 'node:fs'
import { extname, join, relative } from 'pathe'
import type { TestSpecification, Vitest } from 'vitest/node'
import { pathWithin, realPath, textOf, upwardsFrom } from '../common/files/paths.ts'
import { listed } from '../common/text/units.ts'
import { type RunContext, runContextOf } from '../plugin/run-context.ts'
import type { Command } from '../plugin/setup/command.ts'
import { importsVitest, SOURCE_FILE, scriptsIn } from '../scripts/find.ts'

const DEFAULT_FOLDER = 'benchmark'

export class NothingFound extends Error {
  override name = 'NothingFound'
}

/** The nearest folder with a package.json, or else the working folder. */
export const packageFolder = (): string =>
  upwardsFrom(realPath('.')).find((folder) => existsSync(join(folder, 'package.json'))) ?? realPath('.')

const asTyped = (path: string) => relative(realPath('.'), path) || '.'

const scriptsNote = (scripts: string[]) =>
  `Scripts for other harnesses run only where they are named: ${scripts.map(asTyped).join(', ')}.`

/** A file that no glob matches is treated as a script. It runs in the innermost Node project that contains it. */
function scriptAt(vitest: Vitest, path: string): TestSpecification | undefined {
  const mayBeScript = statSync(path).isFile() && (SOURCE_FILE.test(path) || !extname(path))
  if (!mayBeScript || importsVitest(textOf(path) ?? '')) return undefined
  const inNode = vitest.projects.filter(({ config }) => !config.browser.enabled)
  const holders = inNode.filter(({ config }) => pathWithin(config.root, path) !== undefined)
  const [project = inNode[0]] = holders.sort((a, b) => b.config.root.length - a.config.root.length)
  return project?.createSpecification(path)
}

function nothingIn(path: string, { config }: Vitest): NothingFound {
  const scripts = scriptsIn(path).filter((script) => script !== path)
  const usual =
    'Their names end in _benchmark.ts or .bench.ts, unless `include` or `benchmark.include` says otherwise. They must lie in `test.dir`, if the config sets that.'
  const outside = pathWithin(config.root, path) === undefined && `It is outside the project at ${config.root}.`
  const place = path === packageFolder() ? 'this package' : asTyped(path)
  return new NothingFound(
    `No benchmark file found in ${place}. ${scripts.length > 0 ? scriptsNote(scripts) : outside || usual}`,
  )
}

/**
 * Finds the benchmark files, and fills in `command`'s paths. A path that holds none of ours is searched for Vitest's
 * own benchmark files. Without a path or a `benchmark` folder, the whole package is searched for both kinds.
 */
export async function findFiles(vitest: Vitest, command: Command): Promise<TestSpecification[]> {
  const { paths, providedIn, namedFiles } = command
  const context = runContextOf(vitest) as RunContext
  const isTaken = ({ project, moduleId }: TestSpecification) => context.isBenchmarkFile(project, moduleId)
  let found = await vitest.globTestSpecifications()
  const under = (path: string) => found.filter((file) => pathWithin(path, file.moduleId) !== undefined && isTaken(file))
  if (paths.length === 0) {
    const included = found.filter(isTaken).map(({ moduleId }) => moduleId)
    const scripts = scriptsIn(packageFolder()).filter((script) => !included.includes(script))
    if (scripts.length > 0) context.notes.push(scriptsNote(scripts))
    found = found.filter(({ moduleId }) => !scripts.includes(moduleId))
    const isUsed = found.some(({ moduleId }) => pathWithin(realPath(DEFAULT_FOLDER), moduleId))
    paths.push(isUsed ? realPath(DEFAULT_FOLDER) : packageFolder())
    if (!isUsed) providedIn.push(...paths)
    const others = found.filter(
      ({ moduleId }) => !pathWithin(paths[0] as string, moduleId) && pathWithin(packageFolder(), moduleId),
    )
    const names = [...new Set(others.map(({ moduleId }) => asTyped(moduleId)))].sort()
    if (names.length > 0)
      context.notes.push(`Only the folder ${DEFAULT_FOLDER} ran. Name a path to run ${listed(names)}.`)
  }
  providedIn.push(...paths.filter((path) => under(path).length === 0))
  for (const path of paths.filter((one) => under(one).length === 0)) {
    const script = scriptAt(vitest, path)
    if (!script) throw nothingIn(path, vitest)
    namedFiles.push(path)
    found.push(script)
  }
  return [...new Set(paths.flatMap(under))].sort((a, b) => (a.moduleId < b.moduleId ? -1 : 1))
}
