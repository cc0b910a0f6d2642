export const PACKAGE_NAME = 'vitest-benchmark-runner'

/** The name of the installed package that a path or a URL lies in. */
export const packageOf = (path: string): string | undefined =>
  /.*\/node_modules\/((?:@[^/]+\/)?[^/.][^/]*)/.exec(`/${path.replaceAll('\\', '/')}`)?.[1]

/** The folder of that package, for a path with forward slashes. */
export function packageFolderOf(path: string): string | undefined {
  const name = packageOf(path)
  const ending = `/node_modules/${name}`
  return name && path.slice(0, path.lastIndexOf(`${ending}/`) + ending.length)
}

/** The package that an import such as `@a/b/c.js` asks for. */
export const packageNamedBy = (id: string): string | undefined => packageOf(`node_modules/${id}`)
