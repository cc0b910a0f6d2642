// Which packages does the export condition `development` turn into development builds?
import { packageFolderOf } from '../../text/packages.ts'
import { builtin } from '../machine/platform.ts'

function textAt(path: string): string | undefined {
  try {
    return builtin('node:fs')?.readFileSync(path, 'utf8')
  } catch {
    return undefined
  }
}

function manifestIn(folder: string): Record<string, unknown> | undefined {
  try {
    return JSON.parse(textAt(`${folder}/package.json`) ?? '')
  } catch {
    return undefined
  }
}

const targetsIn = (entry: unknown): string[] =>
  typeof entry === 'string' ? [entry] : Object.values(entry ?? {}).flatMap(targetsIn)

/** The files that a map of exports gives only under the condition. */
function developmentTargets(entry: unknown): string[] {
  if (typeof entry !== 'object' || entry === null) return []
  const { development, ...others } = entry as Record<string, unknown>
  const usual = targetsIn(others)
  return [
    ...targetsIn(development).filter((target) => !usual.includes(target)),
    ...Object.values(others).flatMap(developmentTargets),
  ]
}

const developmentFilesOf = (folder: string) => {
  const { exports, imports } = manifestIn(folder) ?? {}
  return [exports, imports].flatMap(developmentTargets).map((target) => folder + target.slice(1))
}

/** Where Node finds a package from another's folder. */
function folderOf(name: string, from: string): string | undefined {
  const parts = from.split('/')
  const places = parts.map((_, index) => `${parts.slice(0, parts.length - index).join('/')}/node_modules/${name}`)
  return places.find(manifestIn)
}

/** A module without functions, such as `export default true`, only tells its importers which build to be. */
const isFlag = (path: string) => /^(?![\s\S]*(?:\(|=>|\bfrom\b))/.test(textAt(path) ?? '(')

/** The files that the condition has chosen for the packages of these paths, and the folders of those that it tells by a flag. */
export function chosenForDevelopment(paths: string[]): string[] {
  if (!process.execArgv.some((flag) => /^(?:--conditions=)?development$/.test(flag))) return []
  const folders = paths.flatMap((path) => packageFolderOf(path) ?? [])
  return [...new Set(folders)].flatMap((folder) => {
    const dependencies = Object.keys(manifestIn(folder)?.dependencies ?? {}).flatMap(
      (name) => folderOf(name, folder) ?? [],
    )
    const files = [folder, ...dependencies].flatMap(developmentFilesOf)
    return files.some(isFlag) ? [`${folder}/`, ...files] : files
  })
}
