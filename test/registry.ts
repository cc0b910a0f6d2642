import { execSync } from 'node:child_process'
import { createHash } from 'node:crypto'
import { once } from 'node:events'
import { mkdirSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { join } from 'node:path'
import { onTestFinished } from 'vitest'
import { temporaryFolder } from './helpers.ts'

function pack({ files, ...manifest }) {
  const folder = temporaryFolder()
  mkdirSync(join(folder, 'package'))
  for (const [name, text] of Object.entries({ ...files, 'package.json': JSON.stringify(manifest) }))
    writeFileSync(join(folder, 'package', name), text)
  return { manifest, tarball: execSync('tar czf - package', { cwd: folder }) }
}

/** Old enough for package managers that shun new versions. */
const PUBLISHED = '2020-01-01T00:00:00.000Z'

/** A registry on this machine, until the test ends. Each package is a manifest with its `files`. Gives its URL. */
export async function registryWith(packages) {
  const packed = packages.map(pack)
  const server = createServer(({ url, headers }, response) => {
    const [, name, index] = /^\/(.*?)(?:\/-\/(\d+)\.tgz)?$/.exec(decodeURIComponent(url))
    if (index) return response.end(packed[index].tarball)
    const versions = {}
    for (const [place, { manifest, tarball }] of packed.entries()) {
      const integrity = `sha512-${createHash('sha512').update(tarball).digest('base64')}`
      const dist = { tarball: `http://${headers.host}/${name}/-/${place}.tgz`, integrity }
      if (manifest.name === name)
        versions[manifest.version] = { ...manifest, dist, hasInstallScript: !!manifest.scripts }
    }
    const time = Object.fromEntries(['created', 'modified', ...Object.keys(versions)].map((key) => [key, PUBLISHED]))
    response.setHeader('content-type', 'application/json')
    response.end(JSON.stringify({ name, 'dist-tags': { latest: Object.keys(versions).at(-1) }, versions, time }))
  }).listen(0, '127.0.0.1')
  await once(server, 'listening')
  onTestFinished(() => server.close())
  return `http://127.0.0.1:${server.address().port}`
}
