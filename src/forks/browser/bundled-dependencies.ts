import { UsageError } from '../../common/errors/usage-error.ts'

// Captured before a benchmark file can replace them.
const { fetch, performance } = globalThis

/** The URL of a dependency that Vite has pre-bundled. It includes the bundle's version. */
const BUNDLED = /\/deps\/[^/]+\?v=/

/** Vite's HTTP status for a bundle version that it has since replaced. */
const OUTDATED = 504

async function isOutdated(url: string): Promise<boolean> {
  const response = await fetch(url, { cache: 'no-store' } as RequestInit)
  await response.body?.cancel()
  return response.status === OUTDATED
}

/** If Vite re-bundles mid-run, a page may hold two copies of a package. With two Reacts, an update renders nothing. */
export async function checkBundleIsCurrent(): Promise<void> {
  const loaded = performance.getEntriesByType('resource').map(({ name }) => name)
  const bundled = new Set(loaded.filter((url) => BUNDLED.test(url)))
  const outdated = await Promise.all([...bundled].map(isOutdated))
  if (outdated.includes(true))
    throw new UsageError(
      'Vite bundled the dependencies again while this file ran, so the page may hold two copies of a package. ' +
        'Run it again. To prevent this, add the package that Vite found late to `optimizeDeps.include`.',
    )
}
