// The URLs that a fresh page requests from Vite's server, and the mapping between URLs and files.
import { isAbsolute, join } from 'pathe'
import { OWN_CODE } from '../../common/errors/error-info.ts'
import { pathWithin } from '../../common/files/paths.ts'

/** Chromium resolves this name to loopback. The server recognises a fresh page's requests by it. */
export const PAGE_HOST = 'benchmark.localhost'

/** The page that hosts the iframes, the document of one iframe, and this package's script for it. */
export const PAGE_PATHS = { top: '/__benchmark__/top', frame: '/__benchmark__/frame', script: '/__benchmark__/page.js' }

export const PAGE_SCRIPT = join(OWN_CODE, 'bundle/page.js')

export function addressOf(path: string, root: string): string {
  const inner = pathWithin(root, path)
  return encodeURI(inner ? `/${inner}` : join('/@fs', path)).replace(/[?#]/g, encodeURIComponent)
}

/** A path, perhaps with a query such as `?raw`, or the id of a virtual module. */
export function moduleIdOf({ pathname, searchParams }: URL, root: string): string {
  if (pathname === PAGE_PATHS.script) return PAGE_SCRIPT
  const path = decodeURIComponent(pathname)
  // Vite adds these by itself.
  const query = [...searchParams.keys()].filter((key) => !['v', 't', 'import'].includes(key)).join('&')
  const suffix = query && `?${query}`
  if (path.startsWith('/@fs/')) return path.replace(/^\/@fs(?:\/(?=\w:))?/, '') + suffix
  return (path.startsWith('/@') ? path.slice(1) : join(root, path)) + suffix
}

/** Whether a module is one in which Vite has bundled dependencies. */
export const isBundle = (id: string, cacheDir: string): boolean => isAbsolute(id) && !!pathWithin(cacheDir, id)
